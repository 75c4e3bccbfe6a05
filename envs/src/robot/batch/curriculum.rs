//! legged_gym's curriculum: each environment has its own level of each kind of terrain, which follows how it does.

use gaitfront_model::Terrain;
use nalgebra::Vector2;
use serde::{Deserialize, Serialize};

use crate::robot::task::compiled::CompiledTask;

/// A robot moves down if it falls, or covers less than the first share of the distance that it was asked to. It moves
/// up if it covers the second, and gets this many treads beyond where it stood.
const COVERED: [f64; 2] = [0.5, 0.7];
const TREADS: f64 = 5.0;

/// One environment's levels, and how its episode is going.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Curriculum {
    pub levels: [usize; 4],
    /// Where the trunk was last seen, from its start, and after how many control steps.
    seen: ([f64; 2], f64),
    /// In metres: its path so far, the one that its commands asked for, and the furthest that it has been.
    covered: f64,
    asked: f64,
    furthest: f64,
}

impl Curriculum {
    pub fn at(levels: [usize; 4]) -> Self {
        Self { levels, seen: ([0.0; 2], 0.0), covered: 0.0, asked: 0.0, furthest: 0.0 }
    }

    /// Takes in the trunk's `place` after so many `steps`, in each of which it has lately been `asked` to go some metres.
    pub fn see(&mut self, place: Vector2<f64>, steps: f64, asked: f64) {
        self.covered += (place - Vector2::from(self.seen.0)).norm();
        self.asked += asked * (steps - self.seen.1);
        (self.furthest, self.seen) = (self.furthest.max(place.amax()), (place.into(), steps));
    }

    /// The levels after an episode on `terrain`. Who passes the last goes to any, so that none is forgotten.
    pub fn after(&self, task: &CompiledTask, terrain: &Terrain, has_fallen: bool) -> [usize; 4] {
        let (mut levels, [least, most]) = (self.levels, task.settings.levels());
        let (level, goal) =
            (&mut levels[terrain.kind as usize], task.platform().reach + TREADS * task.settings.step_width);
        if has_fallen || self.covered < COVERED[0] * self.asked {
            *level = (*level - 1).max(least);
        } else if self.covered >= COVERED[1] * self.asked && self.furthest > goal {
            *level = if *level < most { *level + 1 } else { least + terrain.seed as usize % (most - least + 1) };
        }
        levels
    }
}
