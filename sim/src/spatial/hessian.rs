//! The Hessian of the solver's cost: the mass matrix, and the constraints' stiffness in their zones.

use gaitfront_lanes::{Mask, Real};

use super::articulated::LinkInertias;
use super::cones::Row;
use super::constraints::{Constraints, Jacobian};
use super::deep_hessian::{Terms, Workspace};
use super::kinematics::Kinematics;
use super::load::Load;
use super::mass::{Factors, Mass};
use super::matrix::Matrix;
use super::model::{Model, Motion};
use super::pattern::{Pattern, ROOT};
use crate::algebra::Spatial;

/// The inputs of a solve.
pub(super) struct Problem<'a, R: Real> {
    pub model: &'a Model,
    pub kinematics: &'a Kinematics<R>,
    pub mass: &'a Mass<R>,
    pub constraints: &'a mut Constraints<R>,
}

pub(super) struct Hessian<R> {
    factors: Factors<R>,
    /// The rest is used only when the matrix is formed explicitly.
    pattern: Pattern,
    /// The mass matrix in that pattern, if that is wider than the tree's.
    widened: Matrix<R>,
    /// The loads of branches on their way to the root, each with the link that it has reached.
    loads: Vec<Load<R>>,
    reached: Vec<usize>,
}

impl<R: Real> Hessian<R> {
    pub fn new(model: &Model) -> Self {
        let links = if model.is_deep { 0 } else { model.links.len() };
        Self {
            factors: Factors::new(model),
            pattern: model.pattern.clone(),
            loads: vec![Load::zero(); links],
            reached: Vec::new(),
            widened: Matrix::empty(),
        }
    }

    /// Extends the sparsity pattern by the couplings of a problem's constraints.
    #[inline(never)]
    pub fn couple(&mut self, Problem { model, constraints, mass, .. }: &Problem<R>) {
        let Mass::Matrix(mass) = mass else { return };
        self.pattern.couple(&model.pattern, &constraints.cliques);
        if self.pattern.entries > model.pattern.entries {
            R::compiled(
                #[inline(always)]
                || self.widened.widen(mass, [&model.pattern, &self.pattern]),
            );
        }
    }

    /// Factors it in the constraints' zones, adds their forces at `qacc` to `imbalance`, and finds Newton's `step` from
    /// that. They are right only in `lanes`.
    #[inline(always)]
    pub fn factor(
        &mut self,
        problem: &mut Problem<R>,
        qacc: &[R],
        lanes: Mask,
        [imbalance, step]: [&mut [R]; 2],
        room: &mut Workspace<R>,
    ) {
        match problem.mass {
            Mass::Matrix(mass) => self.factor_matrix(problem, mass, qacc, lanes, [imbalance, step]),
            Mass::Links(mass) => {
                self.factor_deep(problem, mass, qacc, imbalance, room);
                step.copy_from_slice(imbalance);
                self.solve(problem.model, problem.mass, problem.constraints, step, room);
            }
        }
    }

    /// Replaces another `vector` by its solution.
    #[inline(always)]
    pub fn solve(
        &self,
        model: &Model,
        mass: &Mass<R>,
        constraints: &Constraints<R>,
        vector: &mut [R],
        room: &mut Workspace<R>,
    ) {
        match mass {
            Mass::Matrix(_) => self.factors.sparse.solve(&self.pattern, vector),
            Mass::Links(mass) => Terms { model, mass, constraints }.solve(&self.factors.articulated, vector, room),
        }
    }

    #[inline(never)]
    fn factor_deep(
        &mut self,
        problem: &mut Problem<R>,
        mass: &LinkInertias<R>,
        qacc: &[R],
        imbalance: &mut [R],
        room: &mut Workspace<R>,
    ) {
        let (Problem { model, kinematics, constraints, .. }, tree) = (problem, &mut self.factors.articulated);
        R::compiled(
            #[inline(always)]
            || {
                tree.diagonal.fill(R::zero());
                for row in &constraints.joint_rows {
                    let (force, stiffness) = row.respond(row.classify(qacc[row.dof]).0, row.zones);
                    imbalance[row.dof] += force;
                    tree.diagonal[row.dof] += stiffness;
                }
                for constraint in &constraints.list {
                    constraint.cone.respond(
                        &constraint.cone.zones,
                        &mut constraints.rows[constraint.rows.clone()],
                        R::zero(),
                    );
                }
                Terms { model, mass, constraints }.factor(kinematics, tree, imbalance, room);
            },
        );
    }

    #[inline(never)]
    fn factor_matrix(
        &mut self,
        problem: &mut Problem<R>,
        mass: &Matrix<R>,
        qacc: &[R],
        lanes: Mask,
        [imbalance, step]: [&mut [R]; 2],
    ) {
        R::compiled(
            #[inline(always)]
            || {
                let is_wider = self.pattern.entries > problem.model.pattern.entries;
                self.factors.sparse.matrix.copy_from(if is_wider { &self.widened } else { mass });
                for row in &problem.constraints.joint_rows {
                    let (force, stiffness) = row.respond(row.classify(qacc[row.dof]).0, row.zones);
                    imbalance[row.dof] += force;
                    *self.factors.sparse.matrix.diagonal_mut(&self.pattern.rows[row.dof]) += stiffness;
                }
                self.add_constraints(problem.constraints, lanes, imbalance);
                self.add_loads(problem, lanes, imbalance);
                step.copy_from_slice(imbalance);
                self.factors.sparse.factor_and_solve(&self.pattern, if is_wider { &self.widened } else { mass }, step);
            },
        );
    }

    /// Adds the constraints whose Jacobian is stored by degree of freedom.
    #[inline(always)]
    fn add_constraints(&mut self, constraints: &mut Constraints<R>, lanes: Mask, imbalance: &mut [R]) {
        let depths = &self.pattern.depths[..];
        for constraint in &constraints.list {
            if !(constraint.cone.touching & lanes).any() {
                continue;
            }
            let (cone, rows) = (&constraint.cone, &mut constraints.rows[constraint.rows.clone()]);
            cone.respond(&cone.zones, rows, R::zero());
            let (Jacobian::Dofs { dofs, first }, true) =
                (&constraint.jacobian, (cone.pushing(rows.len()) & lanes).any())
            else {
                continue;
            };
            let (dofs, coefficients) = (&constraints.dofs[dofs.clone()], &constraints.coefficients[*first..]);
            if let [Row { force, diagonal, .. }] = rows {
                let coefficients = &coefficients[..dofs.len()];
                for (place, (&dof, coefficient)) in dofs.iter().zip(coefficients).enumerate() {
                    imbalance[dof] = coefficient.mul_add(*force, imbalance[dof]);
                    let entries = self.factors.sparse.matrix.row_mut(&self.pattern.rows[dof]);
                    let product = *coefficient * *diagonal;
                    for (&column, other) in dofs[..place + 1].iter().zip(coefficients) {
                        entries[depths[column]] = product.mul_add(*other, entries[depths[column]]);
                    }
                }
                continue;
            }
            for (place, &dof) in dofs.iter().enumerate() {
                let of_dof = &coefficients[place * rows.len()..];
                let entries = self.factors.sparse.matrix.row_mut(&self.pattern.rows[dof]);
                cone.stiffen(
                    rows,
                    #[inline(always)]
                    |row| of_dof[row],
                    #[inline(always)]
                    |row, product: R| {
                        imbalance[dof] = of_dof[row].mul_add(rows[row].force, imbalance[dof]);
                        for (other, &column) in dofs[..place + 1].iter().enumerate() {
                            let entry = &mut entries[depths[column]];
                            *entry = product.mul_add(coefficients[other * rows.len() + row], *entry);
                        }
                    },
                );
            }
        }
    }

    /// Carries the contacts on links to the joints, as the mass matrix does their inertias.
    #[inline(always)]
    fn add_loads(
        &mut self,
        Problem { model, kinematics, constraints, .. }: &Problem<R>,
        lanes: Mask,
        imbalance: &mut [R],
    ) {
        let (Self { loads, reached, pattern, factors, .. }, mut on_links) = (self, &constraints.on_links[..]);
        reached.clear();
        for (index, link) in model.links.iter().enumerate().skip(1).rev() {
            while let Some(((_, place), others)) = on_links.split_last().filter(|((link, _), _)| *link == index) {
                let constraint = &constraints.list[*place];
                on_links = others;
                if (constraint.cone.pushing(constraint.rows.len()) & lanes).any() {
                    if reached.last() != Some(&index) {
                        loads[reached.len()] = Load::zero();
                        reached.push(index);
                    }
                    loads[reached.len() - 1].add_constraint(constraints, constraint);
                }
            }
            if reached.pop_if(|link| *link == index).is_none() {
                continue;
            }
            let (earlier, [load, ..]) = loads.split_at_mut(reached.len()) else { continue };
            if index == 2 && model.links[1].motion == Motion::Translation {
                return add_to_free_root(load, &kinematics.cdof[3..ROOT], &mut factors.sparse.matrix, imbalance);
            }
            for dof in link.dofs.clone() {
                let (entries, twist) = (factors.sparse.matrix.row_mut(&pattern.rows[dof]), &kinematics.cdof[dof]);
                kinematics.project(
                    (model, pattern),
                    dof,
                    &load.stiffness.apply(twist),
                    entries,
                    #[inline(always)]
                    |entry, work| *entry += work,
                );
                imbalance[dof] += twist.dot(&load.wrench);
            }
            match earlier.last_mut() {
                Some(sibling) if reached.last() == Some(&link.parent) => sibling.add(load),
                _ if link.parent > 0 => reached.push(link.parent),
                _ => {}
            }
        }
    }
}

/// A free root slides along the world's axes, and turns about the origin with these `twists`.
#[inline(always)]
fn add_to_free_root<R: Real>(load: &Load<R>, twists: &[Spatial<R>], matrix: &mut Matrix<R>, imbalance: &mut [R]) {
    let ([xx, yx, yy, zx, zy, zz, turning @ ..], stiffness) = (matrix.corner_mut(), &load.stiffness);
    let (diagonal, off) = (stiffness.linear.diagonal, stiffness.linear.off);
    (*xx, *yy, *zz) = (*xx + diagonal.x, *yy + diagonal.y, *zz + diagonal.z);
    (*zy, *zx, *yx) = (*zy + off.x, *zx + off.y, *yx + off.z);
    load.wrench.linear.add_to(imbalance);
    for (axis, first) in [0, 4, 9].into_iter().enumerate() {
        let torque = stiffness.angular.apply(twists[axis].angular);
        stiffness.mixed.undo(twists[axis].angular).add_to(&mut turning[first..]);
        for other in 0..axis + 1 {
            turning[first + 3 + other] += twists[other].angular.dot(torque);
        }
        imbalance[3 + axis] += twists[axis].angular.dot(load.wrench.angular);
    }
}
