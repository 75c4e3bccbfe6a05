//! Exact and short-horizon gradients, over all groups of scenarios and on all threads.
//!
//! Groups are fixed and their results are summed in order, so the thread count never changes a bit.

use std::sync::Mutex;

use gaitfront_lanes::Real;

use super::critic::Experience;
use super::critic_trainer::CriticTrainer;
use super::fall_price::FallPrice;
use super::lanes::Lanes;
use super::sums::Sum;
use super::thread_pool;
use super::window::{Shared, Window};
use crate::environment::Faults;
use crate::robot::actor::network::Actor;
use crate::robot::batch::env::groups;
use crate::robot::batch::statistics::{RunningSums, Totals};
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::Training;

pub(crate) struct BackpropEstimator<R: Real> {
    groups: Vec<Group<R>>,
    critic_trainer: Option<CriticTrainer<R>>,
    fall_price: FallPrice,
    iteration: usize,
}

struct Group<R: Real> {
    window: Window<R>,
    lanes: Lanes,
    /// For short-horizon gradients: the last window.
    experience: Option<Experience<R>>,
    sums: RunningSums<R>,
}

impl<R: Real> BackpropEstimator<R> {
    pub fn new(task: &CompiledTask, training: &Training, actor: &Actor<R>, seed: u64) -> Self {
        let (groups, experience) = (groups::<R>(training.lanes_in_use()), || Experience::new(task, training.horizon));
        let critic_trainer =
            training.is_short_horizon().then(|| CriticTrainer::new(task, training, groups.len(), seed));
        let shared = Shared {
            task,
            training,
            actor,
            critic: critic_trainer.as_ref().map(|critic_trainer| &critic_trainer.frozen),
            assistance: 0.0,
            sums: &[],
        };
        let group = |lanes| Group {
            window: Window::new(&shared),
            lanes: Lanes::new(seed, lanes),
            experience: shared.critic.map(|_| experience()),
            sums: RunningSums::new(task),
        };
        Self {
            groups: groups.into_iter().map(group).collect(),
            critic_trainer,
            fall_price: FallPrice::new(training),
            iteration: 0,
        }
    }

    /// Writes the mean gradient of the scenarios that did not diverge. If all did, it writes NaN.
    pub fn gradients(
        &mut self,
        task: &CompiledTask,
        training: &Training,
        actor: &mut Actor<R>,
        sums: &[Sum],
        gradients: &mut [Vec<f64>],
    ) -> Totals {
        actor.noise = training.noise_at(self.iteration);
        self.run_groups(task, training, actor, sums);
        if let Some(critic_trainer) = &mut self.critic_trainer {
            critic_trainer.hand_over(self.groups.iter_mut().filter_map(|group| group.experience.as_mut()));
        }
        let falls: usize = self.groups.iter().map(|group| group.window.env.fallen.count()).sum();
        let falls_per_second =
            falls as f64 / (training.lanes_in_use() * training.horizon) as f64 / task.control_period();
        self.fall_price.update(training, self.iteration, falls_per_second);
        self.iteration += 1;

        let live: usize = self.groups.iter().map(|group| group.window.env.live.count()).sum();
        let totals = Totals { falls_per_second, ..Totals::of(self.groups.iter().map(|group| &group.sums)) };
        let Some((first, others)) = self.groups.split_first_mut() else { return totals };
        for (objective, (total, gradient)) in first.window.gradients.iter_mut().zip(gradients).enumerate() {
            R::compiled(
                #[inline(always)]
                || {
                    for other in others.iter() {
                        total.add(&other.window.gradients[objective]);
                    }
                },
            );
            total.unpack(sums[objective].factor / live as f64, gradient);
        }
        totals
    }

    /// Exact gradients begin every scenario afresh, so only short-horizon ones have episodes under way.
    pub fn visit_state(&mut self, task: &CompiledTask, training: &Training, dict: &mut StateDict) {
        dict.count("estimator.iteration", &mut self.iteration);
        self.groups.iter_mut().for_each(|group| dict.faults(&mut group.window.env.faults));
        let Some(critic_trainer) = &mut self.critic_trainer else { return };
        critic_trainer.visit_state(dict);
        if training.prices_falls() {
            self.fall_price.visit_state(dict);
        }
        self.groups.iter_mut().for_each(|group| group.lanes.visit_state(task, &mut group.window.env, dict));
    }

    pub fn faults(&self) -> Faults {
        let non_finite_gradients = self.critic_trainer.as_ref().map_or(0, CriticTrainer::undone);
        let mut faults = Faults { non_finite_gradients, ..Faults::default() };
        self.groups.iter().for_each(|group| faults += group.window.env.faults);
        faults
    }

    fn run_groups(&mut self, task: &CompiledTask, training: &Training, actor: &Actor<R>, sums: &[Sum]) {
        let critic_trainer = self.critic_trainer.as_ref();
        let critic = critic_trainer.map(|critic_trainer| &critic_trainer.frozen);
        let shared = Shared { task, training, actor, critic, sums, assistance: training.assistance_at(self.iteration) };
        self.groups.iter_mut().for_each(|group| group.window.env.fall_price = self.fall_price.factor);
        let groups: Vec<_> = self.groups.iter_mut().map(Mutex::new).collect();
        thread_pool::for_each_in_order(groups.len() + 2, |job| {
            match job.checked_sub(1).map(|index| groups.get(index)) {
                None => critic_trainer.into_iter().for_each(CriticTrainer::begin),
                Some(Some(group)) => group.lock().iter_mut().for_each(|own| own.run(&shared, self.iteration)),
                Some(None) => critic_trainer.into_iter().for_each(CriticTrainer::finish),
            }
        });
    }
}

impl<R: Real> Group<R> {
    fn run(&mut self, shared: &Shared<R>, iteration: usize) {
        self.lanes.begin_window(shared.task, shared.training, &mut self.window.env, iteration);
        self.window.differentiate(shared);
        self.window.add_up(shared, &mut self.sums);
        if let Some(experience) = &mut self.experience {
            self.window.copy_experience(shared, experience);
        }
    }
}

#[cfg(test)]
mod tests {
    use gaitfront_sim::Model;

    use super::*;
    use crate::environment::Memory;
    use crate::random::{Purpose, stream};
    use crate::robot::actor::normaliser::Normaliser;
    use crate::robot::actor::spec::NetworkSpec;

    const CRITIC_ITERATIONS: usize = 30;

    fn setup(robot: &str, changes: &str) -> (CompiledTask, Training) {
        let read =
            |path: String| std::fs::read_to_string(format!("{}/../assets/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let mut settings: toml::Table = read("tasks/robot.toml".into()).parse().unwrap();
        for (section, keys) in changes.parse::<toml::Table>().unwrap() {
            settings[&section].as_table_mut().unwrap().extend(keys.as_table().unwrap().clone());
        }
        let training: Training = settings["training"].clone().try_into().unwrap();
        let model = Model::from_mjcf(&read(format!("robots/{robot}.xml")), robot).unwrap();
        let task = CompiledTask::new(settings["task"].clone().try_into().unwrap(), model).unwrap();
        (task.with_penalty(&training).unwrap(), training)
    }

    /// What a short-horizon gradient differentiates, from what the last window left for the critic to learn from: the
    /// discounted costs, and the frozen critic's value of the last state. Returns those two parts of each objective.
    fn objectives(estimator: &BackpropEstimator<f64>, task: &CompiledTask, training: &Training) -> Vec<[f64; 2]> {
        let (critic, horizon) = (&estimator.critic_trainer.as_ref().unwrap().frozen, training.horizon);
        let mut means = vec![[0.0; 2]; task.objectives.len()];
        for experience in estimator.groups.iter().flat_map(|group| &group.experience) {
            let mut pass = critic.network.pass();
            pass.input_mut().copy_from_slice(&experience.inputs[horizon * task.critic_inputs()..]);
            critic.network.forward(&mut pass);
            for (index, [costs, value]) in means.iter_mut().enumerate() {
                let weight = |step: usize| {
                    let counts = f64::from(u8::from(experience.going[step].any()));
                    counts * training.discount.powi(step as i32) * task.objectives[index].unit
                        / estimator.groups.len() as f64
                };
                *costs += (0..horizon)
                    .map(|step| weight(step) * experience.costs[step * task.objectives.len() + index])
                    .sum::<f64>();
                *value += weight(horizon) * critic.unit * pass.output()[index];
            }
        }
        means
    }

    #[test]
    fn short_horizon_gradients_match_central_differences_with_the_critic_held() {
        let common = "training = { hidden = [4], critic_hidden = [8], critic_rate = 0.02, parallel_environments = 3, \
            horizon = 5, restart_after = 20, score_function_share = 0.0, adjoint_clip = 0.0, penalty = 'pitch^2', discount = 0.98, saturation_cost = 0.0, assistance = 0.0 }\n\
            task.healthy = ['height > 0.3']";
        for (robot, seed) in [("cheetah", 0), ("cheetah", 1), ("hopper", 2), ("walker", 3)] {
            let (task, training) = setup(robot, common);
            let spec = NetworkSpec::new::<f64>(&training, [task.observations(), task.actions()], None).unwrap();
            let z = spec.random_parameters(0.3, &mut stream(seed, Purpose::Weights, 0));
            let normaliser = Normaliser { mean: vec![0.1; task.observations()], scale: vec![0.7; task.observations()] };
            let actor_at = |z: &[f64]| Actor::<f64> {
                network: spec.network(z, true),
                normaliser: normaliser.clone(),
                noise: training.noise_at(CRITIC_ITERATIONS),
            };
            let sums = Sum::each(&task);
            let resumed = |memory: &Memory| {
                let mut estimator = BackpropEstimator::new(&task, &training, &actor_at(&z), seed);
                StateDict::load(memory.clone(), |dict| estimator.visit_state(&task, &training, dict)).unwrap();
                estimator
            };

            let (mut estimator, mut gradients) =
                (BackpropEstimator::new(&task, &training, &actor_at(&z), seed), vec![z.clone(); 2]);
            (0..CRITIC_ITERATIONS)
                .for_each(|_| _ = estimator.gradients(&task, &training, &mut actor_at(&z), &sums, &mut gradients));
            let memory = StateDict::save(|dict| estimator.visit_state(&task, &training, dict));
            resumed(&memory).gradients(&task, &training, &mut actor_at(&z), &sums, &mut gradients);

            let mut from_critic = [0.0_f64; 2];
            for index in 0..z.len() {
                let [above, below] = [1e-7, -1e-7].map(|nudge| {
                    let (mut nudged, mut estimator) = (z.clone(), resumed(&memory));
                    nudged[index] += nudge;
                    estimator.run_groups(&task, &training, &actor_at(&nudged), &sums);
                    objectives(&estimator, &task, &training)
                });
                for (objective, gradient) in gradients.iter().enumerate() {
                    let length = gradient.iter().map(|partial| partial * partial).sum::<f64>().sqrt();
                    let [costs, value] = [0, 1].map(|part| (above[objective][part] - below[objective][part]) / 2e-7);
                    let error = (costs + value - gradient[index]).abs() / length;
                    assert!(error < 1e-5, "{robot}, objective {objective}, weight {index}: {error:e}");
                    from_critic[objective] = from_critic[objective].max(value.abs() / length);
                }
            }
            assert!(
                from_critic.iter().all(|share| *share > 0.01),
                "{robot}: the critic has to matter, {from_critic:?}"
            );
        }
    }
}
