//! The policy that is being trained, with its optimiser: the part of a robot's learner that every algorithm has.

use std::sync::Arc;

use gaitfront_envs::Diagnostics;
use gaitfront_lanes::Real;
use gaitfront_optim::{Batch, Error, Layer, Method, Optimiser, Problem, Set, Step};
use gaitfront_policies::WeightsError;

use crate::actor::gaussian::Actor;
use crate::actor::normaliser::Moments;
use crate::actor::symmetry;
use crate::learner::{CostWeights, Learner, LearnerState, Progress, Setup, Stats};
use crate::statistics::Totals;
use crate::sums::Sum;
use crate::task::PolicyTask;

/// The rest of a robot's learner.
pub(crate) trait Algorithm<R: Real>: Send {
    /// One rollout, and the steps of `agent` down the gradients of `sums`. `falls` is the factor on the costs of falling.
    fn iterate(&mut self, agent: &mut Agent<R>, sums: &[Sum], falls: f64, progress: Progress) -> Result<Stats, Error>;

    /// The gradient of each of `sums` from one more rollout, at the end of every schedule.
    fn gradients(&mut self, agent: &mut Agent<R>, sums: &[Sum]) -> Vec<Vec<f64>>;

    fn save(&self, _state: &mut LearnerState) {}

    fn load(&mut self, _policy: &PolicyTask, _state: &LearnerState) -> Result<(), WeightsError> {
        Ok(())
    }
}

pub(crate) struct Agent<R> {
    pub policy: Arc<PolicyTask>,
    /// It has the optimiser's latest parameters.
    pub actor: Actor<R>,
    pub parameters: Vec<f64>,
    /// How many rollouts it has learnt from.
    pub rollouts: usize,
    pub diagnostics: Diagnostics,
    /// There are none while the observation normalisation is fixed.
    moments: Option<Moments>,
    optimiser: Optimiser,
    is_scalarised: bool,
    has_preference: bool,
    residual: Option<f64>,
}

impl<R: Real> Agent<R> {
    pub fn new(policy: Arc<PolicyTask>, Setup { method, solution, is_trained, .. }: Setup) -> Result<Self, Error> {
        let (parameters, normaliser) = policy.split(&solution);
        let mut agent = Self {
            actor: Actor::new(policy.spec.network(parameters, true), normaliser, 0.0, &policy.task),
            parameters: Vec::new(),
            rollouts: 0,
            diagnostics: Diagnostics::default(),
            moments: (!is_trained && !policy.is_exact).then(|| Moments::new(policy.task.observations())),
            is_scalarised: matches!(&method, Method::Rmgda(rmgda) if rmgda.scalarised),
            has_preference: !matches!(method, Method::Smg(_)),
            optimiser: Optimiser::new(method, Set::Free, parameters.into(), &Found(&policy, &[], &|_| None))?,
            residual: None,
            policy: policy.clone(),
        };
        agent.set_parameters(parameters.into());
        Ok(agent)
    }

    /// An optimiser's steps are not exactly symmetric, even when its gradients are.
    pub fn set_parameters(&mut self, parameters: Vec<f64>) {
        self.parameters = parameters;
        self.policy.mirror.iter().for_each(|[_, reflection]| symmetry::project(reflection, &mut self.parameters));
        self.policy.spec.update(&mut self.actor.network, &self.parameters);
    }

    /// One step of the optimiser, from the gradient of each objective or of their one weighted sum.
    pub fn step(&mut self, gradients: &mut [Vec<f64>]) -> Result<Step, Error> {
        if let Some([_, reflection]) = &self.policy.mirror {
            gradients.iter_mut().for_each(|gradient| symmetry::project(reflection, gradient));
        }
        let (policy, normaliser) = (&*self.policy, &self.actor.normaliser);
        let values = |parameters: &[f64]| policy.values::<R>(&normaliser.after(parameters.into()));
        let mut problem = Found(policy, gradients, &values);
        let is_apart = gradients.len() == problem.objectives() && !self.is_scalarised;
        self.residual = is_apart.then(|| self.optimiser.residual(&mut problem)).transpose()?;
        let step = self.optimiser.step(&mut problem)?;
        self.set_parameters(self.optimiser.point().into());
        Ok(step)
    }

    /// Ends an iteration of this many `steps`. The observation normalisation takes in its rollout.
    pub fn finish(&mut self, totals: &Totals, steps: usize, step: Step) -> Stats {
        if let Some(moments) = &mut self.moments {
            moments.add(totals.steps, &totals.observations);
            self.policy.mirror.iter().for_each(|[inputs, _]| moments.symmetrise(inputs));
            moments.update(&mut self.actor.normaliser);
        }
        self.rollouts += 1;
        let (task, [of_objectives, of_figures]) = (&self.policy.task, self.policy.units());
        let mean = |cost: usize| totals.costs[cost] / totals.steps.max(1.0);
        Stats {
            steps,
            step,
            samples: totals.steps as usize,
            objectives: of_objectives.iter().enumerate().map(|(cost, unit)| unit * mean(cost)).collect(),
            figures: task.figures.iter().zip(of_figures).map(|(figure, unit)| unit * mean(figure.cost)).collect(),
            falls_per_second: totals.falls.map(|falls| falls as f64 / totals.steps.max(1.0) / task.control_period()),
            multipliers: Vec::new(),
        }
    }

    pub fn state_dict(&self) -> LearnerState {
        let Self { rollouts, residual, diagnostics, .. } = *self;
        let normaliser = Some((self.actor.normaliser.clone(), self.moments.clone()));
        LearnerState { normaliser, rollouts, residual, diagnostics, ..LearnerState::new(self.optimiser.clone()) }
    }

    /// Each objective alone, unless the step needs only the Lagrangian or the preference's sum.
    fn sums(&self, CostWeights { preference, scales, multipliers, .. }: &CostWeights) -> Vec<Sum> {
        let task = &self.policy.task;
        if multipliers.is_empty() && !self.is_scalarised {
            return Sum::each(task, scales);
        }
        let total: f64 = preference.iter().sum();
        let mut weights: Vec<f64> =
            preference.iter().zip(scales).map(|(weight, scale)| weight / total / scale).collect();
        weights.resize(task.objectives.len(), 0.0);
        for (figure, multiplier) in task.figures.iter().zip(multipliers) {
            weights[figure.cost] += multiplier / if figure.is_total { 1.0 } else { self.policy.steps_in_objective() };
        }
        vec![Sum::weighted(task, &weights)]
    }
}

/// Gradients that an algorithm has found, as the optimiser's problem. One weighted sum's stands for every objective's.
struct Found<'a>(&'a PolicyTask, &'a [Vec<f64>], &'a Values<'a>);

type Values<'a> = dyn Fn(&[f64]) -> Option<Vec<f64>> + 'a;

impl Problem for Found<'_> {
    fn objectives(&self) -> usize {
        self.0.task.own_objectives().len()
    }

    fn gradients(&mut self, _: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        gradients.iter_mut().zip(self.1.iter().cycle()).for_each(|(row, found)| row.copy_from_slice(found));
    }

    fn weighted_gradient(&mut self, _: &[f64], _: &[f64], gradient: &mut [f64]) -> bool {
        gradient.copy_from_slice(&self.1[0]);
        self.1.len() == 1
    }

    fn values(&mut self, parameters: &[f64], _: &Batch) -> Option<Vec<f64>> {
        self.2(parameters)
    }

    fn layers(&self) -> Vec<Layer> {
        self.0.spec.layers()
    }
}

pub(crate) struct RobotLearner<R> {
    pub agent: Agent<R>,
    pub algorithm: Box<dyn Algorithm<R>>,
}

impl<R: Real> Learner for RobotLearner<R> {
    fn iterate(&mut self, weights: &CostWeights, progress: Progress) -> Result<Stats, Error> {
        if self.agent.has_preference {
            self.agent.optimiser.prefer(&weights.preference)?;
        }
        let sums = self.agent.sums(weights);
        self.algorithm.iterate(&mut self.agent, &sums, weights.falls, progress)
    }

    fn solution(&self) -> Vec<f64> {
        self.agent.actor.normaliser.after(self.agent.parameters.clone())
    }

    fn restart(&mut self, setup: Setup) -> Result<(), Error> {
        let Agent { rollouts, diagnostics, .. } = self.agent;
        Agent::new(self.agent.policy.clone(), setup).map(|agent| self.agent = Agent { rollouts, diagnostics, ..agent })
    }

    fn gradients(&mut self, solution: &[f64]) -> Vec<Vec<f64>> {
        let (policy, agent) = (self.agent.policy.clone(), &mut self.agent);
        let ((parameters, mut normaliser), iterate) = (policy.split(solution), agent.optimiser.point().to_vec());
        agent.set_parameters(parameters.into());
        std::mem::swap(&mut agent.actor.normaliser, &mut normaliser);
        let sums = Sum::each(&policy.task, &vec![1.0; policy.task.own_objectives().len()]);
        let gradients = self.algorithm.gradients(agent, &sums);
        agent.set_parameters(iterate);
        agent.actor.normaliser = normaliser;
        gradients
    }

    fn is_deterministic(&self) -> bool {
        self.agent.policy.is_exact
    }

    fn residual(&mut self) -> Option<f64> {
        if !self.is_deterministic() {
            return self.agent.residual;
        }
        let gradients = self.gradients(&self.solution());
        gaitfront_optim::residual(&Set::Free, &self.agent.parameters, &gradients).ok()
    }

    fn state_dict(&mut self) -> LearnerState {
        let mut state = self.agent.state_dict();
        self.algorithm.save(&mut state);
        state
    }

    fn load_state_dict(&mut self, state: LearnerState) -> Result<(), WeightsError> {
        let agent = &mut self.agent;
        self.algorithm.load(&agent.policy, &state)?;
        let optimiser = state.optimiser.unwrap_or_else(|| agent.optimiser.clone());
        let fits = optimiser.point().len() == agent.parameters.len();
        let mismatch = || WeightsError::Mismatch("its policy is of another network".into());
        (agent.actor.normaliser, agent.moments) = state.normaliser.filter(|_| fits).ok_or_else(mismatch)?;
        (agent.rollouts, agent.residual, agent.diagnostics) = (state.rollouts, state.residual, state.diagnostics);
        agent.set_parameters(optimiser.point().into());
        agent.optimiser = optimiser;
        Ok(())
    }

    fn diagnostics(&self) -> Diagnostics {
        self.agent.diagnostics
    }
}
