//! The force of one constraint at its rows' residuals, and its stiffness there.
//!
//! A residual is an acceleration less its reference. A friction row is scaled by its coefficient, so the cone is
//! `normal ≥ ‖friction‖` in the 1-norm or the 2-norm.

use gaitfront_lanes::{Mask, Real};

use crate::algebra::Linear;

pub(super) const MOST_ROWS: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct Row<R> {
    pub residual: R,
    /// The residual's change over a whole step of the solver.
    pub change: R,
    pub force: R,
    /// The stiffness is an arrow matrix, by its first row and its diagonal, and for a sliding elliptic cone a multiple
    /// of `direction directionᵀ`.
    pub coupling: R,
    pub diagonal: R,
    pub direction: R,
}

impl<R: Real> Row<R> {
    #[inline(always)]
    pub fn new(residual: R) -> Self {
        let zero = R::zero();
        Self { residual, change: zero, force: zero, coupling: zero, diagonal: zero, direction: zero }
    }
}

/// The lanes in each of a constraint's zones. For a pyramid: where each edge is idle. For an elliptic cone: where it
/// is idle, and where it slides.
pub(super) type Zones = [Mask; 2 * (MOST_ROWS - 1)];

#[derive(Clone, Copy)]
pub(super) struct Cone<R> {
    pub efc_d: R,
    pub touching: Mask,
    /// For an elliptic cone, MuJoCo's regularised friction coefficient, squared.
    pub elliptic: Option<R>,
    /// Whether each row is a spring that pulls as well as pushes, so that it has no zones.
    pub is_equality: bool,
    pub zones: Zones,
}

impl<R: Real> Cone<R> {
    /// The zones after this share of the step.
    #[inline(always)]
    pub fn classify(&self, rows: &[Row<R>], share: R) -> Zones {
        let (normal, mut zones) = (rows[0].change.mul_add(share, rows[0].residual), Zones::default());
        if self.is_equality {
            return zones;
        }
        let mut square = R::zero();
        zones[0] = self.touching.without(normal.lt(R::zero()));
        for (index, row) in rows[1..].iter().enumerate() {
            let residual = row.change.mul_add(share, row.residual);
            if self.elliptic.is_some() {
                square = residual.mul_add(residual, square);
            } else {
                zones[2 * index] = self.touching.without(normal.lt(-residual));
                zones[2 * index + 1] = self.touching.without(normal.lt(residual));
            }
        }
        if let Some(square_mu) = self.elliptic {
            let slip = square.sqrt();
            zones[0] = self.touching.without(normal.lt(slip));
            zones[1] = self.touching.without(zones[0]) & (-square_mu * normal).lt(slip);
        }
        zones
    }

    /// The lanes in which it pushes.
    #[inline(always)]
    pub fn pushing(&self, rows: usize) -> Mask {
        let edges = if self.elliptic.is_some() || rows == 1 { 1 } else { 2 * (rows - 1) };
        self.touching.without(self.zones[..edges].iter().fold(R::ALL, |idle, zone| idle & *zone))
    }

    /// The lanes in which its force is not linear.
    #[inline(always)]
    pub fn sliding(&self) -> Mask {
        if self.elliptic.is_some() { self.zones[1] } else { Mask::NONE }
    }

    /// Gives the rows their forces and stiffness in `zones`, after this share of the step.
    #[inline(always)]
    pub fn respond(&self, zones: &Zones, rows: &mut [Row<R>], share: R) {
        if self.is_equality {
            for row in rows {
                (row.diagonal, row.force) = (self.efc_d, -self.efc_d * row.change.mul_add(share, row.residual));
            }
            return;
        }
        let [first, others @ ..] = rows else { return };
        let (normal, zero) = (first.change.mul_add(share, first.residual), R::zero());
        if let Some(square_mu) = self.elliptic {
            return self.respond_elliptic(zones, square_mu, first, others, share);
        }
        let (mut diagonal, mut force) =
            (if others.is_empty() { self.efc_d.only(R::ALL.without(zones[0])) } else { zero }, zero);
        for (index, row) in others.iter_mut().enumerate() {
            let residual = row.change.mul_add(share, row.residual);
            let (ahead, behind) =
                (R::select(zones[2 * index], zero, self.efc_d), R::select(zones[2 * index + 1], zero, self.efc_d));
            (row.diagonal, row.coupling) = (ahead + behind, ahead - behind);
            row.force = -row.coupling.mul_add(normal, row.diagonal * residual);
            (diagonal, force) = (diagonal + row.diagonal, row.coupling.neg_mul_add(residual, force));
        }
        (first.diagonal, first.force) = (diagonal, diagonal.neg_mul_add(normal, force));
    }

    #[inline(always)]
    fn respond_elliptic(&self, zones: &Zones, square_mu: R, first: &mut Row<R>, others: &mut [Row<R>], share: R) {
        let (normal, sliding, mut square) = (first.change.mul_add(share, first.residual), zones[1], R::zero());
        for row in others.iter_mut() {
            row.direction = row.change.mul_add(share, row.residual);
            square = row.direction.mul_add(row.direction, square);
        }
        let (efc_d, slip) = (self.efc_d.only(R::ALL.without(zones[0])), square.sqrt());
        let (on_cone, inverse) = (efc_d / (R::of(1.0) + square_mu), (R::of(1.0) / slip).only(sliding));
        let pressure = on_cone * (slip - normal);
        let across = R::select(sliding, pressure * inverse, efc_d / square_mu);
        (first.force, first.diagonal) =
            (R::select(sliding, pressure, -efc_d * normal), R::select(sliding, on_cone, efc_d));
        first.direction = on_cone - across;
        for row in others {
            (row.force, row.direction) = (-across * row.direction, row.direction * inverse);
            (row.diagonal, row.coupling) = (across, -on_cone * row.direction);
        }
    }

    /// Multiplies the stiffness by `vector`, and calls `take` with each entry of the product.
    #[inline(always)]
    pub fn stiffen<T: Linear<R>>(&self, rows: &[Row<R>], vector: impl Fn(usize) -> T, mut take: impl FnMut(usize, T)) {
        let (leading, mut along) = (vector(0), None);
        if self.sliding().any() {
            let mut sum = vector(1).scaled(rows[1].direction);
            for (index, row) in rows.iter().enumerate().skip(2) {
                sum = sum.plus(vector(index), row.direction);
            }
            along = Some(sum.scaled(rows[0].direction));
        }
        let mut first = leading.scaled(rows[0].diagonal);
        for (index, row) in rows.iter().enumerate().skip(1) {
            let entry = vector(index);
            let mut product = entry.scaled(row.diagonal).plus(leading, row.coupling);
            if let Some(along) = along {
                product = product.plus(along, row.direction);
            }
            first = first.plus(entry, row.coupling);
            take(index, product);
        }
        take(0, first);
    }
}
