//! A task's observations and actions, as a policy and its export see them.

use gaitfront_model::{Actuator, JointType};

use super::compiled::CompiledTask;
use super::formula::{Formulas, Input, coordinates, label};

const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl CompiledTask {
    /// The formula of each of the policy's inputs.
    pub fn observation_names(&self) -> &[String] {
        &self.observed.names
    }

    /// The names in formulas of the entries of `qpos`, and of `qvel`.
    pub fn coordinate_names(&self) -> [Vec<String>; 2] {
        [JointType::nq, JointType::nv]
            .map(|count| coordinates(self.description(), count).into_iter().map(|(name, _)| name).collect())
    }

    /// What each of the policy's outputs drives: an actuator's name, or its number if it has none.
    pub fn actuator_names(&self) -> Vec<String> {
        self.driven_actuators().iter().map(|index| label(*index, &self.description().actuators[*index].name)).collect()
    }

    /// The centre and the action scale of each output.
    pub fn action_ranges(&self) -> &[[f64; 2]] {
        &self.controls
    }

    /// For each, the least and the greatest control that its actuator takes. They are infinite unless its actions can
    /// reach beyond those.
    pub fn action_limits(&self) -> Vec<[f64; 2]> {
        let limits = |(actuator, [centre, action_scale]): (&Actuator, &[f64; 2])| {
            let is_exceeded =
                |[low, high]: &[f64; 2]| centre - action_scale < low - 1e-9 || centre + action_scale > high + 1e-9;
            actuator.ctrlrange.filter(is_exceeded).unwrap_or(UNLIMITED)
        };
        self.driven_actuators()
            .iter()
            .map(|index| &self.description().actuators[*index])
            .zip(&self.controls)
            .map(limits)
            .collect()
    }

    /// What the actions are clipped to before the policy sees them again: those limits, or under the first conventions none.
    #[doc(hidden)]
    pub fn policy_limits(&self) -> Vec<[f64; 2]> {
        if self.settings.has_first_conventions() { vec![UNLIMITED; self.actions()] } else { self.action_limits() }
    }

    /// Whether the policy observes its last action.
    #[doc(hidden)]
    pub fn observes_actions(&self) -> bool {
        let (all, mut seen) = (&self.observed.formulas, Formulas::default());
        all.outputs[..self.observed.width].iter().for_each(|node| _ = seen.import(all, *node));
        seen.inputs().any(|input| matches!(input, Input::Action(_)))
    }

    /// Whether a policy that was trained on `other` takes this task's observations, and gives its actions.
    #[doc(hidden)]
    pub fn has_interface_of(&self, other: &Self) -> bool {
        // A height is the same reading on any ground.
        let inputs = |task: &Self| -> Vec<String> {
            let plain = |name: &String| name.replace(") - ground_height", ")").replace(") + ground_height", ")");
            task.observed.names.iter().map(plain).collect()
        };
        let mut ranges = self.controls.as_flattened().iter().zip(other.controls.as_flattened());
        inputs(self) == inputs(other)
            && self.actuator_names() == other.actuator_names()
            && ranges.all(|(a, b)| (a - b).abs() < 1e-9)
    }

    /// The motors whose actions [`Self::policy_limits`] clip, each with its limits.
    pub(super) fn find_clipped(&self) -> Vec<(usize, [f64; 2])> {
        self.policy_limits().into_iter().enumerate().filter(|(_, limits)| *limits != UNLIMITED).collect()
    }
}
