//! Built-in settings that were written for one method or one pair of objectives, and must give way to the user's.

use super::{Config, Setting};

/// Fits the preference and the reference point to what the user chose, unless the user gave them too.
pub fn fit(config: &mut Config, given: &[Setting]) {
    let is_given = |key: &str| given.iter().any(|setting| setting.key == key);
    let Some(task) = &config.task else { return };
    if is_given("task.objectives") && !is_given("front.reference") {
        config.front.reference.clear();
    }
    if !is_given("optimiser.preference") {
        config.optimiser.fit_preference(task.objectives.len());
    }
}
