//! Where each link is, how it moves, and the forces on it other than constraints.

use gaitfront_lanes::Real;

use super::algebra::{Inertia, Motion, Sym2, Vec2, Wrench};
use super::link::Link;
use crate::state::State;

/// One link at one instant. Vectors are in the world's axes.
#[derive(Clone, Copy)]
pub(super) struct Frame<R> {
    /// The joint's coordinate and its rate.
    pub position: R,
    pub rate: R,
    /// From springs, damping and motors.
    pub joint_force: R,
    pub angle: R,
    /// The cosine and sine of `angle`.
    pub heading: Vec2<R>,
    /// From the parent's origin to this link's.
    pub arm: Vec2<R>,
    /// A slide's direction.
    pub axis: Vec2<R>,
    /// The origin's height. Its horizontal position is never needed.
    pub height: R,
    pub velocity: Motion<R>,
    /// The origin's acceleration when no joint accelerates, less gravity.
    pub bias: Vec2<R>,
    /// The mass times the arm to the centre of mass.
    pub moment: Vec2<R>,
    /// From gravity, a fluid and the link's own motion.
    pub wrench: Wrench<R>,
}

impl<R: Real> Frame<R> {
    pub fn world(gravity: [R::Scalar; 2]) -> Self {
        let zero = R::zero();
        Self {
            position: zero,
            rate: zero,
            joint_force: zero,
            angle: zero,
            heading: Vec2 { x: R::of(1.0), y: zero },
            arm: Vec2::zero(),
            axis: Vec2::zero(),
            height: zero,
            velocity: Motion::zero(),
            bias: Vec2::zero() - Vec2::splat(gravity),
            moment: Vec2::zero(),
            wrench: Wrench::zero(),
        }
    }

    #[inline(always)]
    pub fn inertia(&self, link: &Link<R>) -> Inertia<R> {
        Inertia { angular: link.inertia, coupling: self.moment.perp(), linear: Sym2::diagonal(link.mass) }
    }

    /// The net force that gives the link the acceleration `motion` from rest.
    #[inline(always)]
    pub fn force_for(&self, link: &Link<R>, motion: Motion<R>) -> Vec2<R> {
        self.moment.perp().mul_add(motion.angular, motion.linear * link.mass)
    }
}

#[inline(always)]
pub(super) fn update<R: Real>(links: &[Link<R>], state: &State<R>, frames: &mut [Frame<R>]) {
    for (index, link) in links.iter().enumerate().skip(1) {
        let (earlier, rest) = frames.split_at_mut(index);
        let (parent, frame) = (&earlier[link.parent], &mut rest[0]);
        let position = (state.qpos[link.joint] - R::splat(link.reference)) * R::splat(link.sign);
        let rate = state.qvel[link.joint] * R::splat(link.sign);
        let omega = parent.velocity.angular;

        let mut arm = Vec2::splat(link.offset).rotated(parent.heading);
        let (mut velocity, mut bias) = (parent.velocity, parent.bias);
        if let Some(axis) = link.slide {
            let axis = Vec2::splat(axis).rotated(parent.heading);
            arm = axis.mul_add(position, arm);
            velocity.linear = axis.mul_add(rate, velocity.linear);
            bias = axis.perp().mul_add((omega + omega) * rate, bias);
            (frame.axis, frame.angle, frame.heading) = (axis, parent.angle, parent.heading);
        } else {
            velocity.angular += rate;
            frame.angle = parent.angle + position;
            (frame.heading.y, frame.heading.x) = frame.angle.sin_cos();
        }
        velocity.linear = arm.perp().mul_add(omega, velocity.linear);
        bias = arm.mul_add(-omega * omega, bias);
        let moment = link.moment.rotated(frame.heading);

        (frame.position, frame.rate, frame.arm, frame.height) = (position, rate, arm, parent.height + arm.y);
        (frame.velocity, frame.bias, frame.moment) = (velocity, bias, moment);
        frame.wrench = Wrench {
            torque: bias.perp().dot(moment),
            force: moment.mul_add(velocity.angular * velocity.angular, bias * -link.mass),
        };
        let spring = (R::splat(link.spring_rest) - position) * R::splat(link.stiffness);
        frame.joint_force = rate.neg_mul_add(link.damping, spring);
    }
}
