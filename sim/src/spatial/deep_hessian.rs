//! The solver's Hessian for a deep tree. With limits and contacts with the world it is still an articulated body's inertia.
//! Contacts between two links are solved by conjugate gradients, at about one more solve for each such row in a lane.

use gaitfront_lanes::{Real, Scalar};

use super::articulated::{Articulated, LinkInertias};
use super::cones::MOST_ROWS;
use super::constraints::{Constraint, Constraints, Jacobian};
use super::kinematics::Kinematics;
use super::model::Model;
use crate::algebra::{Linear, Spatial};

/// Conjugate gradients stop within this many rounding errors of the solution.
const ACCURACY: f64 = 30.0;
/// In exact arithmetic they would take at most one iteration for each degree of freedom.
const MOST_ITERATIONS_PER_DOF: usize = 4;

/// Scratch space for a solve. It is empty unless the tree is deep.
pub(super) struct Workspace<R> {
    pub of_links: Vec<Spatial<R>>,
    of_dofs: [Vec<R>; 4],
}

impl<R: Real> Workspace<R> {
    pub fn new(model: &Model) -> Self {
        let [links, dofs] = if model.is_deep { [model.links.len(), model.nv()] } else { [0, 0] };
        Self { of_links: vec![Spatial::zero(); links], of_dofs: std::array::from_fn(|_| vec![R::zero(); dofs]) }
    }
}

/// All that the Hessian depends on.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a, R: Real> {
    pub model: &'a Model,
    pub mass: &'a LinkInertias<R>,
    pub constraints: &'a Constraints<R>,
}

impl<R: Real> Terms<'_, R> {
    /// Adds the constraints' forces to `imbalance`, and factors the tree's part. The joints' rows are in its diagonal.
    #[inline(always)]
    pub fn factor(
        self,
        kinematics: &Kinematics<R>,
        tree: &mut Articulated<R>,
        imbalance: &mut [R],
        room: &mut Workspace<R>,
    ) {
        let (Self { model, mass, constraints }, wrenches) = (self, &mut room.of_links);
        for wrench in wrenches.iter_mut() {
            *wrench = Spatial::zero();
        }
        let mut on_links = &constraints.on_links[..];
        tree.factor(
            model,
            mass,
            #[inline(always)]
            |index, inertia| {
                let (mut wrench, origin) = (wrenches[index], kinematics.frames[index].position);
                while let Some(((_, place), others)) = on_links.split_last().filter(|((link, _), _)| *link == index) {
                    let Constraint { cone, rows, .. } = &constraints.list[*place];
                    let (rows, axes) = (&constraints.rows[rows.clone()], &constraints.axes[rows.clone()]);
                    on_links = others;
                    cone.stiffen(
                        rows,
                        #[inline(always)]
                        |row| axes[row].wrench_about(origin),
                        #[inline(always)]
                        |row, product| {
                            wrench = wrench.plus(axes[row], rows[row].force);
                            inertia.add_outer(&axes[row].wrench_about(origin), &product);
                        },
                    );
                }
                for dof in model.links[index].dofs.clone() {
                    imbalance[dof] += kinematics.cdof[dof].dot(&wrench);
                }
                wrenches[model.links[index].parent] += wrench;
            },
        );
        for (constraint, dofs, coefficients) in self.couplings() {
            let rows = &constraints.rows[constraint.rows.clone()];
            for (dof, coefficients) in dofs.iter().zip(coefficients.chunks(rows.len())) {
                for (coefficient, row) in coefficients.iter().zip(rows) {
                    imbalance[*dof] = coefficient.mul_add(row.force, imbalance[*dof]);
                }
            }
        }
    }

    /// Replaces `vector` by the solution. The tree's part, T, is the preconditioner.
    #[inline(never)]
    pub fn solve(self, tree: &Articulated<R>, vector: &mut [R], room: &mut Workspace<R>) {
        let Workspace { of_links, of_dofs: [residual, direction, by_tree, spare] } = room;
        if self.couplings().next().is_none() {
            return tree.solve(self.model, self.mass, vector, of_links);
        }
        residual.copy_from_slice(vector);
        R::compiled(
            #[inline(always)]
            || {
                for dof in 0..vector.len() {
                    (vector[dof], direction[dof], by_tree[dof]) = (R::zero(), R::zero(), R::zero());
                }
                let (mut lanes, mut energy, mut last) = (R::ALL, R::zero(), R::of(1.0));
                for _ in 0..MOST_ITERATIONS_PER_DOF * vector.len() {
                    spare.copy_from_slice(residual);
                    tree.solve(self.model, self.mass, spare, of_links);
                    let error = dot(residual, spare);
                    lanes &= (energy * R::of((ACCURACY * R::Scalar::EPSILON).powi(2))).lt(error);
                    if !lanes.any() {
                        break;
                    }
                    // T times the direction is updated by the same recurrence, which saves a product.
                    let kept = (error / last).only(lanes);
                    for dof in 0..vector.len() {
                        direction[dof] = direction[dof].mul_add(kept, spare[dof]);
                        by_tree[dof] = by_tree[dof].mul_add(kept, residual[dof]);
                        spare[dof] = by_tree[dof];
                    }
                    self.add_coupled(direction, spare);
                    let length = (error / dot(direction, spare)).only(lanes);
                    for dof in 0..vector.len() {
                        vector[dof] = direction[dof].mul_add(length, vector[dof]);
                        residual[dof] = spare[dof].neg_mul_add(length, residual[dof]);
                    }
                    (energy, last) = (error.mul_add(length, energy), error);
                }
            },
        );
    }

    /// Adds the couplings' stiffness times `vector` to `product`.
    #[inline(always)]
    fn add_coupled(self, vector: &[R], product: &mut [R]) {
        for (constraint, dofs, coefficients) in self.couplings() {
            let rows = &self.constraints.rows[constraint.rows.clone()];
            let mut changes = [R::zero(); MOST_ROWS];
            for (row, change) in changes[..rows.len()].iter_mut().enumerate() {
                for (place, dof) in dofs.iter().enumerate() {
                    *change = coefficients[place * rows.len() + row].mul_add(vector[*dof], *change);
                }
            }
            constraint.cone.stiffen(
                rows,
                #[inline(always)]
                |row| changes[row],
                #[inline(always)]
                |row, force: R| {
                    for (place, dof) in dofs.iter().enumerate() {
                        product[*dof] = coefficients[place * rows.len() + row].mul_add(force, product[*dof]);
                    }
                },
            );
        }
    }

    /// The active constraints whose Jacobian is stored by degree of freedom, each with those and their coefficients.
    #[inline(always)]
    fn couplings(&self) -> impl Iterator<Item = (&Constraint<R>, &[usize], &[R])> {
        let Constraints { list, dofs, coefficients, .. } = self.constraints;
        list.iter().filter_map(|constraint| match &constraint.jacobian {
            Jacobian::Dofs { dofs: range, first } if constraint.cone.pushing(constraint.rows.len()).any() => {
                Some((constraint, &dofs[range.clone()], &coefficients[*first..]))
            }
            _ => None,
        })
    }
}

#[inline(always)]
fn dot<R: Real>(first: &[R], second: &[R]) -> R {
    let mut sum = R::zero();
    for (a, b) in first.iter().zip(second) {
        sum = a.mul_add(*b, sum);
    }
    sum
}
