//! The loop that every method shares: ask for gradients, check them, step.

use std::time::Instant;

use crate::error::{Error, require};
use crate::problem::{Batch, Problem};
use crate::rmgda::{Rmgda, RmgdaState};
use crate::set::Set;
use crate::smg::Smg;
use crate::step::Step;
use crate::stop::{Stop, Stopped};
use crate::subproblem::{checked_lengths, normalised, shortest_descent};
use crate::vector::norm;

/// An algorithm with its settings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// SAA-RMGDA.
    Rmgda(Rmgda),
    /// SMG.
    Smg(Smg),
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
            Method::Rmgda(settings) => State::Rmgda(RmgdaState::new(settings, objectives)?),
            Method::Smg(settings) => State::Smg(settings.check(problem).map(|()| settings)?),
        };
        Ok(Self { state, set, z: start, iterations: 0, gradients: vec![Vec::new(); objectives], fresh_lengths: None })
    }

    /// The current point.
    pub fn point(&self) -> &[f64] {
        &self.z
    }

    /// How many steps have been taken.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Replaces SAA-RMGDA's preference from the next step on. SMG has none, and refuses.
    pub fn prefer(&mut self, weights: &[f64]) -> Result<(), Error> {
        match &mut self.state {
            State::Rmgda(state) => normalised(Some(weights), self.gradients.len()).map(|own| state.preference = own),
            State::Smg(_) => require(false, "preference", || "applies to SAA-RMGDA only".into()),
        }
    }

    /// Takes one step. After an error the point and the method's state are as they were.
    pub fn step(&mut self, problem: &mut (impl Problem + ?Sized)) -> Result<Step, Error> {
        let batch = match &self.state {
            State::Smg(settings) => settings.draw_batch(self.iterations, problem),
            State::Rmgda(_) => Batch::FULL,
        };
        let lengths = match self.fresh_lengths.take() {
            Some(lengths) if batch.0.is_empty() => lengths,
            _ => self.ask_gradients(problem, &batch)?,
        };
        let Self { state, set, z, iterations, gradients, .. } = self;
        let (next, step) = match state {
            State::Rmgda(state) => state.step(*iterations, set, z, gradients, &lengths)?,
            State::Smg(smg) => smg.step(*iterations, set, z, gradients, &lengths, |z| problem.values(z, &batch))?,
        };
        self.z = next;
        self.iterations += 1;
        Ok(step)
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

    /// Steps until `stop` says so.
    pub fn minimise(&mut self, problem: &mut (impl Problem + ?Sized), stop: Stop) -> Result<Stopped, Error> {
        let started = Instant::now();
        loop {
            if let Some(enough) = stop.residual
                && self.residual(problem)? <= enough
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
        for gradient in &mut self.gradients {
            gradient.clear();
            gradient.resize(self.z.len(), 0.0);
        }
        problem.gradients(&self.z, batch, &mut self.gradients);
        checked_lengths(&self.gradients, self.z.len())
    }
}
