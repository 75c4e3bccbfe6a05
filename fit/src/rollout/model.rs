//! The robot under some values of its parameters, and where a log meets it.

use gaitfront_lanes::Backend;
use gaitfront_model::Description;
use gaitfront_sim::{Actuators, EngineKind, Robot};

use crate::error::Result;
use crate::log::{Channel, Quantity};
use crate::parameters::{Kind, Parameter, simulated, value_of};
use crate::setup::Setup;
use crate::window::Window;

pub struct Model<'a> {
    pub setup: &'a Setup,
    pub(super) parameters: &'a [Parameter],
    pub(super) values: Vec<f64>,
    pub(super) robot: Robot,
    pub(super) actuators: Actuators<f64>,
    /// In physics steps.
    delay: f64,
    pub(super) backend: Backend,
}

impl<'a> Model<'a> {
    pub fn new(setup: &'a Setup, parameters: &'a [Parameter], values: &[f64], backend: Backend) -> Result<Self> {
        let robot = Robot::from(simulated(&setup.robot, parameters, values)?);
        robot.check(EngineKind::Spatial)?;
        let delay = value_of(Kind::Delay, parameters, values).unwrap_or(setup.delay) / setup.robot.options.timestep;
        Ok(Self {
            setup,
            parameters,
            values: values.into(),
            actuators: Actuators::new(robot.description()),
            robot,
            delay,
            backend,
        })
    }

    pub fn robot(&self) -> &Description {
        self.robot.description()
    }

    /// Each actuator's control in a step of `window`, and its derivative by the delay. As in MuJoCo, a delay between two
    /// steps interpolates.
    pub(super) fn controls(&self, window: &Window, step: usize) -> impl Iterator<Item = [f64; 2]> {
        let timestep = self.robot().options.timestep;
        let sent = |back: f64| window.log.controls_at(window.from + (step as f64 - back) * timestep);
        let both = sent(self.delay.floor()).iter().zip(sent(self.delay.floor() + 1.0));
        both.map(move |(newer, older)| [newer + (older - newer) * self.delay.fract(), (older - newer) / timestep])
    }

    /// The entry of the state that a channel measures. A torque has none, nor has the root of a robot that hangs.
    pub(super) fn entry(&self, channel: &Channel) -> Option<usize> {
        let (robot, root) = (self.robot(), self.setup.root());
        let (nq, joint) = (robot.qpos0.len(), || &robot.joints[robot.actuators[channel.index].joint]);
        Some(match channel.quantity {
            Quantity::Position => joint().qposadr,
            Quantity::Velocity => nq + joint().dofadr,
            Quantity::Torque => return None,
            Quantity::RootPosition => root?.qposadr + channel.index,
            Quantity::RootOrientation => root?.qposadr + 3 + channel.index,
            Quantity::RootVelocity => nq + root?.dofadr + channel.index,
            Quantity::Gyro => nq + root?.dofadr + 3 + channel.index,
        })
    }

    /// Where a row lies among a window's states: the step before it, and its share of the way to the next.
    pub(super) fn place(&self, window: &Window, row: usize) -> (usize, f64) {
        let steps = ((window.log.times[row] - window.from) / self.robot().options.timestep).max(0.0);
        let step = ((steps + 1e-6) as usize).min(window.steps - 1);
        (step, steps - step as f64)
    }
}
