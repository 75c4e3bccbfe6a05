//! Built-in settings that were written for one method or one pair of objectives, and must give way to the user's.

use std::path::{Path, PathBuf};

use gaitfront_envs::robot::Task;

use super::root::Config;
use super::setting::Setting;
use crate::files;
use crate::format::WEIGHTS;

/// Fits the preference, the reference point, the reward and the policy's shape to what the user chose, unless the user gave them too.
pub fn fit(config: &mut Config, given: &[Setting]) {
    let is_given = |key: &str| given.iter().any(|setting| setting.key == key);
    let Some(task) = &mut config.task else { return };
    fit_period(task, given);
    if is_given("task.objectives") && !is_given("front.reference") {
        config.front.reference.clear();
    }
    if is_given("task.objectives") && !is_given("task.reward") {
        task.reward.clear();
    }
    // Where held-out episodes are all the same one, a point's mean over many others says little more.
    if task.has_one_held_out_scenario() && !is_given("front.confirm") {
        config.front.confirm = 0;
    }
    if !is_given("optimiser.preference") {
        config.optimiser.fit_preference(task.objectives.len());
    }
    let holds_lambda = ["rho", "relative_rho", "schedule", "beta", "gamma", "solver"];
    if holds_lambda.iter().any(|key| is_given(&format!("optimiser.{key}"))) && !is_given("optimiser.scalarised") {
        config.optimiser.scalarised = false;
    }
    // The residual needs each objective's gradient.
    config.optimiser.scalarised &= config.residual.is_none();
    if let (Some(init), Some(common)) = (&config.init, config.training.as_mut().map(|training| &mut training.common)) {
        // Nothing says that the solution to start from is symmetric.
        common.symmetric = if is_given("training.symmetric") { common.symmetric } else { Some(false) };
        common.hidden = hidden_widths(init).filter(|_| !is_given("training.hidden")).or(common.hidden.take());
    }
}

/// A control period replaces a `frame_skip` from a lower layer: the environment's, or for a flag a file's too.
pub fn fit_period(task: &mut Task, given: &[Setting]) {
    let layer = |key: &str| given.iter().rfind(|setting| setting.key == key).map(Setting::is_flag);
    if layer("task.control_period") > layer("task.frame_skip") {
        task.frame_skip = 0;
    }
}

/// The file that `init` means: its own, or a run's solution.
pub fn weights_of(init: &Path) -> PathBuf {
    if init.is_dir() { init.join(WEIGHTS) } else { init.to_owned() }
}

/// The shape of the policy that a run would start from. If there is none, starting says why.
fn hidden_widths(init: &Path) -> Option<Vec<usize>> {
    let policy = gaitfront_policies::Policy::from_safetensors(&files::read(&weights_of(init)).ok()?).ok()?;
    let widths = policy.perceptron().widths();
    Some(widths[1..widths.len() - 1].into())
}
