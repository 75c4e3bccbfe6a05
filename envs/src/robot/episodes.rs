//! Whole episodes under a fixed policy, for evaluation.

use gaitfront_lanes::Real;
use rayon::prelude::*;

use super::runner::{Actor, Runner, groups};
use super::task::Course;
use crate::{Faults, Split};

/// Which episodes to play, and how their costs add up.
pub(super) struct Plan {
    pub seed: u64,
    pub split: Split,
    pub scenarios: usize,
    pub steps: usize,
    pub discount: f64,
}

#[derive(Clone, Default)]
pub(super) struct Episode {
    /// Discounted sums. A scenario that diverges keeps what it had before that step.
    pub speed: f64,
    pub energy: f64,
    pub fell: bool,
}

pub(super) fn play<R: Real>(course: &Course, actor: &Actor<R>, plan: &Plan) -> (Vec<Episode>, Faults) {
    let play_group = |(first, size): (usize, usize)| {
        let mut runner = Runner::new(course);
        let (mut record, mut episodes) = (runner.record(course, &actor.network), vec![Episode::default(); size]);
        (0..size).for_each(|lane| runner.start(course, lane, plan.seed, plan.split, first + lane));
        let mut weight = 1.0;
        for _ in 0..plan.steps {
            runner.advance(course, actor, &mut record);
            for lane in runner.live.iter() {
                episodes[lane].speed += weight * record.speed.get(lane);
                episodes[lane].energy += weight * record.energy.get(lane);
            }
            weight *= plan.discount;
        }
        episodes.iter_mut().enumerate().for_each(|(lane, episode)| episode.fell = runner.fallen.has(lane));
        (episodes, runner.faults)
    };
    let played: Vec<_> = groups::<R>(plan.scenarios).into_par_iter().with_max_len(1).map(play_group).collect();
    let mut faults = Faults::default();
    played.iter().for_each(|(_, own)| faults += *own);
    (played.into_iter().flat_map(|(episodes, _)| episodes).collect(), faults)
}
