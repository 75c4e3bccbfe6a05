//! Wavefront OBJ meshes, as MuJoCo takes them: every vertex, and the faces of the first object or group.

use nalgebra::Vector3;
use obj::{LoadConfig, ObjData, ObjError};

use crate::polyhedron::Polyhedron;

pub(super) fn read(bytes: &[u8]) -> Result<Polyhedron, String> {
    // The parser takes a comment only on a line of its own.
    let text = encoding_rs::UTF_8.decode(bytes).0;
    let lines: Vec<&str> = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim()).collect();
    let data = ObjData::load_buf_with_config(lines.join("\n").as_bytes(), LoadConfig { strict: false });
    let data = data.map_err(|error| match error {
        ObjError::ArgumentListFailure { line_number, .. } => {
            format!("its line {} lacks a number; export it again", line_number + 1)
        }
        ObjError::MalformedFaceGroup { line_number, .. } | ObjError::ZeroVertexNumber { line_number } => {
            format!("its line {} is not a face; export it again", line_number + 1)
        }
        other => format!("it is not a sound OBJ file ({other}); export it again"),
    })?;
    let vertices: Vec<Vector3<f64>> = data.position.iter().map(|vertex| vertex.map(f64::from).into()).collect();

    // The parser also splits a group where its material changes, and numbers the parts.
    let mut parts = data.objects.iter().flat_map(|object| &object.groups).skip_while(|part| part.polys.is_empty());
    let first_group = parts.next().into_iter().chain(parts.take_while(|part| part.index > 0));
    let mut faces = Vec::new();
    for (index, polygon) in first_group.flat_map(|part| &part.polys).enumerate() {
        let corners: Vec<usize> = polygon.0.iter().map(|corner| corner.0).collect();
        let points =
            corners.iter().map(|corner| vertices.get(*corner).filter(|point| point.sum().is_finite()).copied());
        let points = points.collect::<Option<Vec<_>>>();
        let points =
            points.ok_or_else(|| format!("its face {} names a vertex that it lacks; export it again", index + 1))?;
        faces.extend(triangulate(&points).into_iter().map(|triangle| triangle.map(|corner| corners[corner])));
    }
    Ok(Polyhedron { vertices, faces })
}

fn triangulate(polygon: &[Vector3<f64>]) -> Vec<[usize; 3]> {
    match polygon {
        [_, _, _] => vec![[0, 1, 2]],
        // MuJoCo cuts a quadrilateral along its shorter diagonal.
        [a, b, c, d] if (c - a).norm() < (d - b).norm() => vec![[0, 1, 2], [0, 2, 3]],
        [_, _, _, _] => vec![[0, 1, 3], [1, 2, 3]],
        _ => {
            let points: Vec<[f64; 3]> = polygon.iter().map(|point| (*point).into()).collect();
            let (mut flat, mut corners) = (Vec::new(), Vec::new());
            if earcut::utils3d::project3d_to_2d(&points, points.len(), &mut flat) {
                earcut::Earcut::new().earcut(flat, &[], &mut corners);
            }
            corners.as_chunks().0.to_vec()
        }
    }
}
