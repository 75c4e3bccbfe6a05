//! The classical fourth-order step. Each of its stages finds its own contacts.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::robot::Robot;
use super::stage::Stage;
use crate::state::{Cotangent, State};

pub(super) const STAGES: usize = 4;
/// The Butcher tableau: each stage's weight in the step, and the node of the stage after it.
const WEIGHTS: [f64; STAGES] = [1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0];
const NODES: [f64; STAGES] = [0.5, 0.5, 1.0, 0.0];

pub(super) struct RungeKutta<R: Real> {
    /// A step reuses the first; its gradient needs them all.
    pub stages: Vec<Stage<R>>,
    /// The state at the stage under way; on the way back, the derivatives with respect to that.
    trial: State<R>,
    /// The mean rates so far; on the way back, the derivatives with respect to the state after the step.
    total: State<R>,
    /// The derivatives with respect to a stage's acceleration, over the timestep.
    qacc_cotangent: Box<[R]>,
}

impl<R: Real> RungeKutta<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        let trial = robot.rest_state(0);
        Self {
            stages: (0..STAGES).map(|_| Stage::new(robot)).collect(),
            total: trial.clone(),
            qacc_cotangent: trial.qvel.clone(),
            trial,
        }
    }

    pub fn step(&mut self, robot: &Robot<R>, state: &mut State<R>, ctrl: &[R]) -> Mask {
        R::compiled(
            #[inline(always)]
            || {
                let (mut unconverged, rows) = (Mask::NONE, robot.rows);
                self.begin(state);
                for index in 0..STAGES {
                    let earlier = (index + STAGES - 1) % STAGES;
                    state.active.copy_within(earlier * rows..(earlier + 1) * rows, index * rows);
                    unconverged |=
                        self.stages[0].accelerate(robot, &self.trial, ctrl, &mut state.active[index * rows..][..rows]);
                    self.next_stage(robot, state, 0, index);
                }
                let (timestep, State { qpos, qvel, .. }) = (R::splat(robot.timestep), state);
                for (values, rates) in [(qpos, &self.total.qpos), (qvel, &self.total.qvel)] {
                    for (value, rate) in values.iter_mut().zip(rates) {
                        *value = rate.mul_add(timestep, *value);
                    }
                }
                unconverged
            },
        )
    }

    pub fn linearise(&mut self, robot: &Robot<R>, before: &State<R>, active: &[Mask], ctrl: &[R]) {
        R::compiled(
            #[inline(always)]
            || {
                self.begin(before);
                for index in 0..STAGES {
                    self.stages[index].linearise(robot, &self.trial, ctrl, &active[index * robot.rows..][..robot.rows]);
                    self.next_stage(robot, before, index, index);
                }
            },
        );
    }

    pub fn pull_back(&mut self, robot: &Robot<R>, cotangent: &mut Cotangent<R>) {
        R::compiled(
            #[inline(always)]
            || {
                let Self { stages, trial, total, qacc_cotangent } = self;

                // Keep the cotangent of the final state, which every stage contributes to.
                total.qpos.copy_from_slice(&cotangent.qpos);
                total.qvel.copy_from_slice(&cotangent.qvel);
                trial.qpos.fill(R::zero());
                trial.qvel.fill(R::zero());
                for (index, stage) in stages.iter_mut().enumerate().rev() {
                    // Cotangent of the stage's rates: from the final sum, and from the next stage's state.
                    let (weight, node) = (R::of(WEIGHTS[index]), R::of(NODES[index]));
                    for joint in 0..qacc_cotangent.len() {
                        qacc_cotangent[joint] = total.qvel[joint].mul_add(weight, trial.qvel[joint] * node);
                        trial.qvel[joint] =
                            total.qpos[joint].mul_add(weight, trial.qpos[joint] * node) * R::splat(robot.timestep);
                        trial.qpos[joint] = R::zero();
                    }

                    // Through the acceleration to the stage's state, and so to the step's first state.
                    stage.solve_multipliers::<false>(robot, qacc_cotangent);
                    stage.add_gradient::<false>(robot, &mut trial.qpos, &mut trial.qvel, &mut cotangent.ctrl);
                    for joint in 0..qacc_cotangent.len() {
                        cotangent.qpos[joint] += trial.qpos[joint];
                        cotangent.qvel[joint] += trial.qvel[joint];
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn begin(&mut self, start: &State<R>) {
        self.trial.qpos.copy_from_slice(&start.qpos);
        self.trial.qvel.copy_from_slice(&start.qvel);
        self.total.qpos.fill(R::zero());
        self.total.qvel.fill(R::zero());
    }

    /// Adds the rates of stage `index`, which are in `self.stages[slot]`, and moves `trial` to the next stage.
    #[inline(always)]
    fn next_stage(&mut self, robot: &Robot<R>, start: &State<R>, slot: usize, index: usize) {
        let (weight, node) = (R::of(WEIGHTS[index]), R::of(NODES[index] * robot.timestep.to_f64()));
        for (place, link) in robot.links.iter().enumerate().skip(1) {
            let (joint, velocity) = (link.joint, self.trial.qvel[link.joint]);
            let acceleration = self.stages[slot].acceleration[place].joint * R::splat(link.sign);
            self.total.qpos[joint] = velocity.mul_add(weight, self.total.qpos[joint]);
            self.total.qvel[joint] = acceleration.mul_add(weight, self.total.qvel[joint]);
            self.trial.qpos[joint] = velocity.mul_add(node, start.qpos[joint]);
            self.trial.qvel[joint] = acceleration.mul_add(node, start.qvel[joint]);
        }
    }
}
