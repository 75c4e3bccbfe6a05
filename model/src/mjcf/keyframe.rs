//! `<keyframe>`.

use super::element::Element;
use crate::description::{Description, Key};
use crate::error::Result;

/// Adds the keyframes. They move nothing, so a faulty one is skipped and is no reason to refuse the robot.
pub(super) fn add_keys(root: &Element, description: &mut Description) {
    for element in root.children_named("keyframe").flat_map(|section| section.children_named("key")) {
        match read(&element, description) {
            Ok(key) => description.keys.push(key),
            Err(error) => description.skipped.push(error.to_string()),
        }
    }
}

pub(super) fn read(element: &Element, description: &Description) -> Result<Key> {
    let over = |name: &str, mut values: Vec<f64>| {
        let (given, most) = (element.list(name)?.unwrap_or_default(), values.len());
        let too_many = || element.invalid_attribute(name, &format!("has {} numbers; give {most}", given.len()));
        values.get_mut(..given.len()).ok_or_else(too_many)?.copy_from_slice(&given);
        Result::Ok(values)
    };
    let mut qpos = over("qpos", description.qpos0.clone())?;
    for joint in description.joints.iter().filter(|joint| joint.kind.nv() > 1) {
        let quaternion = &mut qpos[joint.qposadr + joint.kind.nq() - 4..][..4];
        match quaternion.iter().map(|part| part * part).sum::<f64>().sqrt() {
            0.0 => quaternion[0] = 1.0,
            length => quaternion.iter_mut().for_each(|part| *part /= length),
        }
    }
    Ok(Key {
        name: element.name().into(),
        qpos,
        qvel: over("qvel", vec![0.0; description.nv()])?,
        ctrl: over("ctrl", vec![0.0; description.actuators.len()])?,
    })
}
