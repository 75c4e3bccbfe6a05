//! The policy that is being trained, with its optimiser: the part of a robot's learner that every algorithm has.

use std::sync::Arc;

use gaitfront_envs::Diagnostics;
use gaitfront_lanes::Real;
use gaitfront_optim::{Batch, Error, Layer, Method, Optimiser, Problem, Set, Step};
use gaitfront_policies::WeightsError;

use crate::actor::gaussian::Actor;
use crate::actor::normaliser::Moments;
use crate::learner::{CostWeights, DialPosition, Learner, LearnerState, Means, Progress, Setup, Stats};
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
    /// It has the optimiser's latest point.
    pub actor: Actor<R>,
    /// How many rollouts it has learnt from.
    pub rollouts: usize,
    pub diagnostics: Diagnostics,
    /// The positions that the next rollout trains at, if the policy has a dial.
    pub dial: Vec<DialPosition>,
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
        let variables = policy.spec.fold(parameters);
        Ok(Self {
            actor: Actor::new(policy.spec.trainable(&variables), normaliser, 0.0, &policy.task),
            rollouts: 0,
            dial: Vec::new(),
            diagnostics: Diagnostics::default(),
            moments: (!is_trained && !policy.is_exact).then(|| Moments::new(policy.task.observations())),
            is_scalarised: matches!(&method, Method::Rmgda(rmgda) if rmgda.scalarised),
            has_preference: !matches!(method, Method::Smg(_)),
            optimiser: Optimiser::new(method, Set::Free, variables, &Found(&policy, &[], &|_| None))?,
            residual: None,
            policy: policy.clone(),
        })
    }

    pub fn variables(&self) -> &[f64] {
        self.optimiser.point()
    }

    /// Returns the optimiser that it had.
    fn replace_optimiser(&mut self, optimiser: Optimiser) -> Optimiser {
        self.policy.spec.update(&mut self.actor.network, optimiser.point());
        std::mem::replace(&mut self.optimiser, optimiser)
    }

    /// Goes on from other `variables`. Returns the optimiser that it had.
    pub fn move_to(&mut self, variables: Vec<f64>) -> Optimiser {
        let moved = self.optimiser.restarted(variables, &Found(&self.policy, &[], &|_| None));
        self.replace_optimiser(moved.expect("its settings and layers were checked when it began"))
    }

    /// One step of the optimiser, from the gradient of each objective or of their one weighted sum.
    pub fn step(&mut self, gradients: &[Vec<f64>]) -> Result<Step, Error> {
        let (policy, normaliser) = (&*self.policy, &self.actor.normaliser);
        let values = |variables: &[f64]| policy.values::<R>(&normaliser.after(policy.spec.unfold(variables)));
        let mut problem = Found(policy, gradients, &values);
        let is_apart = gradients.len() == problem.objectives() && !self.is_scalarised;
        self.residual = is_apart.then(|| self.optimiser.residual(&mut problem)).transpose()?;
        let step = self.optimiser.step(&mut problem)?;
        self.policy.spec.update(&mut self.actor.network, self.optimiser.point());
        Ok(step)
    }

    /// Ends an iteration of this many `steps`. The observation normalisation takes in its rollout.
    pub fn finish(&mut self, totals: &Totals, steps: usize, step: Step) -> Stats {
        if let Some(moments) = &mut self.moments {
            moments.add(totals.steps, &totals.observations);
            self.policy.mirror.iter().for_each(|inputs| moments.symmetrise(inputs));
            moments.update(&mut self.actor.normaliser);
        }
        self.rollouts += 1;
        let (task, [of_objectives, of_figures]) = (&self.policy.task, self.policy.units());
        let means = |steps: f64, costs: &[f64]| Means {
            samples: steps as usize,
            objectives: of_objectives.iter().zip(costs).map(|(unit, cost)| unit * (cost / steps)).collect(),
            figures: task
                .figures
                .iter()
                .zip(&of_figures)
                .map(|(figure, unit)| unit * (costs[figure.cost] / steps))
                .collect(),
        };
        let (Means { objectives, figures, .. }, unseen) =
            (means(totals.steps.max(1.0), &totals.costs), (0.0, vec![0.0; totals.costs.len()]));
        let by_position = totals.by_position.iter().chain(std::iter::repeat(&unseen)).take(self.dial.len());
        Stats {
            steps,
            step,
            samples: totals.steps as usize,
            objectives,
            figures,
            by_position: by_position.map(|(steps, costs)| means(*steps, costs)).collect(),
            falls_per_second: totals.falls.map(|falls| falls as f64 / totals.steps.max(1.0) / task.control_period()),
            terrain_level: totals.terrain_level,
            multipliers: Vec::new(),
        }
    }

    pub fn state_dict(&self) -> LearnerState {
        let Self { rollouts, residual, diagnostics, .. } = *self;
        let normaliser = Some((self.actor.normaliser.clone(), self.moments.clone()));
        LearnerState { normaliser, rollouts, residual, diagnostics, ..LearnerState::new(self.optimiser.clone()) }
    }

    /// Each objective alone, unless the step needs only the Lagrangian or the preference's sum.
    fn sums(&self, weights: &CostWeights) -> Vec<Sum> {
        let (task, is_apart) = (&self.policy.task, weights.multipliers.is_empty() && !self.is_scalarised);
        let sums = if is_apart { Sum::each(task, &weights.scales) } else { vec![self.weighted(weights)] };
        if weights.dial.is_empty() {
            return sums;
        }
        let (of_positions, parts): (Vec<Sum>, _) =
            (weights.dial.iter().map(|position| self.weighted(&position.weights)).collect(), sums.len());
        sums.into_iter().map(|sum| sum.along(task, &of_positions, parts)).collect()
    }

    fn weighted(&self, CostWeights { preference, scales, multipliers, .. }: &CostWeights) -> Sum {
        let task = &self.policy.task;
        let total: f64 = preference.iter().sum();
        let mut weights: Vec<f64> =
            preference.iter().zip(scales).map(|(weight, scale)| weight / total / scale).collect();
        weights.resize(task.objectives.len(), 0.0);
        for (figure, multiplier) in task.figures.iter().zip(multipliers) {
            weights[figure.cost] += multiplier / if figure.is_total { 1.0 } else { self.policy.steps_in_objective() };
        }
        Sum::weighted(task, &weights)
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
        self.agent.dial.clone_from(&weights.dial);
        self.algorithm.iterate(&mut self.agent, &sums, weights.falls, progress)
    }

    fn solution(&self) -> Vec<f64> {
        self.agent.actor.normaliser.after(self.agent.policy.spec.unfold(self.agent.variables()))
    }

    fn restart(&mut self, setup: Setup) -> Result<(), Error> {
        let Agent { rollouts, diagnostics, .. } = self.agent;
        Agent::new(self.agent.policy.clone(), setup).map(|agent| self.agent = Agent { rollouts, diagnostics, ..agent })
    }

    fn gradients(&mut self, solution: &[f64]) -> Vec<Vec<f64>> {
        let (policy, agent) = (self.agent.policy.clone(), &mut self.agent);
        let (parameters, mut normaliser) = policy.split(solution);
        let optimiser = agent.move_to(policy.spec.fold(parameters));
        std::mem::swap(&mut agent.actor.normaliser, &mut normaliser);
        let sums = Sum::each(&policy.task, &vec![1.0; policy.task.own_objectives().len()]);
        let gradients = self.algorithm.gradients(agent, &sums);
        agent.replace_optimiser(optimiser);
        agent.actor.normaliser = normaliser;
        gradients.iter().map(|gradient| policy.spec.unfold(gradient)).collect()
    }

    fn is_deterministic(&self) -> bool {
        self.agent.policy.is_exact
    }

    fn residual(&mut self) -> Option<f64> {
        if !self.is_deterministic() {
            return self.agent.residual;
        }
        let solution = self.solution();
        let gradients = self.gradients(&solution);
        gaitfront_optim::residual(&Set::Free, self.agent.policy.split(&solution).0, &gradients).ok()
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
        let (stored, variables) = (optimiser.point().len(), agent.variables().len());
        // Format 1 optimised a symmetric policy's parameters, and not their folded form.
        let is_unfolded = stored != variables && stored == agent.policy.spec.unfold(agent.variables()).len();
        let fits = stored == variables || is_unfolded;
        let mismatch = || WeightsError::Mismatch("its policy is of another network".into());
        (agent.actor.normaliser, agent.moments) = state.normaliser.filter(|_| fits).ok_or_else(mismatch)?;
        (agent.rollouts, agent.residual, agent.diagnostics) = (state.rollouts, state.residual, state.diagnostics);
        if is_unfolded {
            agent.optimiser = optimiser;
            agent.move_to(agent.policy.spec.fold(agent.variables()));
        } else {
            agent.replace_optimiser(optimiser);
        }
        Ok(())
    }

    fn diagnostics(&self) -> Diagnostics {
        self.agent.diagnostics
    }
}
