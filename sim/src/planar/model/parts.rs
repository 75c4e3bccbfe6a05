//! The parts of a planar model.

use gaitfront_lanes::Real;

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
    pub settings: gaitfront_model::Softness,
    pub inverse_weight: f64,
}

impl Softness {
    pub fn new(softness: &gaitfront_model::Softness, inverse_weight: f64) -> Self {
        Self { settings: *softness, inverse_weight }
    }

    pub fn on_lanes<R: Real>(&self, weight_factor: f64, timestep: f64) -> crate::softness::Softness<R> {
        crate::softness::Softness::new(&self.settings, self.inverse_weight * weight_factor, timestep)
    }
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
    pub(crate) drag: Option<Drag>,
}

/// How a fluid resists a body, at its centre of mass.
#[derive(Clone, Debug)]
pub(crate) struct Drag {
    /// Force for each unit of speed, and torque for each unit of spin.
    pub linear: [f64; 2],
    /// Three directions in the body, each with its force for each squared unit of speed along it.
    pub faces: [([f64; 3], f64); 3],
    /// Torque for each squared unit of spin.
    pub turning: f64,
    pub wind: [f64; 3],
}

/// A capsule on a moving body. A sphere is a capsule whose ends coincide, and other solids are drawn as the capsule
/// that fits them.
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
    pub(crate) floor_contact: Option<Surface>,
}

/// The parameters of a contact.
#[derive(Clone, Debug)]
pub(crate) struct Surface {
    /// The two geoms, in the description.
    pub geoms: [usize; 2],
    /// `None` for a frictionless contact.
    pub friction: Option<f64>,
    pub margin: f64,
    pub softness: Softness,
}

/// Two things that can touch, other than a shape on the floor whose friction keeps to the plane.
#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub base: Base,
    /// Against a plane, each end of a capsule is a pair of its own: `centre` is then that end.
    pub part: Part,
    pub surface: Surface,
}

#[derive(Clone, Debug)]
pub(crate) enum Base {
    Plane { normal: [f64; 3], offset: f64 },
    Part(Part),
}

/// A capsule or a sphere, in depth.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub joint: Option<usize>,
    pub centre: [f64; 3],
    pub half_axis: [f64; 3],
    pub radius: f64,
}

impl Pair {
    pub fn is_with_world(&self) -> bool {
        self.part.joint.is_none() || !matches!(self.base, Base::Part(Part { joint: Some(_), .. }))
    }
}

impl Surface {
    /// What the inverse weight is multiplied by in each of the four rows. Without friction they coincide, and each
    /// carries a quarter of MuJoCo's one row.
    pub fn weight_factor(&self) -> f64 {
        self.friction.map_or(4.0, |mu| 2.0 * mu * mu * (1.0 + mu * mu))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Integrator {
    /// Joint damping is implicit.
    Euler,
    UndampedEuler,
    /// So is the damping of servos.
    ImplicitFast,
    RungeKutta,
}

/// An actuator on one joint: a plain motor, or a servo.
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
    /// Its own force for each unit of control.
    pub gain: f64,
    /// Its own force at no control: a constant, then so much for each unit of the joint's position and of its velocity.
    pub bias: [f64; 3],
    /// Its own force is clamped to this range, which may be infinite.
    pub force_range: [f64; 2],
}

impl Motor {
    /// Whether its own force is simply its control.
    pub fn is_plain(&self) -> bool {
        self.gain == 1.0 && self.bias == [0.0; 3] && self.force_range.iter().all(|bound| bound.is_infinite())
    }
}

impl Joint {
    /// Its limits, if it has any.
    pub fn range(&self) -> Option<[f64; 2]> {
        self.limit.as_ref().map(|limit| limit.range)
    }
}
