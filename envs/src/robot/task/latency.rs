//! How late actions come, in physics steps.

use rand::Rng;

use super::compiled::CompiledTask;
use crate::error::{SettingError, require};
use crate::random::Random;

/// The longest latency, in control steps.
const LONGEST: usize = 16;

impl CompiledTask {
    /// What is all but a whole number of steps comes out whole.
    fn in_physics_steps(&self, seconds: f64) -> f64 {
        (1e6 * seconds / self.description().options.timestep).round() / 1e6
    }

    fn longest_latency(&self) -> usize {
        self.in_physics_steps(self.settings.latency.most).ceil() as usize
    }

    pub(super) fn check_latency(&self) -> Result<(), SettingError> {
        let requirement = format!("must be at most {LONGEST} control steps, and is given in seconds");
        require(self.longest_latency() <= LONGEST * self.frame_skip(), "task.latency", &requirement)
    }

    /// A scenario's latency in physics steps. One between two steps goes to either, so that the mean is kept.
    pub(crate) fn draw_latency(&self, random: &mut Random) -> usize {
        if !self.has_latency() {
            return 0;
        }
        let steps = self.in_physics_steps(self.settings.latency.draw(random));
        steps as usize + usize::from(random.random_bool(steps.fract()))
    }

    /// Whether the controls can change within a control step.
    pub(crate) fn has_latency(&self) -> bool {
        self.settings.latency.most > 0.0
    }

    /// The longest that an action can be late, in physics steps.
    pub(crate) fn longest_delay(&self) -> usize {
        self.settings.action_delay.most as usize * self.frame_skip() + self.longest_latency()
    }

    /// How many of the latest actions the motors may still need.
    pub(crate) fn queued_actions(&self) -> usize {
        self.longest_delay().div_ceil(self.frame_skip()) + 1
    }
}
