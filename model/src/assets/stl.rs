//! STL meshes, binary or text.

use std::io::Cursor;

use crate::polyhedron::Polyhedron;

const HEADER: usize = 80;
/// A normal, three vertices and two spare bytes.
const TRIANGLE: usize = 50;

pub(super) fn read(bytes: &[u8]) -> Result<Polyhedron, String> {
    // Many binary files begin with `solid` too.
    let text = (!bytes.contains(&0)).then(|| encoding_rs::UTF_8.decode(bytes).0.to_lowercase());
    let plain = match text.filter(|text| text.trim_start().starts_with("solid")) {
        Some(text) => as_one_solid(&text)?,
        None => without_header(bytes)?,
    };
    let mesh = stl_io::read_stl(&mut Cursor::new(plain))
        .map_err(|error| format!("it is not a sound STL file ({error}); download or export it again"))?;
    Ok(Polyhedron {
        vertices: mesh.vertices.iter().map(|vertex| vertex.0.map(f64::from).into()).collect(),
        faces: mesh.faces.iter().map(|face| face.vertices).collect(),
    })
}

/// The parser would stop at the end of the first solid.
fn as_one_solid(text: &str) -> Result<Vec<u8>, String> {
    let lines: Vec<&str> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    if !lines.last().is_some_and(|last| last.starts_with("endsolid")) {
        return Err("it is cut short; download or export it again".into());
    }
    let facets = lines.into_iter().filter(|line| !line.trim_start_matches("end").starts_with("solid"));
    Ok(format!("solid all\n{}\nendsolid", facets.collect::<Vec<_>>().join("\n")).into())
}

/// The parser would take some headers for text, and would pass over triangles beyond their count.
fn without_header(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let rest = bytes.get(HEADER..).unwrap_or_default();
    let (count, triangles) =
        rest.split_first_chunk().ok_or("it is too short for an STL file; download or export it again")?;
    let (count, held) = (u32::from_le_bytes(*count) as usize, triangles.len() / TRIANGLE);
    let is_padding = |extra: &[u8]| extra.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace());
    if held < count || (held > count && !is_padding(&triangles[count * TRIANGLE..])) {
        return Err(format!("it announces {count} triangles and holds {held}; download or export it again"));
    }
    Ok([&[0; HEADER], rest].concat())
}
