//! The critic: one network that predicts each cost's discounted future, fitted to λ-returns with Adam.
//!
//! Its values are means per step, so a step's cost counts 1 − γ times in them.

use gaitfront_envs::random::{Purpose, stream};
use gaitfront_envs::robot::Total;
use gaitfront_lanes::{Mask, Real};
use gaitfront_optim::Adam;
use gaitfront_policies::kernels::{Parameters, Pass};
use gaitfront_policies::{Perceptron, Symmetric, WeightsError};
use rand::seq::SliceRandom;

use crate::gae::Trajectory;
use crate::learner::LearnerState;
use crate::parts::for_each_part;
use crate::settings::ActorCritic;
use crate::sums::{Shares, Sum};
use crate::task::{PolicyTask, mirror};

/// Adam's decay rates, short because the targets move with the policy.
const BETAS: [f64; 2] = [0.7, 0.95];
/// Beside the error of a weighted sum, each cost's own error counts this much, over the square of their number.
const OWN_WEIGHT: f64 = 0.5;
/// The square of a larger gradient could overflow.
const LARGEST_GRADIENT: f64 = 1e17;

/// What the critic learns from one group's rollout. Lanes that do not count hold zeros.
pub(crate) struct Experience<R> {
    /// Its normalised input before each step, and after the last.
    inputs: Vec<R>,
    pub trajectory: Trajectory<R>,
    targets: Vec<R>,
}

impl<R: Real> Experience<R> {
    pub fn new(policy: &PolicyTask) -> Self {
        let (zeros, width, steps) =
            (|count| vec![R::zero(); count], policy.task.objectives.len(), policy.settings.horizon);
        let (costs, values, going) = (zeros(steps * width), zeros((steps + 1) * width), vec![Mask::NONE; steps + 1]);
        let trajectory = Trajectory { costs, values, going, terminal_values: vec![0.0; width] };
        Self { inputs: zeros((steps + 1) * policy.critic_inputs()), trajectory, targets: zeros(steps * width) }
    }

    /// Keeps the state before a step, or after the last, in the `lanes` whose episode goes on there.
    #[inline(always)]
    pub fn record_state(&mut self, step: usize, input: &[R], lanes: Mask) {
        self.trajectory.going[step] = lanes;
        for (kept, input) in self.inputs[step * input.len()..].iter_mut().zip(input) {
            *kept = input.only(lanes);
        }
    }

    /// Then keeps that step's `costs`, each with the training penalty that follows them.
    #[inline(always)]
    pub fn record_costs(&mut self, policy: &PolicyTask, step: usize, costs: &[R]) {
        let (width, lanes) = (policy.task.objectives.len(), self.trajectory.going[step]);
        for (kept, cost) in self.trajectory.costs[step * width..][..width].iter_mut().zip(costs) {
            *kept = ((*cost + costs[width]) * R::of(1.0 - policy.settings.discount)).only(lanes);
        }
    }

    /// Has `critic` value each state, and finds its targets. Their trace ends where a step is `cut`. After a fall each
    /// step costs `ending_cost`.
    #[inline(always)]
    pub fn find_targets(&mut self, critic: &Critic<R>, ending_cost: f64, cut: impl Fn(usize) -> Mask) {
        let mut passes = [critic.network.pass(), critic.network.pass()];
        let (inputs, width) = (passes[0].input().len(), passes[0].output().len());
        for (pair, values) in self.inputs.chunks(2 * inputs).zip(self.trajectory.values.chunks_mut(2 * width)) {
            for (pass, input) in passes.iter_mut().zip(pair.chunks_exact(inputs)) {
                pass.input_mut().copy_from_slice(input);
            }
            critic.network.forward(passes.each_mut());
            for (pass, values) in passes.iter().zip(values.chunks_exact_mut(width)) {
                values.copy_from_slice(pass.output());
            }
        }
        let steps = self.trajectory.going.len() - 1;
        let count: usize = self.trajectory.going[..steps].iter().map(|lanes| lanes.count()).sum();
        for (cost, terminal_value) in self.trajectory.terminal_values.iter_mut().enumerate() {
            *terminal_value = ending_cost;
            if critic.is_while_up {
                let mut total = R::zero();
                for costs in self.trajectory.costs.chunks_exact(width) {
                    total += costs[cost];
                }
                *terminal_value += total.total() / (1.0 - critic.factors[0]) / count.max(1) as f64;
            }
        }
        self.trajectory.advantages(critic.factors, cut, &mut self.targets);
        for (target, value) in self.targets.iter_mut().zip(&self.trajectory.values) {
            *target += *value;
        }
    }
}

pub(crate) struct Critic<R> {
    perceptron: Perceptron,
    pub network: Parameters<R>,
    pub adam: Adam<R>,
    /// γ and λ.
    pub factors: [f64; 2],
    /// Whether the objectives are means over the steps before a fall. Falling then saves nothing, so each step after one
    /// also costs as much as the rollout's mean.
    is_while_up: bool,
    rate: f64,
    seed: u64,
    parts: Vec<Part<R>>,
    /// If a state and its mirror image have the same value. The network is then folded.
    symmetric: Option<Symmetric>,
}

/// One job of a mini-batch.
#[derive(Clone)]
struct Part<R> {
    gradient: Parameters<R>,
    passes: [Pass<R>; 2],
    deltas: [Pass<R>; 2],
}

impl<R: Real> Critic<R> {
    pub fn new(policy @ PolicyTask { task, settings: common, seed, .. }: &PolicyTask, settings: &ActorCritic) -> Self {
        let hidden = settings.critic_hidden.as_deref().unwrap_or_default();
        let widths = [&[policy.critic_inputs()][..], hidden, &[task.objectives.len()]].concat();
        let (perceptron, costs) = (Perceptron::new(&widths), (0..task.objectives.len()).map(|cost| (cost, 1.0)));
        let inputs = mirror(common, task, policy.dial_inputs).and_then(|mirror| mirror.critic_inputs);
        let symmetric = inputs.map(|inputs| Symmetric::new(perceptron.clone(), &inputs, &costs.collect::<Vec<_>>()));
        let random = &mut stream(*seed, Purpose::Critic, 0);
        let network = match &symmetric {
            Some(tied) => Parameters::folded_zeros(tied).with(&tied.fold(&tied.random_parameters(0.0, random))),
            None => Parameters::zeros(&perceptron).with(&perceptron.random_parameters(0.0, random)),
        };
        let passes = [network.pass(), network.pass()];
        let part = Part { gradient: network.clone(), deltas: passes.clone(), passes };
        Self {
            adam: Adam::default(),
            factors: [common.discount, settings.td_lambda],
            is_while_up: task.task().total == Total::WhileUp,
            rate: settings.critic_rate,
            seed: *seed,
            perceptron,
            network,
            parts: vec![part],
            symmetric,
        }
    }

    /// The plain perceptron's parameters.
    pub fn state_dict(&self) -> Vec<f64> {
        let variables = self.network.to_vec(1.0);
        self.symmetric.as_ref().map(|symmetric| symmetric.unfold(&variables)).unwrap_or(variables)
    }

    /// A checkpoint that has no critic leaves it untrained.
    pub fn load_state_dict(
        &mut self,
        LearnerState { critic, critic_in_panels, .. }: &LearnerState,
    ) -> Result<(), WeightsError> {
        let saved = match (&critic[..], &critic_in_panels[..]) {
            ([], []) => return Ok(()),
            (_, []) => Some(critic.clone()).filter(|saved| saved.len() == self.perceptron.parameters()),
            (_, panels) => from_panels(self.perceptron.widths(), R::LANES, panels),
        };
        let saved = saved.ok_or_else(|| WeightsError::Mismatch("its critic is of another network".into()))?;
        self.network.assign(&self.symmetric.as_ref().map(|symmetric| symmetric.fold(&saved)).unwrap_or(saved));
        Ok(())
    }

    /// Goes through the `experiences` of the rollout with this number, `epochs` times, in this many `batches`. If the
    /// policy learns from one `sum` of the costs, the fit goes mostly by that sum's error.
    pub fn fit(
        &mut self,
        experiences: &[&Experience<R>],
        rollout: usize,
        [epochs, batches]: [usize; 2],
        sum: Option<&Sum>,
    ) {
        let steps = experiences[0].trajectory.going.len() - 1;
        let mut rows: Vec<_> =
            experiences.iter().flat_map(|group| (0..steps).map(move |step| (*group, step))).collect();
        let mut random = stream(self.seed, Purpose::Critic, 1 + rollout);
        let sum = sum.filter(|sum| sum.by_position.is_empty()).map(|sum| sum.in_lanes(&[]));
        for _ in 0..epochs {
            rows.shuffle(&mut random);
            for batch in rows.chunks(rows.len().div_ceil(batches)) {
                self.differentiate(batch, sum.as_ref());
                R::compiled(
                    #[inline(always)]
                    || self.update(),
                );
            }
        }
    }

    /// Leaves the gradient of a mini-batch in the first part.
    fn differentiate(&mut self, rows: &[(&Experience<R>, usize)], sum: Option<&Shares<R>>) {
        let parts = for_each_part(&mut self.parts, rows, |part, rows| {
            R::compiled(
                #[inline(always)]
                || {
                    part.gradient.values_mut().fill(R::zero());
                    for pair in rows.chunks(2) {
                        part.add(&self.network, pair, sum);
                    }
                },
            );
        });
        let (first, others) = parts.split_at_mut(1);
        first[0].gradient.add_all(&mut others.iter_mut().map(|part| &mut part.gradient).collect::<Vec<_>>());
    }

    /// One Adam step, unless the gradient has overflowed.
    #[inline(always)]
    fn update(&mut self) {
        let (gradient, mut finite) = (self.parts[0].gradient.values_mut(), R::ALL);
        for partial in gradient.iter() {
            finite &= partial.within(LARGEST_GRADIENT);
        }
        if finite == R::ALL {
            self.adam.update(gradient, BETAS, [1.0, 1e-12]);
            for (parameter, step) in self.network.values_mut().iter_mut().zip(&*gradient) {
                *parameter = step.neg_mul_add(R::of(self.rate), *parameter);
            }
        }
    }
}

impl<R: Real> Part<R> {
    /// Adds the gradient of one or two `rows`, each of which is a rollout and a step of it.
    #[inline(always)]
    fn add(&mut self, network: &Parameters<R>, rows: &[(&Experience<R>, usize)], sum: Option<&Shares<R>>) {
        let (inputs, width) = (self.passes[0].input().len(), self.passes[0].output().len());
        for (pass, (experience, step)) in self.passes.iter_mut().zip(rows.iter().cycle()) {
            pass.input_mut().copy_from_slice(&experience.inputs[step * inputs..][..inputs]);
        }
        network.forward(self.passes.each_mut());
        self.deltas[1].output_mut().fill(R::zero());
        for ((pass, deltas), (experience, step)) in self.passes.iter().zip(&mut self.deltas).zip(rows) {
            let (errors, targets) = (deltas.output_mut(), &experience.targets[step * width..]);
            for ((error, predicted), target) in errors.iter_mut().zip(pass.output()).zip(targets) {
                *error = (*predicted - *target).only(experience.trajectory.going[*step]);
            }
            if let Some(sum) = sum {
                let of_sum = sum.of(errors);
                for error in errors.iter_mut() {
                    *error *= R::of(OWN_WEIGHT / width.pow(2) as f64);
                }
                for (cost, share) in &sum.0 {
                    errors[*cost] += of_sum * *share;
                }
            }
        }
        network.backward(self.passes.each_ref(), self.deltas.each_mut(), false);
        self.gradient.accumulate(self.passes.each_ref(), self.deltas.each_ref());
    }
}

/// A perceptron's parameters from format 1's panels. Each held this many `lanes` of a layer's outputs, with a row for each
/// input, rows of zeros up to a multiple of 8, and a row of biases.
fn from_panels(widths: &[usize], lanes: usize, mut saved: &[f64]) -> Option<Vec<f64>> {
    let mut parameters = Vec::new();
    for &[inputs, outputs] in widths.array_windows() {
        let rows = inputs.next_multiple_of(8) + 1;
        let panels = saved.split_off(..rows * outputs.next_multiple_of(lanes))?;
        let entry = |output: usize, row: usize| panels[(output / lanes * rows + row) * lanes + output % lanes];
        parameters.extend((0..outputs * inputs).map(|index| entry(index / inputs, index % inputs)));
        parameters.extend((0..outputs).map(|output| entry(output, rows - 1)));
    }
    saved.is_empty().then_some(parameters)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::agent;

    #[test]
    fn format_1s_panels_give_each_rows_weights_and_then_the_biases() {
        let panel = |weights: [f64; 4], biases: [f64; 2]| [&weights[..], &[0.0; 12], &biases].concat();
        let saved = [panel([1.0, 3.0, 2.0, 4.0], [7.0, 8.0]), panel([5.0, 0.0, 6.0, 0.0], [9.0, 0.0])].concat();
        assert_eq!(from_panels(&[2, 3], 2, &saved), Some((1..=9).map(f64::from).collect()));
        assert_eq!([[2, 2], [2, 5]].map(|widths| from_panels(&widths, 2, &saved)), [None, None]);
    }

    #[test]
    fn where_objectives_are_means_while_up_a_fall_saves_nothing() {
        for (total, wanted) in [("mean", [0.5, 0.5]), ("while-up", [2.5, -0.5])] {
            let changes = format!(
                "task = {{ total = '{total}' }}\ntraining = {{ horizon = 3, discount = 0.9, fine_tuning = 0.0 }}"
            );
            let (agent, settings): (_, crate::shac::Settings) = agent("hopper", &changes, 0);
            let (policy, critic) = (&*agent.policy, Critic::<f64>::new(&agent.policy, &settings.actor_critic));
            let (mut experience, state) = (Experience::new(policy), vec![0.0; policy.task.critic_inputs()]);
            for (step, costs) in [[1.0, 0.0, 0.0], [3.0, -2.0, 0.0], [50.0, 50.0, 0.0]].iter().enumerate() {
                experience.record_state(step, &state, Mask::first(usize::from(step < 2)));
                experience.record_costs(policy, step, costs);
            }
            experience.find_targets(&critic, 0.5, |_| Mask::NONE);
            let found = &experience.trajectory.terminal_values;
            assert!(
                found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-12),
                "{total}: {found:?}"
            );
        }
    }
}
