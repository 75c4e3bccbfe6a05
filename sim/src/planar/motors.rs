//! The forces of motors and servos on their joints, and their derivatives.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::articulated::Field;
use super::kinematics::Frame;
use super::model;
use crate::state::State;

pub(super) struct Motor<R: Real> {
    /// From its own force to that on its link's coordinate.
    pub gear: R,
    link: usize,
    range: [R::Scalar; 2],
    /// `None` if its force is its control.
    servo: Option<Servo<R::Scalar>>,
}

struct Servo<T> {
    joint: usize,
    gain: T,
    bias: [T; 3],
    force_range: [T; 2],
}

/// The gear where the force follows the control, and where it follows the joint; zero where a clamp holds it.
pub(super) type Gears<R> = [R; 2];

impl<R: Real> Motor<R> {
    pub fn new(motor: &model::Motor, link: usize, sign: f64) -> Self {
        let round = R::Scalar::from_f64;
        let servo = (!motor.is_plain()).then(|| Servo {
            joint: motor.joint,
            gain: round(motor.gain),
            bias: motor.bias.map(round),
            force_range: motor.force_range.map(round),
        });
        Self { gear: R::of(motor.gear * sign), link, range: motor.range.map(round), servo }
    }

    /// Its own force, and the lanes where its control and where its force is clamped.
    #[inline(always)]
    fn force(&self, state: &State<R>, control: R) -> (R, [Mask; 2]) {
        let (control, at_end) = clamp(control, self.range);
        let Some(Servo { joint, gain, bias, force_range }) = &self.servo else {
            return (control, [at_end, Mask::NONE]);
        };
        let passive = state.qpos[*joint]
            .mul_add(R::splat(bias[1]), state.qvel[*joint].mul_add(R::splat(bias[2]), R::splat(bias[0])));
        let (force, at_most) = clamp(control.mul_add(R::splat(*gain), passive), *force_range);
        (force, [at_end, at_most])
    }
}

/// Selecting, unlike min and max, lets a NaN through to be caught as divergence.
#[inline(always)]
fn clamp<R: Real>(value: R, [low, high]: [R::Scalar; 2]) -> (R, Mask) {
    let (below, above) = (value.lt(R::splat(low)), R::splat(high).lt(value));
    (R::select(below, R::splat(low), R::select(above, R::splat(high), value)), below | above)
}

#[inline(always)]
pub(super) fn apply<R: Real>(motors: &[Motor<R>], state: &State<R>, ctrl: &[R], frames: &mut [Frame<R>]) {
    for (motor, control) in motors.iter().zip(ctrl) {
        let force = &mut frames[motor.link].joint_force;
        *force = motor.force(state, *control).0.mul_add(motor.gear, *force);
    }
}

#[inline(always)]
pub(super) fn linearise<R: Real>(motors: &[Motor<R>], state: &State<R>, ctrl: &[R], gears: &mut [Gears<R>]) {
    for ((motor, control), gears) in motors.iter().zip(ctrl).zip(gears) {
        let (_, [at_end, at_most]) = motor.force(state, *control);
        *gears = [motor.gear.only(R::ALL.without(at_end | at_most)), motor.gear.only(R::ALL.without(at_most))];
    }
}

/// Differentiates the negated power of the motors under the joint rates `lambda`.
#[inline(always)]
pub(super) fn pull_back<R: Real>(
    motors: &[Motor<R>],
    gears: &[Gears<R>],
    lambda: &Field<R>,
    [qpos, qvel, ctrl]: [&mut [R]; 3],
) {
    for ((motor, [of_control, of_joint]), ctrl) in motors.iter().zip(gears).zip(ctrl) {
        let mut rate = lambda[motor.link].joint;
        if let Some(Servo { joint, gain, bias, .. }) = &motor.servo {
            qpos[*joint] -= rate * *of_joint * R::splat(bias[1]);
            qvel[*joint] -= rate * *of_joint * R::splat(bias[2]);
            rate *= R::splat(*gain);
        }
        *ctrl = rate.neg_mul_add(*of_control, *ctrl);
    }
}
