//! How PPO shares its noise among the actions. Their geometric mean follows a schedule, and the rest is learnt by Adam.

use crate::robot::actor::symmetry;
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::mirror::Reflection;
use crate::robot::training::Training;

const RATE: f64 = 0.002;
const DECAY: [f64; 2] = [0.9, 0.99];
/// The bounds of the logarithm of an action's factor.
const LOG_FACTORS: [f64; 2] = [-3.0, 1.5];

pub(super) struct Noise {
    /// Each action's deviation in the last rollout.
    pub deviations: Vec<f64>,
    log_factors: Vec<f64>,
    moments: Vec<[f64; 2]>,
    /// For a symmetric policy: each action's mirror image.
    mirror: Option<Reflection>,
}

impl Noise {
    pub fn new(task: &CompiledTask, training: &Training) -> Self {
        let mirror = training.symmetric.then(|| task.mirror()).flatten();
        Self {
            deviations: vec![0.0; task.actions()],
            log_factors: vec![0.0; task.actions()],
            moments: vec![[0.0; 2]; task.actions()],
            mirror: mirror.map(|own| own.actions.iter().map(|(other, _)| (*other, 1.0)).collect()),
        }
    }

    /// Sets the deviations for a rollout, around this geometric mean.
    pub fn begin_rollout(&mut self, mean: f64) {
        self.deviations.iter_mut().zip(&self.log_factors).for_each(|(own, factor)| *own = mean * factor.exp());
    }

    /// Steps down the `slopes` by the deviations' logarithms, unless one is not finite.
    pub fn learn(&mut self, slopes: &[f64]) {
        if !slopes.iter().all(|slope| slope.abs() < 1e100) {
            return;
        }
        for ((factor, [mean, square]), slope) in self.log_factors.iter_mut().zip(&mut self.moments).zip(slopes) {
            *mean += (1.0 - DECAY[0]) * (slope - *mean);
            *square += if *square == 0.0 { 1.0 } else { 1.0 - DECAY[1] } * (slope * slope - *square);
            *factor -= RATE * *mean / (square.sqrt() + 1e-12);
        }
        self.mirror.iter().for_each(|mirror| symmetry::project(mirror, &mut self.log_factors));
        let mean = self.log_factors.iter().sum::<f64>() / slopes.len() as f64;
        self.log_factors.iter_mut().for_each(|own| *own = (*own - mean).clamp(LOG_FACTORS[0], LOG_FACTORS[1]));
    }

    pub fn visit_state(&mut self, dict: &mut StateDict) {
        dict.numbers("ppo.deviations", &mut self.deviations);
        dict.numbers("ppo.log_factors", &mut self.log_factors);
        dict.numbers("ppo.noise_moments", self.moments.as_flattened_mut());
    }
}
