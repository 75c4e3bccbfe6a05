//! The mass matrix in either of its forms, and what the integrator does with it.

use gaitfront_lanes::Real;

use super::articulated::{Articulated, LinkInertias};
use super::deep_hessian::Workspace;
use super::matrix::{Factored, Matrix};
use super::model::Model;

pub(super) enum Mass<R> {
    Matrix(Matrix<R>),
    /// For a deep tree.
    Links(LinkInertias<R>),
}

impl<R: Real> Mass<R> {
    pub fn new(model: &Model) -> Self {
        if model.is_deep {
            Self::Links(LinkInertias::new(model))
        } else {
            Self::Matrix(Matrix::zero(&model.pattern, model.nv()))
        }
    }

    #[inline(always)]
    pub fn multiply(&self, model: &Model, vector: &[R], product: &mut [R], room: &mut Workspace<R>) {
        match self {
            Self::Matrix(matrix) => matrix.multiply(&model.pattern, vector, product),
            Self::Links(links) => links.multiply(model, vector, product, &mut room.of_links),
        }
    }
}

/// The factors of the mass matrix plus a diagonal. The form that does not suit the tree is empty.
pub(super) struct Factors<R> {
    pub sparse: Factored<R>,
    pub articulated: Articulated<R>,
}

impl<R: Real> Factors<R> {
    pub fn new(model: &Model) -> Self {
        let articulated = Articulated::new(if model.is_deep { model.nv() } else { 0 });
        Self { sparse: Factored::new(&model.pattern), articulated }
    }

    /// Factors M + hB, for damping B, and replaces `vector` by the solution.
    #[inline(always)]
    pub fn factor_damped(
        &mut self,
        model: &Model,
        mass: &Mass<R>,
        damping: &[R],
        vector: &mut [R],
        room: &mut Workspace<R>,
    ) {
        match mass {
            Mass::Matrix(mass) => {
                self.sparse.matrix.copy_from(mass);
                for (row, damping) in model.pattern.rows.iter().zip(damping) {
                    *self.sparse.matrix.diagonal_mut(row) += *damping * R::of(model.timestep);
                }
                self.sparse.factor_and_solve(&model.pattern, mass, vector);
            }
            Mass::Links(links) => {
                self.articulated.factor_damped(model, links, damping);
                self.articulated.solve(model, links, vector, &mut room.of_links);
            }
        }
    }

    /// Replaces another `vector` by its solution. Call `factor_damped` first.
    #[inline(always)]
    pub fn solve_damped(&self, model: &Model, mass: &Mass<R>, vector: &mut [R], room: &mut Workspace<R>) {
        match mass {
            Mass::Matrix(_) => self.sparse.solve(&model.pattern, vector),
            Mass::Links(links) => self.articulated.solve(model, links, vector, &mut room.of_links),
        }
    }
}
