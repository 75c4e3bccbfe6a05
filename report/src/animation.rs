//! Gaits as frames.

use gaitfront_envs::robot::{CompiledTask, Replay};
use gaitfront_train::Result;
use gaitfront_train::front::StoredFront;
use gaitfront_train::run::Run;
use tiny_skia::Pixmap;

use crate::scene::Scene;
use crate::view::View;
use crate::{captions, raster, space, stage};

/// Which part of which held-out episode an animation shows. The default is the first 5 s of scenario 0,
/// or for a task with commands its whole sequence of them. A GIF of that length is under 3 MB, at a lower frame rate
/// or size if need be; one whose length is given has 50 frames a second at full size.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Shot {
    /// The held-out scenario.
    pub scenario: usize,
    /// How much of it, up to two minutes.
    pub seconds: f64,
    /// Whether that was asked for.
    is_timed: bool,
}

const USUAL_SECONDS: f64 = 5.0;

impl Default for Shot {
    fn default() -> Self {
        Self { scenario: 0, seconds: USUAL_SECONDS, is_timed: false }
    }
}

impl Shot {
    /// The same, of another scenario.
    pub fn scenario(self, scenario: usize) -> Self {
        Self { scenario, ..self }
    }

    /// The same, at another length.
    pub fn seconds(self, seconds: f64) -> Self {
        Self { seconds, is_timed: true, ..self }
    }

    pub(crate) fn has_default_length(&self) -> bool {
        !self.is_timed && self.seconds == USUAL_SECONDS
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
        let length = stage::seconds(task).filter(|_| shot.has_default_length()).unwrap_or(shot.seconds);
        let scene = |run: &Run| {
            let Replay { mut poses, steps, .. } = run.replay(task, shot.scenario, length)?;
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
            let (commands, period) = (task.commands().to_vec(), task.control_period());
            let captioned = move |seconds: f64| {
                let mut frame = draw(seconds);
                if let Some(step) = steps.get((seconds / period) as usize).or(steps.last()) {
                    captions::write_commands(
                        &mut frame,
                        commands.iter().map(|command| command.name.as_str()).zip(&step.commands),
                    );
                }
                frame
            };
            Ok((seconds, Box::new(captioned) as Painter))
        };
        runs.iter().map(scene).collect::<Result<_>>().map(Self)
    }

    pub fn seconds(&self) -> f64 {
        self.0.iter().map(|(seconds, _)| *seconds).fold(0.0, f64::max)
    }

    pub fn draw(&self, seconds: f64) -> Pixmap {
        raster::stack(self.0.iter().map(|(_, draw)| draw(seconds)).collect())
    }
}
