//! Wavefront OBJ meshes: their vertices and faces alone.

use super::vertex::place;
use crate::polyhedron::Polyhedron;

pub(super) fn read(text: &str) -> Result<Polyhedron, String> {
    let mut mesh = Polyhedron::default();
    for (index, line) in text.lines().enumerate() {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
        match words.next() {
            Some("v") => mesh.vertices.push(place(words, index)?),
            Some("f") => {
                // Counted from 1, or back from the latest.
                let corner = |word: &str| match word.split('/').next()?.parse::<isize>().ok()? {
                    number @ 1.. => Some(number.unsigned_abs() - 1),
                    number => mesh.vertices.len().checked_add_signed(number).filter(|_| number < 0),
                };
                let corners = words.map(corner).collect::<Option<Vec<_>>>().filter(|own| own.len() >= 3);
                let corners =
                    corners.ok_or_else(|| format!("its line {} is not a face; export it again", index + 1))?;
                mesh.faces.extend(corners[1..].windows(2).map(|pair| [corners[0], pair[0], pair[1]]));
            }
            _ => {}
        }
    }
    Ok(mesh)
}
