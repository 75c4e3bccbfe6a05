//! Where a robot's gradients come from: one estimator for each kind.

use gaitfront_lanes::Real;

use super::backprop::BackpropEstimator;
use super::ppo::PpoEstimator;
use super::smoothed::SmoothedEstimator;
use super::sums::Sum;
use crate::environment::Faults;
use crate::robot::actor::network::Actor;
use crate::robot::actor::spec::NetworkSpec;
use crate::robot::batch::statistics::Totals;
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::{GradientKind, Training};

pub(crate) enum Estimator<R: Real> {
    Backprop(Box<BackpropEstimator<R>>),
    Smoothed(SmoothedEstimator),
    Ppo(Box<PpoEstimator<R>>),
}

impl<R: Real> Estimator<R> {
    pub fn new(task: &CompiledTask, training: &Training, (spec, actor): (&NetworkSpec, &Actor<R>), seed: u64) -> Self {
        match training.gradient {
            GradientKind::Smoothed => Self::Smoothed(SmoothedEstimator::new(spec.clone(), seed)),
            GradientKind::Ppo => Self::Ppo(Box::new(PpoEstimator::new(task, training, actor, seed))),
            _ => Self::Backprop(Box::new(BackpropEstimator::new(task, training, actor, seed))),
        }
    }

    /// Whether the next gradients come from new steps. Only then may the scaling of the observations change.
    pub fn plays_next(&self, training: &Training) -> bool {
        !matches!(self, Self::Ppo(own) if !own.is_between_rollouts(training))
    }

    /// Writes the gradient at `z` of each of `sums`, and returns the totals of the steps that it played for that.
    pub fn gradients(
        &mut self,
        task: &CompiledTask,
        training: &Training,
        (spec, actor): (&NetworkSpec, &mut Actor<R>),
        (z, sums): (&[f64], &[Sum]),
        gradients: &mut [Vec<f64>],
    ) -> Option<Totals> {
        match self {
            Self::Backprop(own) => {
                spec.update(&mut actor.network, z);
                Some(own.gradients(task, training, actor, sums, gradients))
            }
            Self::Ppo(own) => {
                spec.update(&mut actor.network, z);
                own.gradients(task, training, actor, sums, gradients)
            }
            Self::Smoothed(own) => Some(own.gradients(task, training, actor, (z, sums), gradients)),
        }
    }

    pub fn visit_state(&mut self, task: &CompiledTask, training: &Training, dict: &mut StateDict) {
        match self {
            Self::Backprop(own) => own.visit_state(task, training, dict),
            Self::Smoothed(own) => own.visit_state(dict),
            Self::Ppo(own) => own.visit_state(task, training, dict),
        }
    }

    pub fn faults(&self) -> Faults {
        match self {
            Self::Backprop(own) => own.faults(),
            Self::Smoothed(own) => own.faults,
            Self::Ppo(own) => own.faults(),
        }
    }
}
