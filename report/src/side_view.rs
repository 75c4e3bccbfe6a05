//! A robot seen across its plane of motion, with each geom as a capsule. It needs only the description, so it is the
//! same for every engine.

use gaitfront_model::plane::{ALIGNMENT, outline, rotation_to_xz};
use gaitfront_model::{Description, Geom, Shape};
use nalgebra::{Point3, UnitQuaternion, Vector3};

pub struct SideView<'a> {
    description: &'a Description,
    rotation: UnitQuaternion<f64>,
    /// The geoms that move.
    pub shapes: Vec<Capsule<'a>>,
    /// The height of the first level plane that something can touch.
    pub floor: Option<f64>,
}

pub struct Capsule<'a> {
    /// The geom's name, or else its body's.
    pub name: &'a str,
    pub radius: f64,
    pub colour: [f64; 4],
    body: usize,
    /// In the body's frame.
    ends: [Point3<f64>; 2],
}

impl<'a> SideView<'a> {
    pub fn new(description: &'a Description) -> Self {
        let (rotation, rest) = (rotation_to_xz(description), description.kinematics(&description.qpos0));
        let frame_of = |geom: &Geom| rotation * rest.bodies[geom.body] * geom.frame();
        let capsule = |geom: &'a Geom| {
            let (frame, body) = (frame_of(geom), &description.bodies[geom.body]);
            let (half_axis, radius) = outline(geom.shape, &frame).filter(|_| body.weld > 0)?;
            let end = |side: f64| Point3::from(frame.translation.vector + half_axis * side);
            let ends = [1.0, -1.0].map(|side| (rotation * rest.bodies[geom.body]).inverse_transform_point(&end(side)));
            let name = if geom.name.is_empty() { &body.name } else { &geom.name };
            Some(Capsule { name, radius, colour: geom.rgba, body: geom.body, ends })
        };
        let planes = description
            .pairs
            .iter()
            .map(|pair| &description.geoms[pair.geoms[0]])
            .filter(|geom| geom.shape == Shape::Plane);
        let level = planes.map(frame_of).find(|frame| (frame * Vector3::z() - Vector3::z()).norm() < ALIGNMENT);
        let shapes = description.geoms.iter().filter_map(capsule).collect();
        Self { description, rotation, shapes, floor: level.map(|frame| frame.translation.z) }
    }

    pub fn timestep(&self) -> f64 {
        self.description.options.timestep
    }

    /// The two ends of each shape, as forward and up, when the joints are at `qpos`.
    pub fn shape_ends(&self, qpos: &[f64]) -> Vec<[[f64; 2]; 2]> {
        let placed = self.description.kinematics(qpos);
        let ends =
            |shape: &Capsule| shape.ends.map(|end| (self.rotation * (placed.bodies[shape.body] * end)).xz().into());
        self.shapes.iter().map(ends).collect()
    }

    /// The same at rest.
    pub fn rest_ends(&self) -> Vec<[[f64; 2]; 2]> {
        self.shape_ends(&self.description.qpos0)
    }

    /// The least and greatest x, then height, that a shape reaches at rest.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        let rest = self.rest_ends();
        [0, 1].map(|axis| {
            let reach = |side: f64| {
                self.shapes
                    .iter()
                    .zip(&rest)
                    .flat_map(move |(shape, ends)| ends.map(|end| end[axis] + side * shape.radius))
            };
            [reach(-1.0).reduce(f64::min).unwrap_or(-0.5), reach(1.0).reduce(f64::max).unwrap_or(0.5)]
        })
    }
}
