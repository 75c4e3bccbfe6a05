//! The loop that every method shares: ask for gradients, check them, step.

use std::time::Instant;

use crate::error::{Error, require, require_positive};
use crate::limit::Multipliers;
use crate::problem::{Batch, Problem};
use crate::region::Region;
use crate::rmgda::{Rmgda, RmgdaState};
use crate::set::Set;
use crate::smg::Smg;
use crate::step::Step;
use crate::stop::{Stop, Stopped};
use crate::subproblem::{checked_lengths, normalised, shortest_descent};
use crate::targets::Targets;
use crate::vector::{add_scaled, descent, norm};
use crate::weighted_adam::{AdamState, WeightedAdam};

/// An algorithm with its settings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// SAA-RMGDA.
    Rmgda(Rmgda),
    /// SMG.
    Smg(Smg),
    /// Adam on a fixed weighted sum.
    WeightedAdam(WeightedAdam),
}

impl From<WeightedAdam> for Method {
    fn from(settings: WeightedAdam) -> Self {
        Self::WeightedAdam(settings)
    }
}

impl From<Rmgda> for Method {
    fn from(settings: Rmgda) -> Self {
        Self::Rmgda(settings)
    }
}

impl From<Smg> for Method {
    fn from(settings: Smg) -> Self {
        Self::Smg(settings)
    }
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum State {
    Rmgda(RmgdaState),
    Smg(Smg),
    Adam(AdamState),
}

/// A run of one method on one problem.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Optimiser {
    state: State,
    set: Set,
    z: Vec<f64>,
    iterations: usize,
    gradients: Vec<Vec<f64>>,
    /// The gradients' lengths, while they are the full sample's at `z` and no step has used them.
    fresh_lengths: Option<Vec<f64>>,
    #[cfg_attr(feature = "serde", serde(default))]
    multipliers: Multipliers,
}

impl Optimiser {
    /// Starts at `start`, which must lie in `set`.
    pub fn new(
        method: impl Into<Method>,
        set: Set,
        start: Vec<f64>,
        problem: &(impl Problem + ?Sized),
    ) -> Result<Self, Error> {
        let objectives = problem.objectives();
        require(objectives > 0, "the problem", || "needs at least one objective".into())?;
        set.check(&start)?;
        let state = match method.into() {
            Method::Rmgda(settings) => State::Rmgda(RmgdaState::new(settings, problem, start.len())?),
            Method::Smg(settings) => State::Smg(settings.check(problem).map(|()| settings)?),
            Method::WeightedAdam(settings) => State::Adam(AdamState::new(settings, objectives)?),
        };
        let multipliers =
            Multipliers::new(if matches!(state, State::Rmgda(_)) { problem.limits() } else { Vec::new() })?;
        let gradients = vec![Vec::new(); objectives];
        Ok(Self { state, set, z: start, iterations: 0, gradients, fresh_lengths: None, multipliers })
    }

    /// Goes on from `start`, in other variables that are free. Its step size stays, and its running moments begin afresh.
    pub fn restarted(&self, start: Vec<f64>, problem: &(impl Problem + ?Sized)) -> Result<Self, Error> {
        let state = match &self.state {
            State::Rmgda(state) => State::Rmgda(state.restarted(problem, start.len())?),
            State::Adam(state) => State::Adam(state.restarted()),
            State::Smg(settings) => State::Smg(settings.clone()),
        };
        Ok(Self { state, set: Set::Free, z: start, fresh_lengths: None, ..self.clone() })
    }

    /// The current point.
    pub fn point(&self) -> &[f64] {
        &self.z
    }

    /// How many steps have been taken.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The price (Lagrange multiplier) of each limit: how much the weighted objectives would fall, for each unit that it was
    /// loosened. Only SAA-RMGDA has any.
    pub fn prices(&self) -> &[f64] {
        &self.multipliers.prices
    }

    /// Replaces the preference from the next step on. SMG has none, and refuses.
    pub fn prefer(&mut self, weights: &[f64]) -> Result<(), Error> {
        match &mut self.state {
            State::Rmgda(RmgdaState { preference, .. }) | State::Adam(AdamState { preference, .. }) => {
                normalised(Some(weights), self.gradients.len()).map(|shares| *preference = shares)
            }
            State::Smg(_) => require(false, "preference", || "applies to SAA-RMGDA only".into()),
        }
    }

    /// Steers the next step towards a point of the front, from which the objectives lie by these `excesses` (violations).
    ///
    /// λ is centred on λ̄ exp(`gain` × excess), and λ̄ makes up for a steady excess in about `lag` steps. On a concave
    /// front the gain has to outweigh the curvature, and ρ has to hold λ near its centre.
    pub fn aim(&mut self, targets: &mut Targets, excesses: &[f64], gain: f64, lag: f64) -> Result<(), Error> {
        let count = self.gradients.len();
        let fits = excesses.len() == count && excesses.iter().all(|excess| excess.is_finite());
        require(fits, "the excesses", || format!("must be one finite number for each of {count} objectives"))?;
        require_positive("gain", gain).and(require_positive("lag", lag))?;
        self.prefer(&targets.centre(excesses, gain, lag))
    }

    /// Takes one step. After an error the point and the method's state are as they were.
    pub fn step(&mut self, problem: &mut (impl Problem + ?Sized)) -> Result<Step, Error> {
        let (next, step) = match self.step_on_sum(problem) {
            Some(stepped) => stepped?,
            None => self.step_on_gradients(problem)?,
        };
        self.z = next;
        self.iterations += 1;
        Ok(step)
    }

    /// A step from the gradient of one weighted sum, if the method needs no more and the problem gives that.
    fn step_on_sum(&mut self, problem: &mut (impl Problem + ?Sized)) -> Option<Result<(Vec<f64>, Step), Error>> {
        let Self { state: State::Rmgda(state), set, z, multipliers, fresh_lengths: None, .. } = self else {
            return None;
        };
        let (weights, mut gradient) = (state.fixed_weights(multipliers)?, vec![0.0; z.len()]);
        problem.weighted_gradient(z, &weights, &mut gradient).then(|| {
            checked_lengths(std::slice::from_ref(&gradient), z.len())?;
            if !multipliers.is_empty() {
                let violations = problem.excesses(z, &mut []);
                let count = multipliers.prices.len();
                require(violations.len() == count, "the excesses", || {
                    format!("must be one for each of {count} limits")
                })?;
                if let Some(limit) = violations.iter().position(|violation| !violation.is_finite()) {
                    return Err(Error::NonFiniteGradient { objective: weights.len() - count + limit });
                }
                multipliers.excesses = violations;
            }
            state.step_on_sum(set, z, (&weights, gradient), multipliers)
        })
    }

    fn step_on_gradients(&mut self, problem: &mut (impl Problem + ?Sized)) -> Result<(Vec<f64>, Step), Error> {
        let batch = match &self.state {
            State::Smg(settings) => settings.draw_batch(self.iterations, problem),
            State::Rmgda(_) | State::Adam(_) => Batch::FULL,
        };
        let lengths = match self.fresh_lengths.take() {
            Some(lengths) if batch.0.is_empty() => lengths,
            _ => self.ask_gradients(problem, &batch)?,
        };
        let Self { state, set, z, iterations, gradients, multipliers, .. } = self;
        match state {
            State::Rmgda(state) => state.step(*iterations, set, z, gradients, &lengths, multipliers),
            State::Adam(state) => Ok(state.step(set, z, gradients)),
            State::Smg(smg) => smg.step(*iterations, set, z, gradients, &lengths, |z| problem.values(z, &batch)),
        }
    }

    /// The residual Θ at the current point, on the full sample. The next step reuses its gradients.
    pub fn residual(&mut self, problem: &mut (impl Problem + ?Sized)) -> Result<f64, Error> {
        let lengths = match self.fresh_lengths.take() {
            Some(lengths) => lengths,
            None => self.ask_gradients(problem, &Batch::FULL)?,
        };
        let residual = norm(&shortest_descent(&self.set, &self.z, &self.gradients, &lengths).direction);
        self.fresh_lengths = Some(lengths);
        Ok(residual)
    }

    /// Under limits: how far the point whose residual was last found is from the Karush–Kuhn–Tucker conditions.
    fn limits_residual(&self) -> Option<f64> {
        let (State::Rmgda(state), false) = (&self.state, self.multipliers.is_empty()) else { return None };
        let (mut direction, Multipliers { gradients, prices, .. }) =
            (descent(&self.gradients, &state.preference), &self.multipliers);
        gradients
            .iter()
            .zip(prices)
            .for_each(|(gradient, multiplier)| add_scaled(&mut direction, -multiplier, gradient));
        let feasible = Region::tangent_cone(&self.set, &self.z).project(direction).direction;
        Some(norm(&feasible).hypot(self.multipliers.complementarity()))
    }

    /// Steps until `stop` says so. Under limits, its residual is that of the Karush–Kuhn–Tucker conditions.
    pub fn minimise(&mut self, problem: &mut (impl Problem + ?Sized), stop: Stop) -> Result<Stopped, Error> {
        let started = Instant::now();
        loop {
            if let Some(enough) = stop.residual
                && self.residual(problem).map(|residual| self.limits_residual().unwrap_or(residual))? <= enough
            {
                return Ok(Stopped::Residual);
            }
            if self.iterations >= stop.iterations {
                return Ok(Stopped::Iterations);
            }
            if stop.time.is_some_and(|time| started.elapsed() >= time) {
                return Ok(Stopped::Time);
            }
            self.step(problem)?;
        }
    }

    fn ask_gradients(&mut self, problem: &mut (impl Problem + ?Sized), batch: &Batch) -> Result<Vec<f64>, Error> {
        for gradient in self.gradients.iter_mut().chain(&mut self.multipliers.gradients) {
            gradient.clear();
            gradient.resize(self.z.len(), 0.0);
        }
        problem.gradients(&self.z, batch, &mut self.gradients);
        let lengths = checked_lengths(&self.gradients, self.z.len())?;
        if !self.multipliers.is_empty() {
            self.ask_violations(problem)?;
        }
        Ok(lengths)
    }

    /// A limit that is not finite is blamed as an objective that follows the real ones.
    fn ask_violations(&mut self, problem: &mut (impl Problem + ?Sized)) -> Result<(), Error> {
        let Multipliers { excesses, gradients, .. } = &mut self.multipliers;
        *excesses = problem.excesses(&self.z, gradients);
        let fits = excesses.len() == gradients.len() && gradients.iter().all(|gradient| gradient.len() == self.z.len());
        require(fits, "the excesses", || {
            format!("must be one for each of {} limits, with its gradient", gradients.len())
        })?;
        match excesses
            .iter()
            .zip(gradients)
            .position(|(violation, gradient)| !violation.is_finite() || !norm(gradient).lt(&1e100))
        {
            Some(limit) => Err(Error::NonFiniteGradient { objective: self.gradients.len() + limit }),
            None => Ok(()),
        }
    }
}
