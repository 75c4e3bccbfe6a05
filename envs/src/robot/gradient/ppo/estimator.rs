//! PPO's cycle of rollouts and mini-batches, over all groups of scenarios and on all threads.

use std::sync::{Arc, Mutex, MutexGuard};

use gaitfront_lanes::Real;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::noise::Noise;
use super::rollout::Rollout;
use super::surrogate::{Objective, Surrogate};
use crate::environment::Faults;
use crate::random::{Purpose, stream};
use crate::robot::actor::network::Actor;
use crate::robot::batch::env::groups;
use crate::robot::batch::statistics::Totals;
use crate::robot::gradient::critic::{Critic, Experience, Part};
use crate::robot::gradient::fall_price::FallPrice;
use crate::robot::gradient::lanes::Lanes;
use crate::robot::gradient::sums::Sum;
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::Training;

/// A mini-batch is differentiated in this many parts, whatever the number of threads.
const PARTS: usize = 4;

pub(crate) struct PpoEstimator<R: Real> {
    seed: u64,
    groups: Vec<Rollout<R>>,
    parts: Vec<Surrogate<R>>,
    fit: Arc<Mutex<Fit<R>>>,
    noise: Noise,
    fall_price: FallPrice,
    iteration: usize,
}

/// The critic, and the rollout that it has yet to learn from if that `is_due`. Who does so changes nothing.
struct Fit<R> {
    critic: Critic<R>,
    training: Training,
    experiences: Vec<Experience<R>>,
    is_due: bool,
}

impl<R: Real> Fit<R> {
    fn finish(&mut self) {
        if std::mem::take(&mut self.is_due) {
            let before = self.critic.values.clone();
            self.critic.fit(&self.training, &mut self.experiences, Part::First);
            self.critic.fit(&self.training, &mut self.experiences, Part::Second { before: &before });
        }
    }
}

impl<R: Real> PpoEstimator<R> {
    pub fn new(task: &CompiledTask, training: &Training, actor: &Actor<R>, seed: u64) -> Self {
        let groups = groups::<R>(training.lanes_in_use());
        let critic = Critic::new(task, training, groups.len(), seed);
        let experiences = vec![Experience::new(task, training.horizon); groups.len()];
        Self {
            seed,
            groups: groups.into_iter().map(|own| Rollout::new(task, training, actor, Lanes::new(seed, own))).collect(),
            parts: (0..PARTS).map(|_| Surrogate::new(actor)).collect(),
            fit: Arc::new(Mutex::new(Fit { critic, training: training.clone(), experiences, is_due: false })),
            noise: Noise::new(task, training),
            fall_price: FallPrice::new(training),
            iteration: 0,
        }
    }

    fn finished_fit(&self) -> MutexGuard<'_, Fit<R>> {
        let mut fit = self.fit.lock().expect("a panic in the fit ends the program");
        fit.finish();
        fit
    }

    /// Whether the next iteration plays a rollout.
    pub fn is_between_rollouts(&self, training: &Training) -> bool {
        self.iteration.is_multiple_of(training.epochs * training.mini_batches())
    }

    /// Writes the gradient of each of `sums`, or NaN if every scenario diverged. If it played a rollout for that, it
    /// returns what that gave.
    pub fn gradients(
        &mut self,
        task: &CompiledTask,
        training: &Training,
        actor: &mut Actor<R>,
        sums: &[Sum],
        gradients: &mut [Vec<f64>],
    ) -> Option<Totals> {
        let totals = self.is_between_rollouts(training).then(|| self.play(task, training, actor, sums));
        let rows = self.mini_batch(training);
        let count: usize = rows.iter().map(|(group, step)| self.groups[*group].counted[*step].count()).sum();
        let chunks: Vec<_> = rows.chunks(rows.len().div_ceil(PARTS)).collect();
        let (parts, mut of_noise) = (&mut self.parts[..chunks.len()], vec![0.0; task.actions()]);
        for (sum, gradient) in sums.iter().zip(gradients) {
            let (deviations, saturation_cost) = (&self.noise.deviations[..], training.saturation_cost);
            let objective = Objective { actor, sum, deviations, saturation_cost };
            parts
                .par_iter_mut()
                .zip(&chunks)
                .for_each(|(part, rows)| part.differentiate(&objective, &self.groups, rows));
            for part in parts.iter() {
                let totals = part.of_noise.iter().map(|own| (0..R::LANES).map(|lane| own.get(lane)).sum::<f64>());
                of_noise.iter_mut().zip(totals).for_each(|(slope, own)| *slope += own);
            }
            let (first, others) = parts.split_first_mut().expect("a mini-batch has a row");
            R::compiled(
                #[inline(always)]
                || {
                    for other in others.iter() {
                        first.gradient.add(&other.gradient);
                    }
                },
            );
            first.gradient.unpack(sum.factor / count as f64, gradient);
        }
        self.noise.learn(&of_noise);
        self.iteration += 1;
        totals
    }

    /// The groups and steps of this iteration's mini-batch.
    fn mini_batch(&self, training: &Training) -> Vec<(usize, usize)> {
        let steps = |group| (0..training.horizon).map(move |step| (group, step));
        let mut rows: Vec<(usize, usize)> = (0..self.groups.len()).flat_map(steps).collect();
        rows.shuffle(&mut stream(self.seed, Purpose::MiniBatches, self.iteration / training.mini_batches()));
        let size = rows.len().div_ceil(training.mini_batches());
        rows.into_iter().cycle().skip(self.iteration % training.mini_batches() * size).take(size).collect()
    }

    fn play(&mut self, task: &CompiledTask, training: &Training, actor: &mut Actor<R>, sums: &[Sum]) -> Totals {
        // The rollouts add the noise themselves, as each action has its own.
        actor.noise = 0.0;
        self.noise.begin_rollout(training.noise_at(self.iteration));
        let assistance = training.assistance_at(self.iteration);
        self.groups.par_iter_mut().with_max_len(1).for_each(|group| {
            group.env.fall_price = self.fall_price.factor;
            group.lanes.begin_window(task, training, &mut group.env, self.iteration);
            group.play(task, training, actor, (&self.noise.deviations, assistance));
        });
        let critic = self.finished_fit().critic.values.clone();
        self.groups.par_iter_mut().for_each(|group| {
            R::compiled(
                #[inline(always)]
                || group.find_advantages(task, training, actor, &critic),
            );
        });
        self.centre_advantages(task.objectives.len());
        self.hand_over(sums);

        let totals = Totals::of(self.groups.iter().map(|group| &group.sums));
        let falls: usize = self.groups.iter().map(|group| group.falls).sum();
        let falls_per_second = falls as f64 / totals.steps.max(1.0) / task.control_period();
        let rollout = self.iteration / (training.epochs * training.mini_batches());
        self.fall_price.update(training, rollout, falls_per_second);
        Totals { falls_per_second, ..totals }
    }

    /// Sets the critic to learn from the rollouts, for the sake of these `sums`.
    fn hand_over(&mut self, sums: &[Sum]) {
        let shared = self.fit.clone();
        let mut fit = shared.lock().expect("a panic in the fit ends the program");
        self.groups
            .iter_mut()
            .zip(&mut fit.experiences)
            .for_each(|(group, own)| std::mem::swap(&mut group.experience, own));
        (fit.is_due, fit.critic.emphasis) = (true, sums.first().filter(|_| sums.len() == 1).cloned());
        drop(fit);
        if rayon::current_num_threads() > 1 {
            rayon::spawn(move || shared.try_lock().iter_mut().for_each(|fit| fit.finish()));
        }
    }

    /// What the critic misses on the whole is no news about any one action.
    fn centre_advantages(&mut self, costs: usize) {
        let count: usize = self.groups.iter().flat_map(|group| &group.counted).map(|lanes| lanes.count()).sum();
        R::compiled(
            #[inline(always)]
            || {
                for cost in 0..costs {
                    let mut total = R::zero();
                    for group in &self.groups {
                        for row in group.advantages.chunks_exact(costs) {
                            total += row[cost];
                        }
                    }
                    let mean = R::of((0..R::LANES).map(|lane| total.get(lane)).sum::<f64>() / count.max(1) as f64);
                    for group in &mut self.groups {
                        for (row, counted) in group.advantages.chunks_exact_mut(costs).zip(&group.counted) {
                            row[cost] -= mean.only(*counted);
                        }
                    }
                }
            },
        );
    }

    pub fn visit_state(&mut self, task: &CompiledTask, training: &Training, dict: &mut StateDict) {
        dict.count("estimator.iteration", &mut self.iteration);
        self.finished_fit().critic.visit_state(dict);
        if training.prices_falls() {
            self.fall_price.visit_state(dict);
        }
        self.noise.visit_state(dict);
        self.groups.iter_mut().for_each(|group| group.visit_state(task, dict));
    }

    pub fn faults(&self) -> Faults {
        let mut faults = Faults { non_finite_gradients: self.finished_fit().critic.undone, ..Faults::default() };
        self.groups.iter().for_each(|group| faults += group.env.faults);
        faults
    }
}
