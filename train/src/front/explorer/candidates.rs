//! Measuring candidates for a front, and offering them to its archive.

use std::time::Instant;

use gaitfront_envs::{Deadline, Evaluation, Split};
use gaitfront_learn::Trainable;

use super::state::{Explorer, State};
use crate::error::{Error, Result};
use crate::front::archive::{Archive, Member, Standing};
use crate::front::scores::PointScores;
use crate::observer::{Event, Monitor};
use crate::problem::Problem;

/// A solution that converges on a limit may end this share of its scale beyond.
const ROUNDING: f64 = 1e-6;

/// Confirming every point takes at most this share of the time that is left.
const CONFIRMING_SHARE: f64 = 0.35;

/// An evaluation, after the name of its split.
type Judged = (&'static str, Evaluation);

impl Explorer {
    /// The evaluation on the split that selects: validation if there is one, else training.
    pub(super) fn evaluate_for_selection(
        trainable: &dyn Trainable,
        point: &[f64],
        samples: usize,
        deadline: Option<Deadline>,
    ) -> Option<Judged> {
        let samples = Some(samples).filter(|count| *count > 0);
        let validation = trainable.evaluate(point, Split::Validation, samples, deadline);
        let training = || Some(("train", trainable.evaluate(point, Split::Train, None, None)?));
        validation.map(|evaluation| ("validation", evaluation)).or_else(training)
    }

    /// Evaluates `point` on `samples` of the split that selects, and says how it stands to the requirement and the limits.
    fn judge(
        &self,
        point: &[f64],
        samples: usize,
        deadline: Option<Deadline>,
    ) -> Option<(Judged, PointScores, Standing)> {
        let Problem { trainable, constraints, .. } = &self.runner.problem;
        let judged = Self::evaluate_for_selection(&**trainable, point, samples, deadline)?;
        let scores = PointScores::new(&trainable.objective_names(), &judged.1)?;
        let standing = match constraints.violation(&judged.1) <= ROUNDING && self.requirement.holds(&scores) {
            true => Standing::Meets,
            false if scores.fall_rate() > constraints.most_falls => Standing::Falls,
            false => Standing::Misses,
        };
        Some((judged, scores, standing))
    }

    /// Offers a mix of two members. Where their gaits are alike, it lands between them for the cost of measuring it.
    pub(super) fn blend(&mut self, monitor: &mut Monitor) -> Result<()> {
        let State { planner, archive, .. } = &mut self.state;
        let Some((pair, share)) = planner.as_mut().and_then(|planner| planner.blend(archive)) else { return Ok(()) };
        let [first, second] = pair.map(Member::clone);
        let mix = |a: &[f64], b: &[f64], share| a.iter().zip(b).map(|(a, b)| (b - a).mul_add(share, *a)).collect();
        let point: Vec<f64> = mix(&self.restore(&first)?, &self.restore(&second)?, share);
        let (point, within) = (self.runner.problem.trainable.set().project(&point), share.clamp(0.0, 1.0));
        self.offer(
            &point,
            [mix(&first.preference, &second.preference, within), mix(&first.prices, &second.prices, within)],
            false,
        )?;
        monitor.tell(Event::Offered { points: self.state.archive.members().len() });
        self.runner.report(self.share_done(), monitor);
        Ok(())
    }

    /// Offers `point` to the archive, and says whether it gained anything.
    pub(super) fn offer(
        &mut self,
        point: &[f64],
        [preference, prices]: [Vec<f64>; 2],
        is_iterate: bool,
    ) -> Result<(Member, bool)> {
        let (began, front, iteration) = (Instant::now(), self.config().front.clone(), self.runner.iterations());
        let (judged, mut selection, mut standing) = self.judge(point, front.validate, None).ok_or_else(|| {
            Error::Run(format!("an objective is not finite at iteration {iteration}; try a larger `front.sigma`"))
        })?;
        // It rises quickly, as episodes grow longer once the robot stays up.
        let (usual, latest) = (self.state.measuring_cost, began.elapsed());
        let share = if latest > 2 * usual { 0.3 } else { 0.05 };
        self.state.measuring_cost = usual.mul_f64(1.0 - share) + latest.mul_f64(share);
        if is_iterate {
            self.runner.calibrate(&judged.1);
        }
        if self.state.reevaluating
            && front.confirm > 0
            && !self.is_out_of_time()
            && self.state.archive.would_admit(&selection.objectives, standing)
            && let Some(again) = self.judge(point, front.confirm, None)
        {
            (_, selection, standing) = again;
        }
        let (trainable, state) = (&*self.runner.problem.trainable, &mut self.state);
        let (serial, weights) = (state.candidates, trainable.save(point).into());
        let candidate = Member { serial, iteration, preference, prices, selection, held_out: None, weights };
        let admitted = state.archive.offer(candidate.clone(), standing);
        state.candidates += 1;

        let has_residual = is_iterate && self.runner.state.stats.is_some() && !self.config().optimiser.is_scalarised();
        let residual = has_residual.then(|| self.runner.residual(None)).flatten();
        self.runner.log(&[judged], (is_iterate, residual), Some(admitted && standing == Standing::Meets))?;
        Ok((candidate, admitted))
    }

    /// Begins re-evaluation, once: evaluates the points again on more samples, since those that won on few were partly lucky.
    pub(super) fn confirm(&mut self, monitor: &mut Monitor) -> Result<()> {
        let front = self.config().front.clone();
        if !self.state.reevaluating && front.confirm > 0 {
            // This is one long move, so a stop ends it at once and the run goes on from before it.
            self.save(monitor)?;
            let (members, mut archive) = (self.state.archive.members().to_vec(), Archive::new(front.points));
            let end = self.runner.checkpointer.deadline().share(CONFIRMING_SHARE);
            for (index, member) in members.iter().enumerate() {
                monitor.tell(Event::Evaluating { held_out: false, done: index, count: members.len() });
                monitor.check()?;
                let (point, deadline) = (self.restore(member)?, end.part(members.len() - index));
                if end.has_passed() {
                    archive.offer(member.clone(), self.state.archive.standing());
                } else if let Some((_, selection, standing)) = self.judge(&point, front.confirm, Some(deadline)) {
                    archive.offer(Member { selection, ..member.clone() }, standing);
                }
            }
            monitor.check()?;
            self.state.archive = archive;
        }
        self.state.reevaluating = true;
        Ok(())
    }
}
