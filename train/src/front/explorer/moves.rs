//! Beginning a front, and moving along it to the end of the budget.

use std::time::Instant;

use gaitfront_envs::{SettingError, Split};
use gaitfront_learn::Trainable;
use gaitfront_optim::Method;

use super::state::{Explorer, Stage, State};
use crate::config::{Config, Record, Resolved};
use crate::error::{Error, Result};
use crate::files;
use crate::front::archive::{Archive, Member, Standing};
use crate::front::condition::Condition;
use crate::front::continuation::{Aim, Continuation, Route};
use crate::front::planner::Planner;
use crate::front::scores::PointScores;
use crate::front::stored::StoredFront;
use crate::observer::{Event, Monitor};
use crate::run::{Place, check_count};
use crate::runner::{MovingAverage, Prepared, Runner, closing, prepare};

/// The first solution takes about this share of the budget at most.
const WARM_UP_SHARE: f64 = 0.35;
/// From this share of the budget on, continuations only fill holes, and each point is confirmed before it is admitted.
const REEVALUATION_SHARE: f64 = 0.65;
/// How many blends are tried for each candidate of a continuation, before that and then.
const BLENDS: [usize; 2] = [1, 4];

impl Explorer {
    /// Checks everything that can be checked, and only then locks the run's folder. The budget counts from `started`.
    pub fn new(settings: &Resolved, place: Place, started: Instant) -> Result<Self> {
        let (mut prepared, config) = (prepare(settings)?, &settings.config);
        let refuse = |key, requirement: String| settings.blame(SettingError { key, requirement });
        let method = Self::method(settings)?;
        let (trainable, start) = (&*prepared.problem.trainable, prepared.learner.solution());
        let names = trainable.objective_names();
        if names.len() < 2 {
            return Err(Error::Input("a front needs two or more objectives, and this has one; use `train`".into()));
        }
        if ![0, names.len()].contains(&config.front.reference.len()) {
            return Err(refuse("front.reference", format!("needs one value for each of {} objectives", names.len())));
        }
        let began = Instant::now();
        let judged = Self::evaluate_for_selection(trainable, &start, config.front.validate, None);
        judged.iter().try_for_each(|(_, evaluation)| check_count(trainable, evaluation))?;
        let scores = judged.and_then(|(_, evaluation)| PointScores::new(&names, &evaluation));
        let (scores, measuring_cost) =
            (scores.ok_or_else(|| Error::Run("an objective is not finite at the start".into()))?, began.elapsed());
        let known: Vec<&str> = scores.figures.iter().map(|score| score.name.as_str()).collect();
        let requirement =
            config.front.require.parse::<Condition>().and_then(|condition| condition.check(&known).map(|()| condition));
        let requirement = requirement
            .map_err(|problem| refuse("front.require", format!("is not usable: {problem}")))?
            .upright(prepared.problem.constraints.most_falls);
        let closing_factors = closing_factors(config, trainable, &start, scores.samples);

        let units = units(&mut prepared, &start);
        let (runner, saved) = Runner::open::<State>(prepared, settings, place, started)?;
        let is_new = saved.is_none();
        let state = saved.unwrap_or_else(|| State {
            stage: Stage::Planning,
            units,
            planner: None,
            archive: Archive::new(config.front.points),
            candidates: 0,
            reevaluating: false,
            measuring_cost,
        });
        let mut explorer = Self { runner, method, requirement, closing_factors, state };
        if explorer.runner.checkpointer.restarted.is_some() {
            explorer.restart()?;
        } else if is_new {
            explorer.begin_warm_up(start)?;
        }
        if explorer.runner.checkpointer.has_new_budget {
            explorer.state.reevaluating &= explorer.share_done() >= REEVALUATION_SHARE;
            if let Stage::Ended(_) = explorer.state.stage {
                explorer.state.stage = Stage::Planning;
            }
        }
        StoredFront::forget_solutions(&explorer.runner.checkpointer.run, explorer.state.candidates).map(|()| explorer)
    }

    /// Sets out for the first solution, at the method's preference.
    fn begin_warm_up(&mut self, start: Vec<f64>) -> Result<()> {
        let (config, scales) = (self.config(), self.state.units.clone());
        let preference =
            config.optimiser.shares(scales.len()).iter().zip(&scales).map(|(share, unit)| share / unit).collect();
        let route =
            Route { scales, preference, prices: Vec::new(), aim: Aim::Hold, settle: 0, length: config.front.warm_up };
        let average = MovingAverage::new(start, config.record.average, Record::WARM_UP_DIVISOR);
        self.runner.restart(self.method.clone(), average, &route.weights())?;
        self.state.stage = Stage::WarmingUp { continuation: Continuation::new(route, self.config()) };
        Ok(())
    }

    /// The optimiser, if `settings` suit a front.
    pub fn method(settings: &Resolved) -> Result<Method> {
        let refuse =
            |key, requirement: &str| Err(settings.blame(SettingError { key, requirement: requirement.into() }));
        match settings.config.optimiser.method(settings.config.seed) {
            Ok(Method::Smg(_)) | Err(_) => {
                refuse("optimiser.method", "must be saa-rmgda or weighted-adam for a front, as SMG has no preference")
            }
            Ok(_) if settings.config.residual.is_some() => {
                refuse("residual", "does not apply to a front; give --iterations or --time")
            }
            Ok(method) => Ok(method),
        }
    }

    /// Takes up a finished front from its stored points.
    fn restart(&mut self) -> Result<()> {
        let (run, state) = (&self.runner.checkpointer.run, &mut self.state);
        let (front, config) = (StoredFront::read(run)?, &run.settings.config);
        let standing = if front.qualified { Standing::Meets } else { Standing::Falls };
        for (point, member) in front.points.iter().enumerate() {
            let weights = files::read(&front.run_of(run, point).weights)?.into();
            state.archive.offer(Member { weights, held_out: None, ..member.clone() }, standing);
            state.candidates = state.candidates.max(member.serial + 1);
        }
        let best = state.archive.best_under(&front.points[front.knee()?].preference).cloned();
        state.planner = best.map(|best| Planner::new(config.seed, state.units.clone(), best));
        state.stage = Stage::Planning;
        self.runner.save(&self.state, &Monitor::new(&mut ()))
    }

    /// Explores to the end of the budget, then measures the points on held-out samples. The run is left to be closed.
    pub fn run(&mut self, monitor: &mut Monitor) -> Result<StoredFront> {
        self.runner.checkpointer.announce(&self.runner.problem, self.runner.iterations(), monitor);
        let reason = loop {
            match std::mem::replace(&mut self.state.stage, Stage::Planning) {
                Stage::Ended(reason) => break reason,
                stage => self.state.stage = self.advance(stage, monitor).inspect_err(|_| _ = self.publish())?,
            }
            if self.runner.checkpointer.is_save_due(monitor) {
                self.save(monitor)?;
            }
        };
        self.state.stage = Stage::Ended(reason);
        self.confirm(monitor)?;
        self.save(monitor)?;
        let (mut front, run) = (self.stored(), &self.runner.checkpointer.run);
        let deadline = closing::measuring_deadline(&run.settings.config, self.runner.checkpointer.deadline());
        front.measure_in(run, &self.runner.problem, (None, deadline), monitor)?;
        front.write(run)?;
        self.runner.state.summary.stopped_by = reason;
        self.runner.finish()?;
        self.runner.state.summary.write(&self.runner.checkpointer.run.folder, front.overview()?)?;
        Ok(front)
    }

    /// Makes one move, and returns the stage after it.
    fn advance(&mut self, stage: Stage, monitor: &mut Monitor) -> Result<Stage> {
        Ok(match stage {
            Stage::WarmingUp { mut continuation } => {
                let is_cut = self.share_done() >= WARM_UP_SHARE;
                let Some(last) = self.step(&mut continuation, is_cut, monitor)? else {
                    return Ok(Stage::WarmingUp { continuation });
                };
                // Training can end below its best.
                let best = self.state.archive.best_under(&last.preference).cloned().unwrap_or(last);
                self.state.planner = Some(Planner::new(self.config().seed, self.state.units.clone(), best));
                Stage::Planning
            }
            Stage::Planning => self.plan(monitor)?,
            Stage::Continuing { mut continuation, candidates_before } => {
                match self.step(&mut continuation, false, monitor)? {
                    Some(_) => Stage::Blending {
                        left: (self.state.candidates - candidates_before)
                            * BLENDS[usize::from(self.state.reevaluating)],
                    },
                    None => Stage::Continuing { continuation, candidates_before },
                }
            }
            Stage::Blending { left } if left == 0 || self.is_out_of_time() => Stage::Planning,
            Stage::Blending { left } => self.blend(monitor).map(|()| Stage::Blending { left: left - 1 })?,
            ended @ Stage::Ended(_) => ended,
        })
    }

    fn plan(&mut self, monitor: &mut Monitor) -> Result<Stage> {
        if let Some(reason) = self.reason_to_stop() {
            return Ok(Stage::Ended(reason));
        }
        if self.share_done() >= REEVALUATION_SHARE {
            self.confirm(monitor)?;
        }
        let (spent, front) = (self.runner.iterations(), self.config().front.clone());
        let is_noisy = self.runner.problem.task.is_some() && !self.runner.learner.is_deterministic();
        let settle = if is_noisy { front.window() } else { 0 };
        let window = if self.config().record.average > 1 { front.window() } else { 1 };
        let State { planner, archive, reevaluating, .. } = &mut self.state;
        let planner = planner.as_mut().ok_or_else(|| Error::Run("there is no solution to continue from".into()))?;
        let mut method = self.method.clone();
        let (start, route) = match &mut method {
            Method::Rmgda(rmgda) => {
                rmgda.sigma = front.sigma;
                planner.next(&front, archive, spent, (settle, *reevaluating))
            }
            _ => planner.next_weights(&front, archive, spent),
        };
        self.runner.restart(method, MovingAverage::new(self.restore(&start)?, window, 2), &route.weights())?;
        let continuation = Continuation::new(route, self.config());
        Ok(Stage::Continuing { continuation, candidates_before: self.state.candidates })
    }

    /// Takes one iteration of a continuation. If that is over or `is_cut`, it returns its last candidate instead.
    fn step(&mut self, continuation: &mut Continuation, is_cut: bool, monitor: &mut Monitor) -> Result<Option<Member>> {
        let is_over = is_cut || continuation.is_over(self.config()) || self.reason_to_stop().is_some();
        if is_over || continuation.is_due() {
            let (solution, weights) =
                (self.runner.state.average.point.clone(), continuation.in_own_units(&self.runner.multipliers()));
            let (candidate, admitted) = self.offer(&solution, weights, true)?;
            monitor.tell(Event::Offered { points: self.state.archive.members().len() });
            if is_over {
                return Ok(Some(candidate));
            }
            continuation.offered(admitted, self.config());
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

/// A robot's own, or else the gradients' lengths at the start.
fn units(Prepared { problem, learner, .. }: &mut Prepared, start: &[f64]) -> Vec<f64> {
    problem.trainable.units().map(|[objectives, _]| objectives).unwrap_or_else(|| {
        let length = |gradient: &Vec<f64>| gradient.iter().map(|partial| partial * partial).sum::<f64>().sqrt();
        learner
            .gradients(start)
            .iter()
            .map(length)
            .map(|length| if length.is_normal() { length } else { 1.0 })
            .collect()
    })
}

/// How many candidates' worth of measuring a point needs to be confirmed, and to be reported. Its clip counts as one.
fn closing_factors(config: &Config, trainable: &dyn Trainable, start: &[f64], judged: usize) -> [f64; 2] {
    let limit = Some(config.front.test).filter(|count| *count > 0);
    let held_out = match (&config.task, limit) {
        (Some(task), _) if task.has_one_held_out_scenario() => 1,
        (_, Some(count)) => count,
        _ => trainable.evaluate(start, Split::Test, None, None).map_or(0, |evaluation| evaluation.samples),
    };
    // A candidate's few samples keep one thread busy, and these many keep all of them so.
    let sharing = if config.task.is_some() { rayon::current_num_threads().min(4) } else { 1 };
    [config.front.confirm, held_out + judged]
        .map(|samples| (samples as f64 / judged as f64 / sharing as f64).max(samples.min(1) as f64))
}
