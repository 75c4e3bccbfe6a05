//! The wrench and the stiffness of the contacts that hold a link to the world.

use gaitfront_lanes::Real;

use super::cones::{Cone, Row};
use super::constraints::{Constraint, Constraints, Source};
use crate::algebra::{Linear, Spatial, Sym3, Sym6, Vec3};

#[derive(Clone, Copy)]
pub(super) struct Load<R> {
    pub wrench: Spatial<R>,
    pub stiffness: Sym6<R>,
}

impl<R: Real> Load<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { wrench: Spatial::zero(), stiffness: Sym6::zero() }
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.wrench += other.wrench;
        self.stiffness += other.stiffness;
    }

    /// Adds one of `constraints`, whose rows have responded.
    #[inline(always)]
    pub fn add_constraint(
        &mut self,
        constraints: &Constraints<R>,
        Constraint { cone, rows, source, .. }: &Constraint<R>,
    ) {
        let (rows, axes) = (&constraints.rows[rows.clone()], &constraints.axes[rows.clone()]);
        match (*source, cone.elliptic.is_some(), rows.len()) {
            (Source::Contact(index), true, _) => self.add_elliptic(rows, axes, &constraints.friction_grams[index]),
            (Source::Contact(index), false, 3) => self.add_at(constraints.points[index], &rows[..3], &axes[..3]),
            (Source::Contact(index), false, 1) => self.add_at(constraints.points[index], &rows[..1], &axes[..1]),
            _ => self.add_any(cone, rows, axes),
        }
    }

    /// A pyramid whose rows are all forces at one `point`.
    #[inline(always)]
    fn add_at(&mut self, point: Vec3<R>, rows: &[Row<R>], axes: &[Spatial<R>]) {
        let (normal, mut stiffness) = (axes[0].linear, Sym3::of_diagonal(Vec3::zero()));
        let (mut force, mut first) = (normal * rows[0].force, normal * rows[0].diagonal);
        for (row, Spatial { linear: tangent, .. }) in rows[1..].iter().zip(&axes[1..]) {
            stiffness = stiffness.plus_outer(*tangent, (*tangent * row.diagonal).plus(normal, row.coupling));
            (force, first) = (force.plus(*tangent, row.force), first.plus(*tangent, row.coupling));
        }
        self.wrench += Spatial::pushing(force, point);
        self.stiffness.add_at(point, &stiffness.plus_outer(normal, first));
    }

    /// An elliptic cone is equally stiff along all of its friction's rows, except in the direction that it slides.
    #[inline(always)]
    fn add_elliptic(&mut self, rows: &[Row<R>], axes: &[Spatial<R>], gram: &Sym6<R>) {
        let (mut wrench, mut sliding) = (self.wrench.plus(axes[0], rows[0].force), Spatial::zero());
        for (row, axis) in rows[1..3].iter().zip(&axes[1..3]) {
            (wrench, sliding) = (wrench.plus(*axis, row.force), sliding.plus(*axis, row.direction));
        }
        for (row, axis) in rows[3..].iter().zip(&axes[3..]) {
            wrench.angular = wrench.angular.plus(axis.angular, row.force);
            sliding.angular = sliding.angular.plus(axis.angular, row.direction);
        }
        self.wrench = wrench;
        let (across, edge) = (rows[1].diagonal, axes[0] - sliding);
        let outers = [[edge, edge.scaled(rows[0].diagonal)], [sliding, sliding.scaled(-across)]];
        self.stiffness.add_scaled_with_outers(gram, across, &outers);
    }

    #[inline(never)]
    fn add_any(&mut self, cone: &Cone<R>, rows: &[Row<R>], axes: &[Spatial<R>]) {
        R::compiled(
            #[inline(always)]
            || {
                cone.stiffen(
                    rows,
                    #[inline(always)]
                    |row| axes[row],
                    #[inline(always)]
                    |row, product| {
                        self.wrench = self.wrench.plus(axes[row], rows[row].force);
                        self.stiffness.add_outer(&axes[row], &product);
                    },
                );
            },
        );
    }
}
