//! The loop of `front`: continue along the front, offer candidates to the archive, save as it goes, and measure what is left at the end.
//!
//! It moves by one iteration or one blend at a time, and all that it knows between two moves is in [`State`], so a run
//! can stop and go on anywhere.

use std::time::{Duration, Instant};

use gaitfront_envs::{Environment, Evaluation, SettingError, Split};
use gaitfront_optim::{Batch, Method, Rmgda};
use serde::{Deserialize, Serialize};

use super::allocation::Allocation;
use super::archive::{Archive, Member};
use super::condition::Condition;
use super::continuation::{Aim, Continuation, Route};
use super::planner::Planner;
use super::scores::PointScores;
use super::segment::Segment;
use super::stored::StoredFront;
use crate::config::{Config, Resolved};
use crate::error::{Error, Result};
use crate::files;
use crate::limit::Limit;
use crate::observer::{Event, Monitor};
use crate::problem::{Problem, prepare};
use crate::race::Race;
use crate::run::{Checkpointer, Place, Row, Status, Summary, check_count};
use crate::under_limits::{Calibration, UnderLimits, violation};

/// The first solution takes about this share of the budget at most.
const WARM_UP_SHARE: f64 = 0.35;
/// From this share of the budget on, continuations only fill holes, and each point is confirmed before it is admitted.
const REEVALUATION_SHARE: f64 = 0.65;
/// How many times as many blends are tried then.
const REEVALUATION_BLENDS: f64 = 4.0;

/// A continuation that polishes settles, averages and offers in this many times fewer iterations.
const POLISHING_HASTE: usize = 4;

/// A solution that converges on a limit may end this share of its scale beyond.
const ROUNDING: f64 = 1e-6;

pub struct Explorer {
    pub checkpointer: Checkpointer,
    problem: Problem,
    method: Rmgda,
    requirement: Condition,
    /// How many times the measuring of one candidate it takes to confirm a point, and to report one.
    closing_factors: [f64; 2],
    state: State,
}

#[derive(Serialize, Deserialize)]
struct State {
    stage: Stage,
    /// The scale of each objective.
    units: Vec<f64>,
    /// There is none until the first solution has been trained.
    planner: Option<Planner>,
    /// The iterations of all warm-ups but one, since continuations are paced by what one warm-up took.
    discarded: usize,
    archive: Archive,
    /// How many solutions have been offered to the archive.
    candidates: usize,
    #[serde(alias = "mending")]
    reevaluating: bool,
    summary: Summary,
    /// What measuring one candidate takes.
    measuring_cost: Duration,
    /// Among the starts of the warm-up.
    #[serde(default)]
    race: Option<Race<Box<Segment>>>,
    #[serde(default)]
    allocation: Option<Allocation>,
    #[serde(default)]
    calibrations: Vec<Calibration>,
}

#[derive(Serialize, Deserialize)]
enum Stage {
    /// Training the first solution, from several starts if they fit the budget: a poor gait is hard to leave later.
    #[serde(alias = "Leading")]
    WarmingUp {
        #[serde(alias = "leg")]
        segment: Box<Segment>,
        attempt: usize,
        share_before: f64,
    },
    Planning,
    #[serde(alias = "Walking")]
    Continuing {
        #[serde(alias = "leg")]
        segment: Box<Segment>,
        candidates_before: usize,
    },
    Blending {
        left: usize,
    },
    Ended(Status),
}

/// An evaluation, after the name of its split.
type Judged = (&'static str, Evaluation);

/// The evaluation on the split that selects: validation if there is one, else training.
fn evaluate_for_selection(environment: &dyn Environment, point: &[f64], samples: usize) -> Option<Judged> {
    let validation = environment.evaluate(point, Split::Validation, Some(samples).filter(|count| *count > 0));
    let training = || Some(("train", environment.evaluate(point, Split::Train, None)?));
    validation.map(|evaluation| ("validation", evaluation)).or_else(training)
}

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
        let judged = evaluate_for_selection(environment, &start, config.front.validate);
        judged.iter().try_for_each(|(_, evaluation)| check_count(environment, evaluation))?;
        let scores = judged.and_then(|(_, own)| PointScores::new(&names, &own));
        let (scores, measuring_cost) =
            (scores.ok_or_else(|| Error::Run("an objective is not finite at the start".into()))?, began.elapsed());
        let known: Vec<&str> = scores.figures.iter().map(|score| score.name.as_str()).collect();
        let requirement = config.front.require.parse::<Condition>().and_then(|own| own.check(&known).map(|()| own));
        let requirement =
            requirement.map_err(|problem| refuse("front.require", format!("is not usable: {problem}")))?;
        let closing_factors = closing_factors(config, environment, &start, scores.samples);

        let units = units(&mut *problem.environment, &start);
        let segment = warm_up(config, &method, &units, start, (&mut *problem.environment, &problem.limits))?;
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
    pub fn method(settings: &Resolved) -> Result<Rmgda> {
        let refuse =
            |key, requirement: &str| Err(settings.blame(SettingError { key, requirement: requirement.into() }));
        match settings.config.optimiser.method(settings.config.seed) {
            Ok(Method::Rmgda(method)) if settings.config.residual.is_none() => Ok(method),
            Ok(Method::Rmgda(_)) => refuse("residual", "does not apply to a front; give --iterations or --time"),
            _ => refuse("optimiser.method", "must be saa-rmgda for a front, as no other method is steered"),
        }
    }

    /// Takes up a finished front from its stored points.
    fn restart(&mut self, summary: Summary) -> Result<()> {
        let (run, state) = (&self.checkpointer.run, &mut self.state);
        let (front, config) = (StoredFront::read(run)?, &run.settings.config);
        for (point, member) in front.points.iter().enumerate() {
            let weights = files::read(&front.run_of(run, point).weights)?.into();
            state.archive.offer(Member { weights, held_out: None, ..member.clone() }, front.qualified);
            state.candidates = state.candidates.max(member.serial + 1);
        }
        let best = state.archive.best_under(&front.points[front.knee()?].preference).cloned();
        state.planner = best.map(|best| Planner::new(config.front.clone(), config.seed, state.units.clone(), best));
        (state.stage, state.summary, state.race) = (Stage::Planning, summary, None);
        self.checkpointer.save(&self.state, &mut *self.problem.environment, &Monitor::new(&mut ()))
    }

    fn iterations(&self) -> usize {
        self.state.summary.iterations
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
        front.measure_in(run, &mut *self.problem.environment, None, monitor)?;
        front.write(run)?;
        self.state.summary.stopped_by = reason;
        self.state.summary.write(&run.folder, front.overview()?)?;
        Ok(front)
    }

    fn config(&self) -> &Config {
        &self.checkpointer.run.settings.config
    }

    /// Makes one move, and returns the stage after it.
    fn advance(&mut self, stage: Stage, monitor: &mut Monitor) -> Result<Stage> {
        Ok(match stage {
            Stage::WarmingUp { mut segment, attempt, share_before } => {
                let is_cut = self.share_done() >= share_before + WARM_UP_SHARE || self.reason_to_stop().is_some();
                if let Some(mut race) = self.state.race.take_if(|race| is_cut || race.is_over()) {
                    race.end(|other| std::mem::swap(other, &mut segment), &mut *self.problem.environment)?;
                }
                let over = is_cut || (self.state.race.is_none() && segment.is_over(self.config()));
                match self.step(&mut segment, over, monitor)? {
                    Some(last) => self.after_warm_up(last, attempt)?,
                    None => self.race(&mut segment, monitor).map(|()| Stage::WarmingUp {
                        segment,
                        attempt,
                        share_before,
                    })?,
                }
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

    /// Tells the race, if there is one, of the step that was just taken.
    fn race(&mut self, segment: &mut Box<Segment>, monitor: &mut Monitor) -> Result<()> {
        let Some(race) = &mut self.state.race else { return Ok(()) };
        let score = self.problem.recent_score(segment.continuation.point());
        let Problem { environment, stored, limits, .. } = &mut self.problem;
        let Some(training) = &stored.training else { return Ok(()) };
        let begin =
            |start, on: &mut dyn Environment| warm_up(stored, &self.method, &self.state.units, start, (on, limits));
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
            let segment = warm_up(&config, &self.method, &self.state.units, start, (&mut **environment, limits))?;
            return Ok(Stage::WarmingUp { segment, attempt: attempt + 1, share_before });
        }
        // Training can end below its best.
        let best = self.state.archive.best_under(&last.preference).cloned().unwrap_or(last);
        self.state.discarded = self.iterations().saturating_sub(config.front.warm_up);
        self.state.planner = Some(Planner::new(config.front, config.seed, self.state.units.clone(), best));
        Ok(Stage::Planning)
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
        let (start, mut route) = planner.next(archive, summary.iterations - *discarded, *reevaluating);
        let allocation = allocation.as_mut().filter(|_| planner.has_crossed());
        let (cost, mut config) =
            (allocation.and_then(|own| own.begin(archive, summary.iterations)), self.config().clone());
        self.problem.environment.polish(cost.is_some());
        if let Some(cost) = cost {
            route = route.cut_to(config.front.crossing / cost);
            for count in [&mut route.settle, &mut config.front.spacing, &mut config.front.average] {
                *count = count.div_ceil(POLISHING_HASTE);
            }
        }
        let (start, mut method) = (self.restore(&start)?, self.method.clone());
        method.sigma = self.config().front.sigma;
        let segment = Segment::new(route, method, start, &config, &mut self.under_limits())?;
        Ok(Stage::Continuing { segment, candidates_before: self.state.candidates })
    }

    fn under_limits(&mut self) -> UnderLimits<'_> {
        let (window, Problem { environment, limits, .. }) = (self.config().front.average, &mut self.problem);
        UnderLimits::new(&mut **environment, limits, &mut self.state.calibrations, window)
    }

    /// Evaluates `point` on `samples` of the split that selects, and says whether it meets the requirement and the limits.
    fn judge(&self, point: &[f64], samples: usize) -> Option<(Judged, PointScores, bool)> {
        let environment = &*self.problem.environment;
        let judged = evaluate_for_selection(environment, point, samples)?;
        let scores = PointScores::new(&environment.objective_names(), &judged.1)?;
        let is_within = violation(environment, &self.problem.limits, &judged.1) <= ROUNDING;
        let qualified = is_within && self.requirement.holds(&scores);
        Some((judged, scores, qualified))
    }

    fn restore(&mut self, member: &Member) -> Result<Vec<f64>> {
        let point = self.problem.environment.restore(&member.weights);
        point
            .map_err(|error| Error::Run(format!("the solution of iteration {} is unusable: {error}", member.iteration)))
    }

    /// Takes one step of a continuation. If that is `over`, it returns its last candidate instead.
    fn step(&mut self, segment: &mut Segment, over: bool, monitor: &mut Monitor) -> Result<Option<Member>> {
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

    /// Offers a mix of two members. Where their gaits are alike, it lands between them for the price of measuring it.
    fn blend(&mut self, monitor: &mut Monitor) -> Result<()> {
        let State { planner, archive, .. } = &mut self.state;
        let Some((pair, share)) = planner.as_mut().and_then(|planner| planner.blend(archive)) else { return Ok(()) };
        let [first, second] = pair.map(Member::clone);
        let mix = |a: &[f64], b: &[f64], share| a.iter().zip(b).map(|(a, b)| (b - a).mul_add(share, *a)).collect();
        let point: Vec<f64> = mix(&self.restore(&first)?, &self.restore(&second)?, share);
        let (point, within) = (self.problem.environment.set().project(&point), share.clamp(0.0, 1.0));
        self.offer(
            &point,
            [mix(&first.preference, &second.preference, within), mix(&first.prices, &second.prices, within)],
            None,
        )?;
        monitor.tell(Event::Offered { points: self.state.archive.members().len() });
        monitor.tell(Event::Iteration { iteration: self.iterations(), progress: self.share_done().min(1.0) });
        Ok(())
    }

    /// Offers `point` to the archive, and says whether it gained anything.
    fn offer(
        &mut self,
        point: &[f64],
        [preference, prices]: [Vec<f64>; 2],
        continuation: Option<&Continuation>,
    ) -> Result<(Member, bool)> {
        let (began, front, iteration) = (Instant::now(), self.config().front.clone(), self.iterations());
        let (judged, mut selection, mut qualified) = self.judge(point, front.validate).ok_or_else(|| {
            Error::Run(format!("an objective is not finite at iteration {iteration}; try a larger `front.sigma`"))
        })?;
        self.state.measuring_cost = self.state.measuring_cost.mul_f64(0.95) + began.elapsed().mul_f64(0.05);
        if continuation.is_some() {
            self.under_limits().calibrate(&judged.1);
        }
        if self.state.reevaluating
            && front.confirm > 0
            && self.state.archive.would_admit(&selection.objectives, qualified)
            && let Some(again) = self.judge(point, front.confirm)
        {
            (_, selection, qualified) = again;
        }
        let (environment, state) = (&*self.problem.environment, &mut self.state);
        let (serial, weights) = (state.candidates, environment.save(point).into());
        let candidate = Member { serial, iteration, preference, prices, selection, held_out: None, weights };
        let admitted = state.archive.offer(candidate.clone(), qualified);
        state.candidates += 1;

        state.summary.seconds = self.checkpointer.elapsed().as_secs_f64();
        state.summary.training_faults = environment.faults();
        self.checkpointer.log.append(&Row {
            iteration,
            seconds: state.summary.seconds,
            residual: continuation.and_then(|continuation| continuation.residual),
            step: continuation.and_then(|continuation| continuation.last_step.as_ref()),
            evaluations: &[judged],
            admitted: Some(admitted && qualified),
        })?;
        Ok((candidate, admitted))
    }

    /// Begins re-evaluation, once: evaluates the points again on more samples, since those that won on few were partly lucky.
    fn confirm(&mut self, monitor: &mut Monitor) -> Result<()> {
        let front = self.config().front.clone();
        if !self.state.reevaluating && front.confirm > 0 {
            // This is one long move, so a stop ends it at once and the run goes on from before it.
            self.save(monitor)?;
            let (members, mut archive) = (self.state.archive.members().to_vec(), Archive::new(front.points));
            for (index, member) in members.iter().enumerate() {
                monitor.tell(Event::Evaluating { held_out: false, done: index, count: members.len() });
                monitor.check()?;
                let point = self.restore(member)?;
                if let Some((_, selection, qualified)) = self.judge(&point, front.confirm) {
                    archive.offer(Member { selection, ..member.clone() }, qualified);
                }
            }
            self.state.archive = archive;
        }
        self.state.reevaluating = true;
        Ok(())
    }

    /// Whether what is left of the time is needed to measure and draw the points that there are.
    fn is_out_of_time(&self) -> bool {
        let [confirming, reporting] = self.closing_factors;
        let factor = reporting + if self.state.reevaluating { 0.0 } else { confirming };
        let closing = self.state.measuring_cost.mul_f64(factor * self.state.archive.members().len() as f64);
        self.config().time.is_some_and(|time| self.checkpointer.elapsed() + closing >= time.0)
    }

    fn share_done(&self) -> f64 {
        let of_count = self.config().iterations.map(|all| self.iterations() as f64 / all as f64);
        let of_time = self.config().time.map(|time| self.checkpointer.elapsed().div_duration_f64(time.0));
        of_count.unwrap_or(0.0).max(of_time.unwrap_or(0.0))
    }

    fn reason_to_stop(&self) -> Option<Status> {
        if self.config().iterations.is_some_and(|all| self.iterations() >= all) {
            return Some(Status::Iterations);
        }
        self.is_out_of_time().then_some(Status::Time)
    }

    fn stored(&self) -> StoredFront {
        StoredFront::new(&self.checkpointer.run, self.problem.environment.objective_names(), &self.state.archive)
    }

    /// Writes what the other commands read.
    fn publish(&self) -> Result<()> {
        self.state.summary.write(&self.checkpointer.run.folder, Default::default())?;
        if self.state.archive.members().is_empty() { Ok(()) } else { self.stored().write(&self.checkpointer.run) }
    }

    fn save(&mut self, monitor: &Monitor) -> Result<()> {
        self.publish()?;
        self.checkpointer.save(&self.state, &mut *self.problem.environment, monitor)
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

/// A continuation that holds the method's preference.
fn warm_up(
    config: &Config,
    method: &Rmgda,
    units: &[f64],
    start: Vec<f64>,
    (environment, limits): (&mut dyn Environment, &[Limit]),
) -> Result<Box<Segment>> {
    let shares = method.preference.clone().unwrap_or(vec![1.0; units.len()]);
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

/// How many candidates' worth of measuring a point needs to be confirmed, and to be reported. Its clip counts as one.
fn closing_factors(config: &Config, environment: &dyn Environment, start: &[f64], judged: usize) -> [f64; 2] {
    let limit = Some(config.front.test).filter(|count| *count > 0);
    let held_out = environment.evaluate(start, Split::Test, limit).map_or(0, |evaluation| evaluation.samples);
    // A candidate's few samples keep one thread busy, and these many keep all of them so.
    let sharing = if config.task.is_some() { rayon::current_num_threads().min(4) } else { 1 };
    [config.front.confirm, held_out + judged]
        .map(|samples| (samples as f64 / judged as f64 / sharing as f64).max(samples.min(1) as f64))
}
