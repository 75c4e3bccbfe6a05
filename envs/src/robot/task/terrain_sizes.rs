//! A terrain's sizes for a robot.

use gaitfront_model::{Description, TerrainKind};
use nalgebra::Vector2;

use super::settings::Task;
use super::terrain_choice::LEVELS;
use super::values::rounded;
use crate::error::{SettingError, require};
use crate::robot::automatic::Automatic;

/// In standing heights, on two feet and on more: the highest step, its tread, and the roughest ground.
const SIZES: [[f64; 2]; 3] = [[0.25, 0.7], [0.5, 1.0], [0.2, 0.35]];

/// The level ground on which the robot starts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Platform {
    pub centre: Vector2<f64>,
    /// How far the robot reaches from there.
    pub reach: f64,
}

impl Platform {
    pub(super) fn under(robot: &Description, trunk: usize, start: &[f64]) -> Self {
        let bodies = robot.kinematics(start).bodies;
        let centre = bodies[trunk].translation.vector.xy();
        let reaches = robot.geoms.iter().filter(|geom| robot.carries(trunk, geom.body)).map(|geom| {
            ((bodies[geom.body] * geom.frame()).translation.vector.xy() - centre).amax() + geom.bounding_radius()
        });
        Self { centre, reach: reaches.fold(0.0, f64::max) }
    }
}

/// Fills in the sizes that a task with a terrain leaves automatic, for a robot that stands this high on so many `feet`.
pub(super) fn scale(task: &mut Task, height: Option<f64>, feet: usize) -> Result<Option<String>, SettingError> {
    if !task.has_terrain() {
        return Ok(None);
    }
    require(height.is_some(), "task.terrain", "needs a robot that stands on its floor at the start; check task.start")?;
    let sizes = [&mut task.step_height, &mut task.step_width, &mut task.rough_height].into_iter().zip(SIZES);
    let mut is_chosen = false;
    for (size, shares) in sizes.filter(|(size, _)| **size == f64::AUTO) {
        (*size, is_chosen) = (rounded(shares[usize::from(feet > 2)] * height.unwrap_or_default()), true);
    }
    Ok(is_chosen.then(|| {
        format!(
            "At level {LEVELS}, steps are {} m high and {} m wide, and rough ground varies by {} m (task.step_height, \
             task.step_width, task.rough_height).",
            task.step_height, task.step_width, task.rough_height
        )
    }))
}

impl Task {
    /// The height of a `kind` of ground at a `level`, in metres; or of slopes, their rise over a metre.
    #[doc(hidden)]
    pub fn terrain_height(&self, kind: TerrainKind, level: usize) -> f64 {
        let greatest = match kind {
            TerrainKind::Rough => self.rough_height,
            TerrainKind::Slopes => self.slope,
            TerrainKind::Stairs | TerrainKind::Blocks => self.step_height,
        };
        greatest * level as f64 / LEVELS as f64
    }

    /// The least and the greatest of its terrain's levels.
    #[doc(hidden)]
    pub fn levels(&self) -> [usize; 2] {
        self.terrain_levels.ends().map(|level| level as usize)
    }
}
