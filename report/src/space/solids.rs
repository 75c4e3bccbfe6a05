//! What is drawn for each geom, and for a body that has none.

use std::f64::consts::TAU;

use gaitfront_model::{Body, Description, Geom, Shape};
use nalgebra::{Isometry3, Point3, Vector3};

const CYLINDER_SIDES: usize = 16;
/// MuJoCo's default colour, which says nothing; and what a trunk, limbs and scenery get in its place.
const UNCHOSEN: [f64; 4] = [0.5, 0.5, 0.5, 1.0];
const COLOURS: [[f64; 3]; 4] = [[0.89, 0.62, 0.2], [0.76, 0.4, 0.16], [0.3, 0.52, 0.72], [0.66, 0.7, 0.76]];
/// A bone's radius, as a share of the robot's size.
const BONE_SHARE: f64 = 0.018;

/// In its body's frame.
pub enum Form {
    Capsule {
        ends: [Point3<f64>; 2],
        radius: f64,
    },
    /// Convex. Each face is anticlockwise, seen from outside.
    Faces {
        vertices: Vec<Point3<f64>>,
        faces: Vec<Vec<usize>>,
    },
}

pub struct Solid {
    /// The geom's name, or else its body's.
    pub name: String,
    pub body: usize,
    pub form: Form,
    pub colour: [f64; 3],
    /// Its geom, and the margin with which that touches the world, if it does.
    pub foot: Option<(usize, f64)>,
}

fn prism(outline: &[[f64; 2]], half_length: f64) -> (Vec<Vector3<f64>>, Vec<Vec<usize>>) {
    let count = outline.len();
    let vertices =
        [-half_length, half_length].into_iter().flat_map(|z| outline.iter().map(move |[x, y]| Vector3::new(*x, *y, z)));
    let sides = (0..count).map(|side| vec![side, (side + 1) % count, (side + 1) % count + count, side + count]);
    (vertices.collect(), sides.chain([(0..count).rev().collect(), (count..2 * count).collect()]).collect())
}

fn cuboid(sides: Vector3<f64>) -> (Vec<Vector3<f64>>, Vec<Vec<usize>>) {
    prism(&[[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]].map(|[x, y]| [x * sides.x, y * sides.y]), sides.z)
}

fn placed((vertices, faces): (Vec<Vector3<f64>>, Vec<Vec<usize>>), frame: &Isometry3<f64>) -> Form {
    Form::Faces { vertices: vertices.into_iter().map(|vertex| frame * Point3::from(vertex)).collect(), faces }
}

fn form(geom: &Geom) -> Option<Form> {
    let faces = match geom.shape {
        Shape::Capsule { radius, half_length } => {
            return Some(Form::Capsule {
                ends: [1.0, -1.0].map(|side| geom.frame() * Point3::new(0.0, 0.0, side * half_length)),
                radius,
            });
        }
        Shape::Cylinder { radius, half_length } => {
            let angles = (0..CYLINDER_SIDES).map(|side| TAU * side as f64 / CYLINDER_SIDES as f64);
            prism(&angles.map(|angle| [radius * angle.cos(), radius * angle.sin()]).collect::<Vec<_>>(), half_length)
        }
        Shape::Box(sides) => cuboid(sides),
        _ => {
            let solid = Some(geom.polyhedron()).filter(|polyhedron| !polyhedron.faces.is_empty())?;
            (solid.vertices.clone(), solid.faces.iter().map(|face| face.to_vec()).collect())
        }
    };
    Some(placed(faces, &geom.frame()))
}

/// The least and the greatest corner of a box around the bodies that are `chosen`, when they have these `frames`.
pub fn bounds(robot: &Description, frames: &[Isometry3<f64>], chosen: impl Fn(usize) -> bool) -> [Vector3<f64>; 2] {
    let mut points: Vec<Vector3<f64>> =
        (0..frames.len()).filter(|body| chosen(*body)).map(|body| frames[body].translation.vector).collect();
    for geom in robot.geoms.iter().filter(|geom| chosen(geom.body) && geom.bounding_radius().is_finite()) {
        let frame = frames[geom.body] * geom.frame();
        let ways = (0..3).flat_map(|axis| [1.0, -1.0].map(|side| Vector3::ith(axis, side)));
        points.extend(ways.map(|way| frame.translation.vector + way * geom.support(frame.rotation.inverse() * way)));
    }
    [Vector3::inf, Vector3::sup].map(|pick| points.iter().copied().reduce(|a, b| pick(&a, &b)).unwrap_or_default())
}

/// Every geom that can be seen. A limb that has too little of its own gets a bone, and such a trunk the box of its inertia.
pub fn solids(robot: &Description, trunk: usize, size: f64) -> Vec<Solid> {
    let rest = robot.kinematics(&robot.qpos0);
    let colour_of = |body: usize| match robot.bodies[body].weld {
        0 => COLOURS[3],
        weld if weld == robot.bodies[trunk].weld => COLOURS[0],
        _ => COLOURS[1 + usize::from(rest.bodies[body].translation.y > rest.bodies[trunk].translation.y + 1e-3 * size)],
    };
    let of_geom = |(index, geom): (usize, &Geom)| {
        let pairs = || robot.pairs.iter().filter(|pair| pair.geoms.contains(&index));
        let on_world = pairs().find(|pair| {
            pair.geoms.iter().any(|other| *other != index && robot.bodies[robot.geoms[*other].body].weld == 0)
        });
        let shows = pairs().next().is_some() || (geom.rgba[3] > 0.0 && geom.bounding_radius() < 3.0 * size);
        Some(Solid {
            name: if geom.name.is_empty() { &robot.bodies[geom.body].name } else { &geom.name }.clone(),
            body: geom.body,
            form: form(geom).filter(|_| shows)?,
            colour: if geom.rgba == UNCHOSEN {
                colour_of(geom.body)
            } else {
                [0, 1, 2].map(|part| geom.rgba[part].clamp(0.0, 1.0))
            },
            foot: on_world.map(|pair| (index, pair.margin)),
        })
    };
    let mut solids: Vec<Solid> = robot.geoms.iter().enumerate().filter_map(of_geom).collect();
    let stand_in = |body: usize, form| Solid { name: String::new(), body, form, colour: colour_of(body), foot: None };
    for (index, body) in robot.moving_bodies().filter(|(index, body)| body.weld == *index) {
        let within = |geom: &&Geom| robot.bodies[geom.body].weld == index && geom.bounding_radius().is_finite();
        let (geoms, to_body): (Vec<&Geom>, _) =
            (robot.geoms.iter().filter(within).collect(), rest.bodies[index].inverse());
        let centre = |geom: &Geom| to_body * rest.bodies[geom.body] * Point3::from(geom.pos);
        let children =
            robot.moving_bodies().filter(|(id, child)| child.weld == *id && robot.bodies[child.parent].weld == index);
        let anchor = |body: &Body| to_body * Point3::from(rest.xanchor[body.joints.start]);
        let mut ends: Vec<Point3<f64>> =
            children.map(|(_, child)| anchor(child)).chain(geoms.iter().map(|geom| centre(geom))).collect();
        let start = anchor(body);
        if ends.is_empty() {
            // A last link with no geom reaches as far beyond its centre of mass as its joint is before it.
            ends.push(start.lerp(&body.ipos.into(), 2.0));
        }
        // A way that no geom covers the middle of.
        let is_bare = |end: &Point3<f64>| {
            geoms.iter().all(|geom| (centre(geom) - start.lerp(end, 0.5)).norm() > geom.bounding_radius())
        };
        let bones =
            ends.into_iter().filter(is_bare).map(|end| Form::Capsule { ends: [start, end], radius: BONE_SHARE * size });
        solids.extend(bones.map(|bone| stand_in(index, bone)));
        let bulk = body.inertia_box().filter(|_| index == trunk && geoms.is_empty());
        solids.extend(bulk.map(|sides| stand_in(index, placed(cuboid(sides / 2.0), &body.inertial_frame()))));
    }
    solids
}

impl Form {
    /// Its points, and the radius around them.
    pub fn points(&self) -> (&[Point3<f64>], f64) {
        match self {
            Self::Capsule { ends, radius } => (ends, *radius),
            Self::Faces { vertices, .. } => (vertices, 0.0),
        }
    }
}
