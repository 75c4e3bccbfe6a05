//! How PPO shares its noise among the actions. Their geometric mean follows a schedule, and the rest is learnt by Adam.

use gaitfront_optim::Adam;

use crate::task::{PolicyTask, mirror};

const RATE: f64 = 0.002;
const BETAS: [f64; 2] = [0.9, 0.99];
/// The bounds of the logarithm of an action's factor.
const LOG_FACTORS: [f64; 2] = [-3.0, 1.5];

pub(super) struct Noise {
    pub log_factors: Vec<f64>,
    pub adam: Adam<f64>,
    /// For a symmetric policy: each action's mirror image.
    mirror: Option<Vec<usize>>,
}

impl Noise {
    pub fn new(PolicyTask { task, settings, dial_inputs, .. }: &PolicyTask) -> Self {
        let mirror =
            mirror(settings, task, *dial_inputs).map(|mirror| mirror.actions.iter().map(|(other, _)| *other).collect());
        Self { log_factors: vec![0.0; task.actions()], adam: Adam::default(), mirror }
    }

    /// Each action's standard deviation, around this geometric `mean`.
    pub fn deviations(&self, mean: f64) -> Vec<f64> {
        self.log_factors.iter().map(|factor| mean * factor.exp()).collect()
    }

    /// Steps down the `gradient` by the deviations' logarithms, unless it is not finite.
    pub fn learn(&mut self, mut gradient: Vec<f64>) {
        if !gradient.iter().all(|partial| partial.abs() < 1e100) {
            return;
        }
        self.adam.update(&mut gradient, BETAS, [1.0, 1e-24]);
        self.log_factors.iter_mut().zip(&gradient).for_each(|(factor, step)| *factor -= RATE * step);
        if let Some(images) = &self.mirror {
            let mean = |(factor, image): (&f64, &usize)| (factor + self.log_factors[*image]) / 2.0;
            self.log_factors = self.log_factors.iter().zip(images).map(mean).collect();
        }
        let mean = self.log_factors.iter().sum::<f64>() / gradient.len() as f64;
        self.log_factors.iter_mut().for_each(|factor| *factor = (*factor - mean).clamp(LOG_FACTORS[0], LOG_FACTORS[1]));
    }
}
