//! A check as rows of text, for the terminal and for the report. The first row of each table has its headings.

use super::joints::JointLoad;
use super::margins::Margin;
use super::rules::percent;
use super::verdict::Check;
use crate::text::number;

fn or_none(value: Option<f64>) -> String {
    value.map_or("none".into(), |value| number(value, 3))
}

fn joint_row(joint: &JointLoad) -> Vec<String> {
    let measured = joint.usage.map(|usage| {
        let [peak, rms, speed] = [usage.peak_torque, usage.rms_torque, usage.peak_speed].map(|value| number(value, 3));
        [peak, rms, percent(usage.saturated), speed, or_none(usage.stop_distance), percent(usage.at_stops)]
    });
    let [peak, rms, saturated, speed, distance, at_stops] = measured.unwrap_or_default();
    let name = format!("{}{}", joint.name, if joint.held { " (held)" } else { "" });
    let (limit, no_load_speed) = (or_none(joint.torque_limit), or_none(joint.no_load_speed));
    vec![name, peak, rms, limit, saturated, speed, no_load_speed, distance, at_stops, joint.units().join(", ")]
}

fn margin_row(margin: &Margin) -> Vec<String> {
    let level = |value: f64| format!("{} {}", number(value, 3), margin.unit).trim_end().to_owned();
    let Some([calm, harshest]) = margin.range else { return vec![margin.name.into(), "does not apply".into()] };
    vec![
        margin.name.into(),
        margin.falls_at.map_or("never in this range".into(), level),
        margin.bears.map_or("nothing".into(), level),
        format!("{} to {}", number(calm, 3), level(harshest)),
    ]
}

impl Check {
    #[doc(hidden)]
    pub fn joint_rows(&self) -> Vec<Vec<String>> {
        let headings = [
            "joint",
            "peak torque",
            "RMS",
            "limit",
            "saturated",
            "peak speed",
            "no-load",
            "to stops",
            "on stops",
            "units",
        ];
        [headings.map(String::from).to_vec()].into_iter().chain(self.joints.iter().map(joint_row)).collect()
    }

    #[doc(hidden)]
    pub fn margin_rows(&self) -> Vec<Vec<String>> {
        let headings = ["margin", "falls at", "bears", "range tried"];
        [headings.map(String::from).to_vec()].into_iter().chain(self.margins.iter().map(margin_row)).collect()
    }

    /// The verdict, in a sentence.
    #[doc(hidden)]
    pub fn verdict(&self) -> String {
        let (falls, calm) = (self.falls, self.calm_falls);
        match self.passed() {
            true => format!(
                "Passed: it is within its robot's limits. It falls in {} of {} episodes of its task, and in {} of {} with no disturbance.",
                falls.fell, falls.episodes, calm.fell, calm.episodes
            ),
            false => "Failed: it is not within its robot's limits.".into(),
        }
    }
}
