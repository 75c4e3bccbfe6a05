//! How formulas name a robot's parts.

use gaitfront_model::{Description, Joint, JointType};

/// A part's label: its name, or if it has none its index.
pub fn label(index: usize, name: &str) -> String {
    if name.is_empty() { index.to_string() } else { name.into() }
}

/// The index of the part labelled `wanted`, among those with these `names`.
pub(crate) fn find<'n>(kind: &str, names: impl Iterator<Item = &'n String>, wanted: &str) -> Result<usize, String> {
    let labels: Vec<String> = names.enumerate().map(|(index, name)| label(index, name)).collect();
    let found = labels.iter().position(|label| label == wanted);
    found.ok_or_else(|| format!("the robot has no {kind} `{wanted}` ({})", labels.join(", ")))
}

/// The label of each entry of `qpos` or `qvel`, with its joint: the joint's label, and an index if it has several.
pub(crate) fn coordinates(robot: &Description, count: fn(JointType) -> usize) -> Vec<(String, usize)> {
    let of_joint = |(index, joint): (usize, &Joint)| {
        let (name, count) = (label(index, &joint.name), count(joint.kind));
        (0..count).map(move |part| (if count == 1 { name.clone() } else { format!("{name}[{part}]") }, index))
    };
    robot.joints.iter().enumerate().flat_map(of_joint).collect()
}
