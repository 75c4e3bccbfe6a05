//! Whether a robot has to keep its balance.

use gaitfront_policies::Perceptron;
use gaitfront_policies::kernels::Packed;

use super::episodes::{self, Plan};
use crate::environment::Split;
use crate::robot::actor::network::{Actor, Network};
use crate::robot::actor::normaliser::Normaliser;
use crate::robot::task::compiled::CompiledTask;

const SECONDS: f64 = 5.0;
const MOST_STEPS: usize = 2000;
/// The noise on its idle actions, or it could stand on a point for ever.
const NUDGE: f64 = 0.02;

impl CompiledTask {
    /// Whether it falls within a few seconds in most of a few scenarios, when it is left alone.
    #[doc(hidden)]
    pub fn topples(&self) -> bool {
        let network = Network::Fused(Packed::zeros(&Perceptron::new(&[self.observations(), self.actions()])));
        let actor = Actor::<f64> { network, normaliser: Normaliser::identity(self.observations()), noise: NUDGE };
        let steps = ((SECONDS / self.control_period()) as usize).min(MOST_STEPS);
        let plan = Plan { seed: 0, split: Split::Train, scenarios: 3, steps, discount: 1.0 };
        episodes::fall_rate(&episodes::play(self, &actor, &plan).0).mean > 0.5
    }
}
