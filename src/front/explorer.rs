//! The loop of `front`: walk, offer candidates to the archive, save as it goes, and measure what is left at the end.

use std::path::Path;
use std::time::{Duration, Instant};

use gaitfront_envs::{Environment, Evaluation, SettingError, Split};
use gaitfront_optim::{Batch, Error, Method, Rmgda};

use super::archive::{Archive, Member};
use super::condition::Condition;
use super::marks::Marks;
use super::planner::Planner;
use super::stored::Stored;
use super::walk::{Aim, Route, Walk};
use crate::config::{Config, Resolved};
use crate::failure::{Failure, Result};
use crate::iterates::{Mean, Skips};
use crate::problem::Problem;
use crate::progress::Progress;
use crate::run::{Log, Row, Run, Status, Summary};
use crate::trainer::prepare;

const SAVE_PERIOD: Duration = Duration::from_secs(1);
/// The first solution takes about this share of the budget at most.
const LEAD_SHARE: f64 = 0.35;
/// From this share of the budget on, walks only fill holes, and each point is confirmed before it is admitted.
const MENDING_SHARE: f64 = 0.65;
/// How many times as many blends are tried then.
const MENDING_BLENDS: f64 = 4.0;
/// A walk is given up once this share of a crossing has passed with nothing gained.
const PATIENCE: f64 = 0.25;

pub struct Explorer {
    pub run: Run,
    problem: Problem,
    method: Rmgda,
    start: Vec<f64>,
    requirement: Condition,
    archive: Archive,
    /// How many solutions have been offered to the archive.
    candidates: usize,
    mending: bool,
    log: Log,
    started: Instant,
    summary: Summary,
    saved: Option<Instant>,
    /// What measuring one candidate takes, and how many times that it takes to confirm a point and to report one.
    measuring_cost: Duration,
    closing_factors: [f64; 2],
}

/// The environment's verdict on the split that selects: validation if there is one, else training.
fn judge(environment: &dyn Environment, point: &[f64], samples: usize) -> Option<(&'static str, Evaluation)> {
    let validation = environment.evaluate(point, Split::Validation, Some(samples).filter(|count| *count > 0));
    let training = || Some(("train", environment.evaluate(point, Split::Train, None)?));
    validation.map(|evaluation| ("validation", evaluation)).or_else(training)
}

impl Explorer {
    /// Checks everything that can be checked, and only then makes the run's folder. The budget counts from `started`.
    pub fn new(settings: &Resolved, out: Option<&Path>, started: Instant) -> Result<Self> {
        let ((problem, optimiser), config) = (prepare(settings)?, &settings.config);
        let refuse = |key, requirement: String| settings.blame(SettingError { key, requirement });
        let Ok(Method::Rmgda(method)) = config.optimiser.method(config.seed) else {
            return Err(refuse("optimiser.method", "must be saa-rmgda for a front, as SMG cannot be steered".into()));
        };
        if config.residual.is_some() {
            return Err(refuse("residual", "does not apply to a front; give --iterations or --time".into()));
        }
        let (environment, start) = (&*problem.environment, optimiser.point().to_vec());
        let names = environment.objective_names();
        if names.len() < 2 {
            return Err(Failure::Input("a front needs two or more objectives, and this has one; use `train`".into()));
        }
        if ![0, names.len()].contains(&config.front.reference.len()) {
            return Err(refuse("front.reference", format!("needs one value for each of {} objectives", names.len())));
        }
        let began = Instant::now();
        let marks = judge(environment, &start, config.front.validate).and_then(|(_, own)| Marks::new(&names, &own));
        let (marks, measuring_cost) =
            (marks.ok_or_else(|| Failure::Run("an objective is not finite at the start".into()))?, began.elapsed());
        let known: Vec<&str> = marks.figures.iter().map(|mark| mark.name.as_str()).collect();
        let requirement = config.front.require.parse::<Condition>().and_then(|own| own.check(&known).map(|()| own));
        let requirement =
            requirement.map_err(|problem| refuse("front.require", format!("is not usable: {problem}")))?;
        let closing_factors = closing_factors(config, environment, &start, marks.samples);

        let run = Run::create(out, settings, &problem)?;
        Ok(Self {
            log: Log::create(&run.folder, names)?,
            archive: Archive::new(config.front.points),
            candidates: 0,
            mending: false,
            run,
            problem,
            method,
            start,
            requirement,
            started,
            summary: Summary::default(),
            saved: None,
            measuring_cost,
            closing_factors,
        })
    }

    /// How the data was understood.
    pub fn notes(&self) -> Vec<String> {
        self.problem.environment.notes()
    }

    /// Explores to the end of the budget, then measures the points on held-out samples.
    pub fn finish(mut self, progress: &mut Progress) -> Result<(Run, Summary, Stored)> {
        let explored = self.explore(progress);
        self.save()?;
        let reason = explored?;
        self.confirm(progress)?;
        let mut front = self.stored();
        front.write(&self.run)?;
        front.measure_in(&self.run, &mut *self.problem.environment, None, progress)?;
        front.write(&self.run)?;
        self.summary.stopped_by = reason;
        self.summary.write(&self.run.folder, front.overview(&self.run)?)?;
        Ok((self.run, self.summary, front))
    }

    fn explore(&mut self, progress: &mut Progress) -> Result<Status> {
        let config = self.run.settings.config.clone();
        let units = self.units();
        let lead = self.lead(&units, progress)?;
        // Walks are paced by what one lead took.
        let discarded = self.summary.iterations.saturating_sub(config.front.lead);
        let mut planner = Planner::new(config.front.clone(), config.seed, units, lead);
        let mut method = self.method.clone();
        method.sigma = config.front.sigma;
        loop {
            if let Some(reason) = self.reason_to_stop() {
                return Ok(reason);
            }
            if self.share_done() >= MENDING_SHARE {
                self.confirm(progress)?;
            }
            let (start, route) = planner.next(&self.archive, self.summary.iterations - discarded, self.mending);
            let start = self.restore(&start)?;
            let before = self.candidates;
            self.walk(route, method.clone(), start, progress)?;
            let blends = config.front.blends * if self.mending { MENDING_BLENDS } else { 1.0 };
            for _ in 0..((self.candidates - before) as f64 * blends) as usize {
                if self.is_out_of_time() {
                    break;
                }
                if let Some((pair, share)) = planner.blend(&self.archive) {
                    self.blend(pair.map(Member::clone), share, progress)?;
                }
            }
        }
    }

    /// Trains the first solution, from several starts if they fit the budget: a poor gait is hard to leave later.
    fn lead(&mut self, units: &[f64], progress: &mut Progress) -> Result<Member> {
        let Config { front, init, .. } = self.run.settings.config.clone();
        let shares = self.method.preference.clone().unwrap_or(vec![1.0; units.len()]);
        let preference = shares.iter().zip(units).map(|(share, unit)| share / unit).collect();
        let route = Route { scales: units.to_vec(), preference, aim: Aim::Hold, settle: 0, length: front.lead };
        let mut last = self.walk(route.clone(), self.method.clone(), self.start.clone(), progress)?;
        // A start that the user gave is the only one.
        for attempt in 1..if init.is_some() { 1 } else { front.leads } {
            let fits = self.share_done() * (attempt + 1) as f64 / attempt as f64 <= LEAD_SHARE;
            let Some(start) = fits.then(|| self.problem.environment.start_again(attempt)).flatten() else { break };
            last = self.walk(route.clone(), self.method.clone(), start, progress)?;
        }
        // Training can end below its best.
        Ok(self.archive.best_under(&last.preference).cloned().unwrap_or(last))
    }

    /// The environment's own, or else the gradients' lengths at the start.
    fn units(&mut self) -> Vec<f64> {
        let environment = &mut *self.problem.environment;
        environment.units().unwrap_or_else(|| {
            let mut gradients = vec![vec![0.0; self.start.len()]; environment.objectives()];
            environment.gradients(&self.start, &Batch::FULL, &mut gradients);
            let length = |gradient: &Vec<f64>| gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            gradients.iter().map(length).map(|length| if length.is_normal() { length } else { 1.0 }).collect()
        })
    }

    fn restore(&mut self, member: &Member) -> Result<Vec<f64>> {
        let point = self.problem.environment.restore(&member.weights);
        point.map_err(|error| {
            Failure::Run(format!("the solution of iteration {} is unusable: {error}", member.iteration))
        })
    }

    /// Takes one walk, and returns its last candidate.
    fn walk(&mut self, route: Route, method: Rmgda, start: Vec<f64>, progress: &mut Progress) -> Result<Member> {
        let failed = |error: Error| Failure::Run(error.to_string());
        let is_lead = matches!(route.aim, Aim::Hold);
        // A later lead is begun only if it should fit, so a slow moment need not cut it short.
        let share_before = if self.summary.iterations == 0 { 0.0 } else { self.share_done() };
        let Config { record, front, .. } = self.run.settings.config.clone();
        let mut mean =
            if is_lead { Mean::new(&start, record.average, 16) } else { Mean::new(&start, front.average, 2) };
        let mut walk = Walk::new(route, method, start, &*self.problem.environment).map_err(failed)?;
        let spacing = front.spacing.min(walk.route.length.div_ceil(4));
        let (mut next_measurement, mut gained, mut skips) =
            (if is_lead { 0 } else { walk.route.settle + spacing }, 0, Skips::default());
        loop {
            let steps = walk.iterations();
            let patience = if walk.is_at_an_end() { PATIENCE / 8.0 } else { PATIENCE };
            let fruitless = !is_lead && (steps - gained) as f64 > patience * front.crossing as f64;
            let has_led = is_lead && self.share_done() >= share_before + LEAD_SHARE;
            let over = walk.has_arrived() || fruitless || has_led || self.reason_to_stop().is_some();
            if over || steps >= next_measurement {
                let (candidate, admitted) = self.offer(mean.point(), walk.preference(), Some(&walk), progress)?;
                if over {
                    return Ok(candidate);
                }
                gained = if admitted { steps } else { gained };
                next_measurement = if is_lead { record.next_after(steps) } else { steps + spacing };
            }
            progress.show(self.summary.iterations, self.share_done());
            let began = Instant::now();
            let stepped = walk.step(&mut *self.problem.environment).cloned();
            self.summary.optimiser_seconds += began.elapsed().as_secs_f64();
            if skips.note(stepped, &mut self.summary, &self.problem, &self.run)?.is_some() {
                self.summary.iterations += 1;
                mean.add(walk.point());
            }
        }
    }

    /// Offers a mix of two members. Where they are kin, it lands between them for the price of measuring it.
    fn blend(&mut self, [first, second]: [Member; 2], share: f64, progress: &mut Progress) -> Result<()> {
        let mix = |a: &[f64], b: &[f64], share| a.iter().zip(b).map(|(a, b)| (b - a).mul_add(share, *a)).collect();
        let point: Vec<f64> = mix(&self.restore(&first)?, &self.restore(&second)?, share);
        let (point, within) = (self.problem.environment.set().project(&point), share.clamp(0.0, 1.0));
        self.offer(&point, mix(&first.preference, &second.preference, within), None, progress).map(drop)
    }

    /// Offers `point` to the archive, and says whether it gained anything.
    fn offer(
        &mut self,
        point: &[f64],
        preference: Vec<f64>,
        walk: Option<&Walk>,
        progress: &mut Progress,
    ) -> Result<(Member, bool)> {
        let (began, environment) = (Instant::now(), &*self.problem.environment);
        let judged = judge(environment, point, self.run.settings.config.front.validate);
        let marks = judged.as_ref().and_then(|(_, evaluation)| Marks::new(&environment.objective_names(), evaluation));
        let iteration = self.summary.iterations;
        let (judged, mut selection) = judged.zip(marks).ok_or_else(|| {
            Failure::Run(format!("an objective is not finite at iteration {iteration}; try a larger `front.sigma`"))
        })?;
        self.measuring_cost = self.measuring_cost.mul_f64(0.95) + began.elapsed().mul_f64(0.05);
        let confirm = self.run.settings.config.front.confirm;
        if self.mending
            && confirm > 0
            && self.archive.would_admit(&selection.objectives, self.requirement.holds(&selection))
        {
            let again = judge(environment, point, confirm);
            selection =
                again.and_then(|(_, own)| Marks::new(&environment.objective_names(), &own)).unwrap_or(selection);
        }
        let (qualified, weights) = (self.requirement.holds(&selection), environment.save(point).into());
        let candidate = Member { serial: self.candidates, iteration, preference, selection, held_out: None, weights };
        let admitted = self.archive.offer(candidate.clone(), qualified);
        self.candidates += 1;
        progress.say(format!("  {} points", self.archive.members().len()));

        self.summary.seconds = self.started.elapsed().as_secs_f64();
        self.summary.training_faults = environment.faults();
        let (seconds, residual, step) =
            (self.summary.seconds, walk.and_then(|walk| walk.residual), walk.and_then(|walk| walk.last_step.as_ref()));
        let admitted_cell = Some(admitted && qualified);
        self.log.append(&Row {
            iteration,
            seconds,
            residual,
            step,
            evaluations: &[judged],
            admitted: admitted_cell,
        })?;
        if self.saved.is_none_or(|saved| saved.elapsed() >= SAVE_PERIOD) {
            self.save()?;
        }
        Ok((candidate, admitted))
    }

    /// Begins the mending, once: judges the points again on more samples, since those that won on few were partly lucky.
    fn confirm(&mut self, progress: &mut Progress) -> Result<()> {
        let front = self.run.settings.config.front.clone();
        if std::mem::replace(&mut self.mending, true) || front.confirm == 0 {
            return Ok(());
        }
        let archive = std::mem::replace(&mut self.archive, Archive::new(front.points));
        for (index, member) in archive.members().iter().enumerate() {
            progress.show_stage("validating", index, archive.members().len());
            let (point, environment) = (self.restore(member)?, &*self.problem.environment);
            let judged = judge(environment, &point, front.confirm);
            if let Some(selection) = judged.and_then(|(_, own)| Marks::new(&environment.objective_names(), &own)) {
                let qualified = self.requirement.holds(&selection);
                self.archive.offer(Member { selection, ..member.clone() }, qualified);
            }
        }
        Ok(())
    }

    /// Whether what is left of the time is needed to measure and draw the points that there are.
    fn is_out_of_time(&self) -> bool {
        let [confirming, reporting] = self.closing_factors;
        let factor = reporting + if self.mending { 0.0 } else { confirming };
        let closing = self.measuring_cost.mul_f64(factor * self.archive.members().len() as f64);
        self.run.settings.config.time.is_some_and(|time| self.started.elapsed() + closing >= time.0)
    }

    fn share_done(&self) -> f64 {
        let of_count = self.run.settings.config.iterations.map(|all| self.summary.iterations as f64 / all as f64);
        let of_time = self.run.settings.config.time.map(|time| self.started.elapsed().div_duration_f64(time.0));
        of_count.unwrap_or(0.0).max(of_time.unwrap_or(0.0))
    }

    fn reason_to_stop(&self) -> Option<Status> {
        if self.run.settings.config.iterations.is_some_and(|all| self.summary.iterations >= all) {
            return Some(Status::Iterations);
        }
        self.is_out_of_time().then_some(Status::Time)
    }

    fn stored(&self) -> Stored {
        Stored::new(self.problem.environment.objective_names(), &self.archive)
    }

    fn save(&mut self) -> Result<()> {
        self.stored().write(&self.run)?;
        self.saved = Some(Instant::now());
        self.summary.write(&self.run.folder, Default::default())
    }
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
