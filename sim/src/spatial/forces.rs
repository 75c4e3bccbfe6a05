//! Springs, damping, motors and drag, each beside its derivatives.
//!
//! A pull-back adds the derivatives of `weights · force`, with positions in the tangent space.

use gaitfront_lanes::{Mask, Real};

use super::algebra::{Mat3, Spatial, Vec3, clamp};
use super::kinematics::Kinematics;
use super::model::{Drag, Model, Motor, Spring};
use super::quaternion::{Quaternion, pull_back_log};

/// A motor at one state.
#[derive(Clone, Copy)]
struct Actuation<R> {
    /// Before its strength and its gear.
    force: R,
    /// The lanes where that follows the control, and where it follows the joint: no clamp holds it.
    follows: [Mask; 2],
    /// The lanes where its joint's clamp does not act.
    counts: Mask,
}

pub(super) struct JointForces<R> {
    actuations: Vec<Actuation<R>>,
    /// What the step treats implicitly at each degree of freedom.
    pub implicit_damping: Vec<R>,
}

impl<R: Real> JointForces<R> {
    pub fn new(model: &Model) -> Self {
        let idle = Actuation { force: R::zero(), follows: [Mask::NONE; 2], counts: R::ALL };
        Self {
            actuations: vec![idle; model.motors.len()],
            implicit_damping: model.damping.iter().map(|own| own.get()).collect(),
        }
    }

    #[inline(always)]
    pub fn find(&mut self, model: &Model, strength: &[R], [qpos, qvel, ctrl]: [&[R]; 3], qfrc: &mut [R]) {
        qfrc.fill(R::zero());
        for (index, motor) in model.motors.iter().enumerate() {
            self.actuations[index] = actuate(motor, qpos, qvel, ctrl[index]);
            let force = self.actuations[index].force * strength[index];
            for (total, gear) in qfrc[motor.dofadr..].iter_mut().zip(&motor.gear) {
                *total = force.mul_add(gear.get(), *total);
            }
        }
        for (dof, [low, high]) in &model.actfrcranges {
            let (force, clamped) = clamp(qfrc[*dof], low.get(), high.get());
            qfrc[*dof] = force;
            for (own, motor) in self.actuations.iter_mut().zip(&model.motors) {
                own.counts = if motor.dofadr == *dof { R::ALL.without(clamped) } else { own.counts };
            }
        }
        for ((total, damping), velocity) in qfrc.iter_mut().zip(&model.damping).zip(qvel) {
            *total = velocity.neg_mul_add(damping.get(), *total);
        }
        for spring in &model.springs {
            let (stiffness, total) = (spring.stiffness.get::<R>(), &mut qfrc[spring.dofadr..]);
            match spring.rest[..] {
                [rest] => total[0] = stiffness.neg_mul_add(qpos[spring.qposadr] - rest.get(), total[0]),
                _ => (twist_of(spring, qpos) * -stiffness).add_to(total),
            }
        }
        if model.implicit_damping()[1] {
            for (own, damping) in self.implicit_damping.iter_mut().zip(&model.damping) {
                *own = damping.get();
            }
            for (index, motor) in model.motors.iter().enumerate() {
                let of_servo = self.servo_damping(motor, index) * strength[index];
                self.implicit_damping[motor.dofadr] += of_servo;
            }
        }
    }

    /// What `implicitfast` treats implicitly for each unit of a motor's strength.
    #[inline(always)]
    pub fn servo_damping(&self, motor: &Motor, index: usize) -> R {
        let (gear, own) = (motor.gear[0].get::<R>(), &self.actuations[index]);
        (-gear * gear * motor.bias[2].get()).only(own.follows[1] & own.counts)
    }

    #[inline(always)]
    pub fn pull_back(&self, model: &Model, strength: &[R], qpos: &[R], weights: &[R], partials: [&mut [R]; 4]) {
        let [of_qpos, of_qvel, of_ctrl, of_strength] = partials;
        for (index, (motor, own)) in model.motors.iter().zip(&self.actuations).enumerate() {
            let weight = geared(motor, weights).only(own.counts);
            of_strength[index] += weight * own.force;
            let weight = weight * strength[index];
            of_ctrl[index] += (weight * motor.gain.get()).only(own.follows[0]);
            let weight = weight.only(own.follows[1]);
            let (of_length, of_velocity) = (weight * motor.bias[1].get(), weight * motor.bias[2].get());
            for (total, gear) in of_qvel[motor.dofadr..].iter_mut().zip(&motor.gear) {
                *total = of_velocity.mul_add(gear.get(), *total);
            }
            match (motor.qposadr, &motor.gear[..]) {
                (Some(_), [gear]) => of_qpos[motor.dofadr] += of_length * gear.get(),
                (Some(qposadr), [x, y, z]) => {
                    let (turn, gear) = (Quaternion::read(&qpos[qposadr..]).log(), Vec3::new(x.get(), y.get(), z.get()));
                    pull_back_log(turn, gear * of_length).add_to(&mut of_qpos[motor.dofadr..]);
                }
                _ => {}
            }
        }
        for ((total, damping), weight) in of_qvel.iter_mut().zip(&model.damping).zip(weights) {
            *total = weight.neg_mul_add(damping.get(), *total);
        }
        for spring in &model.springs {
            let (stiffness, own, total) =
                (spring.stiffness.get::<R>(), &weights[spring.dofadr..], &mut of_qpos[spring.dofadr..]);
            match spring.rest.len() {
                1 => total[0] = stiffness.neg_mul_add(own[0], total[0]),
                _ => pull_back_log(twist_of(spring, qpos), Vec3::read(own) * -stiffness).add_to(total),
            }
        }
    }
}

/// The rate of a motor's length, under these `rates` of the joints.
#[inline(always)]
fn geared<R: Real>(motor: &Motor, rates: &[R]) -> R {
    let mut sum = R::zero();
    for (rate, gear) in rates[motor.dofadr..].iter().zip(&motor.gear) {
        sum = rate.mul_add(gear.get(), sum);
    }
    sum
}

#[inline(always)]
fn actuate<R: Real>(motor: &Motor, qpos: &[R], qvel: &[R], control: R) -> Actuation<R> {
    let (control, at_end) = clamp(control, motor.ctrlrange[0].get(), motor.ctrlrange[1].get());
    let length = match (motor.qposadr, &motor.gear[..]) {
        (Some(qposadr), [gear]) => qpos[qposadr] * gear.get(),
        (Some(qposadr), [x, y, z]) => {
            Quaternion::read(&qpos[qposadr..]).log().dot(Vec3::new(x.get(), y.get(), z.get()))
        }
        _ => R::zero(),
    };
    let bias =
        length.mul_add(motor.bias[1].get(), geared(motor, qvel).mul_add(motor.bias[2].get(), motor.bias[0].get()));
    let (force, at_most) =
        clamp(control.mul_add(motor.gain.get(), bias), motor.forcerange[0].get(), motor.forcerange[1].get());
    Actuation { force, follows: [R::ALL.without(at_end | at_most), R::ALL.without(at_most)], counts: R::ALL }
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

    /// The change in that for a change of `twist` in the link's velocity.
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
