//! The flat faces of a solid, and the four corners of a face that support it.

use std::collections::{BTreeMap, HashMap};

use nalgebra::Vector3;

/// MuJoCo joins triangles whose normals have the same two angles, when rounded to this many radians.
const ANGLE_STEP: f64 = 0.01;
/// Triangles whose normals differ by less than this are joined too, since that rounding might separate them.
const COPLANAR: f64 = 1e-4;

/// A flat face.
#[derive(Clone, Debug)]
pub struct Polygon {
    /// Outward.
    pub normal: Vector3<f64>,
    /// The solid's vertices that it has.
    pub corners: Vec<usize>,
    /// Its corners' places, anticlockwise as seen from outside.
    pub outline: Vec<Vector3<f64>>,
}

impl Polygon {
    fn through(vertices: &[Vector3<f64>], corners: Vec<usize>) -> Option<Self> {
        let outline: Vec<_> = corners.iter().map(|corner| vertices[*corner]).collect();
        let area: Vector3<f64> =
            outline.windows(2).map(|edge| (edge[0] - outline[0]).cross(&(edge[1] - edge[0]))).sum();
        Some(Self { normal: area.try_normalize(0.0)?, corners, outline })
    }

    /// The places in its outline of at most four corners that enclose a large area, beginning with `first`.
    pub fn bearing(&self, first: usize) -> Vec<usize> {
        let count = self.outline.len();
        quadrilateral(count, first, |place| self.outline[place])[..count.min(4)].into()
    }
}

/// Four of a polygon's `count` corners. As in MuJoCo, they begin as `first` and the next three, of which each moves on
/// while the area grows.
pub(super) fn quadrilateral(count: usize, first: usize, corner: impl Fn(usize) -> Vector3<f64>) -> [usize; 4] {
    let mut chosen = [0, 1, 2, 3].map(|step| (first + step) % count);
    let area = |[a, b, c, d]: [usize; 4]| (corner(a) - corner(c)).cross(&(corner(b) - corner(d))).norm_squared();
    let mut advance = |which: usize| {
        let mut next = chosen;
        next[which] = (next[which] + 1) % count;
        let grows = area(next) > area(chosen) * (1.0 + 1e-9);
        chosen = if grows { next } else { chosen };
        grows
    };
    while count > 4 && advance(3) {
        while advance(2) {}
        while advance(1) {}
    }
    chosen
}

pub(super) fn of_box(sides: Vector3<f64>) -> (Vec<Vector3<f64>>, Vec<Polygon>) {
    let vertex =
        |bits: usize| Vector3::from_fn(|axis, _| if bits >> axis & 1 == 1 { sides[axis] } else { -sides[axis] });
    let vertices: Vec<_> = (0..8).map(vertex).collect();
    let faces = [[1, 3, 7, 5], [0, 4, 6, 2], [2, 6, 7, 3], [0, 1, 5, 4], [4, 5, 7, 6], [0, 2, 3, 1]];
    let polygons = faces.into_iter().filter_map(|face| Polygon::through(&vertices, face.into())).collect();
    (vertices, polygons)
}

/// Joins the neighbouring triangles of a hull that face the same way.
pub(super) fn of_triangles(vertices: &[Vector3<f64>], triangles: &[[usize; 3]]) -> Vec<Polygon> {
    let normal_of = |[a, b, c]: [usize; 3]| (vertices[b] - vertices[a]).cross(&(vertices[c] - vertices[a])).normalize();
    let normals: Vec<_> = triangles.iter().copied().map(normal_of).collect();
    let are_joined = |a: usize, b: usize| {
        rounded_angles(normals[a]) == rounded_angles(normals[b]) || (normals[a] - normals[b]).norm() < COPLANAR
    };
    let edges_of = |index: usize| [0, 1, 2].map(|side| [triangles[index][side], triangles[index][(side + 1) % 3]]);
    let owners: HashMap<[usize; 2], usize> =
        (0..triangles.len()).flat_map(|index| edges_of(index).map(|edge| (edge, index))).collect();

    let (mut polygon_of, mut polygons) = (vec![None; triangles.len()], Vec::new());
    for first in 0..triangles.len() {
        if polygon_of[first].is_some() {
            continue;
        }
        polygon_of[first] = Some(first);
        let (mut members, mut visited) = (vec![first], 0);
        while let Some(&member) = members.get(visited) {
            for other in edges_of(member).iter().filter_map(|[from, to]| owners.get(&[*to, *from]).copied()) {
                if polygon_of[other].is_none() && are_joined(member, other) {
                    polygon_of[other] = Some(first);
                    members.push(other);
                }
            }
            visited += 1;
        }
        let is_border =
            |[from, to]: &[usize; 2]| owners.get(&[*to, *from]).is_none_or(|other| polygon_of[*other] != Some(first));
        let border = members.into_iter().flat_map(edges_of).filter(is_border);
        let mut next: BTreeMap<usize, usize> = border.map(Into::into).collect();
        let start = next.keys().next().copied();
        let mut corners: Vec<usize> = std::iter::successors(start, |corner| next.remove(corner)).collect();
        corners.pop();
        polygons.extend(Polygon::through(vertices, corners));
    }
    polygons
}

fn rounded_angles(normal: Vector3<f64>) -> [f64; 2] {
    let around = if normal.z.abs() > 1.0 - 1e-7 { 0.0 } else { normal.y.atan2(normal.x) };
    [normal.z.clamp(-1.0, 1.0).acos(), around].map(|angle| (angle / ANGLE_STEP).round())
}
