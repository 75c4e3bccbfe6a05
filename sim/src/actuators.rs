//! The actuators' force law and its derivatives. Every engine, and every figure about motors, takes its forces from here.
//!
//! An actuator's force is `strength × clamp(gain × clamp(ctrl) + bias · [1, length, velocity])`. Its joint may limit the
//! sum of its actuators' forces, and that limit grows with their mean strength. If the joint has a no-load speed,
//! both limits follow the [`TorqueSpeedCurve`].

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::{Description, Integrator, JointType, Variation};

use crate::algebra::{Constant, Vec3, clamp, sign};
use crate::quaternion::{Quaternion, pull_back_log};
use crate::state::{Cotangent, State};
use crate::torque_speed::TorqueSpeedCurve;

const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A robot's actuators, with a strength and gains for each in each lane.
#[derive(Clone, Debug)]
pub struct Actuators<R> {
    motors: Vec<Motor>,
    strength: Vec<R>,
    /// Each one's gain, and then the three terms of its bias.
    terms: Vec<[R; 4]>,
    /// Whether a physics step's power is taken at its end, where the last stage of RK4 is.
    is_rk4: bool,
}

#[derive(Clone, Debug)]
struct Motor {
    kind: JointType,
    qposadr: usize,
    dofadr: usize,
    /// One for each of its joint's degrees of freedom.
    gear: Vec<Constant>,
    /// The file's gain and bias, and how those change with `kp` and with `kv`.
    terms: [f64; 4],
    per_gain: [[f64; 4]; 2],
    ctrlrange: [Constant; 2],
    /// This includes the limit of a joint that it drives alone.
    forcerange: [Constant; 2],
    /// Whether its force is its control, at any speed.
    is_plain: bool,
    has_no_load_speed: bool,
    /// That of its own limits, before its gear.
    curve: Option<TorqueSpeedCurve>,
    shared_limit: Option<SharedLimit>,
}

/// The limit of a joint that several actuators drive.
#[derive(Clone, Debug)]
struct SharedLimit {
    range: [Constant; 2],
    curve: Option<TorqueSpeedCurve>,
    drivers: Vec<usize>,
}

/// An actuator at one state.
#[derive(Clone, Copy)]
pub(crate) struct Actuation<R> {
    /// Before its gear.
    pub force: R,
    /// The derivative of `force` with respect to its strength.
    per_strength: R,
    /// The derivative of `force` with respect to its joint's velocity, where a torque-speed curve limits it.
    per_velocity: R,
    /// The lanes where no clamp keeps the force from following the control, and from following the joint.
    follows_control: Mask,
    follows_joint: Mask,
}

/// The actuators that exert a force on `joint`.
fn driving(robot: &Description, joint: usize) -> Vec<usize> {
    let drives = |index: &usize| robot.actuators[*index].joint == joint && robot.actuators[*index].gear != [0.0; 6];
    (0..robot.actuators.len()).filter(drives).collect()
}

/// `range`, with each end brought within `limit`.
fn within(range: [f64; 2], [first, second]: [f64; 2]) -> [f64; 2] {
    range.map(|end| end.clamp(first.min(second), first.max(second)))
}

impl Motor {
    fn new(robot: &Description, index: usize) -> Self {
        let (actuator, joint) = (&robot.actuators[index], &robot.joints[robot.actuators[index].joint]);
        let (mut forcerange, mut shared_limit) = (actuator.forcerange.unwrap_or(UNLIMITED), None);
        let curve = |range, gear| joint.no_load_speed.and_then(|speed| TorqueSpeedCurve::new(range, gear, speed));
        match (joint.actfrcrange, driving(robot, actuator.joint)) {
            (Some(limit), drivers) if drivers == [index] => {
                forcerange = within(forcerange, limit.map(|end| end / actuator.gear[0]))
            }
            (Some(limit), drivers) if drivers.contains(&index) => {
                shared_limit = Some(SharedLimit { range: limit.map(Into::into), curve: curve(limit, 1.0), drivers })
            }
            _ => {}
        }
        let mut motor = Self {
            kind: joint.kind,
            qposadr: joint.qposadr,
            dofadr: joint.dofadr,
            gear: actuator.gear[..joint.kind.nv()].iter().map(|part| (*part).into()).collect(),
            terms: [actuator.gainprm, actuator.biasprm[0], actuator.biasprm[1], actuator.biasprm[2]],
            per_gain: actuator.per_gain(robot),
            ctrlrange: actuator.ctrlrange.unwrap_or(UNLIMITED).map(Into::into),
            forcerange: forcerange.map(Into::into),
            is_plain: actuator.gainprm == 1.0
                && actuator.biasprm == [0.0; 3]
                && forcerange == UNLIMITED
                && joint.no_load_speed.is_none(),
            has_no_load_speed: joint.no_load_speed.is_some(),
            curve: None,
            shared_limit,
        };
        motor.curve = curve(motor.range(), actuator.gear[0]);
        motor
    }

    /// The ends of its force at a strength of 1, in either order, before its gear and any limit that it shares.
    fn range(&self) -> [f64; 2] {
        let [gain, constant, per_length, per_velocity] = self.terms;
        let asked = match (per_length, per_velocity, gain) {
            (0.0, 0.0, 0.0) => [constant; 2],
            (0.0, 0.0, gain) => self.ctrlrange.map(|control| gain * control.exact + constant),
            _ => UNLIMITED,
        };
        within(asked, self.forcerange.map(|end| end.exact))
    }

    /// Its force, before any limit that it shares.
    #[inline(always)]
    fn actuate<R: Real>(&self, qpos: &[R], qvel: &[R], control: R, strength: R, terms: &[R; 4]) -> Actuation<R> {
        let (mut force, at_end) = clamp(control, self.ctrlrange[0].get(), self.ctrlrange[1].get());
        let (mut at_limit, mut along_curve) = (Mask::NONE, R::zero());
        if !self.is_plain {
            let length = match self.kind {
                JointType::Ball => self.ball_length(qpos),
                JointType::Free => R::zero(),
                _ => qpos[self.qposadr] * self.gear[0].get(),
            };
            let [gain, constant, per_length, per_velocity] = *terms;
            let bias = length.mul_add(per_length, self.geared(qvel).mul_add(per_velocity, constant));
            (force, at_limit) = clamp(force.mul_add(gain, bias), self.forcerange[0].get(), self.forcerange[1].get());
            if let Some(curve) = &self.curve {
                let limited = curve.limit(force, qvel[self.dofadr], R::of(1.0));
                (force, at_limit) = (limited.force, at_limit | limited.on_curve);
                along_curve = limited.per_velocity * strength;
            }
        }
        let follows_joint = R::ALL.without(at_limit);
        Actuation {
            force: force * strength,
            per_strength: force,
            per_velocity: along_curve,
            follows_control: follows_joint.without(at_end),
            follows_joint,
        }
    }

    /// The rate of its length, under these `rates` of all degrees of freedom.
    #[inline(always)]
    fn geared<R: Real>(&self, rates: &[R]) -> R {
        let mut sum = R::zero();
        for (rate, gear) in rates[self.dofadr..].iter().zip(&self.gear) {
            sum = rate.mul_add(gear.get(), sum);
        }
        sum
    }

    #[inline(always)]
    fn ball_gear<R: Real>(&self) -> Vec3<R> {
        Vec3::new(self.gear[0].get(), self.gear[1].get(), self.gear[2].get())
    }

    #[inline(never)]
    fn ball_length<R: Real>(&self, qpos: &[R]) -> R {
        R::compiled(
            #[inline(always)]
            || Quaternion::read(&qpos[self.qposadr..]).log().dot(self.ball_gear()),
        )
    }

    /// Pulls a derivative with respect to a ball's length back to one with respect to its rotation.
    #[inline(never)]
    fn pull_back_ball_length<R: Real>(&self, qpos: &[R], of_length: R) -> Vec3<R> {
        R::compiled(
            #[inline(always)]
            || pull_back_log(Quaternion::read(&qpos[self.qposadr..]).log(), self.ball_gear() * of_length),
        )
    }

    /// The factor from its force to its joint's: its gear, or on several axes the gear's norm.
    fn transmission(&self) -> f64 {
        match self.gear[..] {
            [gear] => gear.exact,
            _ => self.gear.iter().fold(0.0, |size, part| part.exact.hypot(size)),
        }
    }
}

impl Actuators<f64> {
    /// The least and the greatest force that an actuator can put on its joint at rest, which may be infinite.
    pub fn force_range(&self, index: usize) -> [f64; 2] {
        let (motor, gear) = (&self.motors[index], self.motors[index].transmission());
        let geared = motor.range().map(|end| if gear == 0.0 { 0.0 } else { gear * end });
        let shared = motor.shared_limit.as_ref().map_or(UNLIMITED, |limit| limit.range.map(|end| end.exact));
        let [first, second] = within(geared, shared);
        [first.min(second), first.max(second)].map(|end| self.strength[index] * end)
    }

    /// The stiffness and the damping that an actuator gives its joint while no limit acts: a servo's `kp` and `kv`.
    pub fn gains(&self, index: usize) -> [f64; 2] {
        let motor = &self.motors[index];
        [2, 3].map(|term| -self.strength[index] * motor.transmission().powi(2) * self.terms[index][term] + 0.0)
    }
}

impl<R: Real> Actuators<R> {
    /// The actuators of `robot`, at a strength of 1.
    pub fn new(robot: &Description) -> Self {
        let motors: Vec<Motor> = (0..robot.actuators.len()).map(|index| Motor::new(robot, index)).collect();
        Self {
            strength: vec![R::of(1.0); motors.len()],
            terms: motors.iter().map(|motor| motor.terms.map(R::of)).collect(),
            is_rk4: robot.options.integrator == Integrator::Rk4,
            motors,
        }
    }

    /// Gives one lane the strengths and the gains of `variation`.
    pub fn vary(&mut self, lane: usize, variation: &Variation) {
        for (index, Motor { terms, per_gain: [per_kp, per_kv], .. }) in self.motors.iter().enumerate() {
            let [kp, kv] = variation.added_gains.get(index).copied().unwrap_or_default();
            (0..4).for_each(|at| self.terms[index][at].set(lane, terms[at] + kp * per_kp[at] + kv * per_kv[at]));
            self.strength[index].set(lane, variation.strength[index]);
        }
    }

    /// The controls of one physics step, where `ctrl` is either held or has a row for each step.
    #[inline(always)]
    pub fn controls_at<'a>(&self, ctrl: &'a [R], step: usize) -> &'a [R] {
        let count = self.motors.len();
        ctrl.get(step * count..(step + 1) * count).unwrap_or(ctrl)
    }

    /// A zeroed [`Actuation`] for each actuator.
    pub(crate) fn idle(&self) -> Vec<Actuation<R>> {
        let (force, none) = (R::zero(), Mask::NONE);
        let idle =
            Actuation { force, per_strength: force, per_velocity: force, follows_control: none, follows_joint: none };
        vec![idle; self.motors.len()]
    }

    #[inline(always)]
    pub(crate) fn actuate(&self, index: usize, inputs @ [qpos, qvel, ctrl]: [&[R]; 3]) -> Actuation<R> {
        let motor = &self.motors[index];
        let mut actuation = motor.actuate(qpos, qvel, ctrl[index], self.strength[index], &self.terms[index]);
        if let Some(limit) = &motor.shared_limit {
            self.share_limit(motor, limit, inputs, &mut actuation);
        }
        actuation
    }

    /// The same for every actuator, and in place, since copying an [`Actuation`] that was just written stalls.
    #[inline(always)]
    pub(crate) fn actuate_all(&self, inputs @ [qpos, qvel, ctrl]: [&[R]; 3], actuations: &mut [Actuation<R>]) {
        for (index, (motor, actuation)) in self.motors.iter().zip(actuations).enumerate() {
            *actuation = motor.actuate(qpos, qvel, ctrl[index], self.strength[index], &self.terms[index]);
            if let Some(limit) = &motor.shared_limit {
                self.share_limit(motor, limit, inputs, actuation);
            }
        }
    }

    /// Where a joint's limit acts, its actuators share that force in proportion to what each would exert.
    #[inline(never)]
    fn share_limit(
        &self,
        motor: &Motor,
        SharedLimit { range: [low, high], curve, drivers }: &SharedLimit,
        [qpos, qvel, ctrl]: [&[R]; 3],
        actuation: &mut Actuation<R>,
    ) {
        R::compiled(
            #[inline(always)]
            || {
                let (mut total, mut strength, each) = (R::zero(), R::zero(), R::of(1.0 / drivers.len() as f64));
                for driver in drivers {
                    let (other, terms) = (&self.motors[*driver], &self.terms[*driver]);
                    let force = other.actuate(qpos, qvel, ctrl[*driver], self.strength[*driver], terms).force;
                    (total, strength) = (force.mul_add(other.gear[0].get(), total), strength + self.strength[*driver]);
                }
                let (mut limited, mut at_limit) =
                    clamp(total, strength * each * low.get(), strength * each * high.get());
                let mut per_velocity = R::zero();
                if let Some(curve) = curve {
                    let lowered = curve.limit(limited, qvel[motor.dofadr], strength * each);
                    (limited, at_limit, per_velocity) =
                        (lowered.force, at_limit | lowered.on_curve, lowered.per_velocity);
                }
                let gear = motor.gear[0].get::<R>();
                let share = R::select(R::zero().lt(total.abs()), actuation.force / total, each / gear);
                actuation.force = R::select(at_limit, limited * share, actuation.force);
                actuation.per_strength = R::select(at_limit, limited / (strength * gear), actuation.per_strength);
                actuation.per_velocity = R::select(at_limit, per_velocity * share, actuation.per_velocity);
                actuation.follows_control = actuation.follows_control.without(at_limit);
                actuation.follows_joint = actuation.follows_joint.without(at_limit);
            },
        );
    }

    /// Adds an actuator's force to those at the degrees of freedom.
    #[inline(always)]
    pub(crate) fn apply(&self, index: usize, actuation: &Actuation<R>, qfrc: &mut [R]) {
        let motor = &self.motors[index];
        for (total, gear) in qfrc[motor.dofadr..].iter_mut().zip(&motor.gear) {
            *total = actuation.force.mul_add(gear.get(), *total);
        }
    }

    /// The degree of freedom that an actuator damps, by how much, and the derivative of that by its strength.
    #[inline(always)]
    pub(crate) fn damping(&self, index: usize, actuation: &Actuation<R>) -> (usize, R, R) {
        let (motor, gear) = (&self.motors[index], self.motors[index].gear[0].get::<R>());
        let per_strength = (-gear * gear * self.terms[index][3]).only(actuation.follows_joint);
        (motor.dofadr, per_strength * self.strength[index], per_strength)
    }

    /// Adds the derivatives of `weights` · an actuator's forces at its joint's degrees of freedom, with positions in the
    /// tangent space. Returns that by its strength.
    #[inline(always)]
    pub(crate) fn pull_back(
        &self,
        (index, actuation): (usize, &Actuation<R>),
        qpos: &[R],
        weights: &[R],
        [of_qpos, of_qvel, of_ctrl]: [&mut [R]; 3],
    ) -> R {
        let (motor, strength, [gain, _, per_length, per_velocity]) =
            (&self.motors[index], self.strength[index], self.terms[index]);
        let mut of_force = R::zero();
        for (weight, gear) in weights.iter().zip(&motor.gear) {
            let per_control = (strength * gear.get() * gain).only(actuation.follows_control);
            of_ctrl[index] = weight.mul_add(per_control, of_ctrl[index]);
            of_force = weight.mul_add(gear.get(), of_force);
        }
        if !motor.is_plain {
            let of_bias = (of_force * strength).only(actuation.follows_joint);
            let (of_length, of_velocity) = (of_bias * per_length, of_bias * per_velocity);
            for (total, gear) in of_qvel[motor.dofadr..].iter_mut().zip(&motor.gear) {
                *total = of_velocity.mul_add(gear.get(), *total);
            }
            if motor.has_no_load_speed {
                of_qvel[motor.dofadr] += of_force * actuation.per_velocity;
            }
            match motor.kind {
                JointType::Ball => motor.pull_back_ball_length(qpos, of_length).add_to(&mut of_qpos[motor.dofadr..]),
                JointType::Free => {}
                _ => of_qpos[motor.dofadr] += of_length * motor.gear[0].get(),
            }
        }
        of_force * actuation.per_strength
    }

    /// The derivatives of an actuator's force on a hinge or a slide, by its `kp` and by its `kv`; and that of its
    /// [`Self::damping`] by its `kv`.
    #[inline(always)]
    pub(crate) fn per_gain(&self, index: usize, actuation: &Actuation<R>, [qpos, qvel, ctrl]: [&[R]; 3]) -> [R; 3] {
        let (motor, gear) = (&self.motors[index], self.motors[index].gear[0].get::<R>());
        let (control, _) = clamp(ctrl[index], motor.ctrlrange[0].get(), motor.ctrlrange[1].get());
        let inputs = [control, R::of(1.0), qpos[motor.qposadr] * gear, qvel[motor.dofadr] * gear];
        let (scale, mut forces) = ((self.strength[index] * gear).only(actuation.follows_joint), [R::zero(); 2]);
        for (force, changes) in forces.iter_mut().zip(&motor.per_gain) {
            for (input, change) in inputs.iter().zip(changes) {
                *force = input.mul_add(R::of(*change), *force);
            }
        }
        [forces[0] * scale, forces[1] * scale, -scale * gear * R::of(motor.per_gain[1][3])]
    }

    /// [`Self::pull_back`] for a cotangent, whose positions are those of `qpos`. `tangent` is all zeros, before and after.
    #[inline(always)]
    fn pull_back_to_state(
        &self,
        at @ (index, _): (usize, &Actuation<R>),
        (qpos, tangent): (&[R], &mut [R]),
        weights: &[R],
        [of_qpos, of_qvel, of_ctrl]: [&mut [R]; 3],
    ) {
        self.pull_back(at, qpos, weights, [&mut *tangent, of_qvel, of_ctrl]);
        let motor = &self.motors[index];
        let (tangent, mut partials) = (&mut tangent[motor.dofadr..][..motor.gear.len()], [R::zero(); 4]);
        match motor.kind {
            JointType::Ball => {
                Quaternion::read(&qpos[motor.qposadr..]).to_coordinates(Vec3::read(tangent)).write(&mut partials)
            }
            _ => partials[0] = tangent[0],
        }
        for (total, partial) in of_qpos[motor.qposadr..].iter_mut().zip(partials) {
            *total += partial;
        }
        tangent.fill(R::zero());
    }

    /// An actuator's force on its joint, at these positions, velocities and controls.
    #[inline(never)]
    pub fn force(&self, index: usize, inputs: [&[R]; 3]) -> R {
        R::compiled(
            #[inline(always)]
            || self.actuate(index, inputs).force * R::of(self.motors[index].transmission()),
        )
    }

    /// Adds the derivatives of `weights` · those forces, by the positions, the velocities and the controls.
    #[inline(never)]
    pub fn pull_back_forces(&self, inputs: [&[R]; 3], weights: &[R], [of_qpos, of_qvel, of_ctrl]: [&mut [R]; 3]) {
        let mut tangent = vec![R::zero(); of_qvel.len()];
        R::compiled(
            #[inline(always)]
            || {
                for (index, (motor, weight)) in self.motors.iter().zip(weights).enumerate() {
                    let (size, mut along) = (motor.transmission(), [R::zero(); 6]);
                    for (part, gear) in along.iter_mut().zip(&motor.gear) {
                        *part = *weight * R::of(if size == 0.0 { 0.0 } else { gear.exact / size });
                    }
                    let (actuation, partials) = (self.actuate(index, inputs), [&mut *of_qpos, of_qvel, of_ctrl]);
                    self.pull_back_to_state((index, &actuation), (inputs[0], &mut tangent), &along, partials);
                }
            },
        );
    }

    /// Σ|force × rate| at these positions, velocities and controls, so that braking counts as driving does.
    #[inline(never)]
    pub fn power(&self, inputs: [&[R]; 3]) -> R {
        R::compiled(
            #[inline(always)]
            || {
                let mut total = R::zero();
                for (index, motor) in self.motors.iter().enumerate() {
                    total += (self.actuate(index, inputs).force * motor.geared(inputs[1])).abs();
                }
                total
            },
        )
    }

    /// Adds `weight` times the gradient of [`Self::power`].
    #[inline(never)]
    pub(crate) fn pull_back_power(&self, state: &State<R>, ctrl: &[R], weight: R, cotangent: &mut Cotangent<R>) {
        let mut tangent = vec![R::zero(); state.qvel.len()];
        R::compiled(
            #[inline(always)]
            || {
                for (index, motor) in self.motors.iter().enumerate() {
                    let actuation = self.actuate(index, [&state.qpos, &state.qvel, ctrl]);
                    let (signed, mut along) = (weight * sign(actuation.force * motor.geared(&state.qvel)), [weight; 6]);
                    for (axis, gear) in motor.gear.iter().enumerate() {
                        along[axis] = signed * state.qvel[motor.dofadr + axis];
                        cotangent.qvel[motor.dofadr + axis] += signed * actuation.force * gear.get();
                    }
                    let partials = [&mut cotangent.qpos[..], &mut cotangent.qvel, &mut cotangent.ctrl];
                    self.pull_back_to_state((index, &actuation), (&state.qpos, &mut tangent), &along, partials);
                }
            },
        );
    }

    /// Which of a physics step's two states gives its power: 0 or 1. It is the one at which MuJoCo last computes the
    /// actuators' forces.
    pub(crate) fn power_sample(&self) -> usize {
        usize::from(self.is_rk4)
    }
}
