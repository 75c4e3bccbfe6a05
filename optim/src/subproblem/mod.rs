//! One iteration's subproblem, and the Pareto-stationarity residual, which is its limit.

mod constrained;
mod dual;
mod feasible;
mod first_order;
mod newton;
mod simplex_qp;

pub(crate) use constrained::Constrained;
use dual::Dual;
pub(crate) use dual::Found;

use crate::error::{Error, require, require_positive};
use crate::region::Region;
use crate::set::Set;
use crate::vector::norm;

/// A ρ below this, times the squared length of the longest gradient, changes nothing that f64 can see.
const NEGLIGIBLE_RHO: f64 = 1e-28;

/// How the subproblem is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Solver {
    /// Newton's method on the dual: exact to rounding, in a few steps.
    #[default]
    Newton,
    /// Projected gradient. It needs some ‖H‖²/ρ iterations, so it stalls as ρ falls.
    ProjectedGradient,
    /// Primal-dual splitting. It is slow on nearly parallel or badly scaled gradients.
    PrimalDual,
}

/// The step p that minimises σ/2 ‖p‖² + max over λ of [⟨Hλ, p⟩ − ρ/(2σ) ‖λ − w‖²], with z + p in the set.
#[derive(Clone, Copy, Debug)]
pub struct Subproblem<'a> {
    /// Where z + p must lie.
    pub set: &'a Set,
    /// The current point, which lies in the set.
    pub z: &'a [f64],
    /// The columns of H, one for each objective.
    pub gradients: &'a [Vec<f64>],
    /// How strongly λ is held to the preference.
    pub rho: f64,
    /// How strongly the step is held back.
    pub sigma: f64,
    /// The weights w, scaled here to sum to 1. `None` is equal weights, the paper's case.
    pub preference: Option<&'a [f64]>,
}

/// The answer to a [`Subproblem`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The step p. It keeps the point in the set, converged or not.
    pub step: Vec<f64>,
    /// The weight of each objective.
    pub lambda: Vec<f64>,
    /// Whether σp is certain to be within 1e-7 × Σ λᵢ‖gᵢ‖ of the exact answer.
    pub converged: bool,
    /// How many iterations the solver took.
    pub iterations: usize,
}

impl Subproblem<'_> {
    /// Solves it.
    pub fn solve(&self, solver: Solver) -> Result<Solution, Error> {
        self.set.check(self.z)?;
        require_positive("rho", self.rho)?;
        require_positive("sigma", self.sigma)?;
        let lengths = checked_lengths(self.gradients, self.z.len())?;
        let preference = normalised(self.preference, self.gradients.len())?;
        let Found { mut direction, lambda, converged, iterations } =
            direction(self.set, self.z, self.gradients, &lengths, [self.rho, self.sigma], &preference, solver);
        direction.iter_mut().for_each(|d| *d /= self.sigma);
        Ok(Solution { step: direction, lambda, converged, iterations })
    }
}

/// Θ: the distance from zero to the gradients' convex hull plus the set's normal cone at `z`.
///
/// It is zero exactly where no feasible direction lowers every objective. It jumps at the boundary, so a constraint
/// counts as active within a relative 1e-12 of it.
pub fn residual(set: &Set, z: &[f64], gradients: &[Vec<f64>]) -> Result<f64, Error> {
    set.check(z)?;
    let lengths = checked_lengths(gradients, z.len())?;
    Ok(norm(&shortest_descent(set, z, gradients, &lengths).direction))
}

/// The subproblem on checked arguments, as the direction d = σp.
pub(crate) fn direction(
    set: &Set,
    z: &[f64],
    gradients: &[Vec<f64>],
    lengths: &[f64],
    [rho, sigma]: [f64; 2],
    preference: &[f64],
    solver: Solver,
) -> Found {
    let rho = rho.max(negligible_rho(lengths));
    let dual = Dual { region: Region::steps(set, z, sigma), gradients, lengths, rho, preference };
    match solver {
        Solver::Newton => dual.newton(),
        Solver::ProjectedGradient => dual.projected_gradient(),
        Solver::PrimalDual => dual.primal_dual(),
    }
}

/// The shortest combination of the negated gradients, once projected on the tangent cone.
pub(crate) fn shortest_descent(set: &Set, z: &[f64], gradients: &[Vec<f64>], lengths: &[f64]) -> Found {
    let preference = &vec![1.0 / gradients.len() as f64; gradients.len()];
    Dual { region: Region::tangent_cone(set, z), gradients, lengths, rho: negligible_rho(lengths), preference }.newton()
}

fn negligible_rho(lengths: &[f64]) -> f64 {
    lengths.iter().map(|length| NEGLIGIBLE_RHO * length * length).fold(1e-290, f64::max)
}

/// The length of each gradient, after checking that they fit the point and can be squared.
pub(crate) fn checked_lengths(gradients: &[Vec<f64>], variables: usize) -> Result<Vec<f64>, Error> {
    let fits = !gradients.is_empty() && gradients.iter().all(|gradient| gradient.len() == variables);
    require(fits, "the gradients", || format!("must be one or more rows of {variables} values"))?;
    let lengths: Vec<f64> = gradients.iter().map(|gradient| norm(gradient)).collect();
    match lengths.iter().position(|length| length.is_nan() || *length > 1e100) {
        Some(objective) => Err(Error::NonFiniteGradient { objective }),
        None => Ok(lengths),
    }
}

/// The preference as a point of the simplex.
pub(crate) fn normalised(preference: Option<&[f64]>, objectives: usize) -> Result<Vec<f64>, Error> {
    let Some(weights) = preference else { return Ok(vec![1.0 / objectives as f64; objectives]) };
    require(weights.len() == objectives, "preference", || {
        format!("needs {objectives} weights, one for each objective, not {}", weights.len())
    })?;
    let total: f64 = weights.iter().sum();
    require(weights.iter().all(|w| *w >= 0.0) && total > 0.0 && total.is_finite(), "preference", || {
        "needs finite weights that are not negative and not all zero".into()
    })?;
    Ok(weights.iter().map(|weight| weight / total).collect())
}
