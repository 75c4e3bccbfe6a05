//! Gaits as frames.

use gaitfront_envs::robot::CompiledTask;
use gaitfront_train::Result;
use gaitfront_train::front::StoredFront;
use gaitfront_train::run::Run;
use tiny_skia::Pixmap;

use crate::gif_file::FRAME_SECONDS;
use crate::raster;
use crate::scene::Scene;
use crate::space;
use crate::view::View;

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

/// A run's gait, or three of its front's, one above another.
pub(crate) struct Film<'a>(Vec<(f64, Painter<'a>)>);

/// Draws a gait at some second.
type Painter<'a> = Box<dyn Fn(f64) -> Pixmap + Sync + 'a>;

impl<'a> Film<'a> {
    pub fn new(
        run: &Run,
        front: Option<&StoredFront>,
        task: &CompiledTask,
        view: &'a View,
        shot: &Shot,
    ) -> Result<Self> {
        let runs = front.map_or_else(|| vec![run.clone()], |front| examples(run, front));
        let scene = |run: &Run| {
            let mut poses = run.replay(task, shot.scenario, shot.seconds)?.poses;
            // One that blows up at once is shown at its start.
            poses.extend(poses.is_empty().then(|| task.start_pose()));
            let seconds = poses.len() as f64 * task.description().options.timestep;
            let draw: Painter = match view {
                View::Side(view) => {
                    let scene = Scene::new(view, poses, runs.len() > 1);
                    Box::new(move |seconds| scene.draw(seconds))
                }
                View::Space(view) => {
                    let scene = space::Scene::new(view, poses, runs.len() > 1);
                    Box::new(move |seconds| scene.draw(seconds))
                }
            };
            Ok((seconds, draw))
        };
        runs.iter().map(scene).collect::<Result<_>>().map(Self)
    }

    pub fn frames(&self) -> usize {
        (self.0.iter().map(|(seconds, _)| *seconds).fold(0.0, f64::max) / FRAME_SECONDS).round().max(1.0) as usize
    }

    pub fn draw(&self, frame: usize) -> Pixmap {
        raster::stack(&self.0.iter().map(|(_, draw)| draw(frame as f64 * FRAME_SECONDS)).collect::<Vec<_>>())
    }
}
