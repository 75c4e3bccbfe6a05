//! COLLADA meshes, which URDF files name: the vertices of the scene, in metres.

use dae_parser::{ArrayElement, Document, Geometry, GeometryElement, Node, Transform, UpAxis, Url};
use nalgebra::{Matrix4, Point3, Unit, Vector3};

use super::mesh::{MOST_TRIANGLES, checked};
use crate::polyhedron::Polyhedron;
use crate::xml::check_depth;

const CONVERT: &str = "convert it to STL or OBJ in metres, and name that file";
/// Nodes can instance each other, so their number can grow without bound.
const MOST_NODES: usize = 10_000;

/// It has no faces, since only its hull is used.
pub(crate) fn read_collada(bytes: &[u8]) -> Result<Polyhedron, String> {
    let text = encoding_rs::UTF_8.decode(bytes).0;
    check_depth(&text).map_err(|_| format!("its elements are nested too deep; {CONVERT}"))?;
    // The parser allocates as many numbers as an array declares.
    let xml = roxmltree::Document::parse(&text)
        .map_err(|error| format!("it is not well-formed XML ({error}); export it again"))?;
    if xml
        .descendants()
        .filter_map(|node| node.attribute("count")?.parse::<usize>().ok())
        .any(|count| count > text.len())
    {
        return Err("it announces more numbers than it holds; download or export it again".into());
    }
    let unsound = |error| {
        let cause = match error {
            dae_parser::Error::Minidom(error) => error.to_string(),
            dae_parser::Error::Other(cause) => cause.into(),
            dae_parser::Error::Str(cause) => cause,
        };
        format!("it is not sound COLLADA 1.4 ({cause:.200}); {CONVERT}")
    };
    // The parser takes one version's number alone, though the two have the same geometry.
    let text = text.replace(r#"version="1.4.0""#, r#"version="1.4.1""#);
    let document = Document::from_reader(text.as_bytes()).map_err(unsound)?;
    if !matches!(document.asset.up_axis, UpAxis::ZUp) {
        return Err(format!(
            "its <up_axis> is not Z_UP, and programs differ on whether that turns it; write Z_UP if its coordinates are \
             the link's, or {CONVERT}"
        ));
    }
    let geometries = document.local_map::<Geometry>().map_err(unsound)?;
    let named_nodes = document.local_map::<Node>().map_err(unsound)?;
    let scene = document.get_visual_scene().ok_or(format!("it has no scene; {CONVERT}"))?;
    let unit = Matrix4::new_scaling(f64::from(document.asset.unit.meter));
    let (mut waiting, mut vertices): (Vec<_>, _) = (scene.nodes.iter().map(|node| (node, unit)).collect(), Vec::new());
    let unread = || format!("its scene holds more than plain meshes that are moved, turned and scaled; {CONVERT}");
    for _ in 0..MOST_NODES {
        let Some((node, above)) = waiting.pop() else { return checked(Polyhedron { vertices, faces: Vec::new() }) };
        let pose = node.transforms.iter().try_fold(above, |pose, transform| Some(pose * matrix(transform)?));
        let pose = pose.filter(|_| node.instance_controller.is_empty()).ok_or_else(unread)?;
        for instance in &node.instance_geometry {
            let points = geometries.get(&instance.url).and_then(positions).ok_or_else(unread)?;
            vertices.extend(points.iter().map(|point| pose.transform_point(point).coords));
            if vertices.len() > 3 * MOST_TRIANGLES {
                return checked(Polyhedron { vertices, faces: Vec::new() });
            }
        }
        for instance in &node.instance_node {
            waiting.push((named_nodes.get(&instance.url).ok_or_else(unread)?, pose));
        }
        waiting.extend(node.children.iter().map(|child| (child, pose)));
        if waiting.len() > MOST_NODES {
            break;
        }
    }
    Err(format!("its scene has more than {MOST_NODES} nodes; {CONVERT}"))
}

fn matrix(transform: &Transform) -> Option<Matrix4<f64>> {
    let vector = |parts: &[f32]| Vector3::from_row_slice(&parts[..3]).cast::<f64>();
    match transform {
        Transform::Matrix(matrix) => Some(Matrix4::from_row_slice(&*matrix.0).cast()),
        Transform::Translate(shift) => Some(Matrix4::new_translation(&vector(&*shift.0))),
        Transform::Scale(scale) => Some(Matrix4::new_nonuniform_scaling(&vector(&*scale.0))),
        Transform::Rotate(turn) => Some(
            Unit::try_new(vector(&*turn.0), 0.0)
                .map_or(Matrix4::identity(), |axis| Matrix4::from_axis_angle(&axis, f64::from(turn.0[3]).to_radians())),
        ),
        Transform::LookAt(_) | Transform::Skew(_) => None,
    }
}

fn positions(geometry: &Geometry) -> Option<Vec<Point3<f64>>> {
    let GeometryElement::Mesh(mesh) = &geometry.element else { return None };
    let Url::Fragment(id) = &mesh.vertices.as_ref()?.position_input().source else { return None };
    let source = mesh.sources.iter().find(|source| source.id.as_ref() == Some(id))?;
    let (ArrayElement::Float(array), accessor) = (source.array.as_ref()?, &source.accessor) else { return None };
    let rows = array.val.get(accessor.offset..)?.chunks(accessor.stride.max(1)).take(accessor.count);
    rows.map(|row| Some(row.first_chunk::<3>()?.map(f64::from).into())).collect()
}
