//! Gaits as a GIF file.

use gaitfront_train::front::StoredFront;
use gaitfront_train::run::Run;
use gaitfront_train::{Error, Result};

use crate::scene::Scene;
use crate::side_view::SideView;
use crate::{gif_file, raster};

/// Which part of which held-out episode an animation shows. The default is the first 5 s of scenario 0.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Shot {
    /// The held-out scenario.
    pub scenario: usize,
    /// How much of it, up to two minutes.
    pub seconds: f64,
}

impl Default for Shot {
    fn default() -> Self {
        Self { scenario: 0, seconds: 5.0 }
    }
}

impl Shot {
    /// The same, of another scenario.
    pub fn scenario(self, scenario: usize) -> Self {
        Self { scenario, ..self }
    }

    /// The same, at another length.
    pub fn seconds(self, seconds: f64) -> Self {
        Self { seconds, ..self }
    }
}

/// The three gaits that stand for a front. Its first point is left out, as that is often standing still.
fn examples(run: &Run, front: &StoredFront) -> Vec<Run> {
    let points = front.spread(6);
    let chosen = if points.len() == 6 { vec![points[1], points[3], points[5]] } else { front.spread(3) };
    chosen.into_iter().map(|point| front.run_of(run, point)).collect()
}

/// The run's gait, or three of its `front`'s, one above another.
pub(crate) fn animate(run: &Run, front: Option<&StoredFront>, shot: &Shot) -> Result<Vec<u8>> {
    let runs = front.map_or_else(|| vec![run.clone()], |front| examples(run, front));
    let task = runs[0].task()?;
    let view = SideView::new(task.description());
    let scene = |run: &Run| match run.replay(&task, shot.scenario, shot.seconds)? {
        poses if poses.is_empty() => {
            Err(Error::Run(format!("scenario {} diverges at once, so there is nothing to animate", shot.scenario)))
        }
        poses => Ok(Scene::new(&view, poses, runs.len() > 1)),
    };
    let scenes = runs.iter().map(scene).collect::<Result<Vec<_>>>()?;
    let seconds = scenes.iter().map(Scene::seconds).fold(0.0, f64::max);
    let frames = (seconds / gif_file::FRAME_SECONDS).round().max(1.0) as usize;
    gif_file::encode(frames, |frame| {
        raster::stack(
            &scenes.iter().map(|scene| scene.draw(frame as f64 * gif_file::FRAME_SECONDS)).collect::<Vec<_>>(),
        )
    })
}
