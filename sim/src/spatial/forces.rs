//! Springs, damping, smooth dry friction, motors and drag, each beside its derivatives.
//!
//! A pull-back adds the derivatives of `weights · force`, with positions in the tangent space.

use gaitfront_lanes::{Mask, Real};

use super::kinematics::Kinematics;
use super::model::{Drag, Model, Spring};
use super::parameters::Parameters;
use crate::actuators::{Actuation, Actuators};
use crate::algebra::{Mat3, Spatial, Vec3, clamp};
use crate::quaternion::{Quaternion, pull_back_log};

pub(super) struct JointForces<R> {
    pub actuations: Vec<Actuation<R>>,
    /// What the step treats implicitly at each degree of freedom.
    pub implicit_damping: Vec<R>,
    /// At each degree of freedom, the lanes where its smooth dry friction is at its limit.
    pub sliding: Vec<Mask>,
}

impl<R: Real> JointForces<R> {
    pub fn new(model: &Model, actuators: &Actuators<R>) -> Self {
        Self {
            actuations: actuators.idle(),
            implicit_damping: model.damping.iter().map(|damping| damping.get()).collect(),
            sliding: vec![Mask::NONE; model.nv()],
        }
    }

    #[inline(always)]
    pub fn find(
        &mut self,
        model: &Model,
        parameters: &Parameters<R>,
        inputs @ [qpos, qvel, _]: [&[R]; 3],
        qfrc: &mut [R],
    ) {
        let actuators = &parameters.actuators;
        qfrc.fill(R::zero());
        actuators.actuate_all(inputs, &mut self.actuations);
        for (index, actuation) in self.actuations.iter().enumerate() {
            actuators.apply(index, actuation, qfrc);
        }
        for ((total, damping), velocity) in qfrc.iter_mut().zip(&parameters.damping).zip(qvel) {
            *total = velocity.neg_mul_add(*damping, *total);
        }
        for (dof, damping) in &parameters.smooth_friction {
            let most = parameters.added_frictionloss[*dof];
            let (force, sliding) = clamp(qvel[*dof] * *damping, -most, most);
            (qfrc[*dof], self.sliding[*dof]) = (qfrc[*dof] - force, sliding);
        }
        for spring in &model.springs {
            let (stiffness, total) = (spring.stiffness.get::<R>(), &mut qfrc[spring.dofadr..]);
            match spring.rest[..] {
                [rest] => total[0] = stiffness.neg_mul_add(qpos[spring.qposadr] - rest.get(), total[0]),
                _ => (twist_of(spring, qpos) * -stiffness).add_to(total),
            }
        }
        self.implicit_damping.copy_from_slice(&parameters.damping);
        if model.implicit_damping()[1] {
            for (index, actuation) in self.actuations.iter().enumerate() {
                let (dof, damping, _) = actuators.damping(index, actuation);
                self.implicit_damping[dof] += damping;
            }
        }
    }

    #[inline(always)]
    pub fn pull_back(
        &self,
        model: &Model,
        parameters: &Parameters<R>,
        qpos: &[R],
        weights: &[R],
        partials: [&mut [R]; 4],
    ) {
        let ([of_qpos, of_qvel, of_ctrl, of_strength], actuators) = (partials, &parameters.actuators);
        for (at @ (index, _), actuator) in self.actuations.iter().enumerate().zip(&model.description.actuators) {
            let at_joint = &weights[model.description.joints[actuator.joint].dofadr..];
            of_strength[index] += actuators.pull_back(at, qpos, at_joint, [&mut *of_qpos, of_qvel, of_ctrl]);
        }
        for ((total, damping), weight) in of_qvel.iter_mut().zip(&parameters.damping).zip(weights) {
            *total = weight.neg_mul_add(*damping, *total);
        }
        for (dof, damping) in &parameters.smooth_friction {
            of_qvel[*dof] -= (weights[*dof] * *damping).only(R::ALL.without(self.sliding[*dof]));
        }
        for spring in &model.springs {
            let (stiffness, of_force, total) =
                (spring.stiffness.get::<R>(), &weights[spring.dofadr..], &mut of_qpos[spring.dofadr..]);
            match spring.rest.len() {
                1 => total[0] = stiffness.neg_mul_add(of_force[0], total[0]),
                _ => pull_back_log(twist_of(spring, qpos), Vec3::read(of_force) * -stiffness).add_to(total),
            }
        }
    }
}

/// How far a ball's spring is turned from rest.
#[inline(always)]
fn twist_of<R: Real>(spring: &Spring, qpos: &[R]) -> Vec3<R> {
    let rest = [spring.rest[0].get(), spring.rest[1].get(), spring.rest[2].get(), spring.rest[3].get()];
    Quaternion::read(&rest).inverse().then(Quaternion::read(&qpos[spring.qposadr..])).log()
}

/// A body in the fluid, at one state.
pub(super) struct Immersed<R> {
    centre: Vec3<R>,
    axes: Mat3<R>,
    /// Its twist through the fluid, in its own frame.
    local: Spatial<R>,
}

impl<R: Real> Immersed<R> {
    #[inline(always)]
    pub fn new(model: &Model, drag: &Drag, kinematics: &Kinematics<R>) -> Self {
        let (frame, velocity) = (&kinematics.frames[drag.link], &kinematics.velocities[drag.link]);
        let (centre, axes) = (frame.point(drag.centre.get()), frame.rotation.then(&drag.axes.get()));
        let local = Spatial::new(axes.undo(velocity.angular), axes.undo(velocity.at(centre) - wind(model)));
        Self { centre, axes, local }
    }

    /// The wrench that overcomes the drag.
    #[inline(always)]
    pub fn resistance(&self, drag: &Drag) -> Spatial<R> {
        self.opposing(drag, &self.local, 1.0)
    }

    /// The change in that wrench when the link's velocity changes by `twist`.
    #[inline(always)]
    pub fn change(&self, drag: &Drag, twist: &Spatial<R>) -> Spatial<R> {
        self.opposing(drag, &Spatial::new(self.axes.undo(twist.angular), self.axes.undo(twist.at(self.centre))), 2.0)
    }

    #[inline(always)]
    fn opposing(&self, drag: &Drag, local: &Spatial<R>, power: f64) -> Spatial<R> {
        let torque = (self.local.angular.abs().times(drag.quadratic[0].get()).times(local.angular) * R::of(power))
            .plus(local.angular, drag.viscous[0].get());
        let force = (self.local.linear.abs().times(drag.quadratic[1].get()).times(local.linear) * R::of(power))
            .plus(local.linear, drag.viscous[1].get());
        let mut wrench = Spatial::pushing(self.axes.apply(force), self.centre);
        wrench.angular += self.axes.apply(torque);
        wrench
    }
}

#[inline(always)]
pub(super) fn wind<R: Real>(model: &Model) -> Vec3<R> {
    let wind = &model.description.options.wind;
    Vec3::of(wind.x, wind.y, wind.z)
}
