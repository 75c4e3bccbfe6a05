//! The latency, payload, push and friction at which a policy starts to fall, each alone on the calm task.

use gaitfront_envs::robot::{CompiledTask, Task};
use gaitfront_model::Pair;
use rayon::prelude::*;
use serde::Serialize;

use super::falls::{Falls, Trial};
use crate::error::Result;

/// A level is tried on this many episodes of at most this long, and is borne unless more than this share of them fall.
const EPISODES: usize = 32;
const SECONDS: f64 = 6.0;
const TOLERATED: f64 = 0.1;
const BISECTIONS: usize = 5;
/// The longest latency that is tried, in seconds and in control steps.
const MOST_LATENCY: f64 = 0.16;
const MOST_LATENCY_STEPS: f64 = 16.0;
/// The heaviest payload, in units of the robot's mass.
const MOST_PAYLOAD: f64 = 2.0;
/// The hardest push, in units of √(gravity × standing height). A robot that does not stand counts as this high, in metres.
const MOST_PUSH: f64 = 4.0;
const USUAL_HEIGHT: f64 = 0.5;
const PUSHES_PER_EPISODE: f64 = 3.0;
/// The least coefficient of friction, which is about that of wet ice.
const LEAST_FRICTION: f64 = 0.02;
/// Twice the least that `task.friction_scale` takes, to leave room for rounding.
const LEAST_FRICTION_SCALE: f64 = 2e-3;

/// How much of one disturbance a policy bears.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Margin {
    /// `latency`, `payload`, `push` or `friction`.
    #[serde(skip)]
    pub name: &'static str,
    /// The unit of its levels.
    pub unit: &'static str,
    /// The levels that were searched, from the calm task's to the harshest. There are none if it does not apply to the robot.
    pub range: Option<[f64; 2]>,
    /// The harshest level that it was seen to bear, unless it falls on the calm task.
    pub bears: Option<f64>,
    /// The mildest level at which it was seen to fall, unless it bears the whole range.
    pub falls_at: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) enum Disturbance {
    Latency,
    Payload,
    Push,
    Friction,
}

impl Disturbance {
    const ALL: [Self; 4] = [Self::Latency, Self::Payload, Self::Push, Self::Friction];

    fn name_and_unit(self) -> (&'static str, &'static str) {
        match self {
            Self::Latency => ("latency", "s"),
            Self::Payload => ("payload", "kg"),
            Self::Push => ("push", "m/s"),
            Self::Friction => ("friction", ""),
        }
    }

    pub fn range(self, task: &CompiledTask) -> Option<[f64; 2]> {
        match self {
            Self::Latency => Some([0.0, MOST_LATENCY.min(MOST_LATENCY_STEPS * task.control_period())]),
            Self::Payload => Some([0.0, MOST_PAYLOAD * task.description().mass() * task.task().mass_scale]),
            Self::Push => {
                let height = task.constant("standing_height").filter(|height| *height > 0.0).unwrap_or(USUAL_HEIGHT);
                task.travels().then(|| [0.0, MOST_PUSH * (9.81 * height).sqrt()])
            }
            Self::Friction => {
                let coefficient = floor_friction(task)?;
                let least = LEAST_FRICTION.max(coefficient * LEAST_FRICTION_SCALE);
                Some([coefficient * task.task().friction_scale, least]).filter(|[calm, least]| calm > least)
            }
        }
    }

    /// Friction spans orders of magnitude, so its levels are spaced by ratio.
    fn between(self, first: f64, second: f64) -> f64 {
        if matches!(self, Self::Friction) { (first * second).sqrt() } else { first.midpoint(second) }
    }

    /// The falls at one `level` of it.
    pub fn falls(self, trial: &Trial, level: f64) -> Result<Falls> {
        let mut task = brief_and_calm(trial);
        match self {
            Self::Latency => task.latency = [level; 2].into(),
            Self::Payload => task.payload = [level; 2].into(),
            Self::Push => {
                task.push_speed = [level; 2].into();
                task.push_period = task.episode_steps as f64 * trial.task.control_period() / PUSHES_PER_EPISODE;
            }
            Self::Friction => floor_friction(&trial.task).iter().for_each(|file| task.friction_scale = level / file),
        }
        trial.falls(task, EPISODES, TOLERATED)
    }
}

/// The least coefficient of sliding friction between the feet and the ground, as the robot's file has it. Without an
/// anatomy, any part that can touch the ground counts as a foot.
fn floor_friction(task: &CompiledTask) -> Option<f64> {
    let robot = task.description();
    let is_ground = |geom: usize| robot.bodies[robot.geoms[geom].body].weld == 0;
    let is_foot = |geom: usize| match task.anatomy() {
        Some(anatomy) => anatomy.feet.iter().any(|foot| foot.geoms.contains(&geom)),
        None => !is_ground(geom),
    };
    let rubs = |pair: &&Pair| {
        let [first, second] = pair.geoms;
        pair.condim > 1 && ((is_ground(first) && is_foot(second)) || (is_ground(second) && is_foot(first)))
    };
    robot.pairs.iter().filter(rubs).map(|pair| pair.friction[0]).reduce(f64::min)
}

fn brief_and_calm(trial: &Trial) -> Task {
    let mut task = trial.settings().calm();
    task.episode_steps = task.episode_steps.min((SECONDS / trial.task.control_period()).ceil() as usize);
    task
}

pub(super) fn measure(trial: &Trial) -> Result<Vec<Margin>> {
    let falls_anyway = trial.falls(brief_and_calm(trial), EPISODES, TOLERATED)?.are_too_many();
    let search = |disturbance: Disturbance| {
        let ((name, unit), range) = (disturbance.name_and_unit(), disturbance.range(&trial.task));
        let falls_at = |level| disturbance.falls(trial, level).map(|falls| falls.are_too_many());
        let (bears, falls_at) = match range {
            None => (None, None),
            Some([calm, _]) if falls_anyway => (None, Some(calm)),
            Some([_, harshest]) if !falls_at(harshest)? => (Some(harshest), None),
            Some([mut borne, mut fallen]) => {
                for _ in 0..BISECTIONS {
                    let level = disturbance.between(borne, fallen);
                    if falls_at(level)? { fallen = level } else { borne = level }
                }
                (Some(borne), Some(fallen))
            }
        };
        Ok(Margin { name, unit, range, bears, falls_at })
    };
    Disturbance::ALL.into_par_iter().map(search).collect()
}
