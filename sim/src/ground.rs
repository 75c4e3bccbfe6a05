//! The ground beneath a point. Every height, clearance and fall is measured from it.

use std::sync::Arc;

use gaitfront_model::plane::{ALIGNMENT, LEAST_RISE};
use gaitfront_model::{Description, Geom, HeightField, Shape, Terrain};
use nalgebra::{Isometry3, Point3, Translation3, UnitQuaternion, Vector2, Vector3};

/// The fixed geoms that something can touch.
#[derive(Clone, Debug)]
pub struct Ground {
    /// From the file's world to the one in which points are given, whose z is up.
    rotation: UnitQuaternion<f64>,
    planes: Vec<[f64; 3]>,
    patches: Vec<Patch>,
    extent: Vec<(Vector2<f64>, f64)>,
}

/// The ground's surface at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Beneath {
    /// The world's z of the surface.
    pub height: f64,
    /// Its slopes along x and y.
    pub slopes: [f64; 2],
}

/// A piece of ground that has an edge.
#[derive(Clone, Debug)]
struct Patch {
    frame: Isometry3<f64>,
    /// Its least and greatest x and y.
    bounds: [[f64; 2]; 2],
    surface: Surface,
}

#[derive(Clone, Debug)]
enum Surface {
    HeightField(Arc<HeightField>),
    /// The points that are behind each face, given by its normal and offset, and within the unit sphere once they are
    /// multiplied by the vector.
    Convex(Vec<(Vector3<f64>, f64)>, Vector3<f64>),
}

impl Ground {
    /// The ground of `description`.
    pub fn new(description: &Description) -> Self {
        Self::turned(description, UnitQuaternion::identity())
    }

    /// The same, for points in a world that `rotation` has turned.
    pub fn turned(description: &Description, rotation: UnitQuaternion<f64>) -> Self {
        let (rest, mut touches) = (description.kinematics(&description.qpos0), vec![false; description.geoms.len()]);
        description.pairs.iter().flat_map(|pair| pair.geoms).for_each(|geom| touches[geom] = true);
        let fixed = description.geoms.iter().zip(touches).filter(|(geom, _)| description.bodies[geom.body].weld == 0);
        let (mut planes, mut bounded) = (Vec::new(), Vec::new());
        for (geom, _) in fixed.filter(|(_, touches)| *touches) {
            let frame = rotation * rest.bodies[geom.body] * geom.frame();
            let normal = frame * Vector3::z();
            match geom.shape {
                Shape::Plane | Shape::HeightField if normal.z <= LEAST_RISE => {}
                Shape::Plane => {
                    let slope = |part: f64| if part.abs() < ALIGNMENT { 0.0 } else { -part / normal.z };
                    planes.push([normal.dot(&frame.translation.vector) / normal.z, slope(normal.x), slope(normal.y)]);
                }
                _ => bounded.push((geom, frame)),
            }
        }
        let patches = bounded.iter().flat_map(|(geom, frame)| patches(geom, frame)).collect();
        Self { rotation, extent: if planes.is_empty() { extent(&bounded) } else { Vec::new() }, planes, patches }
    }

    /// The highest surface at the x and y of `point`, if there is any. A solid that lies wholly above the point is a
    /// roof, and does not count. A `terrain` takes the place of a level plane.
    pub fn beneath(&self, point: &Vector3<f64>, terrain: Option<&Terrain>) -> Option<Beneath> {
        let on_planes = self.planes.iter().map(|&[level, along_x, along_y]| match terrain {
            Some(terrain) if [along_x, along_y] == [0.0; 2] => {
                let in_file = self.rotation.inverse_transform_vector(&Vector3::new(point.x, point.y, 0.0));
                let (height, [along_x, along_y]) = terrain.at(in_file.x, in_file.y);
                let slopes = self.rotation * Vector3::new(along_x, along_y, 0.0);
                Beneath { height: level + height, slopes: [slopes.x, slopes.y] }
            }
            _ => Beneath { height: level + along_x * point.x + along_y * point.y, slopes: [along_x, along_y] },
        });
        let on_patches = self.patches.iter().filter_map(|patch| patch.beneath(point));
        on_planes.chain(on_patches).max_by(|a, b| a.height.total_cmp(&b.height))
    }

    /// Each plane that is no wall, as its height at the origin and its slopes along x and y.
    pub fn planes(&self) -> &[[f64; 3]] {
        &self.planes
    }

    /// The plane, if one plane is all the ground.
    pub fn only_plane(&self) -> Option<[f64; 3]> {
        let (first, others) = self.planes.split_first()?;
        (self.patches.is_empty() && others.iter().all(|other| other == first)).then_some(*first)
    }

    /// The height of the highest level plane.
    pub fn level_floor(&self) -> Option<f64> {
        self.planes.iter().filter(|plane| plane[1..] == [0.0; 2]).map(|plane| plane[0]).reduce(f64::max)
    }

    /// Whether there is no ground.
    pub fn is_empty(&self) -> bool {
        self.planes.is_empty() && self.patches.is_empty()
    }

    /// Level directions, each with how far the ground reaches along it. There are none if it has no end.
    pub fn extent(&self) -> &[(Vector2<f64>, f64)] {
        &self.extent
    }

    /// The least and the greatest x and y of the height fields, if there are any.
    pub fn terrain_bounds(&self) -> Option<[[f64; 2]; 2]> {
        let fields = self.patches.iter().filter(|patch| matches!(patch.surface, Surface::HeightField(_)));
        fields.map(|patch| patch.bounds).reduce(|[low, high], [lower, higher]| {
            [[0, 1].map(|axis| low[axis].min(lower[axis])), [0, 1].map(|axis| high[axis].max(higher[axis]))]
        })
    }
}

impl Patch {
    fn beneath(&self, point: &Vector3<f64>) -> Option<Beneath> {
        let [low, high] = self.bounds;
        if !(0..2).all(|axis| (low[axis]..=high[axis]).contains(&point[axis])) {
            return None;
        }
        // The upright line through the point, in the patch's frame. Its parameter is the world's z.
        let from = self.frame.inverse_transform_point(&Point3::new(point.x, point.y, 0.0)).coords;
        let up = self.frame.rotation.inverse_transform_vector(&Vector3::z());
        let (height, normal) = match &self.surface {
            Surface::HeightField(field) => on_field(field, from, up)?,
            Surface::Convex(faces, squeeze) => {
                let (bottom, top) = through_convex(faces, squeeze, from, up)?;
                Some(top).filter(|_| bottom <= point.z)?
            }
        };
        let normal = self.frame * normal;
        Some(Beneath { height, slopes: [normal.x, normal.y].map(|part| -part / normal.z.max(1e-3 * normal.norm())) })
    }
}

/// Where a line meets a height field, and the normal there. A tilted field takes a few steps, from triangle to triangle.
fn on_field(field: &HeightField, from: Vector3<f64>, up: Vector3<f64>) -> Option<(f64, Vector3<f64>)> {
    let (mut along, mut normal) = (-from.z / up.z, Vector3::z());
    for _ in 0..if up.xy() == Vector2::zeros() { 1 } else { 4 } {
        let point = from + up * along;
        let (height, [along_x, along_y]) = field.at(point.x, point.y)?;
        normal = Vector3::new(-along_x, -along_y, 1.0);
        along += (height - point.z) / normal.dot(&up).max(LEAST_RISE);
    }
    Some((along, normal))
}

/// Where a line enters a convex solid; and where it leaves, with the normal there.
fn through_convex(
    faces: &[(Vector3<f64>, f64)],
    squeeze: &Vector3<f64>,
    from: Vector3<f64>,
    up: Vector3<f64>,
) -> Option<(f64, (f64, Vector3<f64>))> {
    let (mut bottom, mut top) = (f64::NEG_INFINITY, (f64::INFINITY, up));
    let (start, along) = (from.component_mul(squeeze), up.component_mul(squeeze));
    if along.norm() > 1e-9 * squeeze.norm() {
        let middle = -start.dot(&along) / along.norm_squared();
        let half = Some(1.0 - (start + along * middle).norm_squared()).filter(|square| *square >= 0.0)?.sqrt();
        let half = half / along.norm();
        (bottom, top) = (middle - half, (middle + half, (start + along * (middle + half)).component_mul(squeeze)));
    } else if start.norm() > 1.0 {
        return None;
    }
    for (normal, offset) in faces {
        let (rise, room) = (normal.dot(&up), offset - normal.dot(&from));
        match rise {
            _ if rise.abs() < 1e-12 && room < 0.0 => return None,
            1e-12.. if room / rise < top.0 => top = (room / rise, *normal),
            ..-1e-12 => bottom = bottom.max(room / rise),
            _ => {}
        }
    }
    (bottom <= top.0).then_some((bottom, top))
}

/// How far a geom at `frame` reaches along a level `direction`.
fn reach(geom: &Geom, frame: &Isometry3<f64>, direction: Vector2<f64>) -> f64 {
    let local = frame.rotation.inverse_transform_vector(&direction.push(0.0));
    let beyond = match &geom.height_field {
        Some(field) => field.size[0] * local.x.abs() + field.size[1] * local.y.abs(),
        None => geom.support(local),
    };
    frame.translation.vector.xy().dot(&direction) + beyond
}

/// A capsule is a cylinder and two spheres. Any other geom is one patch.
fn patches(geom: &Geom, frame: &Isometry3<f64>) -> Vec<Patch> {
    let bounds = [-1.0, 1.0].map(|side| [0, 1].map(|axis| side * reach(geom, frame, Vector2::ith(axis, side))));
    let patch = |height: f64, surface| Patch { frame: frame * Translation3::new(0.0, 0.0, height), bounds, surface };
    let slab = |axis: usize, half: f64| [1.0, -1.0].map(|side| (Vector3::ith(axis, side), half));
    let tube = |radius: f64, half| Surface::Convex(slab(2, half).into(), Vector3::new(1.0, 1.0, 0.0) / radius);
    let round = |radii: Vector3<f64>| Surface::Convex(Vec::new(), radii.map(f64::recip));
    let flat = |faces| Surface::Convex(faces, Vector3::zeros());
    match (geom.shape, &geom.height_field) {
        (_, Some(field)) => vec![patch(0.0, Surface::HeightField(field.clone()))],
        (Shape::Capsule { radius, half_length }, _) => {
            let [top, bottom] = [half_length, -half_length].map(|end| patch(end, round(Vector3::repeat(radius))));
            vec![patch(0.0, tube(radius, half_length)), top, bottom]
        }
        (Shape::Cylinder { radius, half_length }, _) => vec![patch(0.0, tube(radius, half_length))],
        (Shape::Ellipsoid(radii), _) => vec![patch(0.0, round(radii))],
        (Shape::Box(sides), _) => vec![patch(0.0, flat((0..3).flat_map(|axis| slab(axis, sides[axis])).collect()))],
        _ => vec![patch(0.0, flat(geom.polyhedron().planes().collect()))],
    }
}

/// How far `geoms` reach along x and y, and along the axes of the widest of them, which may be turned.
fn extent(geoms: &[(&Geom, Isometry3<f64>)]) -> Vec<(Vector2<f64>, f64)> {
    let axes = [Vector2::x(), -Vector2::x(), Vector2::y(), -Vector2::y()];
    let width =
        |(geom, frame): &&(&Geom, Isometry3<f64>)| axes.iter().map(|axis| reach(geom, frame, *axis)).sum::<f64>();
    let Some((_, widest)) = geoms.iter().max_by(|a, b| width(a).total_cmp(&width(b))) else { return Vec::new() };
    let turned = axes.iter().filter_map(|axis| (widest * axis.push(0.0)).xy().try_normalize(0.5));
    let directions = axes.into_iter().chain(turned.filter(|direction| direction.amax() < 1.0 - ALIGNMENT));
    let furthest = |direction| geoms.iter().map(|(geom, frame)| reach(geom, frame, direction)).fold(f64::MIN, f64::max);
    directions.map(|direction| (direction, furthest(direction))).collect()
}
