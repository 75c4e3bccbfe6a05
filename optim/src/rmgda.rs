//! SAA-RMGDA: Algorithm 1 of the paper, and the settings that extend it.

use crate::error::{Error, require_fraction, require_positive};
use crate::limit::{Multipliers, Pricing};
use crate::problem::Problem;
use crate::region::Region;
use crate::set::Set;
use crate::step::Step;
use crate::step_rule::{Moments, StepRule};
use crate::subproblem::{self, Found, Solver};
use crate::vector::{add_scaled, descent, dot, norm};

/// How ρ falls with the iteration k, which starts at 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Schedule {
    /// ρ₀ γᵏ.
    Exponential {
        /// γ, between 0 and 1.
        gamma: f64,
    },
    /// ρ₀ / (k + 1)^β. The convergence theory needs β > 1; any positive β is accepted.
    Polynomial {
        /// β.
        beta: f64,
    },
}

/// The settings of SAA-RMGDA. The default is the algorithm as printed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Rmgda {
    /// σ₀: the first step is the direction divided by this.
    pub sigma: f64,
    /// ρ₀: how strongly λ is held to the preference at first.
    pub rho: f64,
    /// How ρ falls.
    pub schedule: Schedule,
    /// Whether ρ is multiplied by the gradients' summed squared lengths, which makes it independent of their units.
    pub relative_rho: bool,
    /// The weights that λ is held to. `None` is equal weights.
    pub preference: Option<Vec<f64>>,
    /// How the direction becomes the step.
    pub step_rule: StepRule,
    /// How the subproblem is solved.
    pub solver: Solver,
    /// How the multipliers of a problem's limits move. Under limits λ is the preference, so ρ and the solver play no part.
    #[cfg_attr(feature = "serde", serde(default))]
    pub pricing: Pricing,
    /// Whether λ is the preference itself, as it is when ρ has no bound. Any step but the printed one then needs only the
    /// gradient of [one weighted sum](Problem::weighted_gradient), with the multipliers at the last step's violations.
    #[cfg_attr(feature = "serde", serde(default))]
    pub scalarised: bool,
}

impl Default for Rmgda {
    fn default() -> Self {
        Self {
            sigma: 1.0,
            rho: 1.0,
            schedule: Schedule::Exponential { gamma: 0.99 },
            relative_rho: false,
            preference: None,
            step_rule: StepRule::Printed,
            solver: Solver::Newton,
            pricing: Pricing::default(),
            scalarised: false,
        }
    }
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RmgdaState {
    settings: Rmgda,
    pub preference: Vec<f64>,
    sigma: f64,
    moments: Moments,
}

impl RmgdaState {
    pub fn new(settings: Rmgda, problem: &(impl Problem + ?Sized), variables: usize) -> Result<Self, Error> {
        require_positive("sigma", settings.sigma)?;
        require_positive("rho", settings.rho)?;
        match settings.schedule {
            Schedule::Exponential { gamma } => require_fraction("gamma", gamma)?,
            Schedule::Polynomial { beta } => require_positive("beta", beta)?,
        }
        settings.step_rule.check().and(settings.pricing.check())?;
        let preference = subproblem::normalised(settings.preference.as_deref(), problem.objectives())?;
        let moments = match settings.step_rule {
            StepRule::Soap { .. } => Moments::in_layers(problem.layers(), variables)?,
            _ => Moments::default(),
        };
        Ok(Self { preference, sigma: settings.sigma, moments, settings })
    }

    /// The same for other variables, whose moments begin afresh.
    pub fn restarted(&self, problem: &(impl Problem + ?Sized), variables: usize) -> Result<Self, Error> {
        let Self { moments, .. } = Self::new(self.settings.clone(), problem, variables)?;
        Ok(Self { moments, ..self.clone() })
    }

    fn rho(&self, iteration: usize, lengths: &[f64]) -> f64 {
        let decay = match self.settings.schedule {
            Schedule::Exponential { gamma } => gamma.powf(iteration as f64),
            Schedule::Polynomial { beta } => (iteration as f64 + 1.0).powf(-beta),
        };
        let unit = if self.settings.relative_rho { dot(lengths, lengths) } else { 1.0 };
        (self.settings.rho * decay * unit).min(f64::MAX.sqrt())
    }

    fn under_limits(&self, set: &Set, z: &[f64], gradients: &[Vec<f64>], multipliers: &mut Multipliers) -> Found {
        let descent = descent(gradients, &self.preference);
        multipliers.guess_typical(&descent);
        // Only the printed rule takes the subproblem's own step, so only there can the step's effect be predicted.
        let step_size = if self.settings.step_rule == StepRule::Printed { self.sigma.recip() } else { 0.0 };
        multipliers.solve(&self.settings.pricing, &Region::steps(set, z, self.sigma), &descent, step_size)
    }

    /// The next point, and a record of the step.
    pub fn step(
        &mut self,
        iteration: usize,
        set: &Set,
        z: &[f64],
        gradients: &[Vec<f64>],
        lengths: &[f64],
        multipliers: &mut Multipliers,
    ) -> Result<(Vec<f64>, Step), Error> {
        let (rho, sigma) = (self.rho(iteration, lengths), self.sigma);
        let (found, limit_multipliers) = if multipliers.is_empty() && !self.settings.scalarised {
            let solver = self.settings.solver;
            (subproblem::direction(set, z, gradients, lengths, [rho, sigma], &self.preference, solver), Vec::new())
        } else {
            let mut found = self.under_limits(set, z, gradients, multipliers);
            let limit_multipliers = std::mem::replace(&mut found.lambda, self.preference.clone());
            (found, limit_multipliers)
        };
        let longest = (0..lengths.len()).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b])).unwrap_or(0);
        self.follow(found, &limit_multipliers, set, z, multipliers)
            .ok_or(Error::NonFiniteGradient { objective: longest })
    }

    /// The objectives' weights and then the limits' multipliers, if those do not depend on the gradients.
    pub fn fixed_weights(&self, multipliers: &Multipliers) -> Option<Vec<f64>> {
        let Rmgda { scalarised, step_rule, pricing, .. } = &self.settings;
        let limit_multipliers =
            (*scalarised && *step_rule != StepRule::Printed).then(|| multipliers.prices_before_step(pricing))??;
        Some([self.preference.clone(), limit_multipliers].concat())
    }

    /// The step down the `gradient` of the sum with these fixed `weights`.
    pub fn step_on_sum(
        &mut self,
        set: &Set,
        z: &[f64],
        (weights, gradient): (&[f64], Vec<f64>),
        multipliers: &mut Multipliers,
    ) -> Result<(Vec<f64>, Step), Error> {
        let descent = gradient.into_iter().map(|derivative| -derivative).collect();
        let direction = Region::steps(set, z, self.sigma).project(descent).direction;
        let (lambda, limit_multipliers) = weights.split_at(self.preference.len());
        let found = Found { direction, lambda: lambda.into(), converged: true, iterations: 0 };
        self.follow(found, limit_multipliers, set, z, multipliers).ok_or(Error::NonFiniteGradient { objective: 0 })
    }

    /// Takes the step that the subproblem has `found`, unless σ would overflow.
    fn follow(
        &mut self,
        mut found: Found,
        limit_multipliers: &[f64],
        set: &Set,
        z: &[f64],
        multipliers: &mut Multipliers,
    ) -> Option<(Vec<f64>, Step)> {
        let (sigma, direction_norm) = (self.sigma, norm(&found.direction));
        let scale = self.settings.step_rule.shape(&mut found.direction, &mut self.moments);
        let grown = sigma + dot(&found.direction, &found.direction) / sigma;
        if !grown.is_finite() {
            return None;
        }
        self.sigma = grown;
        multipliers.drift(&self.settings.pricing, limit_multipliers);
        let mut next = z.to_vec();
        add_scaled(&mut next, scale / sigma, &found.direction);
        // The printed step is feasible already, and there this only keeps rounding from building up.
        let next = if *set == Set::Free { next } else { set.project(&next) };
        Some((next, Step { direction_norm, lambda: found.lambda, sigma: Some(grown), converged: found.converged }))
    }
}
