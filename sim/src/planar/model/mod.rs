//! A robot that moves in a plane: what the planar engine builds from a description.
//!
//! The plane has coordinates `[x, z]`, forward and up. A third, if given, is the depth across it. Angles run
//! anticlockwise from x to z. All geometry is in world coordinates at the rest pose, where every joint is at its
//! `reference`. So no part has a frame of its own: it moves as the joints between it and the world displace it.

mod contacts;
mod parts;
mod projection;

use std::sync::Arc;

use gaitfront_model::{Description, ModelError, Variation};
use nalgebra::{Isometry2, Point2, UnitComplex, Vector2};
pub(crate) use parts::{Base, Drag, Integrator, Pair, Part};
pub use parts::{Body, Joint, JointKind, Motor, Shape};
pub(crate) use projection::ADVICE;
use projection::{Projection, in_plane};

/// A planar robot, checked and ready to simulate.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) description: Arc<Description>,
    pub(crate) timestep: f64,
    pub(crate) integrator: Integrator,
    pub(crate) gravity: [f64; 2],
    /// The file's x, y and z, by which MuJoCo turns its friction pyramids.
    pub(crate) file_axes: [[f64; 3]; 3],
    pub(crate) floor: Option<f64>,
    pub(crate) joints: Vec<Joint>,
    pub(crate) bodies: Vec<Body>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) motors: Vec<Motor>,
    /// A factor on the force of each of the description's actuators.
    pub(crate) strength: Vec<f64>,
    pub(crate) pairs: Vec<Pair>,
}

impl Model {
    /// Projects `description` on its plane of motion, or says what it has that the planar engine lacks.
    pub(crate) fn new(description: Arc<Description>) -> Result<Self, ModelError> {
        let projection = Projection::new(&description);
        let (joints, integrator) = (projection.joints()?, projection.integrator()?);
        check(&description)?;
        let contacts::Contacts { floor, shapes, pairs } = contacts::find(&projection)?;
        Ok(Self {
            timestep: description.options.timestep,
            integrator,
            gravity: projection.gravity(),
            file_axes: projection.file_axes(),
            floor,
            joints,
            bodies: projection.bodies(),
            shapes,
            motors: projection.motors(),
            strength: vec![1.0; description.actuators.len()],
            pairs,
            description,
        })
    }

    /// The robot in three dimensions.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// What the file holds that has no effect here, a line for each kind, with its place.
    pub fn skipped(&self) -> &[String] {
        &self.description.skipped
    }

    /// The integrator, by MuJoCo's name for it.
    pub fn integrator(&self) -> &'static str {
        match self.integrator {
            Integrator::Euler | Integrator::UndampedEuler => "Euler",
            Integrator::ImplicitFast => "implicitfast",
            Integrator::RungeKutta => "RK4",
        }
    }

    /// The directions of forward and of up in the plane of motion, in the file's world.
    pub fn plane(&self) -> [[f64; 3]; 2] {
        [0, 1].map(|own| self.file_axes.map(|axis| axis[own]))
    }

    /// Whether there is a fluid that drags on the bodies.
    pub fn has_fluid(&self) -> bool {
        self.bodies.iter().any(|body| body.drag.is_some())
    }

    /// How many pairs of moving shapes can touch each other.
    pub fn limb_pairs(&self) -> usize {
        self.pairs.iter().filter(|pair| !pair.is_with_world()).count()
    }

    /// Whether gravity pulls the first body along a free slide, with nothing fixed to collide and no fluid to swim in.
    pub fn falls_forever(&self) -> bool {
        let is_pulled = |(joint, [x, z]): (usize, [f64; 2])| {
            let own = &self.joints[joint];
            (x * self.gravity[0] + z * self.gravity[1]).abs() > 0.01
                && z != 0.0
                && own.limit.is_none()
                && own.stiffness == 0.0
        };
        let can_land = self.floor.is_some() || self.pairs.iter().any(Pair::is_with_world);
        self.root_slides().any(is_pulled) && !can_land && !self.has_fluid()
    }

    /// A copy with each body's mass and inertia, all friction, and each motor's force multiplied by a factor of its own.
    /// The softness of contacts and the drag stay as they are, as in MuJoCo when a model is edited.
    pub fn varied(&self, mass: impl FnMut() -> f64, friction: f64, strength: impl FnMut() -> f64) -> Self {
        let variation = self.description.variation(mass, friction, strength);
        Self { description: Arc::new(self.description.varied(&variation)), ..self.under(&variation) }
    }

    /// The same without its description, which the planar engine does not read again.
    pub(crate) fn under(&self, variation: &Variation) -> Self {
        let mut varied = self.clone();
        for (body, factor) in varied.bodies.iter_mut().zip(&variation.mass) {
            (body.mass, body.inertia) = (factor * body.mass, factor * body.inertia);
        }
        let on_floor = varied.shapes.iter_mut().filter_map(|shape| shape.floor_contact.as_mut());
        for surface in on_floor.chain(varied.pairs.iter_mut().map(|pair| &mut pair.surface)) {
            surface.friction = surface.friction.map(|own| variation.friction * own);
            surface.softness.settings = surface.softness.settings.softened(variation.softness);
        }
        if !variation.centre_of_mass.is_empty() {
            let projection = Projection::new(&self.description);
            let offsets = self.description.moving_bodies().zip(&variation.centre_of_mass);
            for (body, ((index, _), offset)) in varied.bodies.iter_mut().zip(offsets) {
                let [along, up] = in_plane(&(projection.frame(index) * offset));
                body.centre_of_mass = [body.centre_of_mass[0] + along, body.centre_of_mass[1] + up];
            }
        }
        varied.strength.iter_mut().zip(&variation.strength).for_each(|(strength, factor)| *strength *= factor);
        varied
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
        let is_alike_along_x = |pair: &Pair| match pair.base {
            Base::Plane { normal, .. } => normal[0] == 0.0,
            Base::Part(_) => !pair.is_with_world(),
        };
        carries_all
            && self.pairs.iter().all(is_alike_along_x)
            && self.motors.iter().all(|motor| motor.joint != joint || motor.bias[1] == 0.0)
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

    /// How far from rest each joint's link is, when the joints are at `qpos`.
    fn displacements(&self, qpos: &[f64]) -> Vec<Isometry2<f64>> {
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
        displacements
    }

    /// The two ends of each shape when the joints are at `qpos`.
    pub fn shape_ends(&self, qpos: &[f64]) -> Vec<[[f64; 2]; 2]> {
        let displacements = self.displacements(qpos);
        let place = |shape: &Shape, end: usize| (displacements[shape.joint] * Point2::from(shape.ends[end])).into();
        self.shapes.iter().map(|shape| [place(shape, 0), place(shape, shape.ends.len() - 1)]).collect()
    }
}

/// Refuses the constraints that only the spatial engine has.
fn check(description: &Description) -> Result<(), ModelError> {
    let (options, advice) = (&description.options, "the planar engine lacks it, so use the spatial one");
    let rubbing = description.joints.iter().find(|joint| joint.frictionloss > 0.0);
    let errors = [
        rubbing.map(|joint| joint.origin.unsupported_attribute("frictionloss", advice)),
        options.elliptic.then(|| options.origin.unsupported_attribute("cone", advice)),
        (options.impratio != 1.0).then(|| options.origin.unsupported_attribute("impratio", advice)),
        description
            .tendons
            .first()
            .map(|own| own.origin.unsupported(format!("the tendon {}", own.origin.label()), advice)),
    ];
    errors.into_iter().flatten().next().map_or(Ok(()), Err)
}
