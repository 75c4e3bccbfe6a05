//! Events during an episode: new commands, pushes and action delay.

use std::f64::consts::TAU;

use gaitfront_lanes::{MAX_LANES, Mask, Real};
use gaitfront_model::{Terrain, Variation};
use gaitfront_sim::State;
use rand::Rng;

use super::delay::Delay;
use crate::random::{Purpose, Random, stream};
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::formula::PRIVILEGED;

/// The lanes that got new commands between two control steps, and those that were pushed.
#[derive(Clone, Copy, Default)]
pub struct Events {
    pub commanded: Mask,
    pub pushed: Mask,
}

impl Events {
    /// Those of a kind that comes no more often than every `steps` control steps.
    pub fn rare(self, task: &CompiledTask, steps: usize) -> Self {
        let [commanded, pushed] =
            periods(task).map(|period| if period >= steps { Mask::first(MAX_LANES) } else { Mask::NONE });
        Self { commanded: self.commanded & commanded, pushed: self.pushed & pushed }
    }
}

pub(crate) struct World<R> {
    pub commands: Vec<R>,
    /// For the critic: the factors on mass, friction, strength and softness, less 1; the ground's height and the delay
    /// as shares of the greatest; and how far it is to the next command and to the next push, in their periods.
    pub privileged: [R; PRIVILEGED],
    /// Each lane's, if it has any.
    pub terrains: Vec<Option<Terrain>>,
    pub delay: Delay<R>,
    pub randoms: Vec<Random>,
    /// For each lane: the control steps until its next command, and until its next push.
    pub waits: Vec<[usize; 2]>,
}

fn periods(task: &CompiledTask) -> [usize; 2] {
    let seconds = [task.settings.command_period, task.settings.push_period];
    seconds.map(|period| (period / task.control_period()).round().max(1.0) as usize)
}

impl<R: Real> World<R> {
    pub fn new(task: &CompiledTask) -> Self {
        Self {
            commands: vec![R::zero(); task.commands.len()],
            privileged: [R::zero(); PRIVILEGED],
            terrains: vec![None; R::LANES],
            delay: Delay::new(task),
            randoms: vec![stream(0, Purpose::Benchmark, 0); R::LANES],
            waits: vec![[0; 2]; R::LANES],
        }
    }

    /// Begins a scenario, with its `variation` and its `latency` in physics steps, whose events `random` gives.
    pub fn reset(
        &mut self,
        task: &CompiledTask,
        lane: usize,
        variation: Option<&Variation>,
        latency: usize,
        mut random: Random,
    ) {
        self.terrains[lane] = variation.and_then(|variation| variation.terrain);
        if let Some(Variation { mass, added_mass, friction, strength, softness, terrain, .. }) = variation {
            let masses = task.description().moving_bodies().zip(mass).map(|((_, body), factor)| body.mass * factor);
            let mass = (masses.sum::<f64>() + added_mass.iter().sum::<f64>()) / task.description().mass();
            let strength = strength.iter().sum::<f64>() / strength.len() as f64;
            let greatest = if task.settings.has_terrain() { task.settings.step_height } else { task.settings.bumps };
            let factors = [
                mass,
                *friction,
                strength,
                *softness,
                terrain.map_or(1.0, |terrain| 1.0 + terrain.height.abs() / greatest),
            ];
            self.privileged.iter_mut().zip(factors).for_each(|(input, factor)| input.set(lane, factor - 1.0));
        }
        if !task.settings.has_events() {
            return;
        }
        let [least, most] = task.settings.action_delay.ends().map(|steps| steps as usize);
        let steps = random.random_range(least..=most) * task.frame_skip() + latency;
        self.delay.reset(task, lane, steps);
        self.privileged[5].set(lane, steps as f64 / task.longest_delay().max(1) as f64);
        // Pushes do not keep time with commands.
        let [of_commands, of_pushes] = periods(task);
        self.waits[lane] = [of_commands, random.random_range(of_pushes.div_ceil(2)..=of_pushes)];
        self.randoms[lane] = random;
        self.draw_commands(task, lane);
        self.observe_waits(lane, [of_commands, of_pushes]);
    }

    fn draw_commands(&mut self, task: &CompiledTask, lane: usize) {
        self.commands
            .iter_mut()
            .zip(&task.commands)
            .for_each(|(command, of)| command.set(lane, of.draw(&mut self.randoms[lane])));
    }

    fn observe_waits(&mut self, lane: usize, periods: [usize; 2]) {
        (0..2)
            .for_each(|kind| self.privileged[6 + kind].set(lane, self.waits[lane][kind] as f64 / periods[kind] as f64));
    }

    /// Moves `lanes` on by a control step. A push changes `state`, by a share of the full speed.
    pub fn advance(&mut self, task: &CompiledTask, lanes: Mask, levels: &[f64], state: &mut State<R>) -> Events {
        let (periods, mut events) = (periods(task), Events::default());
        for lane in lanes.iter() {
            let is_due = self.waits[lane].map(|wait| wait <= 1);
            self.waits[lane] = [0, 1].map(|kind| if is_due[kind] { periods[kind] } else { self.waits[lane][kind] - 1 });
            self.observe_waits(lane, periods);
            if is_due[0] && !task.commands.is_empty() && !task.settings.crossing {
                self.draw_commands(task, lane);
                events.commanded |= Mask::lane(lane);
            }
            if is_due[1] && task.settings.push_speed.most > 0.0 {
                push(task, (lane, levels[lane]), &mut self.randoms[lane], state);
                events.pushed |= Mask::lane(lane);
            }
        }
        events
    }
}

/// A robot that cannot move sideways is pushed forward or back.
fn push<R: Real>(task: &CompiledTask, (lane, level): (usize, f64), random: &mut Random, state: &mut State<R>) {
    let (speed, (left, forward)) =
        (level * task.settings.push_speed.draw(random), random.random_range(0.0..TAU).sin_cos());
    let moves_sideways = task.level_velocities().any(|(_, [_, left])| left != 0.0);
    let heading = if moves_sideways { [forward, left] } else { [forward.signum(), 0.0] };
    for (index, shares) in task.level_velocities() {
        let velocity = &mut state.qvel[index];
        velocity.set(lane, velocity.get(lane) + speed * (heading[0] * shares[0] + heading[1] * shares[1]));
    }
}
