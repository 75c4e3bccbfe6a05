//! A `<link>`'s mass and collision shapes, as MJCF.

use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use super::meshes::Meshes;
use super::node::Node;
use crate::error::Result;
use crate::xml::{listed, posed};

/// A repaired inertia's least moment is at least this share of its greatest.
const LEAST_MOMENT: f64 = 1e-3;

/// Whether its `<inertial>` gives it a mass.
pub(super) fn states_mass(link: Node) -> bool {
    let is_zero = |mass: Node| matches!(mass.numbers("value", None), Ok([0.0]));
    link.child("inertial").is_some_and(|inertial| !inertial.child("mass").is_some_and(is_zero))
}

/// Whether it has a mass, or shapes that can give it one.
pub(super) fn has_mass(link: Node) -> bool {
    states_mass(link) || (link.child("inertial").is_none() && link.child("collision").is_some())
}

/// The link's `<inertial>`, if it has one, and whether that had to be repaired.
pub(super) fn inertial(link: Node) -> Result<Option<(String, bool)>> {
    let Some(inertial) = link.child("inertial") else { return Ok(None) };
    let (mass, tensor) = (inertial.needed_child("mass")?.non_negative("value", None)?, inertial.child("inertia"));
    let entry = |name| tensor.map_or(Ok(0.0), |node| node.numbers(name, Some([0.0])).map(|[number]| number));
    let (xy, xz, yz) = (entry("ixy")?, entry("ixz")?, entry("iyz")?);
    let tensor = Matrix3::new(entry("ixx")?, xy, xz, xy, entry("iyy")?, yz, xz, yz, entry("izz")?);
    let found = tensor
        .try_symmetric_eigen(f64::EPSILON, 1000)
        .ok_or_else(|| inertial.invalid("has no principal axes; correct it"))?;
    let (mut moments, mut axes) = (found.eigenvalues, found.eigenvectors);
    axes.set_column(2, &axes.column(0).cross(&axes.column(1)));

    // No moment is negative, or more than the sum of the other two.
    let given = moments;
    moments.apply(|moment| *moment = if *moment < 0.0 { LEAST_MOMENT * given.amax() } else { *moment });
    let (largest, greatest) = moments.argmax();
    moments[largest] = greatest.min(moments[(largest + 1) % 3] + moments[(largest + 2) % 3]);
    // MuJoCo checks that sum with no room for rounding.
    let least = moments.imin();
    moments[least] += 1e-12 * moments.max();
    let frame = inertial.origin()? * UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(axes));
    let text =
        format!(r#"<inertial {} mass="{mass:?}" diaginertia="{}"/>"#, posed(&frame), listed(moments.iter().copied()));
    Ok(Some((text, (moments - given).amax() > 1e-9 * given.amax())))
}

/// One `<collision>` as a geom's attributes.
pub(super) fn geom(collision: Node, meshes: &mut Meshes) -> Result<String> {
    let geometry = collision.needed_child("geometry")?;
    let shape = geometry.node.first_element_child().map(|node| Node { node, ..geometry });
    let shape = shape.ok_or_else(|| geometry.invalid("needs a <box>, <cylinder>, <sphere> or <mesh>"))?;
    let (kind, size) = (shape.node.tag_name().name(), |name| shape.non_negative(name, None));
    let size = match kind {
        "box" => shape.numbers::<3>("size", None)?.map(|side| side / 2.0).into(),
        "sphere" => vec![size("radius")?],
        "cylinder" | "capsule" => vec![size("radius")?, size("length")? / 2.0],
        "mesh" => return Ok(format!(r#"type="mesh" mesh="{}" {}"#, meshes.add(shape)?, posed(&collision.origin()?))),
        _ => return Err(shape.invalid("is no shape; give a <box>, <cylinder>, <sphere> or <mesh>")),
    };
    if size.iter().any(|side| *side <= 0.0) {
        return Err(shape.invalid("needs a positive size; correct it, or remove its <collision>"));
    }
    Ok(format!(r#"type="{kind}" size="{}" {}"#, listed(size), posed(&collision.origin()?)))
}
