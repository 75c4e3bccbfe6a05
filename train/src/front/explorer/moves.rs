//! Beginning a front, and moving along it to the end of the budget.

use std::time::Instant;

use gaitfront_envs::{Environment, SettingError, Split};
use gaitfront_optim::{Batch, Method};

use super::state::{Explorer, Stage, State};
use crate::closing;
use crate::config::{Config, Resolved};
use crate::error::{Error, Result};
use crate::front::allocation::Allocation;
use crate::front::archive::{Archive, Member, Standing};
use crate::front::condition::Condition;
use crate::front::planner::Planner;
use crate::front::scores::PointScores;
use crate::front::segment::Segment;
use crate::front::stored::StoredFront;
use crate::observer::{Event, Monitor};
use crate::problem::prepare;
use crate::race::Race;
use crate::run::{Checkpointer, Place, Summary, check_count};
use crate::under_limits::Calibration;
use crate::{falls, files};

/// From this share of the budget on, continuations only fill holes, and each point is confirmed before it is admitted.
const REEVALUATION_SHARE: f64 = 0.65;
/// How many times as many blends are tried then.
const REEVALUATION_BLENDS: f64 = 4.0;
/// A continuation that polishes settles, averages and offers in this many times fewer iterations.
const POLISHING_HASTE: usize = 3;
/// Its gradients are noisier, so its steps are this many times shorter.
const POLISHING_SIGMA: f64 = 1.5;

impl Explorer {
    /// Checks everything that can be checked, and only then locks the run's folder. The budget counts from `started`.
    pub fn new(settings: &Resolved, place: Place, started: Instant) -> Result<Self> {
        let ((mut problem, optimiser), config) = (prepare(settings)?, &settings.config);
        let refuse = |key, requirement: String| settings.blame(SettingError { key, requirement });
        let method = Self::method(settings)?;
        let (environment, start) = (&*problem.environment, optimiser.point().to_vec());
        let names = environment.objective_names();
        if names.len() < 2 {
            return Err(Error::Input("a front needs two or more objectives, and this has one; use `train`".into()));
        }
        if ![0, names.len()].contains(&config.front.reference.len()) {
            return Err(refuse("front.reference", format!("needs one value for each of {} objectives", names.len())));
        }
        let began = Instant::now();
        let judged = Self::evaluate_for_selection(environment, &start, config.front.validate, None);
        judged.iter().try_for_each(|(_, evaluation)| check_count(environment, evaluation))?;
        let scores = judged.and_then(|(_, own)| PointScores::new(&names, &own));
        let (scores, measuring_cost) =
            (scores.ok_or_else(|| Error::Run("an objective is not finite at the start".into()))?, began.elapsed());
        let known: Vec<&str> = scores.figures.iter().map(|score| score.name.as_str()).collect();
        let requirement = config.front.require.parse::<Condition>().and_then(|own| own.check(&known).map(|()| own));
        let requirement = requirement
            .map_err(|problem| refuse("front.require", format!("is not usable: {problem}")))?
            .upright(falls::allowed(&problem.stored));
        let closing_factors = closing_factors(config, environment, &start, scores.samples);

        let units = units(&mut *problem.environment, &start);
        let segment =
            Self::first_segment(config, &method, &units, start, (&mut *problem.environment, &problem.limits))?;
        let (checkpointer, saved) = Checkpointer::open(place, settings, &mut problem, started)?;
        let state = saved.unwrap_or_else(|| State {
            stage: Stage::WarmingUp { segment, attempt: 1, share_before: 0.0 },
            units,
            planner: None,
            discarded: 0,
            archive: Archive::new(config.front.points),
            candidates: 0,
            reevaluating: false,
            summary: Summary::default(),
            measuring_cost,
            race: Race::new(&problem, config).filter(|_| config.front.warm_up_starts == 1),
            allocation: Allocation::new(&problem.stored, &names).filter(|_| problem.limits.is_empty()),
            calibrations: vec![Calibration::default(); problem.limits.len()],
        });
        let mut explorer = Self { checkpointer, problem, method, requirement, closing_factors, state };
        if let Some(summary) = explorer.checkpointer.restarted.clone() {
            explorer.restart(summary)?;
        }
        if explorer.checkpointer.has_new_budget {
            explorer.state.reevaluating &= explorer.share_done() >= REEVALUATION_SHARE;
            if let Stage::Ended(_) = explorer.state.stage {
                explorer.state.stage = Stage::Planning;
            }
        }
        StoredFront::forget_solutions(&explorer.checkpointer.run, explorer.state.candidates).map(|()| explorer)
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
    fn restart(&mut self, summary: Summary) -> Result<()> {
        let (run, state) = (&self.checkpointer.run, &mut self.state);
        let (front, config) = (StoredFront::read(run)?, &run.settings.config);
        let standing = if front.qualified { Standing::Meets } else { Standing::Falls };
        for (point, member) in front.points.iter().enumerate() {
            let weights = files::read(&front.run_of(run, point).weights)?.into();
            state.archive.offer(Member { weights, held_out: None, ..member.clone() }, standing);
            state.candidates = state.candidates.max(member.serial + 1);
        }
        let best = state.archive.best_under(&front.points[front.knee()?].preference).cloned();
        state.planner = best.map(|best| Planner::new(config.front.clone(), config.seed, state.units.clone(), best));
        (state.stage, state.summary, state.race) = (Stage::Planning, summary, None);
        self.checkpointer.save(&self.state, &mut *self.problem.environment, &Monitor::new(&mut ()))
    }

    /// Explores to the end of the budget, then measures the points on held-out samples. The run is left to be closed.
    pub fn run(&mut self, monitor: &mut Monitor) -> Result<StoredFront> {
        self.checkpointer.announce(&self.problem, self.iterations(), monitor);
        let reason = loop {
            match std::mem::replace(&mut self.state.stage, Stage::Planning) {
                Stage::Ended(reason) => break reason,
                stage => self.state.stage = self.advance(stage, monitor).inspect_err(|_| _ = self.publish())?,
            }
            if self.checkpointer.is_save_due(monitor) {
                self.save(monitor)?;
            }
        };
        self.state.stage = Stage::Ended(reason);
        self.confirm(monitor)?;
        self.save(monitor)?;
        let (mut front, run) = (self.stored(), &self.checkpointer.run);
        let deadline = closing::measuring_deadline(&run.settings.config, self.checkpointer.deadline());
        front.measure_in(run, &mut self.problem, (None, deadline), monitor)?;
        front.write(run)?;
        self.state.summary.stopped_by = reason;
        self.state.summary.unfinished_curriculum = self.problem.environment.unfinished_curriculum();
        self.state.summary.write(&run.folder, front.overview()?)?;
        Ok(front)
    }

    /// Makes one move, and returns the stage after it.
    fn advance(&mut self, stage: Stage, monitor: &mut Monitor) -> Result<Stage> {
        Ok(match stage {
            Stage::WarmingUp { segment, attempt, share_before } => {
                self.warm_up(segment, attempt, share_before, monitor)?
            }
            Stage::Planning => self.plan(monitor)?,
            Stage::Continuing { mut segment, candidates_before } => {
                let over = segment.is_over(self.config()) || self.reason_to_stop().is_some();
                match self.step(&mut segment, over, monitor)? {
                    Some(_) => {
                        let State { allocation, archive, summary, .. } = &mut self.state;
                        allocation.iter_mut().for_each(|own| own.end(archive, summary.iterations));
                        let blends = self.config().front.blends
                            * if self.state.reevaluating { REEVALUATION_BLENDS } else { 1.0 };
                        Stage::Blending { left: ((self.state.candidates - candidates_before) as f64 * blends) as usize }
                    }
                    None => Stage::Continuing { segment, candidates_before },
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
        let State { planner, archive, summary, discarded, reevaluating, allocation, .. } = &mut self.state;
        let planner = planner.as_mut().ok_or_else(|| Error::Run("there is no solution to continue from".into()))?;
        let (start, mut route) = match self.method {
            Method::Rmgda(_) => planner.next(archive, summary.iterations - *discarded, *reevaluating),
            _ => planner.next_weights(archive, summary.iterations - *discarded),
        };
        let allocation = allocation.as_mut().filter(|_| planner.has_crossed());
        let (cost, mut config) =
            (allocation.and_then(|own| own.begin(archive, summary.iterations)), self.config().clone());
        self.problem.environment.polish(cost.is_some());
        if cost.is_some() {
            for count in [&mut route.settle, &mut config.front.spacing, &mut config.front.average] {
                *count = count.div_ceil(POLISHING_HASTE);
            }
        }
        let (start, mut method) = (self.restore(&start)?, self.method.clone());
        if let Method::Rmgda(own) = &mut method {
            own.sigma = self.config().front.sigma * if cost.is_some() { POLISHING_SIGMA } else { 1.0 };
        }
        let mut segment = Segment::new(route, method, start, &config, &mut self.under_limits())?;
        segment.cost = cost;
        Ok(Stage::Continuing { segment, candidates_before: self.state.candidates })
    }

    /// Takes one step of a continuation. If that is `over`, it returns its last candidate instead.
    pub(super) fn step(&mut self, segment: &mut Segment, over: bool, monitor: &mut Monitor) -> Result<Option<Member>> {
        if over || (segment.is_due() && !self.state.race.as_ref().is_some_and(Race::has_challenger)) {
            let (candidate, admitted) = self.offer(
                segment.mean.point(),
                [segment.continuation.preference(), segment.continuation.prices()],
                Some(&segment.continuation),
            )?;
            monitor.tell(Event::Offered { points: self.state.archive.members().len() });
            if over {
                return Ok(Some(candidate));
            }
            segment.offered(admitted, self.config());
        }
        monitor.tell(Event::Iteration { iteration: self.iterations(), progress: self.share_done().min(1.0) });
        let began = Instant::now();
        let (stepped, summary) =
            (segment.continuation.step(&mut self.under_limits()).cloned(), &mut self.state.summary);
        summary.optimiser_seconds += began.elapsed().as_secs_f64();
        if segment.skips.note(stepped, summary, &self.problem, &self.checkpointer.run)?.is_some() {
            summary.iterations += 1;
            segment.mean.add(segment.continuation.point());
        }
        Ok(None)
    }
}

/// The environment's own, or else the gradients' lengths at the start.
fn units(environment: &mut dyn Environment, start: &[f64]) -> Vec<f64> {
    environment.units().unwrap_or_else(|| {
        let mut gradients = vec![vec![0.0; start.len()]; environment.objectives()];
        environment.gradients(start, &Batch::FULL, &mut gradients);
        let length = |gradient: &Vec<f64>| gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        gradients.iter().map(length).map(|length| if length.is_normal() { length } else { 1.0 }).collect()
    })
}

/// How many candidates' worth of measuring a point needs to be confirmed, and to be reported. Its clip counts as one.
fn closing_factors(config: &Config, environment: &dyn Environment, start: &[f64], judged: usize) -> [f64; 2] {
    let limit = Some(config.front.test).filter(|count| *count > 0);
    let held_out = match (&config.task, limit) {
        (Some(task), _) if task.has_one_held_out_scenario() => 1,
        (_, Some(count)) => count,
        _ => environment.evaluate(start, Split::Test, None).map_or(0, |evaluation| evaluation.samples),
    };
    // A candidate's few samples keep one thread busy, and these many keep all of them so.
    let sharing = if config.task.is_some() { rayon::current_num_threads().min(4) } else { 1 };
    [config.front.confirm, held_out + judged]
        .map(|samples| (samples as f64 / judged as f64 / sharing as f64).max(samples.min(1) as f64))
}
