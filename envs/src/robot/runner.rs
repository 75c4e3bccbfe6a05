//! One group of scenarios under a policy, a control step at a time. Training and evaluation both step through this.

use gaitfront_lanes::{MAX_LANES, Mask, Real};
use gaitfront_policies::kernels::{Packed, Pass};
use gaitfront_sim::planar::{Engine, State};
use gaitfront_sim::rapier;
use rand::Rng;
use rand_distr::StandardNormal;

use super::course::Course;
use super::memory::Exchange;
use super::meter::Meter;
use super::scaling::Scaling;
use super::training::EngineKind;
use crate::random::{Purpose, Random, stream};
use crate::{Faults, Split};

/// The policy, ready for lanes.
#[derive(Clone)]
pub(super) struct Actor<R> {
    pub network: Packed<R>,
    pub scaling: Scaling,
    /// The deviation of the noise on each action before its tanh.
    pub noise: f64,
}

/// What one control step leaves for its gradient.
#[derive(Clone)]
pub(super) struct Record<R> {
    pub pass: Pass<R>,
    pub action: Vec<R>,
    /// The standard normal draws that shook the action, if it had noise.
    pub draws: Vec<R>,
    pub previous_action: Vec<R>,
    /// The state before each physics step, and after the last.
    pub states: Vec<State<R>>,
    /// The value of each of the course's costs.
    pub costs: Vec<R>,
    /// The lanes whose episode had not ended before the step.
    pub counted: Mask,
    /// The lanes that had not fallen after it.
    pub healthy: Mask,
}

pub(super) struct Runner<R: Real> {
    pub engine: Engine<R>,
    pub state: State<R>,
    /// The lanes that carry a scenario which has not diverged.
    pub live: Mask,
    /// The lanes that have fallen since their scenario began.
    pub fallen: Mask,
    pub faults: Faults,
    pub observed: Meter<R>,
    pub costs: Meter<R>,
    margins: Meter<R>,
    last_action: Vec<R>,
    rest: State<R>,
    /// On Rapier, the world of the one lane. It steps in place of `engine`.
    world: Option<Box<rapier::Engine>>,
    /// Each lane's scenario: it gave the start state, and goes on to give the noise.
    scenarios: Vec<Random>,
}

/// The first index and the size of each group when `count` scenarios are dealt out to lanes.
pub(super) fn groups<R: Real>(count: usize) -> Vec<(usize, usize)> {
    const { assert!(R::LANES <= MAX_LANES) };
    (0..count).step_by(R::LANES).map(|first| (first, R::LANES.min(count - first))).collect()
}

impl<R: Real> Runner<R> {
    /// A runner with no scenario in any lane.
    pub fn new(course: &Course) -> Self {
        let engine = Engine::new(&course.model);
        let (rest, scenarios) = (engine.rest_state(), vec![stream(0, Purpose::Benchmark, 0); R::LANES]);
        Self {
            engine,
            state: rest.clone(),
            live: Mask::NONE,
            fallen: Mask::NONE,
            faults: Faults::default(),
            observed: Meter::new(&course.observed),
            costs: Meter::new(&course.costs),
            margins: Meter::new(&course.margins),
            last_action: vec![R::zero(); course.actions()],
            rest,
            world: None,
            scenarios,
        }
    }

    pub fn record(&self, course: &Course, network: &Packed<R>) -> Record<R> {
        let (action, states) = (vec![R::zero(); course.actions()], vec![self.rest.clone(); course.task.frame_skip + 1]);
        let (previous_action, costs) = (action.clone(), vec![R::zero(); course.costs.outputs.len()]);
        Record {
            pass: network.pass(),
            draws: action.clone(),
            action,
            previous_action,
            states,
            costs,
            counted: Mask::NONE,
            healthy: Mask::NONE,
        }
    }

    /// The lanes whose episode goes on.
    #[inline(always)]
    pub fn going(&self, course: &Course) -> Mask {
        if course.task.end_on_fall { self.live.without(self.fallen) } else { self.live }
    }

    #[inline(always)]
    pub fn observe(&mut self, course: &Course, observation: &mut [R]) {
        self.observed.read_state(&course.observed, &self.state);
        self.observed.copy_out(&course.observed, observation);
    }

    /// Begins scenario `index` of `split` in one lane.
    pub fn start(&mut self, course: &Course, lane: usize, seed: u64, split: Split, index: usize) {
        self.scenarios[lane] = stream(seed, Purpose::Sample(split), index);
        self.state.copy_lanes_from(&self.rest, Mask::lane(lane));
        course.start(&mut self.state, lane, split, &mut self.scenarios[lane]);
        self.last_action.iter_mut().for_each(|action| action.set(lane, 0.0));
        let varied = course.varied(&mut self.scenarios[lane]);
        varied.iter().for_each(|varied| self.engine.vary(lane, varied));
        if course.engine == EngineKind::Rapier {
            assert_eq!(R::LANES, 1, "Rapier steps one scenario at a time");
            let [qpos, qvel] = [&self.state.qpos, &self.state.qvel].map(|values| only_lane(values));
            self.world = Some(Box::new(rapier::Engine::at(varied.as_ref().unwrap_or(&course.model), &qpos, &qvel)));
        }
        self.live |= Mask::lane(lane);
        self.fallen = self.fallen.without(Mask::lane(lane));
    }

    /// For a runner whose first `size` lanes carry training scenarios.
    pub fn exchange(&mut self, course: &Course, seed: u64, size: usize, exchange: &mut Exchange) {
        for lane in 0..size {
            let index = exchange.number("lane.scenario", self.scenarios[lane].get_stream() as f64) as usize;
            if exchange.is_loading() {
                // This gives the lane its scenario's masses, friction and motors.
                self.start(course, lane, seed, Split::Train, index);
            }
        }
        self.scenarios.iter_mut().for_each(|random| exchange.position("lane.random", random));
        exchange.lanes("lane.qpos", &mut self.state.qpos);
        exchange.lanes("lane.qvel", &mut self.state.qvel);
        exchange.lanes("lane.last_action", &mut self.last_action);
        exchange.masks("lane.warm_start", self.state.warm_start_mut());
        exchange.masks("lane.live", std::slice::from_mut(&mut self.live));
        exchange.masks("lane.fallen", std::slice::from_mut(&mut self.fallen));
    }

    /// Takes one control step. A lane that diverges leaves `live`, and its part of `record` is no longer meaningful.
    pub fn advance(&mut self, course: &Course, actor: &Actor<R>, record: &mut Record<R>) {
        self.advance_by(course, actor, record, |pass| actor.network.forward(pass));
    }

    /// The same, with `forward` in place of the actor's network.
    pub fn advance_by(
        &mut self,
        course: &Course,
        actor: &Actor<R>,
        record: &mut Record<R>,
        forward: impl FnOnce(&mut Pass<R>),
    ) {
        if actor.noise > 0.0 {
            for (lane, random) in self.scenarios.iter_mut().enumerate() {
                record.draws.iter_mut().for_each(|draw| draw.set(lane, random.sample(StandardNormal)));
            }
        }
        R::compiled(
            #[inline(always)]
            || {
                self.act(course, actor, record, forward);
                self.simulate(course, record);
            },
        );
    }

    #[inline(always)]
    fn act(&mut self, course: &Course, actor: &Actor<R>, record: &mut Record<R>, forward: impl FnOnce(&mut Pass<R>)) {
        self.observe(course, record.pass.input_mut());
        actor.scaling.apply(record.pass.input_mut());
        forward(&mut record.pass);
        for (index, (action, [centre, reach])) in record.action.iter_mut().zip(&course.controls).enumerate() {
            let squashed = record.draws[index].mul_add(R::of(actor.noise), record.pass.output()[index]).tanh();
            *action = squashed.mul_add(R::of(*reach), R::of(*centre));
        }
        record.previous_action.copy_from_slice(&self.last_action);
        self.last_action.copy_from_slice(&record.action);
    }

    #[inline(always)]
    fn simulate(&mut self, course: &Course, record: &mut Record<R>) {
        if let Some(joint) = course.recentred {
            self.state.qpos[joint] = R::zero();
        }
        record.counted = self.going(course);
        record.states[0].copy_from(&self.state);
        for after in &mut record.states[1..] {
            if let Some(world) = &mut self.world {
                step_on_rapier(world, course, &mut self.state, &record.action);
            } else {
                let outcome = self.engine.step(&mut self.state, &record.action);
                self.faults.unconverged_steps += (outcome.unconverged & self.live).count() as u64;
            }
            after.copy_from(&self.state);
        }
        self.margins.read_state(&course.margins, &self.state);
        for condition in 0..course.margins.outputs.len() {
            self.fallen |= R::ALL.without(R::zero().lt(self.margins.value(&course.margins, condition)));
        }
        record.healthy = R::ALL.without(self.fallen);
        self.costs.read_step(&course.costs, course, record);
        self.costs.copy_out(&course.costs, &mut record.costs);

        let diverged = self.state.diverged() & record.counted;
        self.faults.diverged_scenarios += diverged.count() as u64;
        self.live = self.live.without(diverged);
        self.fallen |= diverged;
        let over = R::ALL.without(self.going(course));
        if over.any() {
            // At rest they cost the other lanes no solver iterations, and cannot diverge.
            self.state.copy_lanes_from(&self.rest, over);
        }
    }
}

fn only_lane<R: Real>(values: &[R]) -> Vec<f64> {
    values.iter().map(|value| value.get(0)).collect()
}

/// Steps `world` and copies it to `state`, whose recentred joint counts from the start of the control step.
#[inline(never)]
fn step_on_rapier<R: Real>(world: &mut rapier::Engine, course: &Course, state: &mut State<R>, action: &[R]) {
    let origin = course.recentred.map(|joint| (joint, world.qpos()[joint] - state.qpos[joint].get(0)));
    world.step(&only_lane(action));
    for (own, theirs) in state.qpos.iter_mut().chain(&mut state.qvel).zip(world.qpos().iter().chain(world.qvel())) {
        *own = R::of(if world.diverged() { f64::NAN } else { *theirs });
    }
    origin.into_iter().for_each(|(joint, origin)| state.qpos[joint] -= R::of(origin));
}
