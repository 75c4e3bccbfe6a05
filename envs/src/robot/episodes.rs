//! Whole episodes under a fixed policy, for evaluation.

use gaitfront_lanes::Real;
use rayon::prelude::*;

use super::course::Course;
use super::formula::Formulas;
use super::meter::Meter;
use super::runner::{Actor, Runner, groups};
use crate::{Estimate, Faults, Metric, Split};

/// The terms that every evaluation measures, if the robot has them, with their units.
const GAUGES: [(&str, &str); 3] = [("speed", "m/s"), ("energy", "Σa² per step"), ("power", "W")];
/// Slower than this, in m/s, the cost of transport is all but a division by zero.
const LEAST_SPEED: f64 = 0.05;
const STANDARD_GRAVITY: f64 = 9.81;

/// Which episodes to play, and how their costs add up.
pub(super) struct Plan {
    pub seed: u64,
    pub split: Split,
    pub scenarios: usize,
    pub steps: usize,
    pub discount: f64,
}

#[derive(Clone)]
pub(super) struct Episode {
    /// Each objective's discounted sum, in its unit. A scenario that diverges keeps what it had before that step.
    pub costs: Vec<f64>,
    /// The plain sum of each of [`GAUGES`].
    gauges: [f64; 3],
    steps: usize,
    fell: bool,
}

pub(super) fn play<R: Real>(course: &Course, actor: &Actor<R>, plan: &Plan) -> (Vec<Episode>, Faults) {
    let mut gauges = Formulas::default();
    for (name, _) in GAUGES {
        let node =
            course.vocabulary().term(&mut gauges, name).map_or_else(|_| gauges.sum(Vec::new()), |term| term.node);
        gauges.outputs.push(node);
    }
    let play_group = |(first, size): (usize, usize)| {
        let (mut runner, mut meter) = (Runner::new(course), Meter::new(&gauges));
        let blank = Episode { costs: vec![0.0; course.objectives.len()], gauges: [0.0; 3], steps: 0, fell: false };
        let (mut record, mut episodes) = (runner.record(course, &actor.network), vec![blank; size]);
        (0..size).for_each(|lane| runner.start(course, lane, plan.seed, plan.split, first + lane));
        let mut weight = 1.0;
        for _ in 0..plan.steps {
            runner.advance(course, actor, &mut record);
            R::compiled(
                #[inline(always)]
                || meter.read_step(&gauges, course, &record),
            );
            for lane in (runner.live & record.counted).iter() {
                let episode = &mut episodes[lane];
                episode.costs.iter_mut().zip(&record.costs).for_each(|(sum, cost)| *sum += weight * cost.get(lane));
                (0..GAUGES.len()).for_each(|gauge| episode.gauges[gauge] += meter.value(&gauges, gauge).get(lane));
                episode.steps += 1;
            }
            weight *= plan.discount;
            if !runner.going(course).any() {
                break;
            }
        }
        episodes.iter_mut().enumerate().for_each(|(lane, episode)| episode.fell = runner.fallen.has(lane));
        (episodes, runner.faults)
    };
    let played: Vec<_> = groups::<R>(plan.scenarios).into_par_iter().with_max_len(1).map(play_group).collect();
    let mut faults = Faults::default();
    played.iter().for_each(|(_, own)| faults += *own);
    (played.into_iter().flat_map(|(episodes, _)| episodes).collect(), faults)
}

pub(super) fn fall_rate(episodes: &[Episode]) -> Estimate {
    Estimate::rate(episodes.iter().filter(|episode| episode.fell).count(), episodes.len())
}

/// The figures in human units. Means per step are over the steps that an episode lasted.
pub(super) fn metrics(course: &Course, episodes: &[Episode]) -> Vec<Metric> {
    let mean = |gauge: usize| Estimate::of(episodes.iter().map(|own| own.gauges[gauge] / own.steps.max(1) as f64));
    let [speed, energy, power] = [0, 1, 2].map(|gauge| Metric::headline(GAUGES[gauge].0, GAUGES[gauge].1, mean(gauge)));
    let weight = course.model.mass() * STANDARD_GRAVITY;
    let transport = power.estimate.mean / (weight * speed.estimate.mean.abs());
    let transport = (speed.estimate.mean.abs() >= LEAST_SPEED).then(|| Estimate::point(transport));
    let seconds = Estimate::of(episodes.iter().map(|episode| episode.steps as f64 * course.control_period()));
    let metrics = [
        course.forward.map(|_| speed),
        Some(energy),
        Some(Metric::headline("fall_rate", "", fall_rate(episodes))),
        course.task.end_on_fall.then(|| Metric::detail("duration", "s", seconds)),
        Some(Metric { headline: false, ..power }),
        transport.map(|estimate| Metric::detail("cost_of_transport", "", estimate)),
    ];
    metrics.into_iter().flatten().collect()
}
