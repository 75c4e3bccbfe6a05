//! Sums over the control steps of one gradient: what the observation scaling and a front's steering go by.

use gaitfront_lanes::{Mask, Real};

use super::course::Course;
use super::runner::Record;
use super::scaling::Scaling;

/// One group's sums, lane by lane.
#[derive(Clone)]
pub(super) struct Tally<R> {
    steps: R,
    costs: Vec<R>,
    /// Of each observation and of its square.
    observations: Vec<[R; 2]>,
}

/// All groups' sums.
#[derive(Default)]
pub(super) struct Totals {
    pub steps: f64,
    pub costs: Vec<f64>,
    pub observations: Vec<[f64; 2]>,
}

impl<R: Real> Tally<R> {
    pub fn new(course: &Course) -> Self {
        let (costs, observations) = (course.objectives.len(), course.observations());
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

    /// Adds a step that was observed under `scaling`, in those of `lanes` where it counts.
    #[inline(always)]
    pub fn add(&mut self, record: &Record<R>, scaling: &Scaling, lanes: Mask) {
        let lanes = lanes & record.counted;
        self.steps += R::of(1.0).only(lanes);
        for (sum, cost) in self.costs.iter_mut().zip(&record.costs) {
            *sum += cost.only(lanes);
        }
        for (index, ([sum, squares], input)) in self.observations.iter_mut().zip(record.pass.input()).enumerate() {
            let (unit, mean) = (R::of(1.0 / f64::from(scaling.scale[index])), R::of(scaling.mean[index].into()));
            let observation = input.mul_add(unit, mean).only(lanes);
            (*sum, *squares) = (*sum + observation, observation.mul_add(observation, *squares));
        }
    }
}

impl Totals {
    pub fn of<'a, R: Real>(tallies: impl Iterator<Item = &'a Tally<R>>) -> Self {
        let (mut totals, across) = (Self::default(), |sum: &R| (0..R::LANES).map(|lane| sum.get(lane)).sum::<f64>());
        for tally in tallies {
            totals.costs.resize(tally.costs.len(), 0.0);
            totals.observations.resize(tally.observations.len(), [0.0; 2]);
            totals.steps += across(&tally.steps);
            let own = totals.costs.iter_mut().chain(totals.observations.as_flattened_mut());
            own.zip(tally.costs.iter().chain(tally.observations.as_flattened())).for_each(|(a, b)| *a += across(b));
        }
        totals
    }
}
