//! The Hessian of the solver's cost: the mass matrix, and the constraints' stiffness in their zones.

use gaitfront_lanes::Real;

use super::articulated::LinkInertias;
use super::constraints::{Constraints, Jacobian};
use super::deep_hessian::{Terms, Workspace};
use super::kinematics::Kinematics;
use super::mass::{Factors, Mass};
use super::matrix::{Matrix, Pattern};
use super::model::Model;
use crate::algebra::{Linear, Spatial, Sym6};

/// The inputs of a solve.
pub(super) struct Problem<'a, R: Real> {
    pub model: &'a Model,
    pub kinematics: &'a Kinematics<R>,
    pub mass: &'a Mass<R>,
    pub constraints: &'a mut Constraints<R>,
}

/// The contacts' wrench and stiffness on a link and all beyond it.
#[derive(Clone, Copy)]
struct Load<R> {
    wrench: Spatial<R>,
    stiffness: Sym6<R>,
}

impl<R: Real> Load<R> {
    #[inline(always)]
    fn zero() -> Self {
        Self { wrench: Spatial::zero(), stiffness: Sym6::zero() }
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.wrench += other.wrench;
        self.stiffness += other.stiffness;
    }
}

pub(super) struct Hessian<R> {
    factors: Factors<R>,
    /// These three are used only when the matrix is formed explicitly.
    pattern: Pattern,
    loads: Vec<Load<R>>,
    is_loaded: Vec<bool>,
}

impl<R: Real> Hessian<R> {
    pub fn new(model: &Model) -> Self {
        let links = if model.is_deep { 0 } else { model.links.len() };
        Self {
            factors: Factors::new(model),
            pattern: model.pattern.clone(),
            loads: vec![Load::zero(); links],
            is_loaded: vec![false; links],
        }
    }

    /// Extends the sparsity pattern by the couplings of a problem's constraints.
    pub fn couple(&mut self, Problem { model, constraints, .. }: &Problem<R>) {
        if !model.is_deep {
            self.pattern.couple(&model.pattern, &constraints.cliques);
        }
    }

    /// Factors it in the constraints' zones, and adds their forces at `qacc` to `imbalance`.
    #[inline(always)]
    pub fn factor(&mut self, problem: &mut Problem<R>, qacc: &[R], imbalance: &mut [R], room: &mut Workspace<R>) {
        match problem.mass {
            Mass::Matrix(mass) => self.factor_matrix(problem, mass, qacc, imbalance),
            Mass::Links(mass) => self.factor_deep(problem, mass, qacc, imbalance, room),
        }
    }

    /// Replaces `vector` by the solution.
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
            Mass::Matrix(_) => self.factors.matrix.solve(&self.pattern, vector),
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
    fn factor_matrix(&mut self, problem: &mut Problem<R>, mass: &Matrix<R>, qacc: &[R], imbalance: &mut [R]) {
        R::compiled(
            #[inline(always)]
            || {
                self.factors.matrix.copy_from(mass, &self.pattern);
                for row in &problem.constraints.joint_rows {
                    let (force, stiffness) = row.respond(row.classify(qacc[row.dof]).0, row.zones);
                    imbalance[row.dof] += force;
                    self.factors.matrix.row_mut(row.dof)[row.dof] += stiffness;
                }
                self.add_constraints(problem.constraints, imbalance);
                self.add_loads(problem, imbalance);
                self.factors.matrix.factor(&self.pattern, mass);
            },
        );
    }

    /// Adds the constraints whose Jacobian is stored by degree of freedom.
    #[inline(always)]
    fn add_constraints(&mut self, constraints: &mut Constraints<R>, imbalance: &mut [R]) {
        for constraint in &constraints.list {
            let (cone, rows) = (&constraint.cone, &mut constraints.rows[constraint.rows.clone()]);
            cone.respond(&cone.zones, rows, R::zero());
            let (Jacobian::Dofs { dofs, first }, true) = (&constraint.jacobian, cone.pushing(rows.len()).any()) else {
                continue;
            };
            let (dofs, coefficients) = (&constraints.dofs[dofs.clone()], &constraints.coefficients[*first..]);
            for (place, &dof) in dofs.iter().enumerate() {
                let (of_dof, entries) = (&coefficients[place * rows.len()..], self.factors.matrix.row_mut(dof));
                cone.stiffen(
                    rows,
                    #[inline(always)]
                    |row| of_dof[row],
                    #[inline(always)]
                    |row, product: R| {
                        imbalance[dof] = of_dof[row].mul_add(rows[row].force, imbalance[dof]);
                        for (other, &column) in dofs[..=place].iter().enumerate() {
                            entries[column] = product.mul_add(coefficients[other * rows.len() + row], entries[column]);
                        }
                    },
                );
            }
        }
    }

    /// Carries the contacts on links to the joints, as the mass matrix does their inertias. A load is stored only where
    /// the tree branches, which keeps the solver's data within the processor's first cache.
    #[inline(always)]
    fn add_loads(&mut self, Problem { model, kinematics, constraints, .. }: &Problem<R>, imbalance: &mut [R]) {
        let (mut load, mut is_loaded, mut on_links) = (Load::zero(), false, &constraints.on_links[..]);
        for (index, link) in model.links.iter().enumerate().skip(1).rev() {
            if std::mem::take(&mut self.is_loaded[index]) {
                load.add(&self.loads[index]);
                is_loaded = true;
            }
            while let Some(((_, place), others)) = on_links.split_last().filter(|((link, _), _)| *link == index) {
                let (constraint, range) = (&constraints.list[*place], constraints.list[*place].rows.clone());
                let (rows, axes) = (&constraints.rows[range.clone()], &constraints.axes[range]);
                on_links = others;
                if constraint.cone.pushing(rows.len()).any() {
                    is_loaded = true;
                    constraint.cone.stiffen(
                        rows,
                        #[inline(always)]
                        |row| axes[row],
                        #[inline(always)]
                        |row, product| {
                            load.wrench = load.wrench.plus(axes[row], rows[row].force);
                            load.stiffness.add_outer(&axes[row], &product);
                        },
                    );
                }
            }
            if !is_loaded {
                continue;
            }
            for dof in link.dofs.clone() {
                let (entries, wrench) = (self.factors.matrix.row_mut(dof), load.stiffness.apply(&kinematics.cdof[dof]));
                kinematics.project(
                    model,
                    dof,
                    &wrench,
                    entries,
                    #[inline(always)]
                    |entry, work| *entry += work,
                );
                imbalance[dof] += kinematics.cdof[dof].dot(&load.wrench);
            }
            if link.parent + 1 != index {
                match link.parent > 0 && std::mem::replace(&mut self.is_loaded[link.parent], true) {
                    true => self.loads[link.parent].add(&load),
                    false => self.loads[link.parent] = load,
                }
                (load, is_loaded) = (Load::zero(), false);
            }
        }
    }
}
