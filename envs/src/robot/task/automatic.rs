//! What a task leaves to be worked out from its robot's geometry in its plane of motion.

use gaitfront_model::JointType;
use gaitfront_sim::{Model, Robot};

use super::formula::Vocabulary;
use super::settings::{Task, faulty};
use crate::error::{SettingError, require};

const AUTOMATIC: &str = "auto";
/// In seconds.
const CONTROL_PERIOD: f64 = 0.04;

const NO_FLOOR: &str = "has no floor that it can touch, so it would fall for ever; add <geom type=\"plane\" \
    size=\"0 0 1\"/> to its <worldbody>, and check contype, conaffinity and <flag contact>";

/// The joints that carry the robot's trunk.
#[derive(Clone, Debug)]
pub(super) struct Root {
    pub forward: Option<usize>,
    pub pitch: Option<usize>,
    /// The forward joint, if its position does not affect the physics.
    pub travelling: Option<usize>,
    /// The trunk's height at rest, and the slides that raise it, each with its slope.
    pub height: (f64, Vec<(usize, f64)>),
}

/// Finds the root joints, and fills in whatever `task` leaves automatic.
pub(super) fn resolve(task: &mut Task, robot: &Robot) -> Result<Root, SettingError> {
    let not_planar = |error| SettingError { key: "task.robot", requirement: format!("cannot be used: {error}") };
    let (description, model) = (robot.description(), robot.planar().map_err(not_planar)?);
    require(!model.falls_forever(), "task.robot", NO_FLOOR)?;
    let is_slide = |joint: usize| description.joints[joint].kind == JointType::Slide;
    let find = |key, name: &str, automatic| match name {
        AUTOMATIC => Ok(automatic),
        _ => Vocabulary::joint(description, name).map(Some).map_err(faulty(key, name)),
    };
    let forward = find("task.forward_joint", &task.forward_joint, model.forward_joint())?;
    let pitch = find("task.pitch_joint", &task.pitch_joint, (0..description.joints.len()).find(|j| !is_slide(*j)))?;
    require(forward.is_none_or(is_slide), "task.forward_joint", "must be a slide joint")?;
    require(!pitch.is_some_and(is_slide), "task.pitch_joint", "must be a hinge")?;
    fill_in(task, model, pitch.is_some());
    let travelling = forward.filter(|joint| model.travels_freely(*joint));
    Ok(Root { forward, pitch, travelling, height: model.root_height() })
}

impl Root {
    pub fn vocabulary<'a>(&'a self, robot: &'a Robot) -> Vocabulary<'a> {
        Vocabulary { robot: robot.description(), forward: self.forward, pitch: self.pitch, height: &self.height }
    }
}

/// Replaces a `frame_skip` of 0, and an `auto` among the conditions of health.
fn fill_in(task: &mut Task, model: &Model, has_pitch: bool) {
    if task.frame_skip == 0 {
        task.frame_skip = (CONTROL_PERIOD / model.timestep()).round().clamp(1.0, 1000.0) as usize;
    }
    let mut conditions = Vec::new();
    if let Some(floor) = model.floor() {
        let ((rest, slides), [[back, front], [bottom, top]]) = (model.root_height(), model.bounds());
        conditions.extend(has_pitch.then(|| "abs(pitch) < 1".to_owned()));
        // A robot that stands tall can fall without its trunk tilting.
        if !slides.is_empty() && top - bottom > front - back {
            conditions.push(format!("height > {:.3}", floor + 0.6 * (rest - bottom)));
        }
    }
    let expand = |entry: &String| if entry == AUTOMATIC { conditions.clone() } else { vec![entry.clone()] };
    task.healthy = task.healthy.iter().flat_map(expand).collect();
}
