//! The line search: safeguarded Newton iterations on the cost's derivative along the step.

use gaitfront_lanes::{Mask, Real};

use super::cones::{Cone, Row};
use super::constraints::Constraints;

const MOST_STEPS: usize = 12;
/// A search ends once the cost's derivative has fallen to this share of what it was.
const TOLERANCE: f64 = 0.05;

pub(super) struct LineSearch<R> {
    cones: Vec<ConeAlongStep<R>>,
}

impl<R: Real> LineSearch<R> {
    pub fn new() -> Self {
        Self { cones: Vec::new() }
    }

    /// The step length, at most 1, that roughly minimises the cost. `smooth` is the derivative and the curvature of the
    /// cost without the constraints.
    #[inline(always)]
    pub fn find(
        &mut self,
        constraints: &mut Constraints<R>,
        [qacc, step]: [&[R]; 2],
        smooth: [R; 2],
        decrement: R,
        mut lanes: Mask,
    ) -> R {
        self.cones.clear();
        for constraint in &constraints.list {
            if let Some(cone) = ConeAlongStep::new(&constraint.cone, &constraints.rows[constraint.rows.clone()]) {
                self.cones.push(cone);
            }
        }
        let (mut share, mut bracket, tolerance) = (R::of(1.0), [R::zero(), R::of(1.0)], decrement * R::of(TOLERANCE));
        for attempt in 0..MOST_STEPS {
            let [mut derivative, mut curvature] =
                along_step(constraints, qacc, step, share, [smooth[1].mul_add(share, smooth[0]), smooth[1]]);
            for cone in &self.cones {
                let of_cone = cone.at(share);
                (derivative, curvature) = (derivative + of_cone[0], curvature + of_cone[1]);
            }
            lanes &= tolerance.lt(if attempt == 0 { derivative } else { derivative.abs() });
            if !lanes.any() {
                break;
            }
            let zero = R::zero();
            bracket = [derivative.if_less(zero, share, bracket[0]), derivative.if_less(zero, bracket[1], share)];
            let (guess, middle) = (share - derivative / curvature, (bracket[0] + bracket[1]) * R::of(0.5));
            let next = bracket[0].if_less(guess, guess.if_less(bracket[1], guess, middle), middle);
            share = R::select(lanes, next, share);
        }
        share
    }
}

/// Adds the parts of all but the elliptic cones to the cost's derivative and curvature, after this share of the step.
#[inline(always)]
fn along_step<R: Real>(
    constraints: &mut Constraints<R>,
    qacc: &[R],
    step: &[R],
    share: R,
    [mut derivative, mut curvature]: [R; 2],
) -> [R; 2] {
    for row in &constraints.joint_rows {
        let change = step[row.dof];
        let unbounded = row.efc_d * (row.efc_aref - change.mul_add(share, qacc[row.dof]));
        let force = unbounded.max(row.bounds[0]).min(row.bounds[1]);
        let stiffness = R::zero().if_less((force - unbounded).abs(), R::zero(), row.efc_d);
        (derivative, curvature) =
            (force.neg_mul_add(change, derivative), (stiffness * change).mul_add(change, curvature));
    }
    for constraint in constraints.list.iter().filter(|constraint| constraint.cone.elliptic.is_none()) {
        let (mut cone, rows) = (constraint.cone, &mut constraints.rows[constraint.rows.clone()]);
        cone.zones = cone.classify(rows, share);
        cone.respond(&cone.zones, rows, share);
        cone.stiffen(
            rows,
            #[inline(always)]
            |row| rows[row].change,
            #[inline(always)]
            |row, product: R| {
                (derivative, curvature) = (
                    rows[row].force.neg_mul_add(rows[row].change, derivative),
                    product.mul_add(rows[row].change, curvature),
                );
            },
        );
    }
    [derivative, curvature]
}

/// An elliptic cone along one step. Its cost there depends on a few sums, however many rows it has.
struct ConeAlongStep<R> {
    square_mu: R,
    /// Its stiffness along the normal and across it while it sticks, and while it slides.
    sticking: [R; 2],
    sliding: R,
    /// The normal residual, and the friction's residuals times their changes: each at the start, and per step.
    normal: [R; 2],
    along: [R; 2],
    /// The reciprocal of `along[1]`, and the square of the least slip on the step's line.
    inverse: R,
    least: R,
}

impl<R: Real> ConeAlongStep<R> {
    #[inline(always)]
    fn new(cone: &Cone<R>, rows: &[Row<R>]) -> Option<Self> {
        let (square_mu, mut along, mut least) = (cone.elliptic?, [R::zero(); 2], R::zero());
        for row in &rows[1..] {
            along = [row.residual.mul_add(row.change, along[0]), row.change.mul_add(row.change, along[1])];
        }
        let inverse = (R::of(1.0) / along[1]).only(R::of(f64::from(f32::MIN_POSITIVE)).lt(along[1]));
        let nearest = along[0] * inverse;
        for row in &rows[1..] {
            let across = row.change.neg_mul_add(nearest, row.residual);
            least = across.mul_add(across, least);
        }
        let (sticking, sliding) = ([cone.efc_d, cone.efc_d / square_mu], cone.efc_d / (R::of(1.0) + square_mu));
        Some(Self { square_mu, sticking, sliding, normal: [rows[0].residual, rows[0].change], along, inverse, least })
    }

    /// The derivative and the curvature of its cost after this share of the step.
    #[inline(always)]
    fn at(&self, share: R) -> [R; 2] {
        let [normal, along] =
            [self.normal[1].mul_add(share, self.normal[0]), self.along[1].mul_add(share, self.along[0])];
        let slip = (along * self.inverse).mul_add(along, self.least).sqrt();
        let (grip, inverse) = (-self.square_mu * normal, R::of(1.0) / slip);
        let (gap, rate) = (slip - normal, along.mul_add(inverse, -self.normal[1]));
        let bend = self.along[1] * (self.least * inverse * inverse) * inverse;
        let pressing = self.sticking[0] * self.normal[1];
        let derivative =
            grip.if_less(slip, self.sliding * gap * rate, pressing.mul_add(normal, self.sticking[1] * along));
        let stuck = pressing.mul_add(self.normal[1], self.sticking[1] * self.along[1]);
        let curvature = grip.if_less(slip, self.sliding * gap.mul_add(bend, rate * rate), stuck);
        [normal.if_less(slip, derivative, R::zero()), normal.if_less(slip, curvature, R::zero())]
    }
}
