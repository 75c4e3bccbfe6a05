//! A terrain's cells as faces to paint. The rows between the robot and the camera are cut away, or they would hide it.

use gaitfront_model::Terrain;
use nalgebra::{Point3, Vector2};

/// In sizes of the robot: how far the ground is drawn around it, how far towards the camera, and how deep the cut goes.
const REACH: f64 = 6.0;
const CUT: f64 = 0.7;
const DEPTH: f64 = 4.0;
/// No more cells than this are drawn on each side.
const MOST_CELLS: f64 = 40.0;

pub struct Face {
    /// Anticlockwise, seen from outside.
    pub corners: Vec<Point3<f64>>,
    /// Which of two colours it has.
    pub is_dark: bool,
}

/// Those of a `terrain` on a floor at this `level`, around a robot of this `size` at `target`. They are in the order of
/// painting, for a camera at `eye` that looks towards +y.
pub fn faces(terrain: &Terrain, level: f64, [target, eye]: [Point3<f64>; 2], size: f64) -> Vec<Face> {
    let (origin, spacing, mut faces) = (terrain.origin(), terrain.spacing(), Vec::new());
    let cell = |place: Vector2<f64>| ((place - origin) / spacing).map(|cells| cells.floor() as i64);
    let (reach, middle) = ((REACH * size / spacing).min(MOST_CELLS) as i64, cell(target.coords.xy()));
    let nearest = cell(target.coords.xy() - Vector2::y() * CUT * size).y;
    let mut columns: Vec<i64> = (middle.x - reach..=middle.x + reach).collect();
    columns.sort_by_key(|column| -(column - cell(eye.coords.xy()).x).abs());
    for (row, column) in (nearest..=middle.y + reach).rev().flat_map(|row| columns.iter().map(move |at| (row, *at))) {
        // A corner at the height that it has in the cell `beside` this one.
        let corner = |[ahead, aside]: [f64; 2], beside: [f64; 2]| {
            let place =
                |within: [f64; 2]| origin + Vector2::new(column as f64 + within[0], row as f64 + within[1]) * spacing;
            let read = place(if terrain.kind.has_steps() { beside.map(|cells| cells + 0.5) } else { [ahead, aside] });
            Point3::from(place([ahead, aside]).push(level + terrain.at(read.x, read.y).0))
        };
        let is_dark = (row + column) % 2 != 0;
        let outline = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
        let top = outline.map(|within| corner(within, [0.0; 2]));
        for (side, beside) in [(0, [0.0, -1.0]), (1, [1.0, 0.0]), (3, [-1.0, 0.0])] {
            let is_cut = side == 0 && row == nearest;
            let [from, to] = [side, (side + 1) % 4].map(|end| match is_cut {
                true => Point3::new(top[end].x, top[end].y, target.z - DEPTH * size),
                false => corner(outline[end], beside),
            });
            if from.z < top[side].z && Vector2::from(beside).dot(&(eye - from).xy()) > 0.0 {
                faces.push(Face { corners: vec![from, to, top[(side + 1) % 4], top[side]], is_dark: true });
            }
        }
        match terrain.kind.has_steps() {
            true => faces.push(Face { corners: top.into(), is_dark }),
            false => {
                faces.extend([[0, 2, 3], [0, 1, 2]].map(|at| Face { corners: at.map(|at| top[at]).into(), is_dark }))
            }
        }
    }
    faces
}
