//! A robot's front: train a policy with a dial, and take the points from it.

use gaitfront_envs::random::{Purpose, stream};
use gaitfront_learn::{CostWeights, Setup};
use gaitfront_optim::Method;

use super::candidates::Candidate;
use super::search::FILLING;
use super::starts::{TRIAL_SHARE, failed};
use super::state::{Explorer, Stage};
use crate::config::FrontSettings;
use crate::error::Result;
use crate::front::archive::Standing;
use crate::front::dial::{DialPolicy, lattice};
use crate::observer::Monitor;

/// At these shares of the budget the steps become this many times shorter, since long ones keep a gait from settling.
const SHORTENING_SHARES: [f64; 2] = [0.55, 0.75];
const SHORTENING: f64 = 2.5;
/// How many candidates are measured at once.
const BATCH: usize = 8;

impl Explorer {
    /// One iteration, with any measuring that is due before it.
    pub(super) fn train_dial(&mut self, monitor: &mut Monitor) -> Result<Stage> {
        let (share, iteration, front) = (self.share_done(), self.runner.iterations(), self.config().front.clone());
        let (trial, is_over) = (self.search().trial, self.runner.has_had_iterations() || self.is_time_to_fill());
        let of_trial = trial.map(|trial| {
            ((iteration - trial.iteration) as f64 / self.trial_length()).max((share - trial.share) / TRIAL_SHARE)
        });
        if let Some(trial) = trial.filter(|_| is_over || of_trial >= Some(1.0)) {
            let places = self.survey(monitor)?;
            self.end_trial(trial, places, is_over)?;
            return Ok(if is_over { Stage::Filling { done: 0 } } else { Stage::Training });
        }
        if is_over || iteration >= self.search().next_survey {
            self.survey(monitor)?;
        }
        if is_over {
            return Ok(Stage::Filling { done: 0 });
        }
        if SHORTENING_SHARES.get(self.search().shortenings).is_some_and(|due| share >= *due) {
            self.shorten_steps()?;
        }
        self.runner.report(share, monitor);
        let (CostWeights { preference, scales, .. }, of_time) = (self.evenly(), self.share_of_time());
        let (runner, search) = (&mut self.runner, self.state.search.as_mut().expect("it was there above"));
        let dial = search.steering.dial(&runner.problem.constraints);
        let weights = CostWeights { dial, ..runner.weights(preference, scales) };
        let of_schedules = of_trial.map_or(runner.pace(of_time).max(TRIAL_SHARE), |done| TRIAL_SHARE * done);
        if runner.iterate_under(&weights, of_schedules)? > 0
            && let Some(stats) = &runner.state.stats
        {
            // Weighted Adam is the baseline on fixed weights.
            let gain = if matches!(self.method, Method::Rmgda(_)) { front.gain } else { 0.0 };
            let front = FrontSettings { gain, ..front };
            search.steering.update(stats, &front, &runner.problem.constraints, runner.state.average.window);
        }
        Ok(Stage::Training)
    }

    /// Goes on from the moving average with a new optimiser, whose steps are shorter.
    fn shorten_steps(&mut self) -> Result<()> {
        self.search().shortenings += 1;
        let mut method = self.method.clone();
        let sigma = self.runner.state.stats.as_ref().and_then(|stats| stats.step.sigma);
        match (&mut method, sigma) {
            (Method::Rmgda(rmgda), Some(sigma)) => rmgda.sigma = SHORTENING * sigma,
            (Method::WeightedAdam(adam), _) => adam.learning_rate /= SHORTENING.powi(self.search().shortenings as i32),
            _ => return Ok(()),
        }
        let (solution, weights) = (self.runner.state.average.point.clone(), &self.evenly());
        self.runner.learner.restart(Setup { method, solution, is_trained: true, weights, limits: &[] }).map_err(failed)
    }

    /// The moving average of the iterates.
    fn dial_policy(&self) -> Result<DialPolicy> {
        let dial = self.dial.as_ref().expect("only a dial's stages ask");
        DialPolicy::read(&dial.save(&self.runner.state.average.point)).map_err(failed)
    }

    fn candidates_at(&self, policy: &DialPolicy, positions: &[Vec<f64>]) -> Result<Vec<Candidate>> {
        let at = |shares: &Vec<f64>| {
            let point = self.runner.problem.trainable.load(&policy.at(shares)).map_err(failed)?;
            Ok(Candidate { point, preference: shares.clone(), prices: Vec::new() })
        };
        positions.iter().map(at).collect()
    }

    /// Offers the policy at each position that it trains at, and returns their places.
    fn survey(&mut self, monitor: &mut Monitor) -> Result<Vec<Vec<f64>>> {
        let (policy, positions) = (self.dial_policy()?, self.search().steering.positions());
        let offered = self.offer(self.candidates_at(&policy, &positions)?, true, monitor)?;
        let search = self.state.search.as_mut().expect("it has positions");
        search.steering.calibrate(&self.runner.problem.constraints, offered.iter().map(|own| &own.evaluation));

        let meeting = offered.iter().filter(|own| own.standing == Standing::Meets);
        let meeting: Vec<Vec<f64>> = meeting.map(|own| own.member.place().into()).collect();
        let best = search.best.as_ref().map(|(_, places)| places.clone()).unwrap_or_default();
        if self.covers_more(&meeting, &best)? {
            self.search().best = Some((policy.0.to_safetensors().into(), meeting));
        }
        // Surveys come sooner at first, so that a run that is stopped early has a front too.
        let (iteration, gap) = (self.runner.iterations(), self.config().front.spacing * positions.len());
        self.search().next_survey = iteration + iteration.clamp(gap.div_ceil(8), gap);
        Ok(offered.iter().map(|own| own.member.place().into()).collect())
    }

    /// Offers the best dial at as many positions as the front may hold points, and then blends. `done` have been offered.
    pub(super) fn fill(&mut self, done: usize, monitor: &mut Monitor) -> Result<Stage> {
        // Confirming begins with a checkpoint, which has to name this stage.
        self.state.stage = Stage::Filling { done };
        self.confirm(monitor)?;
        let (points, seed) = (self.config().front.points, self.config().seed);
        if done >= FILLING * points || self.is_out_of_time() {
            return Ok(Stage::Ended(self.reason_to_stop()));
        }
        let positions = lattice(self.state.units.len(), points);
        let batches = positions.len().div_ceil(BATCH);
        let candidates = match self.search().best.clone() {
            Some((best, _)) if done / BATCH < batches => {
                // Each batch spans the front, in case time runs out.
                let positions: Vec<_> = positions.into_iter().skip(done / BATCH).step_by(batches).collect();
                self.candidates_at(&DialPolicy::read(&best).map_err(failed)?, &positions)?
            }
            _ => self.blends(BATCH, &mut stream(seed, Purpose::Blends, self.state.candidates + done))?,
        };
        self.offer(candidates, false, monitor)?;
        self.runner.report(self.share_done(), monitor);
        Ok(Stage::Filling { done: done + BATCH })
    }
}
