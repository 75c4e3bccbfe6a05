//! Running statistics of one rollout, for observation normalisation and for the training loop.

use gaitfront_envs::robot::CompiledTask;
use gaitfront_envs::robot::batch::transition::Transition;
use gaitfront_lanes::{Mask, Real};

use crate::actor::gaussian::Decision;
use crate::actor::normaliser::Normaliser;

/// One group's sums, lane by lane.
#[derive(Clone)]
pub(crate) struct RunningSums<R> {
    steps: R,
    costs: Vec<R>,
    /// Of each observation and of its square.
    observations: Vec<[R; 2]>,
}

/// All groups' sums.
#[derive(Default)]
pub(crate) struct Totals {
    /// If episodes go on from one rollout to the next: how many fell.
    pub falls: Option<usize>,
    pub terrain_level: Option<f64>,
    pub steps: f64,
    pub costs: Vec<f64>,
    pub observations: Vec<[f64; 2]>,
    /// For the positions of a dial up to the last that a lane had: the steps and the costs.
    pub by_position: Vec<(f64, Vec<f64>)>,
}

impl<R: Real> RunningSums<R> {
    pub fn new(task: &CompiledTask) -> Self {
        let (costs, observations) = (task.objectives.len(), task.observations());
        Self { steps: R::zero(), costs: vec![R::zero(); costs], observations: vec![[R::zero(); 2]; observations] }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.keep_only(Mask::NONE);
    }

    #[inline(always)]
    pub fn keep_only(&mut self, lanes: Mask) {
        for sum in self.observations.as_flattened_mut().iter_mut().chain(&mut self.costs).chain([&mut self.steps]) {
            *sum = sum.only(lanes);
        }
    }

    /// Adds a step that was observed under `normaliser`, in those of `lanes` where it counts.
    #[inline(always)]
    pub fn add(&mut self, decision: &Decision<R>, transition: &Transition<R>, normaliser: &Normaliser, lanes: Mask) {
        let lanes = lanes & transition.counted;
        self.steps += R::of(1.0).only(lanes);
        for (sum, cost) in self.costs.iter_mut().zip(&transition.costs) {
            *sum += cost.only(lanes);
        }
        for (index, ([sum, squares], input)) in self.observations.iter_mut().zip(decision.pass.input()).enumerate() {
            let (unit, mean) = (R::of(1.0 / f64::from(normaliser.scale[index])), R::of(normaliser.mean[index].into()));
            let observation = input.mul_add(unit, mean).only(lanes);
            (*sum, *squares) = (*sum + observation, observation.mul_add(observation, *squares));
        }
    }
}

impl Totals {
    /// Each group comes with its lanes' positions of the dial.
    pub fn of<'a, R: Real>(groups: impl Iterator<Item = (&'a RunningSums<R>, &'a [usize])>) -> Self {
        let mut totals = Self::default();
        for (sums, positions) in groups {
            for (lane, position) in positions.iter().enumerate() {
                totals
                    .by_position
                    .resize_with(totals.by_position.len().max(position + 1), || (0.0, vec![0.0; sums.costs.len()]));
                let (steps, costs) = &mut totals.by_position[*position];
                *steps += sums.steps.get(lane);
                costs.iter_mut().zip(&sums.costs).for_each(|(total, cost)| *total += cost.get(lane));
            }
            totals.costs.resize(sums.costs.len(), 0.0);
            totals.observations.resize(sums.observations.len(), [0.0; 2]);
            totals.steps += sums.steps.total();
            let parts = totals.costs.iter_mut().chain(totals.observations.as_flattened_mut());
            parts.zip(sums.costs.iter().chain(sums.observations.as_flattened())).for_each(|(a, b)| *a += b.total());
        }
        totals
    }
}
