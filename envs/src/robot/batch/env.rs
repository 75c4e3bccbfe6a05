//! One group of scenarios, a control step at a time. Training and evaluation both step through this.

use gaitfront_lanes::{MAX_LANES, Mask, Real};
use gaitfront_sim::{Simulator, State};
use rand::Rng;
use rand_distr::StandardNormal;

use super::curriculum::Curriculum;
use super::evaluator::{Scene, Situation, TermEvaluator};
use super::sensor_errors::SensorErrors;
use super::sensors::Sensors;
use super::transition::Transition;
use super::world::{Events, World};
use crate::environment::{Diagnostics, Split};
use crate::random::{Purpose, Random, stream};
use crate::robot::task::compiled::CompiledTask;

/// One scenario in each lane.
pub struct BatchedEnv<R: Real> {
    pub simulator: Box<dyn Simulator<R>>,
    pub state: State<R>,
    /// The lanes that carry a scenario which has not diverged, or left the ground.
    pub live: Mask,
    /// The lanes whose scenario has ended at the ground's edge. That is no failure: the episode was cut short.
    pub at_edge: Mask,
    /// The lanes that have fallen since their scenario began.
    pub fallen: Mask,
    pub diagnostics: Diagnostics,
    /// The factor on the cost of nearing a fall.
    pub fall_multiplier: f64,
    /// The curriculum's level: the share of their full size that pushes and bumps have, in episodes that begin now and in each lane's.
    pub level: f64,
    pub(super) levels: Vec<f64>,
    /// In training on a terrain, one for each lane.
    pub(super) curricula: Vec<Curriculum>,
    pub(crate) world: World<R>,
    pub(crate) sensors: Sensors<R>,
    pub(super) sensor_errors: SensorErrors<R>,
    pub(crate) observed: TermEvaluator<R>,
    pub(crate) costs: TermEvaluator<R>,
    margins: TermEvaluator<R>,
    room_on_ground: TermEvaluator<R>,
    steering: TermEvaluator<R>,
    pub(super) last_action: Vec<R>,
    pub(super) air_times: Vec<R>,
    /// The control steps that each lane's episode has taken.
    pub(super) steps: R,
    rest: State<R>,
    /// Each lane's scenario: it gave the start state, and goes on to give the noise.
    pub(super) scenarios: Vec<Random>,
}

/// The first index and the size of each group when `count` scenarios are dealt out to lanes.
pub fn groups<R: Real>(count: usize) -> Vec<(usize, usize)> {
    const { assert!(R::LANES <= MAX_LANES) };
    (0..count).step_by(R::LANES).map(|first| (first, R::LANES.min(count - first))).collect()
}

/// The lanes in which some joint is not slower than `bound`.
#[inline(always)]
pub(super) fn faster_than<R: Real>(state: &State<R>, bound: f64) -> Mask {
    let mut slower = R::ALL;
    for velocity in &state.qvel {
        slower &= velocity.within(bound);
    }
    R::ALL.without(slower)
}

impl<R: Real> BatchedEnv<R> {
    /// An environment with no scenario in any lane.
    pub fn new(task: &CompiledTask) -> Self {
        Self::on(task, task.simulator())
    }

    /// The same, on a simulator of the task's robot.
    pub fn on(task: &CompiledTask, mut simulator: Box<dyn Simulator<R>>) -> Self {
        simulator.watch(&task.watched);
        let (mut rest, scenarios) = (simulator.rest_state(), vec![stream(0, Purpose::Benchmark, 0); R::LANES]);
        rest.qpos.iter_mut().zip(&task.start_state()[0]).for_each(|(position, start)| *position = R::of(*start));
        Self {
            simulator,
            state: rest.clone(),
            live: Mask::NONE,
            at_edge: Mask::NONE,
            fallen: Mask::NONE,
            diagnostics: Diagnostics::default(),
            fall_multiplier: 1.0,
            level: 1.0,
            levels: vec![1.0; R::LANES],
            curricula: Vec::new(),
            world: World::new(task),
            sensors: Sensors::new(task),
            sensor_errors: SensorErrors::new(task),
            observed: TermEvaluator::new(&task.observed.formulas),
            costs: TermEvaluator::new(&task.costs),
            margins: TermEvaluator::new(&task.margins),
            room_on_ground: TermEvaluator::new(&task.room_on_ground),
            steering: TermEvaluator::new(&task.steering),
            last_action: vec![R::zero(); task.actions()],
            air_times: vec![R::zero(); if task.reads_air_time { task.watched.len() } else { 0 }],
            steps: R::zero(),
            rest,
            scenarios,
        }
    }

    pub fn transition(&self, task: &CompiledTask) -> Transition<R> {
        let (action, states) = (vec![R::zero(); task.actions()], vec![self.rest.clone(); task.frame_skip() + 1]);
        let (previous_action, costs) = (action.clone(), vec![R::zero(); task.costs.outputs.len()]);
        let ctrl: Vec<R> = task.held_controls().iter().map(|control| R::of(*control)).collect();
        Transition {
            commands: self.world.commands.clone(),
            steps: R::zero(),
            ctrl_rows: ctrl.repeat(self.world.delay.waiting.len()),
            ctrl,
            action,
            previous_action,
            states,
            costs,
            counted: Mask::NONE,
            healthy: Mask::NONE,
            air_times: self.air_times.clone(),
            events: Events::default(),
        }
    }

    #[inline(always)]
    pub(crate) fn scene<'a>(&'a self, task: &'a CompiledTask) -> Scene<'a, R> {
        Scene { task, simulator: &*self.simulator, world: &self.world }
    }

    /// The lanes that carry a scenario which has not diverged, though it may have left the ground.
    #[inline(always)]
    pub fn undiverged(&self) -> Mask {
        self.live | self.at_edge
    }

    /// The lanes whose episode goes on.
    #[inline(always)]
    pub fn going(&self, task: &CompiledTask) -> Mask {
        if task.settings.end_on_fall { self.live.without(self.fallen) } else { self.live }
    }

    /// Writes the policy's observation, and the critic's `privileged` one if the task has one. That may be empty.
    #[inline(always)]
    pub fn observe(&mut self, task: &CompiledTask, observation: &mut [R], privileged: &mut [R]) {
        if task.has_privileged_critic() {
            self.observe_privileged(task, privileged);
            self.pass_through_sensors(task, R::ALL, observation);
        } else {
            self.observe_privileged(task, observation);
        }
    }

    /// Writes the critic's observation, which begins with the policy's readings without noise. It changes no state.
    #[inline(always)]
    pub fn observe_privileged(&mut self, task: &CompiledTask, privileged: &mut [R]) {
        self.read_observations(task);
        self.observed.copy_out(&task.observed.formulas, privileged);
    }

    /// Writes the policy's unscaled observation in `lanes`, and advances their sensors by a step.
    #[inline(always)]
    pub fn sense(&mut self, task: &CompiledTask, lanes: Mask, input: &mut [R]) {
        self.read_observations(task);
        self.pass_through_sensors(task, lanes, input);
    }

    #[inline(always)]
    fn read_observations(&mut self, task: &CompiledTask) {
        let Self { state, last_action, world, simulator, steps, .. } = self;
        let situation = Situation { state, last_action, commands: &world.commands, steps: *steps };
        self.observed.read(&task.observed.formulas, Scene { task, simulator: &**simulator, world }, situation);
    }

    #[inline(always)]
    fn pass_through_sensors(&mut self, task: &CompiledTask, lanes: Mask, input: &mut [R]) {
        self.observed.copy_out(&task.observed.formulas, &mut input[..task.observed.width]);
        self.sensor_errors.add_to(task, &self.observed, input);
        self.sensors.read(task, lanes, &mut self.world.randoms, input);
    }

    /// Reads the costs of `transition`.
    #[inline(always)]
    pub(super) fn read_costs(&mut self, task: &CompiledTask, transition: &Transition<R>) {
        self.costs.read_step(&task.costs, Scene { task, simulator: &*self.simulator, world: &self.world }, transition);
    }

    /// Begins scenario `index` of `split` in one lane.
    pub fn reset(&mut self, task: &CompiledTask, lane: usize, seed: u64, split: Split, index: usize) {
        self.scenarios[lane] = stream(seed, Purpose::Sample(split), index);
        self.state.copy_lanes_from(&self.rest, Mask::lane(lane));
        task.start(&mut self.state, lane, split, &mut self.scenarios[lane]);
        self.last_action.iter_mut().zip(task.idle_actions()).for_each(|(action, idle)| action.set(lane, *idle));
        self.air_times.iter_mut().for_each(|time| time.set(lane, 0.0));
        self.steps.set(lane, 0.0);
        let levels = self.curricula.get(lane).map(|curriculum| curriculum.levels);
        let variation = task.variation(&mut self.scenarios[lane], self.level, levels);
        self.levels[lane] = self.level;
        self.simulator.reset(lane, &self.state, variation.as_ref());
        self.sensor_errors.reset(task, lane, &mut self.scenarios[lane]);
        let latency = task.draw_latency(&mut self.scenarios[lane]);
        self.world.reset(task, lane, variation.as_ref(), latency, stream(seed, Purpose::Events(split), index));
        self.sensors.fresh |= Mask::lane(lane);
        self.live |= Mask::lane(lane);
        self.fallen = self.fallen.without(Mask::lane(lane));
        self.at_edge = self.at_edge.without(Mask::lane(lane));
        self.steer(task);
    }

    /// In a try at crossing, sets the commands from the state.
    fn steer(&mut self, task: &CompiledTask) {
        if task.settings.crossing {
            let Self { state, world, simulator, steps, .. } = self;
            let situation = Situation { state, last_action: &[], commands: &[], steps: *steps };
            self.steering.read(&task.steering, Scene { task, simulator: &**simulator, world }, situation);
            self.steering.copy_out(&task.steering, &mut self.world.commands);
        }
    }

    /// Draws the standard normal noise of the next action.
    pub fn draw_noise(&mut self, draws: &mut [R]) {
        for (lane, random) in self.scenarios.iter_mut().enumerate() {
            draws.iter_mut().for_each(|draw| draw.set(lane, random.sample(StandardNormal)));
        }
    }

    /// Takes one control step under the action that `transition` holds, and fills in the rest of that. A lane that
    /// diverges leaves `live`, and its part of `transition` is meaningless.
    pub fn step(&mut self, task: &CompiledTask, transition: &mut Transition<R>) {
        R::compiled(
            #[inline(always)]
            || self.simulate(task, transition),
        );
        if task.settings.has_events() {
            transition.events = self.world.advance(task, self.going(task), &self.levels, &mut self.state);
            for lane in transition.events.pushed.iter() {
                self.simulator.reset(lane, &self.state, None);
            }
        }
        self.steer(task);
    }

    #[inline(always)]
    fn simulate(&mut self, task: &CompiledTask, transition: &mut Transition<R>) {
        for (motor, [low, high]) in &task.clipped {
            // Selecting lets a NaN through, to be caught as divergence.
            let (action, low, high) = (transition.action[*motor], R::of(*low), R::of(*high));
            transition.action[*motor] = R::select(action.lt(low), low, R::select(high.lt(action), high, action));
        }
        transition.previous_action.copy_from_slice(&self.last_action);
        self.last_action.copy_from_slice(&transition.action);
        transition.commands.copy_from_slice(&self.world.commands);
        (transition.steps, self.steps) = (self.steps, self.steps + R::of(1.0));
        self.world.delay.advance(task, &transition.action, &mut transition.ctrl, &mut transition.ctrl_rows);
        self.sensor_errors.shift_targets(task, &mut transition.ctrl);
        self.sensor_errors.shift_targets(task, &mut transition.ctrl_rows);
        for index in &task.recentred {
            self.simulator.recentre(&mut self.state, *index);
        }
        transition.counted = self.going(task);
        transition.states[0].copy_from(&self.state);
        let ctrl = if task.has_latency() { &transition.ctrl_rows } else { &transition.ctrl };
        self.diagnostics.unconverged_steps += self.simulator.step(&mut transition.states, ctrl, transition.counted);
        self.state.copy_from(&transition.states[task.frame_skip()]);
        let scene = Scene { task, simulator: &*self.simulator, world: &self.world };
        let situation = Situation { state: &self.state, last_action: &[], commands: &[], steps: self.steps };
        self.margins.read(&task.margins, scene, situation);
        let mut beyond_edge = Mask::NONE;
        if task.can_leave_ground() {
            self.room_on_ground.read(&task.room_on_ground, scene, situation);
            beyond_edge = self.room_on_ground.value(&task.room_on_ground, 0).lt(R::zero());
        }
        for condition in 0..task.margins.outputs.len() {
            self.fallen |= R::ALL.without(R::zero().lt(self.margins.value(&task.margins, condition)));
        }
        transition.healthy = R::ALL.without(self.fallen);
        for ((time, kept), force) in
            self.air_times.iter_mut().zip(&mut transition.air_times).zip(&self.state.contact_force)
        {
            *time = R::select(R::zero().lt(*force), R::zero(), *time + R::of(task.control_period()));
            *kept = *time;
        }
        self.read_costs(task, transition);
        self.costs.copy_out(&task.costs, &mut transition.costs);
        if let Some([penalty, caution]) = transition.costs.get_mut(task.objectives.len()..) {
            *penalty = caution.mul_add(R::of(self.fall_multiplier), *penalty);
        }

        let diverged = (self.state.diverged() | faster_than(&self.state, task.greatest_velocity)) & transition.counted;
        self.diagnostics.diverged_scenarios += diverged.count() as u64;
        self.live = self.live.without(diverged);
        self.fallen |= diverged;
        self.at_edge |= beyond_edge & self.going(task);
        self.live = self.live.without(self.at_edge);
        let over = R::ALL.without(self.going(task));
        if over.any() {
            // At rest they cost the other lanes no solver iterations, and cannot diverge.
            self.state.copy_lanes_from(&self.rest, over);
        }
    }
}
