//! Positions, and the five ways that MJCF has to write an orientation.

use nalgebra::{Isometry3, Quaternion, Unit, UnitQuaternion, Vector3};

use super::element::Element;
use super::settings::Settings;
use crate::error::Result;

pub(super) const ORIENTATIONS: [&str; 5] = ["quat", "axisangle", "euler", "xyaxes", "zaxis"];

/// The element's frame within its parent's.
pub(super) fn frame(element: &Element, settings: &Settings) -> Result<Isometry3<f64>> {
    let position = element.array("pos")?.unwrap_or([0.0; 3]);
    for layer in element.layers().rev() {
        match ORIENTATIONS.into_iter().filter(|name| layer.text(name).is_some()).collect::<Vec<_>>()[..] {
            [] => {}
            [name] => return Ok(Isometry3::from_parts(position.into(), rotation(&layer, name, settings)?)),
            [first, second, ..] => return Err(layer.invalid(&format!("has both {first} and {second}; keep one"))),
        }
    }
    Ok(position.into())
}

/// `vector`, which was read from `attribute`, at unit length.
pub(super) fn direction(element: &Element, attribute: &str, vector: Vector3<f64>) -> Result<Unit<Vector3<f64>>> {
    Unit::try_new(vector, 1e-10).ok_or_else(|| element.invalid_attribute(attribute, "gives a direction of zero length"))
}

/// The shortest rotation that takes the z axis to `target`.
pub(super) fn turning_z_to(target: Unit<Vector3<f64>>) -> UnitQuaternion<f64> {
    let normal = Vector3::z().cross(&target);
    // MuJoCo's tolerance, within which it turns about x.
    let (axis, sine) = Unit::try_new_and_get(normal, 1e-7).unwrap_or((Vector3::x_axis(), 0.0));
    UnitQuaternion::from_axis_angle(&axis, sine.atan2(target.z))
}

fn rotation(element: &Element, name: &str, settings: &Settings) -> Result<UnitQuaternion<f64>> {
    let unit = |vector: Vector3<f64>| direction(element, name, vector);
    Ok(match name {
        "quat" => {
            let [w, x, y, z] = element.array(name)?.unwrap_or_default();
            UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-10)
                .ok_or_else(|| element.invalid_attribute(name, "is zero; no rotation is \"1 0 0 0\""))?
        }
        "axisangle" => {
            let [x, y, z, angle] = element.array(name)?.unwrap_or_default();
            UnitQuaternion::from_axis_angle(&unit(Vector3::new(x, y, z))?, angle * settings.angle_unit)
        }
        "euler" => {
            let angles: [f64; 3] = element.array(name)?.unwrap_or_default();
            settings.euler_sequence.iter().zip(angles).fold(UnitQuaternion::identity(), |so_far, (letter, angle)| {
                let axis = Vector3::ith_axis("xyz".find(letter.to_ascii_lowercase()).unwrap_or_default());
                let turn = UnitQuaternion::from_axis_angle(&axis, angle * settings.angle_unit);
                // Lower-case axes turn with the frame; upper-case ones stay fixed.
                if letter.is_lowercase() { so_far * turn } else { turn * so_far }
            })
        }
        "xyaxes" => {
            let axes: [f64; 6] = element.array(name)?.unwrap_or_default();
            let x = *unit(Vector3::from_row_slice(&axes[..3]))?;
            let y = Vector3::from_row_slice(&axes[3..]);
            let y = *unit(y - x * x.dot(&y))?;
            UnitQuaternion::from_basis_unchecked(&[x, y, x.cross(&y)])
        }
        _ => turning_z_to(unit(element.array(name)?.unwrap_or_default().into())?),
    })
}
