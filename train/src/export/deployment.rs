//! A policy as a robot's controller runs it: a network from that controller's readings to its raw actions.

use gaitfront_envs::robot::{CompiledTask, Linear, Reading, scan_point};
use gaitfront_policies::{Perceptron, Policy};

use super::motors::{self, Motor, listed};

const COMMANDS: [&str; 3] = ["forward", "left", "turn"];

/// Readings that a controller keeps together.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Term {
    Gyro,
    Down,
    Command,
    /// Counted from the stance.
    Positions,
    Velocities,
    /// The raw one.
    LastAction,
    /// The sine and the cosine of the phase.
    Clock,
}

pub(super) struct Deployment {
    /// Its input has each of `terms` in turn, and of each its `frames`, the oldest first. It has an output for each motor.
    pub network: Policy,
    /// Each with its width.
    pub terms: Vec<(Term, usize)>,
    pub frames: usize,
    pub motors: Vec<Motor>,
    /// Seconds per step, and per turn of the clock if that is read.
    pub period: f64,
    pub gait_period: Option<f64>,
    /// The ranges of forward, left and turn.
    pub commands: [[f64; 2]; 3],
    pub velocity_clip: Option<f64>,
    /// A sentence on which of the root's axes are forward and up, unless they are x and z.
    pub axes: Option<String>,
}

impl Deployment {
    /// Or why no controller can run `policy`.
    pub fn new(task: &CompiledTask, policy: &Policy, motor_order: &[&str]) -> Result<Self, String> {
        let readings = task.controller_readings().ok_or(
            "this robot has no free root, so it has no controller of this kind; export it without --for, or train \
             `joystick` on a robot with a <freejoint>",
        )?;
        let (motors, commands) = (motors::in_order(task, policy, motor_order)?, command_ranges(task)?);
        if task.observation_names().iter().any(|name| scan_point(name).is_some()) {
            return Err("the policy observes a height scan, which this controller does not have. Train a blind one, without \
                `height_scan` in task.observations; or export without --for, and give it the scan that its metadata describes"
                .into());
        }
        let names = task.observation_names().iter().zip(&readings.observations);
        let lacking = listed(names.filter(|(_, linear)| linear.is_none()).map(|(name, _)| name));
        if !lacking.is_empty() {
            return Err(format!(
                "the policy observes {lacking}, which a robot's controller does not give it. That gives multiples of its \
                 gyro, the direction of down, its motors' positions and velocities, the last action, the command, \
                 sin(phase) and cos(phase); move the others from task.observations to task.critic_observations and \
                 train again, or export without --for"
            ));
        }
        let observations: Vec<Linear> = readings.observations.into_iter().flatten().collect();
        let mut read = observations.iter().flat_map(|linear| &linear.terms);
        let has_clock = read.any(|(reading, _)| matches!(reading, Reading::Sine | Reading::Cosine));
        let mut terms = Vec::from([Term::Gyro, Term::Down, Term::Command].map(|term| (term, 3)));
        terms.extend([Term::Positions, Term::Velocities, Term::LastAction].map(|term| (term, motors.len())));
        terms.extend(has_clock.then_some((Term::Clock, 2)));
        let frames = task.task().history + 1;
        let network = Layout { task, motors: &motors, terms: &terms, frames }.network(policy, &observations);
        if !network.parameters().iter().all(|weight| weight.is_finite()) {
            return Err("some of the policy's weights are not finite; train it again".into());
        }
        let [forward, up] = readings.axes.map(|axis| [0, 1, 2].map(|part| (axis[part] * 1e4).round() / 1e4 + 0.0));
        Ok(Self {
            network,
            terms,
            frames,
            motors,
            period: (task.control_period() * 1e12).round() / 1e12,
            gait_period: has_clock.then_some(readings.gait_period),
            commands,
            velocity_clip: readings.velocity_clip,
            axes: ([forward, up] != [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
                .then(|| format!("In the root's frame, forward is {forward:?} and up is {up:?}.")),
        })
    }

    /// What each of the network's outputs is clipped to.
    pub fn raw_ranges(&self) -> Vec<[f64; 2]> {
        self.motors.iter().map(|motor| motor.drive.as_ref().map_or([0.0; 2], |drive| drive.raw_range)).collect()
    }
}

/// A command that training never gave stays at zero.
fn command_ranges(task: &CompiledTask) -> Result<[[f64; 2]; 3], String> {
    let names = task.commands().iter().map(|command| command.name.as_str());
    let others = listed(names.filter(|name| !COMMANDS.contains(name)));
    if !others.is_empty() {
        return Err(format!(
            "a controller's commands are `forward`, `left` and `turn`, and this task has {others}; train with only \
             those in task.commands, or export without --for"
        ));
    }
    Ok(COMMANDS.map(|name| {
        let drawn = task.commands().iter().find(|command| command.name == name && command.chance > 0.0);
        drawn.map_or([0.0; 2], |command| [command.range.least, command.range.most])
    }))
}

/// Where a controller has each reading.
struct Layout<'a> {
    task: &'a CompiledTask,
    motors: &'a [Motor],
    terms: &'a [(Term, usize)],
    frames: usize,
}

impl Layout<'_> {
    /// The input that has `reading` as it was some steps `ago`, and the factor and the offset that turn it into that.
    fn source(&self, reading: Reading, ago: usize) -> Option<(usize, f64, f64)> {
        let slot = |actuator: usize| self.motors.iter().position(|motor| motor.actuator == actuator);
        let (term, index, factor, offset) = match reading {
            Reading::Gyro(axis) => (Term::Gyro, axis, 1.0, 0.0),
            Reading::Down(axis) => (Term::Down, axis, 1.0, 0.0),
            Reading::Command(command) => {
                (Term::Command, COMMANDS.iter().position(|name| *name == self.task.commands()[command].name)?, 1.0, 0.0)
            }
            Reading::Position(actuator) => (Term::Positions, slot(actuator)?, 1.0, self.motors[slot(actuator)?].stance),
            Reading::Velocity(actuator) => (Term::Velocities, slot(actuator)?, 1.0, 0.0),
            Reading::Action(action) => {
                let index = slot(self.task.driven_actuators()[action])?;
                let drive = self.motors[index].drive.as_ref()?;
                (Term::LastAction, index, drive.unit, drive.idle)
            }
            Reading::Sine => (Term::Clock, 0, 1.0, 0.0),
            Reading::Cosine => (Term::Clock, 1, 1.0, 0.0),
        };
        let place = self.terms.iter().position(|(other, _)| *other == term)?;
        let start = self.inputs(&self.terms[..place]) + (self.frames - 1 - ago) * self.terms[place].1;
        Some((start + index, factor, offset))
    }

    fn inputs(&self, terms: &[(Term, usize)]) -> usize {
        self.frames * terms.iter().map(|(_, width)| width).sum::<usize>()
    }

    /// `policy`, with the observations and their normalisation folded into its first layer, and its last in the motors' order.
    fn network(&self, policy: &Policy, observations: &[Linear]) -> Policy {
        let inputs = self.inputs(self.terms);
        let widened = |values: &[f32]| values.iter().copied().map(f64::from).collect::<Vec<_>>();
        let units = |(weights, biases): (&[f32], &[f32])| -> Vec<(Vec<f64>, f64)> {
            weights.chunks(weights.len() / biases.len()).map(widened).zip(widened(biases)).collect()
        };
        let mut layers: Vec<_> = policy.layers().map(units).collect();
        let [mean, scale] = [policy.observation_mean(), policy.observation_scale()].map(widened);
        for (weights, bias) in &mut layers[0] {
            for (index, weight) in std::mem::replace(weights, vec![0.0; inputs]).into_iter().enumerate() {
                let (linear, ago) = (&observations[index % observations.len()], index / observations.len());
                let weight = weight * scale[index];
                *bias += weight * (linear.constant - mean[index]);
                for (reading, slope) in &linear.terms {
                    let (input, factor, offset) = self.source(*reading, ago).expect("every reading has an input");
                    weights[input] += weight * slope * factor;
                    *bias += weight * slope * offset;
                }
            }
        }
        let (last, drives) = (layers.len() - 1, || self.motors.iter().map(|motor| motor.drive.as_ref()));
        let silent = (vec![0.0; layers[last][0].0.len()], 0.0);
        layers[last] =
            drives().map(|drive| drive.map_or(&silent, |drive| &layers[last][drive.action]).clone()).collect();
        let [centre, reach] = [policy.action_centre(), policy.action_scale()].map(widened);
        let (centre, reach): (Vec<f64>, Vec<f64>) = drives()
            .map(|drive| {
                drive.map_or((0.0, 0.0), |drive| {
                    ((centre[drive.action] - drive.idle) / drive.unit, reach[drive.action] / drive.unit)
                })
            })
            .unzip();
        let widths: Vec<usize> = [inputs].into_iter().chain(layers.iter().map(Vec::len)).collect();
        let mut parameters = Vec::new();
        for layer in &layers {
            parameters.extend(layer.iter().flat_map(|(weights, _)| weights));
            parameters.extend(layer.iter().map(|(_, bias)| bias));
        }
        Policy::new(Perceptron::new(&widths), &parameters, &vec![0.0; inputs], &vec![1.0; inputs])
            .with_actions(&centre, &reach)
    }
}
