//! A `<link>`'s mass and collision shapes, as MJCF.

use std::path::{Path, PathBuf};

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};

use super::node::{Node, listed, posed};
use crate::assets;
use crate::error::Result;
use crate::polyhedron::Polyhedron;

/// A repaired inertia's least moment is at least this share of its greatest.
const LEAST_MOMENT: f64 = 1e-3;

pub(super) type OpenFile<'a> = &'a dyn Fn(&Path) -> std::result::Result<Vec<u8>, String>;

/// The link's `<inertial>`, if it has one, and whether that had to be repaired.
pub(super) fn inertial(link: Node) -> Result<Option<(String, bool)>> {
    let Some(inertial) = link.child("inertial") else { return Ok(None) };
    let (mass, tensor) = (inertial.needed_child("mass")?.non_negative("value", None)?, inertial.child("inertia"));
    let entry = |name| tensor.map_or(Ok(0.0), |own| own.numbers(name, Some([0.0])).map(|[number]| number));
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

/// One `<collision>` as a geom. A mesh's hull is added to `meshes`.
pub(super) fn geom(collision: Node, main: &Path, open: OpenFile, meshes: &mut Vec<String>) -> Result<String> {
    let geometry = collision.needed_child("geometry")?;
    let shape = geometry.node.first_element_child().map(|node| Node { node, ..geometry });
    let shape = shape.ok_or_else(|| geometry.invalid("needs a <box>, <cylinder>, <sphere> or <mesh>"))?;
    let (kind, size) = (shape.node.tag_name().name(), |name| shape.non_negative(name, None));
    let size = match kind {
        "box" => shape.numbers::<3>("size", None)?.map(|side| side / 2.0).into(),
        "sphere" => vec![size("radius")?],
        "cylinder" | "capsule" => vec![size("radius")?, size("length")? / 2.0],
        "mesh" => {
            let vertices = hull(shape, main, open)?.vertices.into_iter().flat_map(<[f64; 3]>::from);
            let vertices: Vec<String> = vertices.map(|part| format!("{:?}", part as f32)).collect();
            meshes.push(format!(r#"<mesh name="hull{}" vertex="{}"/>"#, meshes.len(), vertices.join(" ")));
            return Ok(format!(
                r#"<geom type="mesh" mesh="hull{}" {}/>"#,
                meshes.len() - 1,
                posed(&collision.origin()?)
            ));
        }
        _ => return Err(shape.invalid("is no shape; give a <box>, <cylinder>, <sphere> or <mesh>")),
    };
    if size.iter().any(|own| *own <= 0.0) {
        return Err(shape.invalid("needs a positive size; correct it, or remove its <collision>"));
    }
    Ok(format!(r#"<geom type="{kind}" size="{}" {}/>"#, listed(size), posed(&collision.origin()?)))
}

fn hull(mesh: Node, main: &Path, open: OpenFile) -> Result<Polyhedron> {
    let name = mesh.text("filename")?;
    let found = places(name, main).into_iter().find_map(|path| Some((open(&path).ok()?, path)));
    let (bytes, path) = found.ok_or_else(|| {
        mesh.invalid(&format!(
            "names {name}, which is not here as STL or OBJ; keep the package's folders as they came, or convert it"
        ))
    })?;
    let faulty = |problem: String| mesh.invalid(&format!("names {}, which is faulty: {problem}", path.display()));
    let (read, scale) =
        (assets::read_mesh(&path.to_string_lossy(), &bytes).map_err(faulty)?, mesh.numbers("scale", Some([1.0; 3]))?);
    let vertices: Vec<_> = read.vertices.iter().map(|own| own.component_mul(&Vector3::from(scale))).collect();
    Polyhedron::coarse_hull(&vertices).ok_or_else(|| faulty("it is flat; give it some thickness".into()))
}

/// Where a mesh may be. A package is the folder of the robot's file or one above it, or a folder in one of those.
fn places(name: &str, main: &Path) -> Vec<PathBuf> {
    let (name, folder) = (name.replace('\\', "/"), std::path::absolute(main).unwrap_or(main.into()).with_file_name(""));
    let mut paths = match name.strip_prefix("package://").or(name.strip_prefix("model://")) {
        Some(whole) => {
            let within = whole.split_once('/').map_or(whole, |(_, rest)| rest);
            folder.ancestors().flat_map(|above| [above.join(whole), above.join(within)]).collect()
        }
        None => vec![folder.join(name.trim_start_matches("file://"))],
    };
    paths.push(folder.join(name.rsplit('/').next().unwrap_or_default()));
    let is_read = ["stl", "obj"].iter().any(|own| name.to_lowercase().ends_with(own));
    if is_read {
        paths
    } else {
        paths.iter().flat_map(|path| ["stl", "STL", "obj"].map(|own| path.with_extension(own))).collect()
    }
}
