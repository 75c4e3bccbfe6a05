//! The servos that a URDF's joints get, and the pose in which it starts.

use crate::anatomy::{Anatomy, Support};
use crate::description::{Description, Joint};
use crate::xml::{escaped, listed};

/// An `<actuator>` section with a position servo on each of `joints`. Its gains only say that the joint is driven.
pub(super) fn placeholders(joints: &[&str]) -> String {
    section(joints.iter().map(|name| format!(r#"<position name="{0}" joint="{0}"/>"#, escaped(name))))
}

fn section(actuators: impl Iterator<Item = String>) -> String {
    format!("<actuator>\n{}</actuator>\n", actuators.map(|actuator| format!("  {actuator}\n")).collect::<String>())
}

/// The anatomy of a robot that has a free root, and something to stand on.
pub(super) fn legged(robot: &Description) -> Option<Anatomy> {
    let torques: Vec<f64> =
        robot.joints.iter().map(|joint| joint.actfrcrange.map_or(f64::INFINITY, |[_, most]| most)).collect();
    Anatomy::find(robot, robot.free_root()?, &torques, None).ok()
}

/// The servos that take the place of the placeholders, and their controls at the pose of `support`.
pub(super) fn servos(support: &Support) -> (String, Vec<f64>) {
    let (robot, gains) = (support.robot, support.gains());
    let servo = |index: usize| {
        let (Joint { name, range, qposadr, .. }, [kp, kv]) = (&robot.joints[index], gains[index]);
        let (tag, gains, range, control) = match support.wheels.contains(&index) {
            true => ("velocity", format!(r#"kv="{kv}""#), Some(support.wheel_range(index)), 0.0),
            false => ("position", format!(r#"kp="{kp}" kv="{kv}""#), *range, support.qpos[*qposadr]),
        };
        let range = range.map(|range| format!(r#" ctrlrange="{}""#, listed(range))).unwrap_or_default();
        (format!(r#"<{tag} name="{0}" joint="{0}" {gains}{range}/>"#, escaped(name)), control)
    };
    let (servos, controls): (Vec<String>, _) = robot.actuators.iter().map(|actuator| servo(actuator.joint)).unzip();
    (section(servos.into_iter()), controls)
}
