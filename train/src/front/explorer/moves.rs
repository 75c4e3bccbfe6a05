//! Beginning a front, and taking it through its stages to the end of the budget.

use std::time::Instant;

use gaitfront_envs::{SettingError, Split};
use gaitfront_learn::Trainable;
use gaitfront_optim::Method;

use super::continuations::REEVALUATION_SHARE;
use super::starts;
use super::state::{Explorer, Stage, State};
use crate::config::{Config, Resolved};
use crate::error::{Error, Result};
use crate::files;
use crate::format::DIAL;
use crate::front::archive::{Archive, Member, Standing};
use crate::front::condition::Condition;
use crate::front::dial::DialPolicy;
use crate::front::planner::Planner;
use crate::front::scores::PointScores;
use crate::front::stored::StoredFront;
use crate::observer::Monitor;
use crate::run::{Place, check_count};
use crate::runner::{Prepared, Runner, closing, prepare};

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
        let dial = prepared.problem.trainable.with_dial(0);
        if let Some(dial) = &dial {
            prepared.learner = starts::learner(&**dial, &method, None)?;
        }
        let is_of_learner = |state: &State| state.search.is_some() == dial.is_some();
        let (runner, saved) = Runner::open::<State>(prepared, settings, place, started, is_of_learner)?;
        let is_new = saved.is_none();
        let state = saved.unwrap_or_else(|| State {
            stage: Stage::Planning,
            units,
            planner: None,
            search: None,
            archive: Archive::new(config.front.points),
            candidates: 0,
            reevaluating: false,
            measuring_cost,
        });
        let mut explorer = Self { runner, method, dial, requirement, closing_factors, state };
        match (explorer.runner.checkpointer.restarted.is_some(), is_new, explorer.dial.is_some()) {
            (true, ..) => explorer.restart()?,
            (_, true, false) => explorer.begin_warm_up(start)?,
            (_, true, true) => {
                explorer.begin_dial(config.init.as_ref().map(|_| explorer.with_dial(&start)).transpose()?)?
            }
            // Format 1 found a robot's front by continuation.
            (_, _, true) if explorer.state.search.is_none() => explorer.begin_dial(Some(explorer.learnt()?))?,
            _ => {}
        }
        if explorer.runner.checkpointer.has_new_budget {
            explorer.state.reevaluating &= explorer.dial.is_none() && explorer.share_done() >= REEVALUATION_SHARE;
            if let Stage::Ended(_) | Stage::Filling { .. } = explorer.state.stage {
                explorer.state.stage = if explorer.dial.is_some() { Stage::Training } else { Stage::Planning };
            }
        }
        StoredFront::forget_solutions(&explorer.runner.checkpointer.run, explorer.state.candidates).map(|()| explorer)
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
        if self.dial.is_some() {
            let path = run.folder.join(DIAL);
            let read = || DialPolicy::read(&files::read(&path)?).map_err(|error| Error::in_file(&path, error));
            self.begin_dial(Some(if path.exists() { read()? } else { self.learnt()? }))?;
        }
        self.runner.save(&self.state, &Monitor::new(&mut ()))
    }

    /// The plain policy `point`, with a dial that does nothing yet.
    fn with_dial(&self, point: &[f64]) -> Result<DialPolicy> {
        let plain = self.runner.problem.trainable.save(point);
        DialPolicy::from_plain(&plain, self.state.units.len()).map_err(starts::failed)
    }

    /// The same for a front that has no dial: the policy of its warm-up if that is under way, or else its knee.
    fn learnt(&self) -> Result<DialPolicy> {
        if let Stage::WarmingUp { .. } = self.state.stage {
            return self.with_dial(&self.runner.state.average.point);
        }
        let front = self.stored();
        self.with_dial(&self.restore(&front.points[front.knee()?])?)
    }

    /// Explores to the end of the budget, then measures the points on held-out samples. The run is left to be closed.
    pub fn run(&mut self, monitor: &mut Monitor) -> Result<StoredFront> {
        self.runner.checkpointer.announce(&self.runner.problem, self.runner.iterations(), monitor);
        if self.dial.is_some() && self.runner.checkpointer.run.settings.is_flag("optimiser.preference") {
            monitor.note("A dial covers every preference, so the one that was given is not used (--preference).");
        }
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
        match stage {
            Stage::WarmingUp { continuation } => self.warm_up(continuation, monitor),
            Stage::Planning => self.plan(monitor),
            Stage::Continuing { continuation, candidates_before } => {
                self.go_on(continuation, candidates_before, monitor)
            }
            Stage::Blending { left } => self.blend(left, monitor),
            Stage::Training => self.train_dial(monitor),
            Stage::Filling { done } => self.fill(done, monitor),
            ended @ Stage::Ended(_) => Ok(ended),
        }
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
