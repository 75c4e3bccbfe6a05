//! The first solution of a front, from the best of several starts.

use gaitfront_envs::Environment;
use gaitfront_optim::Method;

use super::state::{Explorer, Stage};
use crate::config::Config;
use crate::error::Result;
use crate::front::archive::Member;
use crate::front::continuation::{Aim, Route};
use crate::front::planner::Planner;
use crate::front::segment::Segment;
use crate::limit::Limit;
use crate::observer::Monitor;
use crate::problem::Problem;
use crate::under_limits::UnderLimits;

/// The first solution takes about this share of the budget at most.
const WARM_UP_SHARE: f64 = 0.35;

impl Explorer {
    /// A continuation that holds the method's preference.
    pub(super) fn first_segment(
        config: &Config,
        method: &Method,
        units: &[f64],
        start: Vec<f64>,
        (environment, limits): (&mut dyn Environment, &[Limit]),
    ) -> Result<Box<Segment>> {
        let shares = config.optimiser.shares(units.len());
        let preference = shares.iter().zip(units).map(|(share, unit)| share / unit).collect();
        let route = Route {
            scales: units.to_vec(),
            preference,
            prices: Vec::new(),
            aim: Aim::Hold,
            settle: 0,
            length: config.front.warm_up,
        };
        Segment::new(route, method.clone(), start, config, &mut UnderLimits::new(environment, limits, &mut [], 1))
    }

    /// Makes one move of a warm-up that began at `share_before` of the budget, and returns the stage after it.
    pub(super) fn warm_up(
        &mut self,
        mut segment: Box<Segment>,
        attempt: usize,
        share_before: f64,
        monitor: &mut Monitor,
    ) -> Result<Stage> {
        let is_cut = self.share_done() >= share_before + WARM_UP_SHARE || self.reason_to_stop().is_some();
        if let Some(mut race) = self.state.race.take_if(|race| is_cut || race.is_over()) {
            race.end(|other| std::mem::swap(other, &mut segment), &mut *self.problem.environment)?;
        }
        let over = is_cut || (self.state.race.is_none() && segment.is_over(self.config()));
        Ok(match self.step(&mut segment, over, monitor)? {
            Some(last) => self.after_warm_up(last, attempt)?,
            None => self.race(&mut segment, monitor).map(|()| Stage::WarmingUp { segment, attempt, share_before })?,
        })
    }

    /// Tells the race, if there is one, of the step that was just taken.
    fn race(&mut self, segment: &mut Box<Segment>, monitor: &mut Monitor) -> Result<()> {
        let Some(race) = &mut self.state.race else { return Ok(()) };
        let score = self.problem.recent_score(segment.continuation.point());
        let Problem { environment, stored, limits, .. } = &mut self.problem;
        let Some(training) = &stored.training else { return Ok(()) };
        let begin = |start, on: &mut dyn Environment| {
            Self::first_segment(stored, &self.method, &self.state.units, start, (on, limits))
        };
        let swap = |other: &mut Box<Segment>| std::mem::swap(other, segment);
        race.after_step(training, score, (swap, &mut **environment), begin)?.iter().for_each(|line| monitor.note(line));
        Ok(())
    }

    /// Begins another warm-up, or settles on the best. A start that the user gave is the only one.
    fn after_warm_up(&mut self, last: Member, attempt: usize) -> Result<Stage> {
        // A later warm-up is begun only if it should fit, so a slow moment need not cut it short.
        let (config, share_before) = (self.config().clone(), self.share_done());
        let fits = share_before * (attempt + 1) as f64 / attempt as f64 <= WARM_UP_SHARE;
        if config.init.is_none()
            && attempt < config.front.warm_up_starts
            && fits
            && let Some(start) = self.problem.environment.start_again(attempt)
        {
            let Problem { environment, limits, .. } = &mut self.problem;
            let segment =
                Self::first_segment(&config, &self.method, &self.state.units, start, (&mut **environment, limits))?;
            return Ok(Stage::WarmingUp { segment, attempt: attempt + 1, share_before });
        }
        // Training can end below its best.
        let best = self.state.archive.best_under(&last.preference).cloned().unwrap_or(last);
        self.state.discarded = self.iterations().saturating_sub(config.front.warm_up);
        self.state.planner = Some(Planner::new(config.front, config.seed, self.state.units.clone(), best));
        Ok(Stage::Planning)
    }
}
