//! The parts of a planar model.

use gaitfront_lanes::Real;

/// One degree of freedom. Joints are in MuJoCo's order, so a parent comes before its children.
#[derive(Clone, Debug)]
pub(crate) struct Joint {
    pub kind: JointKind,
    /// Its position in the rest pose.
    pub reference: f64,
    pub parent: Option<usize>,
    pub anchor: [f64; 2],
    pub spring_reference: f64,
    pub stiffness: f64,
    pub damping: f64,
    pub armature: f64,
    pub limit: Option<Limit>,
}

/// How a joint moves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum JointKind {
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
pub(crate) struct Body {
    /// In kilograms.
    pub mass: f64,
    /// The last joint between the world and this body.
    pub joint: usize,
    pub origin: [f64; 2],
    pub centre_of_mass: [f64; 2],
    /// About the centre of mass.
    pub inertia: f64,
    pub drag: Option<Drag>,
}

/// How a fluid resists a body, at its centre of mass.
#[derive(Clone, Debug)]
pub(crate) struct Drag {
    /// Force per unit of velocity, and torque per unit of angular velocity.
    pub linear: [f64; 2],
    /// Three directions in the body, each with its force for each squared unit of speed along it.
    pub faces: [([f64; 3], f64); 3],
    /// Torque per squared unit of angular velocity.
    pub turning: f64,
    pub wind: [f64; 3],
}

/// A capsule or a sphere on a moving body.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// In metres.
    pub radius: f64,
    pub joint: usize,
    /// One end for a sphere, two for a capsule.
    pub ends: Vec<[f64; 2]>,
    pub floor_contact: Option<Surface>,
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

/// A capsule or a sphere, in three dimensions.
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
    /// Joint damping and the servos' damping are implicit.
    ImplicitFast,
    RungeKutta,
}
