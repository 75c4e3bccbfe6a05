//! The version of what is stored, and the names of a run's files. docs/runs.md describes each.

/// The version of settings files, and of the files that a run or an experiment holds.
pub const FORMAT: u32 = 2;

pub fn newer_format(version: i64) -> Result<(), String> {
    match version > FORMAT.into() {
        true => Err(format!("format {version} is newer than this release's {FORMAT}; upgrade gaitfront")),
        false => Ok(()),
    }
}

/// The run's complete settings.
pub const CONFIG: &str = "config.toml";
/// Its solution.
pub const WEIGHTS: &str = "weights.safetensors";
/// A robot's front as one policy.
pub const DIAL: &str = "dial.safetensors";
/// Its learning curves.
pub const CURVES: [&str; 2] = ["curves.svg", "curves.png"];
/// Its gait.
pub const ANIMATION: &str = "gait.gif";
/// Its page.
pub const REPORT: &str = "report.html";
/// A front's figure.
pub const FRONT_PLOTS: [&str; 2] = ["front.svg", "front.png"];
/// A front's points.
pub const TABLE: &str = "front.csv";

/// The mean level of the training episodes on a terrain, in the progress and in `metrics.csv`.
pub const TERRAIN_LEVEL: &str = "terrain_level";
