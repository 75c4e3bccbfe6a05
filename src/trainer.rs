//! The training loop: step, measure now and then, keep the best, and save as it goes.

use std::path::Path;
use std::time::{Duration, Instant};

use gaitfront_envs::{Estimate, Evaluation, SettingError, Split};
use gaitfront_optim::{Batch, Optimiser, Step};
use rayon::prelude::*;

use crate::config::{Keep, OptimiserSettings, Resolved};
use crate::failure::{Failure, Result};
use crate::figures;
use crate::files;
use crate::iterates::{Mean, Skips};
use crate::problem::Problem;
use crate::progress::Progress;
use crate::run::{CHECKPOINT, Log, Row, Run, Scores, Status, Summary, WEIGHTS};

const SAVE_PERIOD: Duration = Duration::from_secs(1);
/// Measuring in full and drawing cost about this many measurements along the way.
const CLOSING_COST: u32 = 12;
const SPLITS: [(&str, Split); 3] = [("train", Split::Train), ("validation", Split::Validation), ("test", Split::Test)];

pub struct Trainer {
    pub run: Run,
    problem: Problem,
    optimiser: Optimiser,
    mean: Mean,
    log: Log,
    started: Instant,
    summary: Summary,
    last_step: Option<Step>,
    /// The kept solution's file, and its rank: lower is better.
    kept: Option<(Vec<u8>, f64)>,
    latest: Vec<u8>,
    saved: Option<Instant>,
    measuring_cost: Duration,
}

impl Trainer {
    /// Checks everything that can be checked, and only then makes the run's folder. The budget counts from `started`.
    pub fn new(settings: &Resolved, out: Option<&Path>, started: Instant) -> Result<Self> {
        let (problem, optimiser) = prepare(settings)?;
        let run = Run::create(out, settings, &problem)?;
        Ok(Self {
            log: Log::create(&run.folder, problem.environment.objective_names())?,
            run,
            problem,
            mean: Mean::new(optimiser.point(), settings.config.record.average, 16),
            optimiser,
            started,
            summary: Summary::default(),
            last_step: None,
            kept: None,
            latest: Vec::new(),
            saved: None,
            measuring_cost: Duration::ZERO,
        })
    }

    /// How the data was understood.
    pub fn notes(&self) -> Vec<String> {
        self.problem.environment.notes()
    }

    /// Trains to the end of the budget, then measures the kept solution in full and draws the figures.
    pub fn finish(mut self, progress: &mut Progress) -> Result<(Run, Summary, Scores)> {
        let trained = self.train(progress);
        self.save()?;
        trained?;
        let (kept, environment) = (self.kept.unwrap_or_default().0, &mut *self.problem.environment);
        let point =
            environment.restore(&kept).map_err(|error| Failure::Run(format!("the result is unusable: {error}")))?;
        let scores = Scores::measure(environment, &point, None)?;
        self.summary.write(&self.run.folder, scores.to_json())?;
        if self.run.settings.config.record.figures {
            figures::draw_solution(&self.run, &scores)?;
        }
        Ok((self.run, self.summary, scores))
    }

    fn train(&mut self, progress: &mut Progress) -> Result<()> {
        let (mut next_measurement, mut skips) = (0, Skips::default());
        loop {
            let (iteration, stopped) = (self.optimiser.iterations(), self.reason_to_stop());
            if stopped.is_some() || iteration >= next_measurement {
                self.measure(progress)?;
                next_measurement = self.run.settings.config.record.next_after(iteration);
            }
            if let Some(reason) = stopped {
                self.summary.stopped_by = reason;
                return Ok(());
            }
            progress.show(iteration, self.share_done());
            let stepped = self.timed(|optimiser, problem| optimiser.step(&mut *problem.environment));
            if let Some(step) = skips.note(stepped, &mut self.summary, &self.problem, &self.run)? {
                (self.last_step, self.summary.iterations) = (Some(step), iteration + 1);
                self.mean.add(self.optimiser.point());
            }
        }
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut Optimiser, &mut Problem) -> T) -> T {
        let began = Instant::now();
        let result = work(&mut self.optimiser, &mut self.problem);
        self.summary.optimiser_seconds += began.elapsed().as_secs_f64();
        result
    }

    fn residual(&mut self) -> Option<f64> {
        self.timed(|optimiser, problem| optimiser.residual(&mut *problem.environment).ok())
    }

    /// The time for training, which leaves enough for what follows it.
    fn time_allowed(&self) -> Option<Duration> {
        self.run.settings.config.time.map(|time| time.0 - (CLOSING_COST * self.measuring_cost).min(time.0 / 2))
    }

    fn share_done(&self) -> f64 {
        let of_count = self.run.settings.config.iterations.map(|all| self.optimiser.iterations() as f64 / all as f64);
        let of_time = self.time_allowed().map(|time| self.started.elapsed().div_duration_f64(time));
        of_count.unwrap_or(0.0).max(of_time.unwrap_or(0.0))
    }

    fn reason_to_stop(&mut self) -> Option<Status> {
        let (iterations, residual) = (self.run.settings.config.iterations, self.run.settings.config.residual);
        if residual.is_some_and(|enough| self.residual().is_some_and(|residual| residual <= enough)) {
            return Some(Status::Residual);
        }
        if iterations.is_some_and(|all| self.optimiser.iterations() >= all) {
            return Some(Status::Iterations);
        }
        self.time_allowed().filter(|time| self.started.elapsed() >= *time).map(|_| Status::Time)
    }

    fn measure(&mut self, progress: &mut Progress) -> Result<()> {
        let (began, config) = (Instant::now(), &self.run.settings.config);
        let (environment, point) = (&*self.problem.environment, self.mean.point());
        let evaluate = |(name, split): (&'static str, Split)| {
            let limit = Some(config.record.samples).filter(|samples| *samples > 0 && split != Split::Validation);
            Some((name, environment.evaluate(point, split, limit)?))
        };
        let evaluations: Vec<_> = SPLITS.into_par_iter().filter_map(evaluate).collect();
        // Validation if there is one, else training: the held-out split never takes part in a choice.
        let judged = evaluations.iter().rfind(|(name, _)| *name != "test").map(|(_, evaluation)| evaluation);
        judged.inspect(|evaluation| progress.measured(evaluation));
        let rank = judged.map_or(f64::NAN, |evaluation| rank(&config.optimiser, environment.units(), evaluation));
        let better = |best: f64| config.record.keep == Keep::Last || rank < best || best.is_nan();
        let keep = self.kept.as_ref().is_none_or(|(_, best)| better(*best));
        self.latest = environment.save(point);
        self.measuring_cost = began.elapsed();

        let (iteration, residual) = (self.optimiser.iterations(), self.residual());
        if keep {
            self.kept = Some((self.latest.clone(), rank));
            (self.summary.kept_iteration, self.summary.residual) = (iteration, residual);
        }
        self.update_summary();
        let (seconds, step) = (self.summary.seconds, self.last_step.as_ref());
        self.log.append(&Row { iteration, seconds, residual, step, evaluations: &evaluations, admitted: None })?;
        if self.saved.is_none_or(|saved| saved.elapsed() >= SAVE_PERIOD) { self.save() } else { Ok(()) }
    }

    fn update_summary(&mut self) {
        self.summary.iterations = self.optimiser.iterations();
        self.summary.seconds = self.started.elapsed().as_secs_f64();
        self.summary.training_faults = self.problem.environment.faults();
    }

    fn save(&mut self) -> Result<()> {
        let Some((kept, _)) = &self.kept else { return Ok(()) };
        files::replace(&self.run.folder.join(WEIGHTS), kept)?;
        files::replace(&self.run.folder.join(CHECKPOINT), &self.latest)?;
        self.saved = Some(Instant::now());
        self.summary.write(&self.run.folder, Default::default())
    }
}

/// The problem and the optimiser at its start. Every error in the input arises here, and nothing is written.
pub fn prepare(settings: &Resolved) -> Result<(Problem, Optimiser)> {
    let (config, mut problem) = (&settings.config, Problem::new(settings)?);
    let (start, environment) = (problem.start()?, &mut *problem.environment);
    let own_units = config.optimiser.in_own_units(environment.units());
    let method = own_units.method(config.seed).map_err(|error| settings.blame(error))?;
    if config.optimiser.needs_values() && environment.values(&start, &Batch::FULL).is_none() {
        let requirement = "smg-armijo needs objective values, so use it with --gradient exact".into();
        return Err(settings.blame(SettingError { key: "optimiser.method", requirement }));
    }
    let optimiser = Optimiser::new(method, environment.set(), start, environment)
        .map_err(|error| settings.blame(OptimiserSettings::blame(error)))?;
    Ok((problem, optimiser))
}

fn rank(settings: &OptimiserSettings, units: Option<Vec<f64>>, evaluation: &Evaluation) -> f64 {
    let in_units =
        |(index, objective): (usize, &Estimate)| objective.mean / units.as_ref().map_or(1.0, |own| own[index]);
    settings.weigh(&evaluation.objectives.iter().enumerate().map(in_units).collect::<Vec<_>>()) + evaluation.penalty
}
