//! Pictures: charts as SVG and PNG, and a gait as a GIF.

mod axis;
mod boxes;
mod chart;
mod curves;
mod film;
mod raster;
mod scene;

use crate::failure::{Failure, Result};
use crate::files;
use crate::run::{ANIMATION, CURVES, Run};
pub use chart::{Figure, Format, Line, Panel, Pen, Sample};
pub use curves::curves;

/// Which part of which held-out episode an animation shows.
pub struct Shot {
    pub scenario: usize,
    pub seconds: f64,
}

impl Default for Shot {
    fn default() -> Self {
        Self { scenario: 0, seconds: 5.0 }
    }
}

/// Draws the figures that a finished run holds.
pub fn draw_all(run: &Run) -> Result<()> {
    let figure = curves(&[run])?;
    CURVES.iter().try_for_each(|name| figure.write(&run.folder.join(name)))?;
    if run.settings.config.task.is_some() {
        // Opened afresh, so that the robot is the stored one even if the user's file has changed since.
        files::replace(&run.folder.join(ANIMATION), &animation(&Run::open(&run.folder)?, &Shot::default())?)?;
    }
    Ok(())
}

/// A run's gait as a GIF file.
pub fn animation(run: &Run, shot: &Shot) -> Result<Vec<u8>> {
    let (course, policy) = run.gait()?;
    let poses = course.replay(&policy, run.settings.config.seed, shot.scenario, shot.seconds);
    let poses = poses.map_err(|error| Failure::in_file(&run.folder, error))?;
    if poses.is_empty() {
        return Err(Failure::Run(format!(
            "scenario {} diverges at once, so there is nothing to animate",
            shot.scenario
        )));
    }
    let scene = scene::Scene::new(course.model(), poses);
    let frames = (scene.seconds() / film::FRAME_SECONDS).round().max(1.0) as usize;
    film::encode(frames, |frame| scene.draw(frame as f64 * film::FRAME_SECONDS))
}
