//! A description's joints and bodies, as they lie in its plane of motion.

use std::f64::consts::PI;

use gaitfront_model::plane::{ALIGNMENT, ROUNDED_ANGLE, rotation_to_xz, snapped};
use gaitfront_model::{self as model, Description, JointType, Kinematics, ModelError, Options};
use nalgebra::{Isometry3, Point3, UnitQuaternion, Vector3};

use super::parts::{Body, Drag, Integrator, Joint, JointKind, Limit, Softness};

const ADVICE: &str = "a robot must move in one plane, so give its root two slides in that plane and a hinge \
    across it, and keep all hinges parallel";

pub(super) struct Projection<'a> {
    pub description: &'a Description,
    /// From the file's world to one whose xz plane is the plane of motion.
    pub rotation: UnitQuaternion<f64>,
    rest: Kinematics,
}

/// A point's coordinates in the plane of motion.
pub(super) fn in_plane(vector: &Vector3<f64>) -> [f64; 2] {
    [vector.x, vector.z]
}

/// The same, and then its depth.
pub(super) fn with_depth(vector: &Vector3<f64>) -> [f64; 3] {
    [vector.x, vector.z, vector.y]
}

impl<'a> Projection<'a> {
    pub fn new(description: &'a Description) -> Self {
        Self { description, rotation: rotation_to_xz(description), rest: description.kinematics(&description.qpos0) }
    }

    /// A body's frame at rest, in the rotated world.
    pub fn frame(&self, body: usize) -> Isometry3<f64> {
        self.rotation * self.rest.bodies[body]
    }

    /// Gravity across the plane does no work.
    pub fn gravity(&self) -> [f64; 2] {
        in_plane(&(self.rotation * self.description.options.gravity))
    }

    pub fn file_axes(&self) -> [[f64; 3]; 3] {
        [0, 1, 2].map(|axis| with_depth(&snapped(self.rotation * *Vector3::ith_axis(axis))))
    }

    pub fn integrator(&self) -> Result<Integrator, ModelError> {
        let options = &self.description.options;
        match options.integrator {
            model::Integrator::Euler if options.eulerdamp => Ok(Integrator::Euler),
            model::Integrator::Euler => Ok(Integrator::UndampedEuler),
            model::Integrator::Rk4 => Ok(Integrator::RungeKutta),
            model::Integrator::ImplicitFast if !options.has_fluid() => Ok(Integrator::ImplicitFast),
            _ => Err(options
                .origin
                .unsupported_attribute("integrator", "use Euler or RK4, or without a fluid implicitfast")),
        }
    }

    pub fn joints(&self) -> Result<Vec<Joint>, ModelError> {
        self.description.joints.iter().enumerate().map(|(index, joint)| self.joint(index, joint)).collect()
    }

    fn joint(&self, index: usize, joint: &model::Joint) -> Result<Joint, ModelError> {
        let frame = self.frame(joint.body);
        let axis = snapped(frame * *joint.axis);
        let (kind, anchor) = match joint.kind {
            JointType::Hinge if axis.xz().norm() < ROUNDED_ANGLE => {
                (JointKind::Hinge { sign: -axis.y.signum() }, joint.pos.into())
            }
            // A slide has no anchor, and the body's origin keeps lever arms short.
            JointType::Slide if axis.y.abs() < ROUNDED_ANGLE => {
                let axis = if axis.y.abs() < ALIGNMENT { axis } else { snapped(Vector3::new(axis.x, 0.0, axis.z)) };
                (JointKind::Slide { axis: in_plane(&axis) }, Point3::origin())
            }
            JointType::Hinge | JointType::Slide => {
                let feature = format!("motion in three dimensions, by the axis of {},", joint.origin.label());
                return Err(joint.origin.unsupported(feature, ADVICE));
            }
            _ => return Err(joint.origin.unsupported_attribute("type", ADVICE)),
        };
        if joint.range.is_some_and(|[low, high]| 2.0 * joint.margin >= high - low) {
            let advice = "it reaches both limits at once, so keep it under half the range";
            return Err(joint.origin.unsupported_attribute("margin", advice));
        }
        let softness = Softness::new(&joint.softness, self.description.dof_invweight0[joint.dofadr]);
        Ok(Joint {
            kind,
            reference: self.description.qpos0[joint.qposadr],
            parent: self.description.parent_joint(index),
            anchor: in_plane(&(frame * anchor).coords),
            spring_reference: joint.springref,
            stiffness: joint.stiffness,
            damping: joint.damping,
            armature: joint.armature,
            limit: joint.range.map(|range| Limit { range, margin: joint.margin, softness }),
        })
    }

    pub fn bodies(&self) -> Vec<Body> {
        let project = |(index, body): (usize, &model::Body)| {
            let frame = self.frame(index);
            let inertial = frame * body.inertial_frame();
            Some(Body {
                mass: body.mass,
                joint: self.description.last_joint(index)?,
                origin: in_plane(&frame.translation.vector),
                centre_of_mass: in_plane(&inertial.translation.vector),
                inertia: body.inertia_tensor(&frame.rotation).m22,
                drag: self.drag(body, &inertial.rotation),
            })
        };
        self.description.moving_bodies().filter_map(project).collect()
    }

    /// MuJoCo's fluid model, for a body whose principal axes have this orientation.
    fn drag(&self, body: &model::Body, axes: &UnitQuaternion<f64>) -> Option<Drag> {
        let Options { density, viscosity, wind, .. } = self.description.options;
        let sides = body.inertia_box().filter(|_| self.description.options.has_fluid())?;
        let (axis, fourths) = (|index| axes * *Vector3::ith_axis(index), sides.map(|side| side.powi(4)));
        let turning = |index: usize| {
            density * sides[index] * (fourths.sum() - fourths[index]) / 64.0 * axis(index).y.abs().powi(3)
        };
        Some(Drag {
            linear: [3.0 * PI * sides.mean() * viscosity, PI * sides.mean().powi(3) * viscosity],
            faces: [0, 1, 2].map(|index| (with_depth(&axis(index)), density * sides.product() / sides[index] / 2.0)),
            turning: (0..3).map(turning).sum(),
            wind: with_depth(&(self.rotation * wind)),
        })
    }
}
