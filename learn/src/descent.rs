//! An [`Environment`] gives its own gradients, so learning it is the optimiser's step alone.

use std::sync::{Arc, RwLock, RwLockReadGuard, RwLockWriteGuard};

use gaitfront_envs::{Deadline, Diagnostics, Environment, Evaluation, Split};
use gaitfront_optim::{Batch, Error, Layer, Limit, Method, Optimiser, Problem, Set};
use gaitfront_policies::WeightsError;

use crate::learner::{CostWeights, Learner, LearnerState, ObjectiveLimit, Progress, Setup, Stats, Trainable};

/// `environment` as a problem to train.
pub fn trainable(environment: Box<dyn Environment>) -> Box<dyn Trainable> {
    Box::new(Shared(Arc::new(RwLock::new(environment))))
}

/// Its data is held once, for the learner and for evaluation.
#[derive(Clone)]
struct Shared(Arc<RwLock<Box<dyn Environment>>>);

impl Shared {
    fn read(&self) -> RwLockReadGuard<'_, Box<dyn Environment>> {
        self.0.read().expect("a panic in the environment ends the program")
    }

    fn write(&self) -> RwLockWriteGuard<'_, Box<dyn Environment>> {
        self.0.write().expect("a panic in the environment ends the program")
    }
}

impl Trainable for Shared {
    fn objective_names(&self) -> Vec<String> {
        self.read().objective_names()
    }

    fn units(&self) -> Option<[Vec<f64>; 2]> {
        None
    }

    fn set(&self) -> Set {
        self.read().set()
    }

    fn start(&self) -> Vec<f64> {
        self.read().start()
    }

    fn values(&self, z: &[f64]) -> Option<Vec<f64>> {
        self.write().values(z, &Batch::FULL)
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>, until: Option<Deadline>) -> Option<Evaluation> {
        match until {
            Some(deadline) => self.read().evaluate_until(z, split, limit, deadline),
            None => self.read().evaluate(z, split, limit),
        }
    }

    fn save(&self, z: &[f64]) -> Vec<u8> {
        self.read().save(z)
    }

    fn load(&self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        self.write().restore(bytes)
    }

    fn weights(&self, z: &[f64]) -> Vec<(String, f64)> {
        self.read().weights(z)
    }

    fn notes(&self) -> Vec<String> {
        self.read().notes()
    }

    fn learner(&self, setup: Setup) -> Result<Box<dyn Learner>, Error> {
        Ok(Box::new(Descent::new(self.clone(), setup)?))
    }
}

struct Descent {
    optimiser: Optimiser,
    problem: Scaled,
    has_preference: bool,
}

/// The environment's objectives in their scales, with the limits on them.
struct Scaled {
    environment: Shared,
    weights: CostWeights,
    limits: Vec<ObjectiveLimit>,
    /// Under limits, the last gradients before scaling.
    gradients: Vec<Vec<f64>>,
}

impl Descent {
    fn new(environment: Shared, Setup { method, solution, weights, limits, .. }: Setup) -> Result<Self, Error> {
        let (set, has_preference) = (environment.set(), !matches!(method, Method::Smg(_)));
        let problem = Scaled { environment, weights: weights.clone(), limits: limits.into(), gradients: Vec::new() };
        Ok(Self { optimiser: Optimiser::new(method, set, solution, &problem)?, problem, has_preference })
    }
}

impl Learner for Descent {
    fn iterate(&mut self, weights: &CostWeights, _: Progress) -> Result<Stats, Error> {
        self.problem.weights.scales.clone_from(&weights.scales);
        if self.has_preference {
            self.optimiser.prefer(&weights.preference)?;
        }
        let step = self.optimiser.step(&mut self.problem)?;
        let (objectives, figures, multipliers) = (Vec::new(), Vec::new(), self.optimiser.prices().into());
        let by_position = Vec::new();
        Ok(Stats {
            steps: 1,
            step,
            samples: 0,
            objectives,
            figures,
            falls_per_second: None,
            terrain_level: None,
            multipliers,
            by_position,
        })
    }

    fn solution(&self) -> Vec<f64> {
        self.optimiser.point().into()
    }

    fn restart(&mut self, setup: Setup) -> Result<(), Error> {
        Self::new(self.problem.environment.clone(), setup).map(|restarted| *self = restarted)
    }

    fn gradients(&mut self, z: &[f64]) -> Vec<Vec<f64>> {
        let mut gradients = vec![vec![0.0; z.len()]; self.problem.objectives()];
        self.problem.environment.write().gradients(z, &Batch::FULL, &mut gradients);
        gradients
    }

    fn is_deterministic(&self) -> bool {
        self.problem.environment.write().remember().is_empty()
    }

    /// The next step reuses these gradients.
    fn residual(&mut self) -> Option<f64> {
        self.optimiser.residual(&mut self.problem).ok()
    }

    fn state_dict(&mut self) -> LearnerState {
        let (memory, scales) = (self.problem.environment.write().remember(), self.problem.weights.scales.clone());
        LearnerState { memory, scales, ..LearnerState::new(self.optimiser.clone()) }
    }

    fn load_state_dict(&mut self, state: LearnerState) -> Result<(), WeightsError> {
        state.optimiser.into_iter().for_each(|optimiser| self.optimiser = optimiser);
        self.problem.weights.scales.iter_mut().zip(state.scales).for_each(|(scale, saved)| *scale = saved);
        self.problem.environment.write().recall(state.memory)
    }

    fn diagnostics(&self) -> Diagnostics {
        Diagnostics::default()
    }
}

impl Problem for Scaled {
    fn objectives(&self) -> usize {
        self.environment.read().objectives()
    }

    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        self.environment.write().gradients(z, batch, gradients);
        if !self.limits.is_empty() {
            self.gradients = gradients.into();
        }
        for (gradient, scale) in gradients.iter_mut().zip(&self.weights.scales) {
            let factor = scale.recip();
            gradient.iter_mut().for_each(|partial| *partial *= factor);
        }
    }

    fn weighted_gradient(&mut self, z: &[f64], weights: &[f64], gradient: &mut [f64]) -> bool {
        let weights: Vec<f64> =
            weights.iter().zip(&self.weights.scales).map(|(weight, scale)| weight / scale).collect();
        self.limits.is_empty() && self.environment.write().weighted_gradient(z, &weights, gradient)
    }

    fn values(&mut self, z: &[f64], batch: &Batch) -> Option<Vec<f64>> {
        self.environment.write().values(z, batch)
    }

    fn samples(&self, objective: usize) -> Option<usize> {
        self.environment.read().samples(objective)
    }

    fn layers(&self) -> Vec<Layer> {
        self.environment.read().layers()
    }

    fn limits(&self) -> Vec<Limit> {
        let limit = |(index, ObjectiveLimit { bound, .. }): (usize, &ObjectiveLimit)| {
            let mut limit = Limit::new(if *bound == 0.0 { 1.0 } else { bound.abs() });
            limit.first_price = self.weights.multipliers.get(index).copied();
            limit
        };
        self.limits.iter().enumerate().map(limit).collect()
    }

    fn excesses(&mut self, z: &[f64], gradients: &mut [Vec<f64>]) -> Vec<f64> {
        let values = self.values(z, &Batch::FULL);
        let violation = |(limit, gradient): (&ObjectiveLimit, &mut Vec<f64>)| {
            *gradient = self.gradients[limit.objective].iter().map(|partial| limit.sign * partial).collect();
            values.as_ref().map_or(f64::NAN, |values| limit.sign * values[limit.objective] - limit.bound)
        };
        self.limits.iter().zip(gradients).map(violation).collect()
    }
}
