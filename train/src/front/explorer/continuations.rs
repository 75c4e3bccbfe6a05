//! A front by continuation: a warm-up, and then continuations and blends by turns.

use gaitfront_optim::Method;

use super::candidates::{Candidate, Offered};
use super::state::{Explorer, Stage, State};
use crate::config::Record;
use crate::error::{Error, Result};
use crate::front::archive::Member;
use crate::front::continuation::{Aim, Continuation, Route};
use crate::front::planner::Planner;
use crate::observer::Monitor;
use crate::runner::{MovingAverage, Runner};

/// The first solution takes about this share of the budget at most.
const WARM_UP_SHARE: f64 = 0.35;
/// From this share of the budget on, continuations only fill holes, and each point is confirmed before it is admitted.
pub(super) const REEVALUATION_SHARE: f64 = 0.65;
/// How many blends are tried for each candidate of a continuation, before that and then.
const BLENDS: [usize; 2] = [1, 4];

impl Explorer {
    /// Sets out for the first solution, at the method's preference.
    pub(super) fn begin_warm_up(&mut self, start: Vec<f64>) -> Result<()> {
        let (config, scales) = (self.config(), self.state.units.clone());
        let preference =
            config.optimiser.shares(scales.len()).iter().zip(&scales).map(|(share, unit)| share / unit).collect();
        let route = Route { scales, preference, prices: Vec::new(), aim: Aim::Hold, length: config.front.warm_up };
        let average = MovingAverage::new(start, config.record.average, Record::WARM_UP_DIVISOR);
        self.runner.restart(self.method.clone(), average, &route.weights())?;
        self.state.stage = Stage::WarmingUp { continuation: Continuation::new(route, self.config()) };
        Ok(())
    }

    pub(super) fn warm_up(&mut self, mut continuation: Continuation, monitor: &mut Monitor) -> Result<Stage> {
        let is_cut = self.share_done() >= WARM_UP_SHARE;
        let Some(last) = self.step(&mut continuation, is_cut, monitor)? else {
            return Ok(Stage::WarmingUp { continuation });
        };
        // Training can end below its best.
        let best = self.state.archive.best_under(&last.preference).cloned().unwrap_or(last);
        self.state.planner = Some(Planner::new(self.config().seed, self.state.units.clone(), best));
        Ok(Stage::Planning)
    }

    pub(super) fn plan(&mut self, monitor: &mut Monitor) -> Result<Stage> {
        if self.is_spent() {
            return Ok(Stage::Ended(self.reason_to_stop()));
        }
        if self.share_done() >= REEVALUATION_SHARE {
            self.confirm(monitor)?;
        }
        let (spent, front) = (self.runner.iterations(), self.config().front.clone());
        let window = self.config().record.average.min(front.spacing);
        let State { planner, archive, reevaluating, .. } = &mut self.state;
        let planner = planner.as_mut().ok_or_else(|| Error::Run("there is no solution to continue from".into()))?;
        let mut method = self.method.clone();
        let (start, route) = match &mut method {
            Method::Rmgda(rmgda) => {
                rmgda.sigma = front.sigma;
                planner.next(&front, archive, spent, *reevaluating)
            }
            _ => planner.next_weights(&front, archive, spent),
        };
        self.runner.restart(method, MovingAverage::new(self.restore(&start)?, window, 2), &route.weights())?;
        let continuation = Continuation::new(route, self.config());
        Ok(Stage::Continuing { continuation, candidates_before: self.state.candidates })
    }

    pub(super) fn go_on(
        &mut self,
        mut continuation: Continuation,
        candidates_before: usize,
        monitor: &mut Monitor,
    ) -> Result<Stage> {
        if self.step(&mut continuation, false, monitor)?.is_none() {
            return Ok(Stage::Continuing { continuation, candidates_before });
        }
        let left = (self.state.candidates - candidates_before) * BLENDS[usize::from(self.state.reevaluating)];
        Ok(Stage::Blending { left })
    }

    pub(super) fn blend(&mut self, left: usize, monitor: &mut Monitor) -> Result<Stage> {
        if left == 0 || self.is_out_of_time() {
            return Ok(Stage::Planning);
        }
        let Some(mut planner) = self.state.planner.take() else { return Ok(Stage::Planning) };
        let blends = self.blends(usize::from(planner.is_spread(&self.state.archive)), &mut planner.random);
        self.state.planner = Some(planner);
        self.offer(blends?, false, monitor)?;
        self.runner.report(self.share_done(), monitor);
        Ok(Stage::Blending { left: left - 1 })
    }

    /// Takes one iteration of a continuation. If that is over or `is_cut`, it returns its last candidate instead.
    fn step(&mut self, continuation: &mut Continuation, is_cut: bool, monitor: &mut Monitor) -> Result<Option<Member>> {
        let is_over = is_cut || continuation.is_over(self.config()) || self.is_spent();
        if is_over || continuation.is_due() {
            let [preference, prices] = continuation.in_own_units(&self.runner.multipliers());
            let candidate = Candidate { point: self.runner.state.average.point.clone(), preference, prices };
            let Offered { member, evaluation, is_admitted, .. } = self.offer(vec![candidate], true, monitor)?.remove(0);
            self.runner.calibrate(&evaluation);
            if is_over {
                return Ok(Some(member));
            }
            continuation.offered(is_admitted, self.config());
        }
        self.runner.report(self.share_done(), monitor);
        let Runner { problem, learner, state, .. } = &self.runner;
        let values = || match problem.task {
            Some(_) => state.stats.as_ref().map(|stats| stats.objectives.clone()),
            None => problem.trainable.values(&learner.solution()),
        };
        let preference = continuation.steer(state.stats.as_ref().map_or(1, |stats| stats.steps), values);
        continuation.steps +=
            self.runner.iterate(preference, continuation.route.scales.clone(), self.share_of_time())?;
        Ok(None)
    }
}
