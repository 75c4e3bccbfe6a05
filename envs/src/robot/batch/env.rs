//! One group of scenarios under a policy, a control step at a time. Training and evaluation both step through this.

use gaitfront_lanes::{MAX_LANES, Mask, Real};
use gaitfront_policies::kernels::Pass;
use gaitfront_sim::{Cotangent, Simulator, State};
use rand::Rng;
use rand_distr::StandardNormal;

use super::evaluator::{Partials, Scene, Situation, TermEvaluator};
use super::sensors::Sensors;
use super::transition::Transition;
use super::world::{Events, World};
use crate::environment::{Faults, Split};
use crate::random::{Purpose, Random, stream};
use crate::robot::actor::network::{Actor, Network};
use crate::robot::actor::normaliser::Normaliser;
use crate::robot::state_dict::{StateDict, WARM_START};
use crate::robot::task::compiled::CompiledTask;

/// One scenario in each lane.
pub(crate) struct BatchedEnv<R: Real> {
    pub simulator: Box<dyn Simulator<R>>,
    pub state: State<R>,
    /// The lanes that carry a scenario which has not diverged, or left the ground.
    pub live: Mask,
    /// The lanes whose scenario has ended at the ground's edge. That is no failure: the episode was cut short.
    pub at_edge: Mask,
    /// The lanes that have fallen since their scenario began.
    pub fallen: Mask,
    pub faults: Faults,
    /// The factor on the cost of nearing a fall, if the task keeps that apart from the rest of its penalty.
    pub fall_price: f64,
    /// The share of their full size that pushes and bumps have, in episodes that begin now and in each lane's.
    pub severity: f64,
    severities: Vec<f64>,
    pub world: World<R>,
    pub sensors: Sensors<R>,
    pub observed: TermEvaluator<R>,
    pub costs: TermEvaluator<R>,
    margins: TermEvaluator<R>,
    room_on_ground: TermEvaluator<R>,
    last_action: Vec<R>,
    air_times: Vec<R>,
    rest: State<R>,
    /// Each lane's scenario: it gave the start state, and goes on to give the noise.
    scenarios: Vec<Random>,
}

/// The first index and the size of each group when `count` scenarios are dealt out to lanes.
pub(crate) fn groups<R: Real>(count: usize) -> Vec<(usize, usize)> {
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
            faults: Faults::default(),
            fall_price: 1.0,
            severity: 1.0,
            severities: vec![1.0; R::LANES],
            world: World::new(task),
            sensors: Sensors::new(task),
            observed: TermEvaluator::new(&task.observed.formulas),
            costs: TermEvaluator::new(&task.costs),
            margins: TermEvaluator::new(&task.margins),
            room_on_ground: TermEvaluator::new(&task.room_on_ground),
            last_action: vec![R::zero(); task.actions()],
            air_times: vec![R::zero(); if task.reads_air_time { task.watched.len() } else { 0 }],
            rest,
            scenarios,
        }
    }

    pub fn transition(&self, task: &CompiledTask, network: &Network<R>) -> Transition<R> {
        let (action, states) = (vec![R::zero(); task.actions()], vec![self.rest.clone(); task.frame_skip() + 1]);
        let (previous_action, costs) = (action.clone(), vec![R::zero(); task.costs.outputs.len()]);
        Transition {
            pass: network.pass(),
            privileged: vec![R::zero(); if task.has_privileged_critic() { task.critic_inputs() } else { 0 }],
            commands: self.world.commands.clone(),
            draws: action.clone(),
            ctrl: action.clone(),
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
    pub fn scene<'a>(&'a self, task: &'a CompiledTask) -> Scene<'a, R> {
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

    /// Writes what the critic sees now, which begins with the policy's readings without their noise.
    #[inline(always)]
    pub fn observe(&mut self, task: &CompiledTask, normaliser: &Normaliser, input: &mut [R]) {
        self.read_observations(task);
        self.observed.copy_out(&task.observed.formulas, input);
        normaliser.apply(&mut input[..task.observed.width]);
    }

    /// Writes what a policy is given now in `lanes`, unscaled. Their sensors count that as a step.
    #[inline(always)]
    pub fn sense(&mut self, task: &CompiledTask, lanes: Mask, input: &mut [R]) {
        self.read_observations(task);
        self.pass_through_sensors(task, lanes, input);
    }

    #[inline(always)]
    fn read_observations(&mut self, task: &CompiledTask) {
        let Self { state, last_action, world, simulator, .. } = self;
        let situation = Situation { state, last_action, commands: &world.commands };
        self.observed.read(&task.observed.formulas, Scene { task, simulator: &**simulator, world }, situation);
    }

    #[inline(always)]
    fn pass_through_sensors(&mut self, task: &CompiledTask, lanes: Mask, input: &mut [R]) {
        self.observed.copy_out(&task.observed.formulas, &mut input[..task.observed.width]);
        self.sensors.read(task, lanes, &mut self.world.randoms, input);
    }

    /// Reads again what was observed before `transition`, to differentiate it.
    #[inline(always)]
    pub fn recall_observation(&mut self, task: &CompiledTask, transition: &Transition<R>) {
        let Transition { states, previous_action: last_action, commands, .. } = transition;
        let scene = Scene { task, simulator: &*self.simulator, world: &self.world };
        self.observed.read(&task.observed.formulas, scene, Situation { state: &states[0], last_action, commands });
    }

    /// Adds to `state` and `partials` what `deltas`, the derivatives by the readings, mean for what was last observed:
    /// the state before `transition`, or without one the present state.
    #[inline(always)]
    pub fn pull_back_observation(
        &mut self,
        task: &CompiledTask,
        transition: Option<&Transition<R>>,
        deltas: &[R],
        (state, partials): (&mut Cotangent<R>, &mut Partials<R>),
    ) {
        for (index, delta) in deltas.iter().enumerate() {
            self.observed.weigh(&task.observed.formulas, index, *delta);
        }
        let scene = Scene { task, simulator: &*self.simulator, world: &self.world };
        self.observed.pull_back(&task.observed.formulas, scene, state, partials);
        if task.reads_forces {
            let (observed, action) =
                transition.map_or((&self.state, &self.last_action), |step| (&step.states[0], &step.previous_action));
            let (inputs, totals) = (
                [&observed.qpos[..], &observed.qvel, action],
                [&mut state.qpos[..], &mut state.qvel, &mut partials.action],
            );
            self.simulator.actuators().pull_back_forces(inputs, &partials.actuator_force, totals);
            partials.actuator_force.fill(R::zero());
        }
    }

    /// Adds to `state` and `partials` the derivatives of the weighted costs of `transition`, which were read last.
    #[inline(always)]
    pub fn pull_back_costs(
        &mut self,
        task: &CompiledTask,
        transition: &Transition<R>,
        (state, partials): (&mut Cotangent<R>, &mut Partials<R>),
    ) {
        self.costs.pull_back(
            &task.costs,
            Scene { task, simulator: &*self.simulator, world: &self.world },
            state,
            partials,
        );
        if task.reads_forces {
            let after = &transition.states[task.frame_skip()];
            let (inputs, totals) = (
                [&after.qpos[..], &after.qvel, &transition.ctrl],
                [&mut state.qpos[..], &mut state.qvel, &mut state.ctrl],
            );
            self.simulator.actuators().pull_back_forces(inputs, &partials.actuator_force, totals);
            partials.actuator_force.fill(R::zero());
        }
    }

    /// Reads the costs of `transition`.
    #[inline(always)]
    pub fn read_costs(&mut self, task: &CompiledTask, transition: &Transition<R>) {
        self.costs.read_step(&task.costs, Scene { task, simulator: &*self.simulator, world: &self.world }, transition);
    }

    /// Begins scenario `index` of `split` in one lane.
    pub fn reset(&mut self, task: &CompiledTask, lane: usize, seed: u64, split: Split, index: usize) {
        self.scenarios[lane] = stream(seed, Purpose::Sample(split), index);
        self.state.copy_lanes_from(&self.rest, Mask::lane(lane));
        task.start(&mut self.state, lane, split, &mut self.scenarios[lane]);
        self.last_action.iter_mut().zip(task.idle_actions()).for_each(|(action, idle)| action.set(lane, *idle));
        self.air_times.iter_mut().for_each(|own| own.set(lane, 0.0));
        let variation = task.variation(&mut self.scenarios[lane], self.severity);
        self.severities[lane] = self.severity;
        self.simulator.reset(lane, &self.state, variation.as_ref());
        self.world.reset(task, lane, variation.as_ref(), stream(seed, Purpose::Events(split), index));
        self.sensors.fresh |= Mask::lane(lane);
        self.live |= Mask::lane(lane);
        self.fallen = self.fallen.without(Mask::lane(lane));
        self.at_edge = self.at_edge.without(Mask::lane(lane));
    }

    /// For an environment whose first `size` lanes carry training scenarios.
    pub fn visit_state(&mut self, task: &CompiledTask, seed: u64, size: usize, dict: &mut StateDict) {
        for lane in 0..size {
            let index = dict.number("lane.scenario", self.scenarios[lane].get_stream() as f64) as usize;
            if task.settings.is_rough() {
                self.severity = dict.number("lane.severity", self.severities[lane]);
            }
            if dict.is_loading() {
                // This gives the lane its scenario's masses, friction and motors.
                self.reset(task, lane, seed, Split::Train, index);
            }
        }
        self.scenarios.iter_mut().for_each(|random| dict.position("lane.random", random));
        dict.lanes("lane.qpos", &mut self.state.qpos);
        dict.lanes("lane.qvel", &mut self.state.qvel);
        if !task.watched.is_empty() {
            dict.lanes("lane.contact_force", &mut self.state.contact_force);
        }
        dict.lanes("lane.last_action", &mut self.last_action);
        if task.reads_air_time {
            dict.lanes("lane.air_times", &mut self.air_times);
        }
        dict.masks(WARM_START, self.state.warm_start_mut());
        if !self.state.warm_accelerations_mut().is_empty() {
            dict.lanes("lane.qacc", self.state.warm_accelerations_mut());
        }
        if task.settings.has_events() {
            self.world.visit_state(dict);
        }
        self.sensors.visit_state(dict);
        dict.masks("lane.live", std::slice::from_mut(&mut self.live));
        dict.masks("lane.fallen", std::slice::from_mut(&mut self.fallen));
    }

    /// Pushes every robot forward for a control step, by this `acceleration`.
    #[inline(always)]
    pub fn push(&mut self, task: &CompiledTask, acceleration: f64) {
        for (index, [share, _]) in task.level_velocities() {
            self.state.qvel[index] += R::of(acceleration * task.control_period() * share);
        }
    }

    /// Takes one control step. A lane that diverges leaves `live`, and its part of `transition` is no longer meaningful.
    pub fn step(&mut self, task: &CompiledTask, actor: &Actor<R>, transition: &mut Transition<R>) {
        self.step_with(task, actor, transition, |pass| actor.network.forward(pass));
    }

    /// Draws the standard normal noise of the next action.
    pub fn draw_noise(&mut self, draws: &mut [R]) {
        for (lane, random) in self.scenarios.iter_mut().enumerate() {
            draws.iter_mut().for_each(|draw| draw.set(lane, random.sample(StandardNormal)));
        }
    }

    /// A control step with `forward` in place of the actor's network.
    pub fn step_with(
        &mut self,
        task: &CompiledTask,
        actor: &Actor<R>,
        transition: &mut Transition<R>,
        forward: impl FnOnce(&mut Pass<R>),
    ) {
        if actor.noise > 0.0 {
            self.draw_noise(&mut transition.draws);
        }
        R::compiled(
            #[inline(always)]
            || self.act(task, actor, transition, forward),
        );
        self.step_under_action(task, transition);
    }

    /// A control step under the action that `transition` holds.
    pub fn step_under_action(&mut self, task: &CompiledTask, transition: &mut Transition<R>) {
        R::compiled(
            #[inline(always)]
            || self.simulate(task, transition),
        );
        if task.settings.has_events() {
            transition.events = self.world.advance(task, self.going(task), &self.severities, &mut self.state);
            for lane in transition.events.pushed.iter() {
                self.simulator.reset(lane, &self.state, None);
            }
        }
    }

    #[inline(always)]
    fn act(
        &mut self,
        task: &CompiledTask,
        actor: &Actor<R>,
        transition: &mut Transition<R>,
        forward: impl FnOnce(&mut Pass<R>),
    ) {
        if transition.privileged.is_empty() {
            self.observe(task, &actor.normaliser, transition.pass.input_mut());
        } else {
            self.observe(task, &actor.normaliser, &mut transition.privileged);
            self.pass_through_sensors(task, R::ALL, transition.pass.input_mut());
            actor.normaliser.apply(transition.pass.input_mut());
        }
        forward(&mut transition.pass);
        for (index, (action, [centre, reach])) in transition.action.iter_mut().zip(&task.controls).enumerate() {
            let squashed = transition.draws[index].mul_add(R::of(actor.noise), transition.pass.output()[index]).tanh();
            *action = squashed.mul_add(R::of(*reach), R::of(*centre));
        }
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
        self.world.delay(&transition.action, &mut transition.ctrl);
        for index in &task.recentred {
            self.simulator.recentre(&mut self.state, *index);
        }
        transition.counted = self.going(task);
        transition.states[0].copy_from(&self.state);
        self.faults.unconverged_steps +=
            self.simulator.step(&mut transition.states, &transition.ctrl, transition.counted);
        self.state.copy_from(&transition.states[task.frame_skip()]);
        let scene = Scene { task, simulator: &*self.simulator, world: &self.world };
        let situation = Situation { state: &self.state, last_action: &[], commands: &[] };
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
        for ((own, kept), force) in
            self.air_times.iter_mut().zip(&mut transition.air_times).zip(&self.state.contact_force)
        {
            *own = R::select(R::zero().lt(*force), R::zero(), *own + R::of(task.control_period()));
            *kept = *own;
        }
        self.read_costs(task, transition);
        self.costs.copy_out(&task.costs, &mut transition.costs);
        if let Some([penalty, caution]) = transition.costs.get_mut(task.objectives.len()..) {
            *penalty = caution.mul_add(R::of(self.fall_price), *penalty);
        }

        let diverged = (self.state.diverged() | faster_than(&self.state, task.greatest_velocity)) & transition.counted;
        self.faults.diverged_scenarios += diverged.count() as u64;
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
