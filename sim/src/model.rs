//! A robot as the engines see it.
//!
//! The robot moves in the world's xz plane, written `[x, z]`, and angles run anticlockwise from x to z. All geometry
//! is in world coordinates at the rest pose, where every joint is at its `reference`. So no part has a frame of its
//! own: it moves as the joints between it and the world displace it from rest.

use nalgebra::{Isometry2, Point2, UnitComplex, Vector2};

use crate::ModelError;

/// A planar robot, checked and ready to simulate.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) timestep: f64,
    pub(crate) gravity: [f64; 2],
    pub(crate) floor: Option<f64>,
    pub(crate) joints: Vec<Joint>,
    pub(crate) bodies: Vec<Body>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) motors: Vec<Motor>,
}

/// One degree of freedom. Joints are in MuJoCo's order, so a parent comes before its children.
#[derive(Clone, Debug)]
pub struct Joint {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// How it moves.
    pub kind: JointKind,
    /// Its position in the rest pose.
    pub reference: f64,
    pub(crate) parent: Option<usize>,
    pub(crate) anchor: [f64; 2],
    pub(crate) spring_reference: f64,
    pub(crate) stiffness: f64,
    pub(crate) damping: f64,
    pub(crate) armature: f64,
    pub(crate) limit: Option<Limit>,
}

/// How a joint moves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JointKind {
    /// Turns about its anchor.
    Hinge {
        /// 1 if a positive position turns from x towards z, else -1.
        sign: f64,
    },
    /// Moves along a line.
    Slide {
        /// The line's unit direction in the rest pose.
        axis: [f64; 2],
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Limit {
    pub range: [f64; 2],
    pub margin: f64,
    pub softness: Softness,
}

/// How a constraint gives way: MuJoCo's `solref` and `solimp`, and the inverse inertia that scales them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Softness {
    pub solref: [f64; 2],
    pub solimp: [f64; 5],
    pub inverse_weight: f64,
}

/// A rigid body that moves.
#[derive(Clone, Debug)]
pub struct Body {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// In kilograms.
    pub mass: f64,
    /// The last joint between the world and this body.
    pub(crate) joint: usize,
    pub(crate) origin: [f64; 2],
    pub(crate) centre_of_mass: [f64; 2],
    /// About the centre of mass.
    pub(crate) inertia: f64,
}

/// A capsule on a moving body. A sphere is a capsule whose ends coincide.
#[derive(Clone, Debug)]
pub struct Shape {
    /// Its name in the file, or else its body's, or an empty string.
    pub name: String,
    /// In metres.
    pub radius: f64,
    /// Red, green, blue and opacity, each from 0 to 1.
    pub colour: [f64; 4],
    pub(crate) joint: usize,
    /// One end for a sphere, two for a capsule.
    pub(crate) ends: Vec<[f64; 2]>,
    pub(crate) floor_contact: Option<FloorContact>,
}

/// The settings of a shape and of the floor, mixed.
#[derive(Clone, Debug)]
pub(crate) struct FloorContact {
    /// `None` for a frictionless contact.
    pub friction: Option<f64>,
    pub margin: f64,
    pub softness: Softness,
}

/// Applies `gear` times its control to one joint.
#[derive(Clone, Debug)]
pub struct Motor {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// Controls are clamped to this range, which may be infinite.
    pub range: [f64; 2],
    /// The joint that it drives.
    pub joint: usize,
    /// The joint's force for each unit of its own.
    pub gear: f64,
}

impl Model {
    /// Reads MJCF text. `file` names it in errors.
    pub fn from_mjcf(text: &str, file: &str) -> Result<Self, ModelError> {
        crate::mjcf::read(text, file)
    }

    /// Seconds per physics step.
    pub fn timestep(&self) -> f64 {
        self.timestep
    }

    /// The height of the floor, if the file has one.
    pub fn floor(&self) -> Option<f64> {
        self.floor
    }

    /// The joints, in the order of `qpos` and `qvel`.
    pub fn joints(&self) -> &[Joint] {
        &self.joints
    }

    /// The bodies that move.
    pub fn bodies(&self) -> &[Body] {
        &self.bodies
    }

    /// The shapes that move.
    pub fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    /// The motors, in the order of `ctrl`.
    pub fn motors(&self) -> &[Motor] {
        &self.motors
    }

    /// The mass of the bodies that move, in kilograms.
    pub fn mass(&self) -> f64 {
        self.bodies.iter().map(|body| body.mass).sum()
    }

    /// The slide joints that carry the first body and that no hinge turns, with their axes.
    fn root_slides(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        let own = self.joints.iter().enumerate().take(self.bodies.first().map_or(0, |body| body.joint + 1));
        own.map_while(
            |(index, joint)| if let JointKind::Slide { axis } = joint.kind { Some((index, axis)) } else { None },
        )
    }

    /// The joint that slides the first body along x, if there is one.
    pub fn forward_joint(&self) -> Option<usize> {
        self.root_slides().find(|(_, axis)| axis[1] == 0.0).map(|(joint, _)| joint)
    }

    /// The height of the first body's origin at rest, and the slide joints that raise it, each with its slope.
    pub fn root_height(&self) -> (f64, Vec<(usize, f64)>) {
        let slides = self.root_slides().filter(|(_, axis)| axis[1] != 0.0).map(|(joint, axis)| (joint, axis[1]));
        (self.bodies.first().map_or(0.0, |body| body.origin[1]), slides.collect())
    }

    /// Whether `joint` slides the whole robot along +x, with no spring or limit, so that its position affects nothing.
    pub fn travels_freely(&self, joint: usize) -> bool {
        let carries_all = self.joints.iter().enumerate().all(|(index, other)| index == 0 || other.parent.is_some());
        let is_slide = |joint: &Joint| matches!(joint.kind, JointKind::Slide { .. });
        carries_all
            && self.joints.get(joint).is_some_and(|own| {
                let along_x = own.kind == JointKind::Slide { axis: [1.0, 0.0] };
                along_x && own.stiffness == 0.0 && own.limit.is_none()
            })
            && self.joints[..joint].iter().all(is_slide)
            && self.bodies.iter().all(|body| body.joint >= joint)
    }

    /// The least and greatest x, then height, that a shape reaches at rest.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        [0, 1].map(|axis| {
            let reach = |shape: &Shape| {
                shape
                    .ends
                    .iter()
                    .flat_map(|end| [-1.0, 1.0].map(|side| end[axis] + side * shape.radius))
                    .collect::<Vec<_>>()
            };
            let values = || self.shapes.iter().flat_map(reach);
            [values().reduce(f64::min).unwrap_or(-0.5), values().reduce(f64::max).unwrap_or(0.5)]
        })
    }

    /// The two ends of each shape when the joints are at `qpos`.
    pub fn shape_ends(&self, qpos: &[f64]) -> Vec<[[f64; 2]; 2]> {
        let mut displacements: Vec<Isometry2<f64>> = Vec::with_capacity(self.joints.len());
        for (joint, position) in self.joints.iter().zip(qpos) {
            let travel = position - joint.reference;
            let own = match joint.kind {
                JointKind::Hinge { sign } => {
                    Isometry2::rotation_wrt_point(UnitComplex::new(sign * travel), Point2::from(joint.anchor))
                }
                JointKind::Slide { axis } => Isometry2::new(Vector2::from(axis) * travel, 0.0),
            };
            displacements.push(joint.parent.map_or(own, |parent| displacements[parent] * own));
        }
        let place = |shape: &Shape, end: usize| (displacements[shape.joint] * Point2::from(shape.ends[end])).into();
        self.shapes.iter().map(|shape| [place(shape, 0), place(shape, shape.ends.len() - 1)]).collect()
    }
}
