//! Whether a robot has to keep its balance.

use super::env::BatchedEnv;
use super::episodes::{self, Plan};
use crate::environment::Split;
use crate::robot::task::compiled::CompiledTask;

const SECONDS: f64 = 5.0;
const MOST_STEPS: usize = 2000;
/// Noise on the idle actions, so that an unstable equilibrium does not count as standing.
const NUDGE: f64 = 0.02;

impl CompiledTask {
    /// Whether it falls within a few seconds in most of a few scenarios, when it is left alone.
    #[doc(hidden)]
    pub fn topples(&self) -> bool {
        let nudge = |env: &mut BatchedEnv<f64>, action: &mut [f64]| {
            env.draw_noise(action);
            for (draw, [centre, scale]) in action.iter_mut().zip(&self.controls) {
                *draw = centre + scale * NUDGE * *draw;
            }
        };
        let steps = ((SECONDS / self.control_period()) as usize).min(MOST_STEPS);
        let plan = Plan { seed: 0, split: Split::Train, scenarios: 3, steps, discount: 1.0 };
        episodes::fall_rate(&episodes::play(self, || nudge, &plan, None).0).mean > 0.5
    }
}
