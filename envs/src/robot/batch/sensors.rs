//! Sensor noise and the history of observations.

use gaitfront_lanes::{Mask, Real};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::random::Random;
use crate::robot::task::compiled::CompiledTask;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Sensors<R> {
    /// The readings of earlier steps, the latest first.
    history: Vec<R>,
    /// The lanes with no reading yet. Their first one fills the history.
    pub fresh: Mask,
}

impl<R: Real> Sensors<R> {
    pub fn new(task: &CompiledTask) -> Self {
        Self { history: vec![R::zero(); task.settings.history * task.observed.width], fresh: Mask::NONE }
    }

    /// `input` comes with one step's exact readings at its start. In `lanes`, this adds their noise and fills in the rest.
    #[inline(always)]
    pub fn read(&mut self, task: &CompiledTask, lanes: Mask, randoms: &mut [Random], input: &mut [R]) {
        let (latest, earlier) = input.split_at_mut(task.observed.width);
        for (reading, deviation) in
            latest.iter_mut().zip(&task.observed.noise).filter(|(_, deviation)| **deviation > 0.0)
        {
            let mut draws = R::zero();
            lanes.iter().for_each(|lane| draws.set(lane, randoms[lane].sample::<f32, _>(StandardNormal).into()));
            *reading = draws.mul_add(R::of(*deviation), *reading);
        }
        for ((value, kept), first) in earlier.iter_mut().zip(&self.history).zip(latest.iter().cycle()) {
            *value = R::select(self.fresh, *first, *kept);
        }
        for (kept, value) in self.history.iter_mut().zip(&*input) {
            *kept = R::select(lanes, *value, *kept);
        }
        self.fresh = self.fresh.without(lanes);
    }
}
