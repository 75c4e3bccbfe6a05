//! Measuring candidates for a front, and offering them to its archive.

use std::time::Instant;

use gaitfront_envs::random::Random;
use gaitfront_envs::{Deadline, Evaluation, Split};
use gaitfront_learn::Trainable;
use rayon::prelude::*;

use super::state::Explorer;
use crate::error::{Error, Result};
use crate::front::archive::{Archive, Member, Standing};
use crate::front::holes;
use crate::front::scores::PointScores;
use crate::observer::{Event, Monitor};
use crate::problem::Problem;

/// A solution that converges on a limit may end this share of its scale beyond.
const ROUNDING: f64 = 1e-6;

/// Confirming every point takes at most this share of the time that is left.
const CONFIRMING_SHARE: f64 = 0.35;

/// An evaluation, after the name of its split.
type Judged = (&'static str, Evaluation);
type Verdict = (Judged, PointScores, Standing);

/// A solution, with the weights and the multipliers that a [`Member`] keeps.
pub(super) struct Candidate {
    pub point: Vec<f64>,
    pub preference: Vec<f64>,
    pub prices: Vec<f64>,
}

/// What became of one.
pub(super) struct Offered {
    pub member: Member,
    pub evaluation: Evaluation,
    pub standing: Standing,
    pub is_admitted: bool,
}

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

    /// What evaluates a point on some samples of the split that selects, and says how it stands to the requirement and
    /// the limits.
    fn judge(&self) -> impl Fn(&[f64], usize, Option<Deadline>) -> Option<Verdict> + Sync {
        let (Problem { trainable, constraints, .. }, requirement) = (&self.runner.problem, &self.requirement);
        move |point, samples, deadline| {
            let judged = Self::evaluate_for_selection(&**trainable, point, samples, deadline)?;
            let scores = PointScores::new(&trainable.objective_names(), &judged.1)?;
            let standing = match constraints.violation(&judged.1) <= ROUNDING && requirement.holds(&scores) {
                true => Standing::Meets,
                false if scores.fall_rate() > constraints.most_falls => Standing::Falls,
                false => Standing::Misses,
            };
            Some((judged, scores, standing))
        }
    }

    /// Mixes of two members. Where their gaits are alike, one lands between them for the cost of measuring it.
    pub(super) fn blends(&self, count: usize, random: &mut Random) -> Result<Vec<Candidate>> {
        let mix = |a: &[f64], b: &[f64], share| a.iter().zip(b).map(|(a, b)| (b - a).mul_add(share, *a)).collect();
        let blend = |([first, second], share): ([&Member; 2], f64)| {
            let (point, within): (Vec<f64>, _) =
                (mix(&self.restore(first)?, &self.restore(second)?, share), share.clamp(0.0, 1.0));
            Ok(Candidate {
                point: self.runner.problem.trainable.set().project(&point),
                preference: mix(&first.preference, &second.preference, within),
                prices: mix(&first.prices, &second.prices, within),
            })
        };
        (0..count).filter_map(|_| holes::blend(&self.state.archive, random)).map(blend).collect()
    }

    /// Measures `candidates` side by side, and offers them to the archive in turn. Those that training has just
    /// reached `are_iterates`.
    pub(super) fn offer(
        &mut self,
        candidates: Vec<Candidate>,
        are_iterates: bool,
        monitor: &mut Monitor,
    ) -> Result<Vec<Offered>> {
        let (front, iteration) = (self.config().front.clone(), self.runner.iterations());
        let confirms = self.state.reevaluating && front.confirm > 0 && !self.is_out_of_time();
        let (judge, archive) = (self.judge(), &self.state.archive);
        let measure = |Candidate { point, .. }: &Candidate| {
            let began = Instant::now();
            let (judged, selection, standing) = judge(point, front.validate, None)?;
            let (cost, is_doubted) =
                (began.elapsed(), confirms && archive.would_admit(&selection.objectives, standing));
            let again = is_doubted.then(|| judge(point, front.confirm, None)).flatten();
            Some((judged, again.map_or((selection, standing), |(_, selection, standing)| (selection, standing)), cost))
        };
        let measured: Option<Vec<_>> = candidates.par_iter().with_max_len(1).map(measure).collect();
        drop(judge);
        let measured = measured.ok_or_else(|| {
            Error::Run(format!("an objective is not finite at iteration {iteration}; try a larger `front.sigma`"))
        })?;
        let has_residual =
            are_iterates && self.runner.state.stats.is_some() && !self.config().optimiser.is_scalarised();
        let (residual, mut offered) = (has_residual.then(|| self.runner.residual(None)).flatten(), Vec::new());
        for (Candidate { point, preference, prices }, (judged, (selection, standing), cost)) in
            candidates.into_iter().zip(measured)
        {
            // It rises quickly, as episodes grow longer once the robot stays up.
            let (trainable, state) = (&*self.runner.problem.trainable, &mut self.state);
            let share = if cost > 2 * state.measuring_cost { 0.3 } else { 0.05 };
            state.measuring_cost = state.measuring_cost.mul_f64(1.0 - share) + cost.mul_f64(share);
            let (serial, weights) = (state.candidates, trainable.save(&point).into());
            let member = Member { serial, iteration, preference, prices, selection, held_out: None, weights };
            let is_admitted = state.archive.offer(member.clone(), standing);
            state.candidates += 1;
            let judged = [judged];
            self.runner.log(&judged, (are_iterates, residual), Some(is_admitted && standing == Standing::Meets))?;
            let [(_, evaluation)] = judged;
            offered.push(Offered { member, evaluation, standing, is_admitted });
        }
        monitor.tell(Event::Offered { points: self.state.archive.members().len() });
        Ok(offered)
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
                } else if let Some((_, selection, standing)) = self.judge()(&point, front.confirm, Some(deadline)) {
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
