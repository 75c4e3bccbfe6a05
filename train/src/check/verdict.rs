//! The check as a whole.

use gaitfront_envs::Deadline;
use serde_json::{Map, Value, json};

use super::falls::{Falls, Trial};
use super::joints::{self, JointLoad};
use super::margins::{self, Disturbance, Margin};
use super::rules::{self, CALM_FALLS, LEAST_LATENCY};
use crate::constraints::falls::allowed;
use crate::error::Result;
use crate::observer::check_interrupt;
use crate::run::Run;
use crate::text::{counted, shell_word};

/// How many episodes are played on the task as it is, and on the calm one.
const EPISODES: usize = 128;
const CALM_EPISODES: usize = 64;

/// Whether a policy is within its robot's limits, and how much it bears before it falls.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// A sentence for each rule that it breaks.
    pub failures: Vec<String>,
    /// Its falls on the task as it is.
    pub falls: Falls,
    /// Its falls with no domain randomisation.
    pub calm_falls: Falls,
    /// Each joint that has a motor, in the motors' order.
    pub joints: Vec<JointLoad>,
    /// The latency, payload, push and friction at which it starts to fall.
    pub margins: Vec<Margin>,
}

impl Check {
    /// Whether it breaks no rule.
    pub fn passed(&self) -> bool {
        self.failures.is_empty()
    }

    /// What `check --json` prints.
    pub fn to_json(&self) -> Value {
        let margins: Map<_, _> = self.margins.iter().map(|margin| (margin.name.into(), json!(margin))).collect();
        json!({
            "passed": self.passed(),
            "failures": self.failures,
            "falls": self.falls,
            "calm_falls": self.calm_falls,
            "joints": self.joints.iter().map(JointLoad::to_json).collect::<Value>(),
            "margins": margins,
        })
    }

    /// All but the margins, on which the verdict does not rest. It is `Error::Stopped` if the `deadline` passes first.
    #[doc(hidden)]
    pub fn without_margins(run: &Run, deadline: Deadline) -> Result<Self> {
        let trial = Trial { run, task: run.task()?, deadline };
        let falls = trial.falls(trial.settings(), EPISODES, allowed(&run.settings.config))?;
        let calm_falls = trial.falls(trial.settings().calm(), CALM_EPISODES, CALM_FALLS)?;
        let mut failures = Vec::from_iter(rules::of_falls(&calm_falls, "with no disturbance"));
        if failures.is_empty() {
            let longest = Disturbance::Latency.range(&trial.task).map_or(0.0, |[_, longest]| longest);
            let latency = LEAST_LATENCY.min(longest);
            let late = Disturbance::Latency.falls(&trial, latency)?;
            failures.extend(rules::of_falls(&late, &format!("with a latency of {} ms", 1e3 * latency)));
        }
        failures.extend(rules::of_falls(&falls, "of its task"));
        let joints = joints::measure(&trial)?;
        if joints.iter().any(|joint| joint.usage.is_none()) {
            failures.push("It never stays up for long enough to measure its joints.".into());
        }
        failures.extend(joints.iter().flat_map(rules::of_joint));
        check_interrupt().map(|()| Self { failures, falls, calm_falls, joints, margins: Vec::new() })
    }

    /// Adds the margins, unless the `deadline` passes first.
    #[doc(hidden)]
    pub fn find_margins(&mut self, run: &Run, deadline: Deadline) -> Result<()> {
        let margins = margins::measure(&Trial { run, task: run.task()?, deadline })?;
        check_interrupt().map(|()| self.margins = margins)
    }

    /// A line for whoever exports the policy of `run`, if that is a legged robot's and fails.
    #[doc(hidden)]
    pub fn warning(run: &Run) -> Result<Option<String>> {
        if !run.settings.config.task.as_ref().is_some_and(|task| task.legged) {
            return Ok(None);
        }
        let failures = Self::without_margins(run, Deadline::NONE)?.failures;
        Ok(failures.split_first().map(|(first, rest)| {
            let more = if rest.is_empty() {
                String::new()
            } else {
                format!(" It has {}.", counted(rest.len(), "other failure"))
            };
            format!("Warning: this policy fails `gaitfront check {}`. {first}{more}", shell_word(&run.folder))
        }))
    }
}
