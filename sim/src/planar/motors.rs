//! The forces of motors and servos on their joints, and their derivatives.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::articulated::Field;
use super::kinematics::Frame;
use super::link::sign_of;
use super::model::{self, Integrator, Model};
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

/// A joint at which clamping does more than limit each motor's own force.
pub(super) struct Saturation<R: Real> {
    link: usize,
    /// The bounds on the sum of its motors' forces, in the link's coordinate.
    range: [R::Scalar; 2],
    /// Its motors, each with what it adds to the link's `step_damping` for each unit of gear.
    motors: Vec<(usize, R::Scalar)>,
}

impl<R: Real> Saturation<R> {
    /// There is one if the joint has a force range, or if `implicitfast` damps a servo that has one.
    pub fn at(model: &Model, joint: usize, link: usize) -> Option<Self> {
        let sign = sign_of(model.joints[joint].kind);
        let step = if model.integrator == Integrator::ImplicitFast { model.timestep } else { 0.0 };
        let motors = || model.motors.iter().enumerate().filter(|(_, motor)| motor.joint == joint);
        let loses_damping = motors().any(|(_, motor)| step * motor.bias[2] != 0.0 && motor.force_range[0].is_finite());
        let unlimited = loses_damping.then_some([f64::NEG_INFINITY, f64::INFINITY]);
        let [low, high] = model.joints[joint].force_range.or(unlimited)?;
        let motors =
            motors().map(|(index, motor)| (index, R::Scalar::from_f64(-step * sign * motor.bias[2]))).collect();
        Some(Self {
            link,
            range: if sign > 0.0 { [low, high] } else { [-high, -low] }.map(R::Scalar::from_f64),
            motors,
        })
    }

    /// The sum of the motors' forces, that after clamping, and the lanes where the two differ.
    #[inline(always)]
    fn total(&self, motors: &[Motor<R>], state: &State<R>, ctrl: &[R]) -> (R, R, Mask) {
        let mut total = R::zero();
        for (index, _) in &self.motors {
            total = motors[*index].force(state, ctrl[*index]).0.mul_add(motors[*index].gear, total);
        }
        let (clamped, lanes) = clamp(total, self.range);
        (total, clamped, lanes)
    }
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

/// Clamps the forces that [`apply`] gave, and finds each link's implicit damping that is lost to a clamp.
#[inline(never)]
pub(super) fn saturate<R: Real>(
    (motors, saturations): (&[Motor<R>], &[Saturation<R>]),
    state: &State<R>,
    ctrl: &[R],
    frames: &mut [Frame<R>],
    lost_damping: &mut [R],
) {
    R::compiled(
        #[inline(always)]
        || {
            for joint in saturations {
                let (total, clamped, at_most) = joint.total(motors, state, ctrl);
                frames[joint.link].joint_force += clamped - total;
                lost_damping[joint.link] = R::zero();
                for (index, damping) in &joint.motors {
                    let (_, [_, at_own]) = motors[*index].force(state, ctrl[*index]);
                    lost_damping[joint.link] += (motors[*index].gear * R::splat(*damping)).only(at_most | at_own);
                }
            }
        },
    );
}

#[inline(always)]
pub(super) fn linearise<R: Real>(
    (motors, saturations): (&[Motor<R>], &[Saturation<R>]),
    state: &State<R>,
    ctrl: &[R],
    gears: &mut [Gears<R>],
) {
    for ((motor, control), gears) in motors.iter().zip(ctrl).zip(&mut *gears) {
        let (_, [at_end, at_most]) = motor.force(state, *control);
        *gears = [motor.gear.only(R::ALL.without(at_end | at_most)), motor.gear.only(R::ALL.without(at_most))];
    }
    for joint in saturations {
        let free = R::ALL.without(joint.total(motors, state, ctrl).2);
        for (index, _) in &joint.motors {
            gears[*index] = [gears[*index][0].only(free), gears[*index][1].only(free)];
        }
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
