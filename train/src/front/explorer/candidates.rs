//! Measuring candidates for a front, and offering them to its archive.

use std::time::Instant;

use gaitfront_envs::{Environment, Evaluation, Split};

use super::state::{Explorer, State};
use crate::error::{Error, Result};
use crate::front::archive::{Archive, Member};
use crate::front::continuation::Continuation;
use crate::front::scores::PointScores;
use crate::observer::{Event, Monitor};
use crate::run::Row;
use crate::under_limits::violation;

/// A solution that converges on a limit may end this share of its scale beyond.
const ROUNDING: f64 = 1e-6;

/// An evaluation, after the name of its split.
type Judged = (&'static str, Evaluation);

impl Explorer {
    /// The evaluation on the split that selects: validation if there is one, else training.
    pub(super) fn evaluate_for_selection(
        environment: &dyn Environment,
        point: &[f64],
        samples: usize,
    ) -> Option<Judged> {
        let validation = environment.evaluate(point, Split::Validation, Some(samples).filter(|count| *count > 0));
        let training = || Some(("train", environment.evaluate(point, Split::Train, None)?));
        validation.map(|evaluation| ("validation", evaluation)).or_else(training)
    }

    /// Evaluates `point` on `samples` of the split that selects, and says whether it meets the requirement and the limits.
    fn judge(&self, point: &[f64], samples: usize) -> Option<(Judged, PointScores, bool)> {
        let environment = &*self.problem.environment;
        let judged = Self::evaluate_for_selection(environment, point, samples)?;
        let scores = PointScores::new(&environment.objective_names(), &judged.1)?;
        let is_within = violation(environment, &self.problem.limits, &judged.1) <= ROUNDING;
        let qualified = is_within && self.requirement.holds(&scores);
        Some((judged, scores, qualified))
    }

    /// Offers a mix of two members. Where their gaits are alike, it lands between them for the price of measuring it.
    pub(super) fn blend(&mut self, monitor: &mut Monitor) -> Result<()> {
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
    pub(super) fn offer(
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
    pub(super) fn confirm(&mut self, monitor: &mut Monitor) -> Result<()> {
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
}
