//! STL meshes, binary or text.

use nalgebra::Vector3;

use super::vertex::place;
use crate::polyhedron::Polyhedron;

const HEADER: usize = 84;
/// A normal, three vertices and two spare bytes.
const TRIANGLE: usize = 50;

pub(super) fn read(bytes: &[u8]) -> Result<Polyhedron, String> {
    let count =
        bytes.get(HEADER - 4..).and_then(|rest| rest.first_chunk()).map(|own| u32::from_le_bytes(*own) as usize);
    let vertices = match count {
        // Many binary files begin with `solid` too, so their size decides.
        Some(count) if (bytes.len() - HEADER) as u64 == count as u64 * TRIANGLE as u64 => binary(&bytes[HEADER..]),
        _ if bytes.trim_ascii_start().starts_with(b"solid") && !bytes.contains(&0) => {
            text(&String::from_utf8_lossy(bytes))?
        }
        _ if bytes.starts_with(b"version https://git-lfs") => {
            return Err("it is only a pointer; run `git lfs pull`".into());
        }
        Some(count) => {
            let held = (bytes.len() - HEADER) / TRIANGLE;
            return Err(format!("it announces {count} triangles and holds {held}; download or export it again"));
        }
        None => return Err("it is too short for an STL file; download or export it again".into()),
    };
    let faces = (0..vertices.len() / 3).map(|face| [0, 1, 2].map(|corner| 3 * face + corner)).collect();
    Ok(Polyhedron { vertices, faces })
}

fn binary(triangles: &[u8]) -> Vec<Vector3<f64>> {
    let vertex =
        |bytes: &[u8]| Vector3::from_iterator(bytes.as_chunks().0.iter().map(|own| f32::from_le_bytes(*own).into()));
    triangles.chunks_exact(TRIANGLE).flat_map(|own| own[12..48].chunks_exact(12).map(vertex)).collect()
}

fn text(text: &str) -> Result<Vec<Vector3<f64>>, String> {
    let lines =
        text.lines().enumerate().filter_map(|(index, line)| Some((index, line.trim_start().strip_prefix("vertex")?)));
    let vertices = lines.map(|(index, rest)| place(rest.split_whitespace(), index)).collect::<Result<Vec<_>, _>>()?;
    let is_whole = vertices.len() % 3 == 0 && text.contains("endsolid");
    if is_whole { Ok(vertices) } else { Err("it is cut short; download or export it again".into()) }
}
