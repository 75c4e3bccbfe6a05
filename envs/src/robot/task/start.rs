//! The state around which episodes begin.

use gaitfront_model::Description;

use super::formula::{Chain, find, label};
use super::ground::Stance;
use super::settings::{AUTOMATIC, Start, faulty};
use crate::error::{SettingError, require};

/// A rest pose is taken as the start unless it is further below the ground, or further above it, than these shares of
/// the robot's height.
const DEEPEST: f64 = 0.05;
const HIGHEST: f64 = 0.5;

/// Replaces an automatic `start`, and says what it chose.
pub(super) fn choose(start: &mut Start, robot: &Description, trunk: usize, chain: &Chain) -> Option<String> {
    if *start != Start::Named(AUTOMATIC.into()) {
        return None;
    }
    let home = robot.keys.iter().position(|key| key.name == "home");
    if let Some(key) = home.or((!robot.keys.is_empty()).then_some(0)) {
        let name = label(key, &robot.keys[key].name);
        *start = Start::Named(name.clone());
        return Some(format!("the keyframe `{name}`"));
    }
    let Some((qpos, lift)) = standing(robot, trunk, chain) else {
        *start = Start::default();
        return Some("the file's rest pose".into());
    };
    *start = Start::Positions(qpos);
    let way = if lift > 0.0 { "raised" } else { "lowered" };
    Some(format!("the file's rest pose, {way} by {:.3} m to stand on the floor", lift.abs()))
}

/// The rest pose on the ground, if it is far from there, and how far it was raised.
fn standing(robot: &Description, trunk: usize, chain: &Chain) -> Option<(Vec<f64>, f64)> {
    let stance = Stance::new(robot, trunk, &robot.qpos0);
    let [_, [bottom, top]] = stance.bounds();
    let gap = stance.clearance().filter(|gap| !(-DEEPEST..=HIGHEST).contains(&(gap / (top - bottom))))?;
    let slides = chain.arms.iter().filter_map(|arm| Some((arm.slide?, arm.vector.y)));
    let (joint, rise) = slides.filter(|(_, rise)| rise.abs() > 0.5).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let mut qpos = robot.qpos0.clone();
    qpos[joint] = ((qpos[joint] - gap / rise) * 1e6).round() / 1e6;
    robot.joints[joint].range.is_none_or(|[low, high]| (low..=high).contains(&qpos[joint])).then_some((qpos, -gap))
}

/// The positions and velocities that `start` means.
pub(super) fn state(start: &Start, robot: &Description) -> Result<[Vec<f64>; 2], SettingError> {
    let still = |qpos: &[f64]| [qpos.to_vec(), vec![0.0; robot.nv()]];
    match start {
        _ if *start == Start::default() => Ok(still(&robot.qpos0)),
        Start::Named(name) => {
            let key =
                find("keyframe", robot.keys.iter().map(|key| &key.name), name).map_err(faulty("task.start", name))?;
            Ok([robot.keys[key].qpos.clone(), robot.keys[key].qvel.clone()])
        }
        Start::Positions(qpos) => {
            let fits = qpos.len() == robot.qpos0.len() && qpos.iter().all(|position| position.abs() < 1e6);
            require(fits, "task.start", &format!("must list a position for each of {} joints", robot.qpos0.len()))?;
            Ok(still(qpos))
        }
    }
}
