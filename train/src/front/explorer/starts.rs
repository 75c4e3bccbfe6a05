//! Several starts of a policy with a dial, of which the best goes on.

use gaitfront_learn::{CostWeights, Learner, Setup, Trainable};
use gaitfront_optim::Method;

use super::search::{Leader, Search, Trial};
use super::state::{Explorer, Stage};
use crate::config::Record;
use crate::constraints::Lagrangian;
use crate::error::{Error, Result};
use crate::front::dial::{DialPolicy, Steering};
use crate::front::measures::{Measures, front_of, reference};
use crate::runner::MovingAverage;

/// The starts are tried in this share of the budget. Each goes through as much of every schedule.
pub(super) const TRIAL_SHARE: f64 = 0.4;
/// A start's trial lasts `front.warm_up` iterations on a robot with up to this many motors.
const FEW_MOTORS: f64 = 6.0;
/// A swimmer's iterations are of long rollouts, so its trial has this share of them.
const IN_FLUID: f64 = 0.4;

pub(super) fn failed(error: impl ToString) -> Error {
    Error::Run(error.to_string())
}

/// A learner of `dial` that begins at the `trained` policy, or else at its own start.
pub(super) fn learner(dial: &dyn Trainable, method: &Method, trained: Option<&DialPolicy>) -> Result<Box<dyn Learner>> {
    let solution = trained.map(|policy| dial.load(&policy.0.to_safetensors())).transpose().map_err(failed)?;
    let (is_trained, solution) = (solution.is_some(), solution.unwrap_or_else(|| dial.start()));
    let (method, weights) = (method.clone(), &CostWeights::default());
    dial.learner(Setup { method, solution, is_trained, weights, limits: &[] }).map_err(failed)
}

impl Explorer {
    pub(super) fn search(&mut self) -> &mut Search {
        self.state.search.as_mut().expect("a dial's stages come after `begin_dial`")
    }

    /// Sets out from a `trained` policy, or else from the first of several starts.
    pub(super) fn begin_dial(&mut self, trained: Option<DialPolicy>) -> Result<()> {
        let (steering, next_survey) = (self.start(0, trained.as_ref())?, self.runner.iterations());
        let trial = trained.is_none().then_some(Trial { start: 0, iteration: 0, share: 0.0 });
        self.state.search = Some(Search { steering, trial, leader: None, shortenings: 0, next_survey, best: None });
        self.state.stage = Stage::Training;
        Ok(())
    }

    /// Gives the runner a new learner, and returns the steering for it.
    fn start(&mut self, index: usize, trained: Option<&DialPolicy>) -> Result<Steering> {
        let dial = self.runner.problem.trainable.with_dial(index).expect("it had a dial before");
        let mut method = self.method.clone();
        if let (Method::Rmgda(rmgda), Some(_)) = (&mut method, trained) {
            rmgda.sigma = self.config().front.sigma;
        }
        self.runner.learner = learner(&*dial, &method, trained)?;
        let (window, constraints) = (self.config().record.average, &self.runner.problem.constraints);
        let steering = Steering::new(&self.state.units, self.config().front.points, constraints).map_err(failed)?;
        let mut lagrangian = Lagrangian::new(constraints);
        lagrangian.restart(constraints, &self.evenly(), &[]).map_err(failed)?;
        self.runner.state.lagrangian = lagrangian;
        self.runner.state.average = MovingAverage::new(self.runner.learner.solution(), window, Record::WARM_UP_DIVISOR);
        Ok(steering)
    }

    /// In iterations. A robot with more motors takes much longer to show its gait.
    pub(super) fn trial_length(&self) -> f64 {
        let task = self.runner.problem.task.as_ref();
        let crowding = (task.map_or(0, |task| task.actions()) as f64 / FEW_MOTORS).powi(2).max(1.0);
        let share = if task.is_some_and(|task| task.swims()) { IN_FLUID } else { 1.0 };
        self.config().front.warm_up as f64 * crowding * share
    }

    pub(super) fn evenly(&self) -> CostWeights {
        let scales = self.state.units.clone();
        CostWeights { preference: vec![1.0; scales.len()], scales, ..Default::default() }
    }

    /// Begins another start if there is time for it, and else goes on with the best.
    pub(super) fn end_trial(&mut self, trial: Trial, places: Vec<Vec<f64>>, is_over: bool) -> Result<()> {
        let (share, iteration, earlier) = (self.share_done(), self.runner.iterations(), self.search().leader.take());
        let is_last = is_over || share + (share - trial.share) > TRIAL_SHARE;
        let earlier = match earlier {
            Some(leader) if !self.covers_more(&places, &leader.places)? => Some(leader),
            _ => None,
        };
        if is_last && earlier.is_none() {
            self.search().trial = None;
            return Ok(());
        }
        let learner = self.runner.learner.state_dict();
        let state = &mut self.runner.state;
        let (average, lagrangian) = (state.average.clone(), state.lagrangian.clone());
        let next = self.start(trial.start + 1, None)?;
        let steering = std::mem::replace(&mut self.search().steering, next);
        let leader = earlier.unwrap_or(Leader { places, learner, average, lagrangian, steering });
        if is_last {
            self.runner.learner.load_state_dict(leader.learner).map_err(failed)?;
            (self.runner.state.average, self.runner.state.lagrangian) = (leader.average, leader.lagrangian);
            (self.search().steering, self.search().trial) = (leader.steering, None);
        } else {
            let next = Trial { start: trial.start + 1, iteration, share };
            (self.search().leader, self.search().trial) = (Some(leader), Some(next));
        }
        Ok(())
    }

    /// Whether the points at `places` have as great a hypervolume as the `others`.
    pub(super) fn covers_more(&self, places: &[Vec<f64>], others: &[Vec<f64>]) -> Result<bool> {
        if places.is_empty() || others.is_empty() {
            return Ok(others.is_empty());
        }
        let (fronts, names) = ([front_of(places)?, front_of(others)?], self.runner.problem.trainable.objective_names());
        let reference = reference(&self.config().front.reference, &names, &fronts.each_ref());
        Ok(Measures::of(&fronts[0], &reference)?.hypervolume >= Measures::of(&fronts[1], &reference)?.hypervolume)
    }
}
