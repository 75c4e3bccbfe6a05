//! The backward pass through a batched environment's steps, from weighted sums of costs to the actions.

use gaitfront_lanes::{Mask, Real};
use gaitfront_sim::{Cotangent, State};

use super::env::BatchedEnv;
use super::evaluator::{Partials, Scene, Situation};
use super::transition::Transition;
use crate::robot::task::compiled::CompiledTask;

/// A squared adjoint beyond this is about to overflow f32.
const LARGEST_SQUARE: f64 = 1e30;

/// The derivatives of several sums at once, which share the physics' work.
///
/// For each step, last first: call [`Self::pull_back_step`], and then for each sum [`Self::pull_back_to_action`] and
/// [`Self::pull_back_observation`], with the policy's own backward pass between them.
pub struct Adjoint<R> {
    cotangents: Vec<Cotangent<R>>,
    partials: Vec<Partials<R>>,
    /// By the contact forces and by the motors' power, one sum after another.
    of_forces: Vec<R>,
    of_power: Vec<R>,
}

impl<R: Real> Adjoint<R> {
    /// All zeros, for this many sums.
    pub fn new(task: &CompiledTask, sums: usize) -> Self {
        let (cotangents, partials) =
            (vec![Cotangent::zero_for(task.description()); sums], vec![Partials::zero(task); sums]);
        Self { cotangents, partials, of_forces: Vec::new(), of_power: Vec::new() }
    }

    /// Begins one sum from its derivatives by the privileged observation that `env` has just given.
    #[inline(always)]
    pub fn bootstrap(&mut self, env: &mut BatchedEnv<R>, task: &CompiledTask, sum: usize, deltas: &[R]) {
        self.pull_back_readings(env, task, None, sum, deltas);
    }

    /// Adds `weight` times the costs of `transition`, and goes back through its physics. Each of `sums` lists costs with
    /// their shares, and has the task's penalty too.
    #[inline(always)]
    pub fn pull_back_step<'a>(
        &mut self,
        env: &mut BatchedEnv<R>,
        task: &CompiledTask,
        transition: &Transition<R>,
        sums: impl Iterator<Item = &'a [(usize, R)]>,
        weight: f64,
    ) {
        let (Transition { states, ctrl, .. }, weight) = (transition, R::of(weight).only(transition.counted));
        let penalties = [(task.objectives.len(), R::of(1.0)), (task.objectives.len() + 1, R::of(env.fall_multiplier))];
        env.read_costs(task, transition);
        self.of_power.clear();
        self.of_forces.clear();
        for ((shares, state), partials) in sums.zip(&mut self.cotangents).zip(&mut self.partials) {
            state.ctrl.fill(R::zero());
            partials.previous_ctrl.fill(R::zero());
            partials.earlier_qpos.fill(R::zero());
            partials.earlier_action.fill(R::zero());
            for (cost, share) in shares.iter().chain(&penalties) {
                env.costs.weigh(&task.costs, *cost, weight * *share);
            }
            let scene = Scene { task, simulator: &*env.simulator, world: &env.world };
            env.costs.pull_back(&task.costs, scene, state, partials);
            if task.reads_forces {
                let after = &states[task.frame_skip()];
                let totals = [&mut state.qpos[..], &mut state.qvel, &mut state.ctrl];
                let actuators = env.simulator.actuators();
                actuators.pull_back_forces([&after.qpos[..], &after.qvel, ctrl], &partials.actuator_force, totals);
                partials.actuator_force.fill(R::zero());
            }
            self.of_power.push(std::mem::replace(&mut partials.power, R::zero()));
            self.of_forces.extend_from_slice(&partials.contact_force);
            partials.contact_force.fill(R::zero());
        }
        if task.has_latency() {
            self.pull_back_under_latency(env, task, transition);
        } else {
            self.pull_back_physics(env, task, states, ctrl);
        }
        let Transition { previous_action: last_action, commands, steps, .. } = transition;
        let scene = Scene { task, simulator: &*env.simulator, world: &env.world };
        env.observed.read(
            &task.observed.formulas,
            scene,
            Situation { state: &states[0], last_action, commands, steps: *steps },
        );
    }

    /// Goes back through `states`, under controls that are held.
    #[inline(always)]
    fn pull_back_physics(&mut self, env: &mut BatchedEnv<R>, task: &CompiledTask, states: &[State<R>], ctrl: &[R]) {
        if task.reads_power {
            env.simulator.pull_back_with_power(states, ctrl, &mut self.cotangents, [&self.of_forces, &self.of_power]);
        } else {
            let physics = env.simulator.differentiable().expect("the settings were checked against the engine");
            physics.pull_back(states, ctrl, &mut self.cotangents, &self.of_forces);
        }
    }

    /// Goes back a physics step at a time. A lane that was still waiting adds to the gradient of its previous control.
    #[inline(always)]
    fn pull_back_under_latency(&mut self, env: &mut BatchedEnv<R>, task: &CompiledTask, transition: &Transition<R>) {
        for weight in &mut self.of_power {
            *weight *= R::of(1.0 / task.frame_skip() as f64);
        }
        for (step, states) in transition.states.windows(2).enumerate().rev() {
            let waiting = env.world.delay.waiting[step];
            self.swap_controls(waiting);
            self.pull_back_physics(env, task, states, transition.ctrl_at(step));
            self.swap_controls(waiting);
            // The forces are those of the last step.
            self.of_forces.clear();
        }
    }

    #[inline(always)]
    fn swap_controls(&mut self, lanes: Mask) {
        for (state, partials) in self.cotangents.iter_mut().zip(&mut self.partials) {
            for (latest, previous) in state.ctrl.iter_mut().zip(&mut partials.previous_ctrl) {
                (*latest, *previous) = (R::select(lanes, *previous, *latest), R::select(lanes, *latest, *previous));
            }
        }
    }

    /// Clips one sum's adjoint to the length `longest`, and writes its derivatives by the action of `transition`.
    #[inline(always)]
    pub fn pull_back_to_action(
        &mut self,
        env: &mut BatchedEnv<R>,
        task: &CompiledTask,
        transition: &Transition<R>,
        (sum, longest): (usize, f64),
        deltas: &mut [R],
    ) {
        let (state, partials) = (&mut self.cotangents[sum], &mut self.partials[sum]);
        for (total, term) in state.qpos.iter_mut().zip(&partials.earlier_qpos) {
            *total += *term;
        }
        for index in &task.recentred {
            state.qpos[*index] = R::zero();
        }
        let finite = clip(state, &mut partials.previous_ctrl, env.live, longest);
        env.diagnostics.non_finite_gradients += env.live.without(finite).count() as u64;

        for (action, actuator) in task.driven_actuators().iter().enumerate() {
            state.ctrl[action] = state.ctrl[*actuator];
            if task.has_latency() {
                partials.previous_ctrl[action] = partials.previous_ctrl[*actuator];
            }
        }
        let previous = partials.previous_ctrl.get(..task.actions()).unwrap_or_default();
        env.world.delay.pull_back(&mut state.ctrl[..task.actions()], previous, &mut partials.queue);
        for ((delta, direct), through_physics) in deltas.iter_mut().zip(&partials.action).zip(&state.ctrl) {
            *delta = *direct + *through_physics;
        }
        for (motor, [low, high]) in &task.clipped {
            let action = transition.action[*motor];
            deltas[*motor] = deltas[*motor].only(R::of(*low).lt(action) & action.lt(R::of(*high)));
        }
        std::mem::swap(&mut partials.action, &mut partials.earlier_action);
    }

    /// Adds to one sum its derivatives by the policy's observation before `transition`.
    #[inline(always)]
    pub fn pull_back_observation(
        &mut self,
        env: &mut BatchedEnv<R>,
        task: &CompiledTask,
        transition: &Transition<R>,
        sum: usize,
        deltas: &mut [R],
    ) {
        let latest = pull_back_history(deltas, &mut self.partials[sum].history);
        env.sensor_errors.pull_back(task, &mut env.observed, latest);
        self.pull_back_readings(env, task, Some(transition), sum, latest);
    }

    /// From the readings of the state before `transition`, or without one of the present state.
    #[inline(always)]
    fn pull_back_readings(
        &mut self,
        env: &mut BatchedEnv<R>,
        task: &CompiledTask,
        transition: Option<&Transition<R>>,
        sum: usize,
        deltas: &[R],
    ) {
        let (state, partials) = (&mut self.cotangents[sum], &mut self.partials[sum]);
        for (index, delta) in deltas.iter().enumerate() {
            env.observed.weigh(&task.observed.formulas, index, *delta);
        }
        let scene = Scene { task, simulator: &*env.simulator, world: &env.world };
        env.observed.pull_back(&task.observed.formulas, scene, state, partials);
        if task.reads_forces {
            let (observed, action) =
                transition.map_or((&env.state, &env.last_action), |step| (&step.states[0], &step.previous_action));
            let inputs = [&observed.qpos[..], &observed.qvel, action];
            let totals = [&mut state.qpos[..], &mut state.qvel, &mut partials.action];
            env.simulator.actuators().pull_back_forces(inputs, &partials.actuator_force, totals);
            partials.actuator_force.fill(R::zero());
        }
    }
}

/// Pulls the gradient of the policy's input back through the `history` to the latest readings.
#[inline(always)]
fn pull_back_history<'a, R: Real>(deltas: &'a mut [R], history: &mut [R]) -> &'a [R] {
    for (delta, later) in deltas.iter_mut().zip(&*history) {
        *delta += *later;
    }
    let (latest, earlier) = deltas.split_at_mut(deltas.len() - history.len());
    history.copy_from_slice(earlier);
    latest
}

/// Shortens each lane of `cotangent`, with `previous_ctrl`, to `longest`, unless that is zero. Lanes that are not
/// live, or not finite, are zeroed; the rest are returned.
#[inline(always)]
fn clip<R: Real>(cotangent: &mut Cotangent<R>, previous_ctrl: &mut [R], live: Mask, longest: f64) -> Mask {
    let Cotangent { qpos, qvel, ctrl } = cotangent;
    let mut square = R::zero();
    for part in [&**qpos, qvel, ctrl, previous_ctrl] {
        for value in part {
            square = value.mul_add(*value, square);
        }
    }
    let finite = live & square.within(LARGEST_SQUARE);
    let factor = if longest > 0.0 { R::of(longest) / square.sqrt().max(R::of(longest)) } else { R::of(1.0) };
    for part in [&mut **qpos, qvel, ctrl, previous_ctrl] {
        for value in part {
            *value = (*value * factor).only(finite);
        }
    }
    finite
}
