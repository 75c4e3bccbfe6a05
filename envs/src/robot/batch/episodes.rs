//! Whole episodes under a controller, for evaluation.

use std::collections::BTreeMap;

use gaitfront_lanes::Real;
use rayon::prelude::*;

use super::env::{BatchedEnv, faster_than, groups};
use super::evaluator::TermEvaluator;
use crate::deadline::Deadline;
use crate::environment::{Diagnostics, Metric, Split};
use crate::estimate::Estimate;
use crate::interrupt;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::objectives::COST_OF_TRANSPORT;

/// The terms that every evaluation measures, if the robot has them, with their units.
const METRIC_TERMS: [(&str, &str); 3] = [("speed", "m/s"), ("energy", "Σa² per step"), ("power", "W")];
/// And those of a `legged` robot.
const LEGGED_TERMS: [(&str, &str); 2] = [("tilt", "rad"), ("action_change", "")];
/// Slower than this, in m/s, the cost of transport is all but a division by zero.
const LEAST_SPEED: f64 = 0.05;
/// A blow-up takes some steps to grow. It is dated from when a joint passed this share of the velocity that shows one.
const CALM_SHARE: f64 = 0.1;

/// The unit of one of a robot's metrics, or of a formula that is one term. Any other has an empty one.
#[doc(hidden)]
pub fn unit_of(term: &str) -> &'static str {
    let others =
        [("duration", "s"), ("height", "m"), ("ground_height", "m"), ("side_speed", "m/s"), ("com_speed", "m/s")];
    match term.trim_start_matches("local_") {
        "pitch" | "roll" | "yaw" | "tilt" | "ground_tilt" | "ground_slope" | "joint_offset" => return "rad",
        "vx" | "vy" | "vz" | "forward_speed" | "left_speed" | "foot_slip" | "foot_drag" => return "m/s",
        "spin_x" | "spin_y" | "spin_z" | "turn_rate" | "joint_speed" => return "rad/s",
        "foot_clearance" | "foot_lift" | "foot_swing_error" | "foot_stance_error" => return "m",
        "foot_air_time" | "time" => return "s",
        _ => {}
    }
    match term.strip_suffix(')').and_then(|rest| rest.split_once('(')).filter(|(_, part)| !part.contains(['(', ')'])) {
        Some(("contact_force", _)) => "N",
        Some(("body_x" | "body_y" | "body_z" | "site_x" | "site_y" | "site_z", _)) => "m",
        Some(("body_vx" | "body_vy" | "body_vz" | "site_vx" | "site_vy" | "site_vz", _)) => "m/s",
        _ => METRIC_TERMS.iter().chain(&others).find(|(name, _)| *name == term).map_or("", |(_, unit)| unit),
    }
}

/// Which episodes to play, and how their costs add up.
pub struct Plan {
    pub seed: u64,
    pub split: Split,
    pub scenarios: usize,
    pub steps: usize,
    pub discount: f64,
}

#[derive(Clone)]
pub struct Episode {
    /// Each objective's discounted sum, in its unit. A scenario that diverges keeps its sum from before it diverged.
    pub costs: Vec<f64>,
    /// The plain sum of each of [`METRIC_TERMS`], and of the task's own terms.
    terms: Vec<f64>,
    steps: usize,
    /// The steps that `costs` are of. One that ends at the ground's edge counts as going on as it went.
    pub counted_steps: usize,
    fell: bool,
    at_edge: bool,
}

/// The sum of the weights of this many steps.
pub fn discounted(discount: f64, steps: usize) -> f64 {
    (0..steps).map(|step| discount.powi(step as i32)).sum()
}

/// The names of [`METRIC_TERMS`], and of the task's own.
pub fn reported_terms(task: &CompiledTask) -> impl Iterator<Item = &str> {
    METRIC_TERMS.into_iter().chain(further_terms(task)).map(|(name, _)| name)
}

/// The task's own terms with their units, and any [`LEGGED_TERMS`].
fn further_terms(task: &CompiledTask) -> impl Iterator<Item = (&str, &'static str)> {
    task.named.headings().chain(LEGGED_TERMS.into_iter().filter(|_| task.settings.legged))
}

/// Plays the episodes of `plan`. Each group gets a new `controller`, which writes the action for its environment.
///
/// If a `deadline` passes, only the first groups are returned. One is always played out, unless it is interrupted.
pub fn play<R: Real, C: FnMut(&mut BatchedEnv<R>, &mut [R])>(
    task: &CompiledTask,
    controller: impl Fn() -> C + Sync,
    plan: &Plan,
    deadline: Option<Deadline>,
) -> (Vec<Episode>, Diagnostics) {
    let is_late = |first: usize| deadline.is_some_and(|deadline| first > 0 && deadline.has_passed());
    let terms = task.formulas_of(reported_terms(task));
    let play_group = |(first, size): (usize, usize)| {
        let (mut env, mut evaluator) = (BatchedEnv::new(task), TermEvaluator::new(&terms));
        let blank = Episode {
            costs: vec![0.0; task.objectives.len()],
            terms: vec![0.0; terms.outputs.len()],
            steps: 0,
            counted_steps: 0,
            fell: false,
            at_edge: false,
        };
        let (mut act, mut transition, mut episodes) = (controller(), env.transition(task), vec![blank; size]);
        (0..size).for_each(|lane| env.reset(task, lane, plan.seed, plan.split, first + lane));
        let (mut weight, mut while_calm) = (1.0, vec![None; size]);
        for _ in 0..plan.steps {
            if is_late(first) {
                return None;
            }
            act(&mut env, &mut transition.action);
            env.step(task, &mut transition);
            let wild = R::compiled(
                #[inline(always)]
                || {
                    evaluator.read_step(&terms, env.scene(task), &transition);
                    faster_than(&transition.states[task.frame_skip()], CALM_SHARE * task.greatest_velocity)
                },
            );
            for lane in (env.undiverged() & transition.counted).iter() {
                let episode = &mut episodes[lane];
                while_calm[lane] = wild.has(lane).then(|| while_calm[lane].take().unwrap_or_else(|| episode.clone()));
                episode.costs.iter_mut().zip(&transition.costs).for_each(|(sum, cost)| *sum += weight * cost.get(lane));
                (0..terms.outputs.len())
                    .for_each(|index| episode.terms[index] += evaluator.value(&terms, index).get(lane));
                episode.steps += 1;
                episode.counted_steps += 1;
            }
            weight *= plan.discount;
            if !env.going(task).any() || (deadline.is_some() && interrupt::is_raised()) {
                break;
            }
        }
        for (lane, (episode, calm)) in episodes.iter_mut().zip(while_calm).enumerate() {
            if let Some(calm) = calm.filter(|_| !env.undiverged().has(lane)) {
                *episode = calm;
            }
            (episode.fell, episode.at_edge) = (env.fallen.has(lane), env.at_edge.has(lane));
            if episode.at_edge {
                let factor = discounted(plan.discount, plan.steps) / discounted(plan.discount, episode.steps);
                episode.costs.iter_mut().for_each(|cost| *cost *= factor);
                episode.counted_steps = plan.steps;
            }
        }
        Some((episodes, env.diagnostics))
    };
    // Groups begin in order, so that those which end in time are the first.
    let in_order = groups::<R>(plan.scenarios).into_iter().take_while(|(first, _)| !is_late(*first)).par_bridge();
    let played: BTreeMap<_, _> = in_order.map(|group| (group, play_group(group))).collect();
    let played: Vec<_> = played.into_values().map_while(|group| group).collect();
    let diagnostics = played.iter().map(|(_, diagnostics)| *diagnostics).sum();
    (played.into_iter().flat_map(|(episodes, _)| episodes).collect(), diagnostics)
}

pub fn fall_rate(episodes: &[Episode]) -> Estimate {
    Estimate::rate(episodes.iter().filter(|episode| episode.fell).count(), episodes.len())
}

/// The figures in human units. Means per step are over the steps that an episode lasted.
pub fn metrics(task: &CompiledTask, episodes: &[Episode]) -> Vec<Metric> {
    let mean =
        |index: usize| Estimate::of(episodes.iter().map(|episode| episode.terms[index] / episode.steps.max(1) as f64));
    let [speed, energy, power] =
        [0, 1, 2].map(|index| Metric::headline(METRIC_TERMS[index].0, METRIC_TERMS[index].1, mean(index)));
    let transport = power.estimate.mean / (task.weight() * speed.estimate.mean.abs());
    let has_speed = task.has_speed();
    let transport = (has_speed && speed.estimate.mean.abs() >= LEAST_SPEED).then(|| Estimate::point(transport));
    let seconds = Estimate::of(episodes.iter().map(|episode| episode.steps as f64 * task.control_period()));
    let at_edge = episodes.iter().filter(|episode| episode.at_edge).count();
    let at_edge_name = if task.settings.crossing { "success_rate" } else { "edge_rate" };
    let is_limited = |name: &str| task.figures.iter().any(|figure| figure.name == name);
    let metrics = [
        has_speed.then_some(speed),
        Some(energy),
        Some(Metric::headline("fall_rate", "", fall_rate(episodes))),
        task.can_leave_ground().then(|| Metric::headline(at_edge_name, "", Estimate::rate(at_edge, episodes.len()))),
        (task.settings.end_on_fall || task.can_leave_ground())
            .then(|| Metric::detail("duration", unit_of("duration"), seconds)),
        Some(Metric { headline: is_limited("power"), ..power }),
        transport.map(|estimate| Metric {
            headline: is_limited(COST_OF_TRANSPORT),
            ..Metric::detail(COST_OF_TRANSPORT, "", estimate)
        }),
    ];
    let mut metrics: Vec<Metric> = metrics.into_iter().flatten().collect();
    for (index, (name, unit)) in further_terms(task).enumerate() {
        let headline = task.objectives.iter().any(|objective| objective.name.trim_start_matches("minus_") == name);
        metrics.push(Metric { headline, ..Metric::detail(name, unit, mean(METRIC_TERMS.len() + index)) });
    }
    for figure in task.figures.iter().filter(|figure| figure.is_mean_of_its_cost()) {
        let factor = figure.sign * task.objectives[figure.cost].unit;
        let means =
            episodes.iter().map(|episode| factor * episode.costs[figure.cost] / episode.counted_steps.max(1) as f64);
        if metrics.iter().all(|metric| metric.name != figure.name) {
            metrics.push(Metric::headline(&figure.name, unit_of(&figure.name), Estimate::of(means)));
        }
    }
    metrics
}
