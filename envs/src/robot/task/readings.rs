//! The policy's observations in terms of what a robot's own controller reads.
//!
//! Many formulas give the same reading, so each is probed rather than parsed: differences give its slopes, and random
//! states of every size must then agree with those.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use gaitfront_model::{Joint, JointType};
use nalgebra::{UnitQuaternion, Vector3};
use rand::{Rng, SeedableRng};

use super::compiled::CompiledTask;
use super::formula::{Formulas, Input};
use crate::random::Random;

const TRIALS: usize = 256;
const TOLERANCE: f64 = 1e-9;

/// One number that a controller has at each step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// The angular velocity about an axis of the root.
    Gyro(usize),
    /// The direction of down, along an axis of the root.
    Down(usize),
    /// The position of an actuator's joint.
    Position(usize),
    /// The velocity of an actuator's joint, within [`Readings::velocity_clip`].
    Velocity(usize),
    /// One of the policy's last actions.
    Action(usize),
    /// One of the task's commands.
    Command(usize),
    /// The sine of `phase`.
    Sine,
    /// Its cosine.
    Cosine,
}

/// An observation that is a constant plus multiples of readings.
#[derive(Clone, Debug)]
pub struct Linear {
    /// Its value when all readings are zero.
    pub constant: f64,
    /// The readings that it depends on, each with its factor.
    pub terms: Vec<(Reading, f64)>,
}

/// How a robot with a free root gets the observations of one control step.
#[derive(Clone, Debug)]
pub struct Readings {
    /// Each is missing if no such sum gives it.
    pub observations: Vec<Option<Linear>>,
    /// The size that joints' velocities are clipped to.
    pub velocity_clip: Option<f64>,
    /// The seconds in which `phase` goes round.
    pub gait_period: f64,
    /// The directions that are forward and up, in the root's frame.
    pub axes: [Vector3<f64>; 2],
}

impl CompiledTask {
    /// What each observation reads, if the robot has a free root.
    #[doc(hidden)]
    pub fn controller_readings(&self) -> Option<Readings> {
        let robot = self.description();
        let root = &robot.joints[robot.chain(self.trunk()).last()?];
        if root.kind != JointType::Free {
            return None;
        }
        let bodies = robot.kinematics(&self.root.start[0]).bodies;
        let trunk_in_root = bodies[root.body].rotation.inverse() * bodies[self.trunk()].rotation;
        let axes = self.trunk_axes().map(|axis| trunk_in_root * axis);
        let with_clip = |velocity_clip| {
            let observations = Probe { task: self, root, velocity_clip }.observations();
            Readings { observations, velocity_clip, gait_period: self.root.gait.0, axes }
        };
        // `task.velocity_clip` applies to the lists of velocities, and not to one that is written out.
        let clips = [None, Some(self.settings.velocity_clip).filter(|clip| *clip > 0.0)];
        clips.into_iter().map(with_clip).max_by_key(|readings| readings.observations.iter().flatten().count())
    }
}

/// All that the readings depend on.
#[derive(Clone)]
struct State {
    qpos: Vec<f64>,
    qvel: Vec<f64>,
    actions: Vec<f64>,
    commands: Vec<f64>,
    steps: f64,
}

struct Probe<'a> {
    task: &'a CompiledTask,
    root: &'a Joint,
    velocity_clip: Option<f64>,
}

impl Probe<'_> {
    fn observations(&self) -> Vec<Option<Linear>> {
        let mut random = Random::seed_from_u64(0);
        let trials: Vec<State> = (0..TRIALS).map(|_| self.draw(&mut random)).collect();
        let (all, rest) = (&self.task.observed.formulas, self.state(|| 0.0));
        let pairs: Vec<_> = self.readings().map(|reading| (reading, self.either_side(&rest, reading))).collect();
        let linear = |node: &usize| {
            let mut formula = Formulas::default();
            let output = formula.import(all, *node);
            if !formula.inputs().all(|input| self.is_sensed(input)) {
                return None;
            }
            let value = |state: &State| evaluate(&formula, state)[output];
            let slope = |(reading, [low, high]): &(Reading, [State; 2])| {
                (*reading, (value(high) - value(low)) / (self.read(high, *reading) - self.read(low, *reading)))
            };
            let terms: Vec<_> = pairs.iter().map(slope).filter(|(_, slope)| slope.abs() > 1e-13).collect();
            let parts = |state: &State| -> Vec<f64> {
                terms.iter().map(|(reading, slope)| slope * self.read(state, *reading)).collect()
            };
            let constant = value(&rest) - parts(&rest).iter().sum::<f64>();
            let agrees = |state: &State| {
                let parts = parts(state);
                let size = 1.0 + constant.abs() + parts.iter().map(|part| part.abs()).sum::<f64>();
                size.is_finite() && (constant + parts.iter().sum::<f64>() - value(state)).abs() <= TOLERANCE * size
            };
            trials.iter().all(agrees).then_some(Linear { constant, terms })
        };
        all.outputs[..self.task.observed.width].iter().map(linear).collect()
    }

    fn joint(&self, actuator: usize) -> &Joint {
        let robot = self.task.description();
        &robot.joints[robot.actuators[actuator].joint]
    }

    fn encoders(&self) -> impl Iterator<Item = usize> {
        (0..self.task.description().actuators.len()).filter(|actuator| self.joint(*actuator).kind.nv() == 1)
    }

    fn phase_per_step(&self) -> Option<f64> {
        Some(TAU * self.task.control_period() / self.task.root.gait.0).filter(|angle| angle.is_normal())
    }

    fn readings(&self) -> impl Iterator<Item = Reading> {
        let of_root = (0..3).flat_map(|axis| [Reading::Gyro(axis), Reading::Down(axis)]);
        of_root
            .chain(self.encoders().flat_map(|actuator| [Reading::Position(actuator), Reading::Velocity(actuator)]))
            .chain((0..self.task.actions()).map(Reading::Action))
            .chain((0..self.task.commands.len()).map(Reading::Command))
            .chain(self.phase_per_step().into_iter().flat_map(|_| [Reading::Sine, Reading::Cosine]))
    }

    fn is_sensed(&self, input: Input) -> bool {
        let Joint { qposadr, dofadr, .. } = *self.root;
        let mut joints = self.encoders().map(|actuator| self.joint(actuator));
        match input {
            Input::Position(at) => (qposadr + 3..qposadr + 7).contains(&at) || joints.any(|joint| joint.qposadr == at),
            Input::Velocity(at) => (dofadr + 3..dofadr + 6).contains(&at) || joints.any(|joint| joint.dofadr == at),
            Input::Action(_) | Input::Command(_) => true,
            Input::Steps => self.phase_per_step().is_some(),
            _ => false,
        }
    }

    fn read(&self, state: &State, reading: Reading) -> f64 {
        let phase = state.steps * self.phase_per_step().unwrap_or(0.0);
        match reading {
            Reading::Gyro(axis) => state.qvel[self.root.dofadr + 3 + axis],
            Reading::Down(axis) => {
                let [w, x, y, z] = [3, 4, 5, 6].map(|part| state.qpos[self.root.qposadr + part]);
                -[2.0 * (x * z - w * y), 2.0 * (y * z + w * x), w * w - x * x - y * y + z * z][axis]
            }
            Reading::Position(actuator) => state.qpos[self.joint(actuator).qposadr],
            Reading::Velocity(actuator) => {
                let velocity = state.qvel[self.joint(actuator).dofadr];
                self.velocity_clip.map_or(velocity, |clip| velocity.clamp(-clip, clip))
            }
            Reading::Action(action) => state.actions[action],
            Reading::Command(command) => state.commands[command],
            Reading::Sine => phase.sin(),
            Reading::Cosine => phase.cos(),
        }
    }

    /// Two states that differ in `reading` alone.
    fn either_side(&self, rest: &State, reading: Reading) -> [State; 2] {
        let phase_per_step = self.phase_per_step().unwrap_or(1.0);
        [-1.0, 1.0].map(|side: f64| {
            let mut state = rest.clone();
            match reading {
                Reading::Gyro(axis) => state.qvel[self.root.dofadr + 3 + axis] = side,
                Reading::Down(axis) => {
                    let half_turn = UnitQuaternion::from_axis_angle(&Vector3::x_axis(), PI);
                    let turn = UnitQuaternion::rotation_between(&Vector3::ith(axis, side), &-Vector3::z());
                    self.orient(&mut state, turn.unwrap_or(half_turn));
                }
                Reading::Position(actuator) => state.qpos[self.joint(actuator).qposadr] = side,
                Reading::Velocity(actuator) => state.qvel[self.joint(actuator).dofadr] = side,
                Reading::Action(action) => state.actions[action] = side,
                Reading::Command(command) => state.commands[command] = side,
                Reading::Sine => state.steps = side * FRAC_PI_2 / phase_per_step,
                Reading::Cosine => state.steps = (1.0 - side) * FRAC_PI_2 / phase_per_step,
            }
            state
        })
    }

    fn orient(&self, state: &mut State, turn: UnitQuaternion<f64>) {
        state.qpos[self.root.qposadr + 3..][..4].copy_from_slice(&[turn.w, turn.i, turn.j, turn.k]);
    }

    /// With the root unturned, and `number` for all else.
    fn state(&self, mut number: impl FnMut() -> f64) -> State {
        let ([qpos, qvel], steps) = (&self.task.root.start, number().abs());
        let [qpos, qvel, actions, commands] = [qpos.len(), qvel.len(), self.task.actions(), self.task.commands.len()]
            .map(|count| (0..count).map(|_| number()).collect());
        let mut state = State { qpos, qvel, actions, commands, steps };
        self.orient(&mut state, UnitQuaternion::identity());
        state
    }

    /// Sizes range from thousandths to thousands, so that a dead zone shows, and so does a distant clamp.
    fn draw(&self, random: &mut Random) -> State {
        let size = 10f64.powf(random.random_range(-3.0..4.0));
        let mut state = self.state(|| size * random.random_range(-1.0..1.0));
        self.orient(&mut state, UnitQuaternion::new(Vector3::from_fn(|_, _| random.random_range(-PI..PI))));
        state
    }
}

fn evaluate(formulas: &Formulas, state: &State) -> Vec<f64> {
    let mut values = formulas.scratch::<f64>();
    let read = |input| match input {
        Input::Position(index) => state.qpos[index],
        Input::Velocity(index) => state.qvel[index],
        Input::Action(index) => state.actions[index],
        Input::Command(index) => state.commands[index],
        Input::Steps => state.steps,
        _ => f64::NAN,
    };
    formulas.evaluate(&mut values, |_| [f64::NAN; 3], read);
    values
}
