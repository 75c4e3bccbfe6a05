//! Pictures: charts as SVG and PNG, and gaits as a GIF.

mod axis;
mod boxes;
mod chart;
mod curves;
mod film;
mod fronts;
mod raster;
mod scene;

pub use chart::{Figure, Format, Line, Panel, Pen, Sample};
pub use curves::curves;
pub use fronts::Comparison;

use crate::failure::{Failure, Result};
use crate::front::Stored;
use crate::run::{ANIMATION, CURVES, FRONT_PLOTS, REPORT, Run, Scores};
use crate::{files, report};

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

/// Draws the figures and the page that a finished run of one solution holds.
pub fn draw_solution(run: &Run, scores: &Scores) -> Result<()> {
    // Opened afresh, so that the robot is the stored one even if the user's file has changed since.
    let run = &Run::open(&run.folder)?;
    let figure = curves(&[run])?;
    CURVES.iter().try_for_each(|name| figure.write(&run.folder.join(name)))?;
    files::replace(&run.folder.join(REPORT), report::of_solution(run, scores)?.as_bytes())?;
    draw_animation(run, std::slice::from_ref(run))
}

/// The same for a front.
pub fn draw_front(run: &Run, front: &Stored) -> Result<()> {
    let run = &Run::open(&run.folder)?;
    let figure = Comparison::new(&[run], &[])?.figure()?;
    FRONT_PLOTS.iter().try_for_each(|name| figure.write(&run.folder.join(name)))?;
    files::replace(&run.folder.join(REPORT), report::of_front(run, front)?.as_bytes())?;
    draw_animation(run, &examples(run, front))
}

fn draw_animation(run: &Run, gaits: &[Run]) -> Result<()> {
    match run.settings.config.task {
        Some(_) => files::replace(&run.folder.join(ANIMATION), &animation(gaits, &Shot::default())?),
        None => Ok(()),
    }
}

/// The three gaits that stand for a front. Its first point is left out, as that is often standing still.
pub fn examples(run: &Run, front: &Stored) -> Vec<Run> {
    let points = front.spread(6);
    let chosen = if points.len() == 6 { vec![points[1], points[3], points[5]] } else { front.spread(3) };
    chosen.into_iter().map(|point| front.run_of(run, point)).collect()
}

/// The gaits of `runs`, one above another, as a GIF file.
pub fn animation(runs: &[Run], shot: &Shot) -> Result<Vec<u8>> {
    let course = runs[0].gait()?.0;
    let scene = |run: &Run| {
        let poses = course.replay(&run.policy()?, run.settings.config.seed, shot.scenario, shot.seconds);
        match poses.map_err(|error| Failure::in_file(&run.folder, error))? {
            poses if poses.is_empty() => Err(Failure::Run(format!(
                "scenario {} diverges at once, so there is nothing to animate",
                shot.scenario
            ))),
            poses => Ok(scene::Scene::new(course.model(), poses, runs.len() > 1)),
        }
    };
    let scenes = runs.iter().map(scene).collect::<Result<Vec<_>>>()?;
    let seconds = scenes.iter().map(scene::Scene::seconds).fold(0.0, f64::max);
    let frames = (seconds / film::FRAME_SECONDS).round().max(1.0) as usize;
    film::encode(frames, |frame| {
        raster::stack(&scenes.iter().map(|scene| scene.draw(frame as f64 * film::FRAME_SECONDS)).collect::<Vec<_>>())
    })
}
