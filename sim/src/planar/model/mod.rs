//! A robot that moves in a plane: what the planar engine builds from a description.
//!
//! The plane has coordinates `[x, z]`, forward and up. A third, if given, is the depth across it. Angles run
//! anticlockwise from x to z. All geometry is in world coordinates at the rest pose, where every joint is at its
//! `reference`. So no part has a frame of its own: it moves as the joints between it and the world displace it.

mod contacts;
mod parts;
mod projection;

use std::sync::Arc;

use gaitfront_model::{Actuator, Description, Mjcf, ModelError, Variation};
pub(crate) use parts::{Base, Body, Drag, Integrator, Joint, JointKind, Pair, Part, Shape};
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
            pairs,
            description,
        })
    }

    /// Reads MJCF text that includes no other file. `file` names it in errors.
    pub fn from_mjcf(text: &str, file: &str) -> Result<Self, ModelError> {
        Self::new(Arc::new(Mjcf::from_text(text, file)?.describe()?))
    }

    /// The robot in three dimensions.
    pub fn description(&self) -> &Description {
        &self.description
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
        [0, 1].map(|direction| self.file_axes.map(|axis| axis[direction]))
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
            let slide = &self.joints[joint];
            (x * self.gravity[0] + z * self.gravity[1]).abs() > 0.01
                && z != 0.0
                && slide.limit.is_none()
                && slide.stiffness == 0.0
        };
        let can_land = self.floor.is_some() || self.pairs.iter().any(Pair::is_with_world);
        self.root_slides().any(is_pulled) && !can_land && !self.has_fluid()
    }

    /// A copy with the masses and contacts of `variation`. Its description, drag and inverse weights stay as they are, as
    /// in MuJoCo when a model is edited.
    pub(crate) fn varied(&self, variation: &Variation) -> Self {
        let mut varied = self.clone();
        for (body, factor) in varied.bodies.iter_mut().zip(&variation.mass) {
            (body.mass, body.inertia) = (factor * body.mass, factor * body.inertia);
        }
        varied.bodies.iter_mut().zip(&variation.added_mass).for_each(|(body, added)| body.mass += added);
        varied.joints.iter_mut().zip(&variation.added_damping).for_each(|(joint, added)| joint.damping += added);
        let on_floor = varied.shapes.iter_mut().filter_map(|shape| shape.floor_contact.as_mut());
        for surface in on_floor.chain(varied.pairs.iter_mut().map(|pair| &mut pair.surface)) {
            surface.friction = surface.friction.map(|friction| variation.friction * friction);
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

    /// The mass of the bodies that move, in kilograms.
    pub fn mass(&self) -> f64 {
        self.bodies.iter().map(|body| body.mass).sum()
    }

    /// The slide joints that carry the first body and that no hinge turns, with their axes.
    fn root_slides(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        let carrying = self.joints.iter().enumerate().take(self.bodies.first().map_or(0, |body| body.joint + 1));
        carrying.map_while(
            |(index, joint)| if let JointKind::Slide { axis } = joint.kind { Some((index, axis)) } else { None },
        )
    }

    /// The joint that slides the first body along x, if there is one.
    pub fn forward_joint(&self) -> Option<usize> {
        self.root_slides().find(|(_, axis)| axis[1] == 0.0).map(|(joint, _)| joint)
    }

    /// The height of the first body's origin at rest, and the slides that raise it, each with the z of its axis.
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
        let is_spring = |actuator: &Actuator| actuator.joint == joint && actuator.biasprm[1] * actuator.gear[0] != 0.0;
        carries_all
            && self.pairs.iter().all(is_alike_along_x)
            && !self.description.actuators.iter().any(is_spring)
            && self.joints.get(joint).is_some_and(|slide| {
                let along_x = slide.kind == JointKind::Slide { axis: [1.0, 0.0] };
                along_x && slide.stiffness == 0.0 && slide.limit.is_none()
            })
            && self.joints[..joint].iter().all(is_slide)
            && self.bodies.iter().all(|body| body.joint >= joint)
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
            .map(|tendon| tendon.origin.unsupported(format!("the tendon {}", tendon.origin.label()), advice)),
        description
            .equalities
            .first()
            .map(|equality| equality.origin.unsupported(format!("the equality {}", equality.origin.label()), advice)),
    ];
    errors.into_iter().flatten().next().map_or(Ok(()), Err)
}
