//! The contacts of a face or an edge that lies on another solid's face: its corners, once it is clipped to that.

use nalgebra::{Matrix3x6, Vector3};

use super::features::Feature;
use super::polygons::{Polygon, quadrilateral};
use super::solid::Placed;
use super::touch::{Touch, moving, turning};
use crate::shape::Shape;

/// MuJoCo's bounds, both about 5°: on the cosine between two faces' normals, and on that between an edge and a normal.
const FACE_ON_FACE: f64 = 0.996;
const EDGE_ON_FACE: f64 = 0.0888;
/// The least cosine between the deepest contact's normal and that of a face that stands in for it.
const FACING: f64 = 0.98;

/// A point, with its rate while the face that it is clipped to is held still and the other solid has the twist.
#[derive(Clone, Copy, Debug)]
struct Corner {
    point: Vector3<f64>,
    rate: Matrix3x6<f64>,
}

/// A face that takes part, with its normal in the world.
type Face<'a> = (&'a Polygon, Vector3<f64>);

#[derive(Debug, Default)]
pub(super) struct Clipper {
    corners: Vec<Corner>,
    clipped: Vec<Corner>,
}

impl Clipper {
    /// Adds nothing to `touches` unless something lies flat at the deepest contact, which has this `normal`.
    pub fn find(
        &mut self,
        pair: &[Placed; 2],
        features: &[Feature; 2],
        normal: Vector3<f64>,
        margin: f64,
        touches: &mut Vec<Touch>,
    ) {
        let faces = |side: usize| {
            let outward = if side == 0 { normal } else { -normal };
            faces_at(&pair[side], &features[side]).filter(move |face| face.1.dot(&outward) > FACING)
        };
        let opposed = faces(0).flat_map(|first| faces(1).map(move |second| [first, second]));
        let cosine = |[first, second]: &[Face; 2]| -first.1.dot(&second.1);
        let flattest =
            opposed.filter(|both| cosine(both) > FACE_ON_FACE).max_by(|a, b| cosine(a).total_cmp(&cosine(b)));
        self.corners.clear();

        // The side whose face the other is clipped to, that face, and the other's if it is one.
        let (side, face, incident) = if let Some(both) = flattest {
            let side = usize::from(rank(pair[1].solid.shape) < rank(pair[0].solid.shape));
            let points = both[1 - side].0.outline.iter().map(|corner| pair[1 - side].point(*corner));
            self.corners.extend(points.map(|point| Corner { point, rate: moving(point) }));
            (side, both[side], Some(both[1 - side].1))
        } else {
            let breadth = |side: usize| {
                let has_faces = faces_at(&pair[side], &features[side]).next().is_some();
                (has_faces, features[side].vertices().len(), rank(pair[side].solid.shape))
            };
            let side = usize::from(breadth(0) <= breadth(1));
            let lying = |face: Face| edge_on(&pair[1 - side], &features[1 - side], -face.1);
            let Some((face, ends)) = faces(side).find_map(|face| Some((face, lying(face)?))) else { return };
            self.corners.extend(ends);
            (side, face, None)
        };

        let ((polygon, upward), placed) = (face, &pair[side]);
        let mut from = placed.point(polygon.outline[polygon.outline.len() - 1]);
        for to in polygon.outline.iter().map(|corner| placed.point(*corner)) {
            self.clip(from, (to - from).cross(&upward), incident.is_some());
            from = to;
        }
        self.corners.retain(|corner| (corner.point - from).dot(&upward) < margin);
        if self.corners.len() > pair[0].solid.most_contacts(pair[1].solid) {
            self.keep_four(upward);
        }

        // As in MuJoCo, two faces push along the normal of the one that was clipped.
        let (outward, outward_rate) =
            incident.map_or((upward, Matrix3x6::zeros()), |normal| (-normal, turning(-normal)));
        for Corner { point, rate } in &self.corners {
            let (height, height_rate) = ((point - from).dot(&upward), upward.tr_mul(rate));
            let distance = height * upward.dot(&outward);
            let distance_rate = height_rate * upward.dot(&outward) + upward.tr_mul(&outward_rate) * height;
            let point = point - upward * height + outward * (distance / 2.0);
            let point_rate = rate - upward * height_rate + (outward * distance_rate + outward_rate * distance) / 2.0;
            touches.push(match side {
                0 => Touch { point, normal: outward, distance, point_rate, normal_rate: outward_rate, distance_rate },
                // A twist of the second solid equals the opposite twist of the first plus that twist of both.
                _ => Touch {
                    point,
                    normal: -outward,
                    distance,
                    point_rate: moving(point) - point_rate,
                    normal_rate: outward_rate - turning(outward),
                    distance_rate: -distance_rate,
                },
            });
        }
    }

    /// Cuts off what lies `beyond` a plane `through` a point. The corners are a polygon's if `is_closed`, or an edge's.
    fn clip(&mut self, through: Vector3<f64>, beyond: Vector3<f64>, is_closed: bool) {
        // Two solids of one size may have an edge in common, which rounding must not cut at random.
        let slack = 1e-6 * beyond.norm_squared();
        let excess = |corner: &Corner| (corner.point - through).dot(&beyond);
        if self.corners.iter().all(|corner| excess(corner) <= slack) {
            return;
        }
        self.clipped.clear();
        for (index, from) in self.corners.iter().enumerate() {
            let to = &self.corners[(index + 1) % self.corners.len()];
            let (before, after) = (excess(from), excess(to));
            if before <= slack {
                self.clipped.push(*from);
            }
            if before.min(after) < -slack && before.max(after) > slack && (is_closed || index == 0) {
                let (share, edge) = (before / (before - after), to.point - from.point);
                let carried = from.rate + (to.rate - from.rate) * share;
                let rate = carried - edge * beyond.tr_mul(&carried) / (after - before);
                self.clipped.push(Corner { point: from.point + edge * share, rate });
            }
        }
        std::mem::swap(&mut self.corners, &mut self.clipped);
    }

    /// The deepest corner, and three that enclose a large area with it.
    fn keep_four(&mut self, upward: Vector3<f64>) {
        let height = |place: &usize| self.corners[*place].point.dot(&upward);
        let deepest = (0..self.corners.len()).min_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(0);
        let chosen = quadrilateral(self.corners.len(), deepest, |place| self.corners[place].point);
        let kept = chosen.map(|place| self.corners[place]);
        self.corners.clear();
        self.corners.extend(kept);
    }
}

/// MuJoCo's order of the shapes that have faces.
fn rank(shape: Shape) -> usize {
    match shape {
        Shape::Cylinder { .. } => 0,
        Shape::Box(_) => 1,
        _ => 2,
    }
}

/// The faces that hold a feature.
fn faces_at<'a>(placed: &'a Placed, feature: &'a Feature) -> impl Iterator<Item = Face<'a>> {
    let polygons = placed.solid.polygons_at[feature.vertices()[0]].iter().map(|index| &placed.solid.polygons[*index]);
    let holding = polygons.filter(|polygon| feature.vertices().iter().all(|vertex| polygon.corners.contains(vertex)));
    holding.map(|polygon| (polygon, placed.axes * polygon.normal))
}

/// The ends of the feature's edge that is most nearly perpendicular to `outward`, if it is within the tolerance.
fn edge_on(placed: &Placed, feature: &Feature, outward: Vector3<f64>) -> Option<[Corner; 2]> {
    let (start, others) = match feature.vertices() {
        [start] => (*start, &placed.solid.neighbours[*start][..]),
        [start, end] => (*start, std::slice::from_ref(end)),
        _ => return None,
    };
    let sine = |end: &usize| (placed.vertex(*end) - placed.vertex(start)).normalize().dot(&outward).abs();
    let end = others.iter().filter(|end| sine(end) < EDGE_ON_FACE).min_by(|a, b| sine(a).total_cmp(&sine(b)))?;
    // The line along which a cylinder touches rolls over it.
    let (bulge, rolling) = placed.bulge(outward);
    Some([start, *end].map(|vertex| {
        let point = placed.vertex(vertex) + bulge;
        Corner { point: point + outward * placed.solid.radius(), rate: moving(point) - rolling * turning(outward) }
    }))
}
