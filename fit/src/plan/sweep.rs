//! A sweep of targets to record, which is tried on the model and made smaller until it is safe there.

use std::f64::consts::TAU;

use gaitfront_envs::robot::Task;
use gaitfront_model::{Actuator, Joint, JointType};
use gaitfront_sim::Robot;
use nalgebra::{DMatrix, DVector, Point3};

use super::safety::try_out;
use crate::error::{Error, Result};
use crate::setup::Setup;

/// In seconds: the sweep, a row, the rest at each end, and the fade after and before those.
const SECONDS: f64 = 30.0;
const PERIOD: f64 = 0.005;
const REST: f64 = 1.0;
const FADE: f64 = 2.0;
/// In hertz: the slow swing, and the first and last of the chirp that rides on it, hung and on the floor.
const SWING: f64 = 0.2;
const CHIRPS: [[f64; 2]; 2] = [[0.4, 8.0], [0.4, 3.0]];
/// Above this many hertz the chirp gets smaller, so that its speed stays the same.
const CORNER: f64 = 1.2;
/// How far a hung joint turns or slides at most, and how fast a wheel turns.
const REACH: [f64; 2] = [0.35, 0.05];
const WHEEL: f64 = 4.0;
/// How far a standing trunk moves along each axis, as a share of its height, and how far it turns about each.
const SWAY: [f64; 2] = [0.1, 0.12];
/// What is not safe is multiplied by this, at most so many times.
const SHRINKING: f64 = 0.8;
const TRIES: usize = 24;

/// Targets to send to a robot.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The driven joints' names.
    pub joints: Vec<String>,
    /// Each row's time, and its target for each joint.
    pub rows: Vec<(f64, Vec<f64>)>,
    /// For each joint, in the model: its greatest torque and its greatest speed.
    pub peaks: Vec<[f64; 2]>,
}

/// A sweep for `robot` under the gains of `task`, which begins and ends at rest in its stance.
pub fn plan(robot: Robot, task: Task, is_hung: bool, notes: &mut Vec<String>) -> Result<Plan> {
    let setup = Setup::new(robot.clone(), task.clone(), is_hung, notes)?;
    let standing = Setup::new(robot, task, false, &mut Vec::new()).ok();
    let mut start = start_of(&setup, standing.as_ref().unwrap_or(&setup));
    let (mut modes, mut problem) = (modes(&setup, &start), String::new());
    for _ in 0..TRIES {
        let rows = (0..=(SECONDS / PERIOD).round() as usize).map(|row| (row as f64 * PERIOD * 1e6).round() / 1e6);
        let rows: Vec<_> = rows.map(|time| (time, targets(&setup, &start, &modes, time))).collect();
        let (peaks, faults) = try_out(&setup, &start, &rows, REST)?;
        let Some((_, first)) = faults.first() else { return Ok(Plan { joints: setup.joint_names(), rows, peaks }) };
        problem.clone_from(first);
        if setup.standing.is_some() {
            modes *= SHRINKING;
            continue;
        }
        for (index, actuator) in setup.robot.actuators.iter().enumerate() {
            let blamed = faults.iter().flat_map(|(joints, _)| joints).filter(|(joint, _)| *joint == actuator.joint);
            if let Some(side) =
                blamed.map(|(_, side)| *side).reduce(|first, other| if first == other { first } else { 0.0 })
            {
                // The swing keeps its other end.
                start[setup.robot.joints[actuator.joint].qposadr] -= side * (1.0 - SHRINKING) * modes[(index, index)];
                modes[(index, index)] *= SHRINKING;
            }
        }
    }
    let advice =
        if setup.standing.is_some() { "hang it up and add --hung, or check its gains" } else { "check its gains" };
    Err(Error::Input(format!("no sweep is safe for this robot, since even in a small one {problem}; {advice}")))
}

/// The positions of the robot's stance, or else of its `home`. A hung joint is kept clear of its stops.
fn start_of(setup: &Setup, other: &Setup) -> Vec<f64> {
    if let Some((anatomy, floor)) = &setup.standing {
        let (mut qpos, frames) = (anatomy.stance.clone(), setup.robot.kinematics(&anatomy.stance).bodies);
        let soles = anatomy.feet.iter().flat_map(|foot| &foot.geoms).map(|geom| setup.robot.sole(*geom, &frames));
        qpos[setup.root().map_or(0, |root| root.qposadr) + 2] += floor - soles.fold(f64::INFINITY, f64::min);
        return qpos;
    }
    let home = other.robot.keys.iter().find(|key| key.name == "home").map(|key| key.qpos.clone());
    let pose = other.standing.as_ref().map(|(anatomy, _)| anatomy.stance.clone()).or(home);
    let (pose, mut qpos) = (pose.unwrap_or(other.robot.pose_within_limits()), setup.robot.pose_within_limits());
    for (joint, own) in setup.joints().zip(other.joints()) {
        let inside =
            |[low, high]: [f64; 2]| pose[own.qposadr].clamp(low + 0.15 * (high - low), high - 0.15 * (high - low));
        qpos[joint.qposadr] = joint.range.map_or(pose[own.qposadr], inside);
    }
    qpos
}

/// A column for each way in which the targets move, at its greatest: a joint by itself, or the trunk over planted feet.
fn modes(setup: &Setup, start: &[f64]) -> DMatrix<f64> {
    let (robot, count) = (&setup.robot, setup.robot.actuators.len());
    let is_wheel = |index: usize| robot.actuators[index].gains()[0] == 0.0;
    let (Some((anatomy, _)), Some(root)) = (&setup.standing, setup.root()) else {
        let reach =
            |index: usize| REACH[usize::from(robot.joints[robot.actuators[index].joint].kind == JointType::Slide)];
        return DMatrix::from_diagonal(&DVector::from_fn(
            count,
            |index, _| if is_wheel(index) { WHEEL } else { reach(index) },
        ));
    };
    let (placed, mut rows) = (robot.kinematics(start), Vec::new());
    for foot in &anatomy.feet {
        let jacobian =
            robot.jacobian(&placed, foot.body, &(placed.bodies[foot.body] * Point3::from(foot.centre)).coords);
        rows.extend(
            jacobian.row_iter().take(if foot.half_sides.is_some() { 6 } else { 3 }).map(|row| row.into_owned()),
        );
    }
    let (feet, dofs) = (DMatrix::from_rows(&rows), Vec::from_iter(setup.joints().map(|joint| joint.dofadr)));
    let legs =
        DMatrix::from_fn(rows.len(), count, |row, index| if is_wheel(index) { 0.0 } else { feet[(row, dofs[index])] });
    let sway = DMatrix::from_diagonal(&DVector::from_fn(
        6,
        |axis, _| if axis < 3 { SWAY[0] * anatomy.height } else { SWAY[1] },
    ));
    let normal = legs.tr_mul(&legs) + DMatrix::identity(count, count) * (0.02 * anatomy.height).powi(2);
    normal.lu().solve(&-legs.tr_mul(&(feet.columns(root.dofadr, 6) * sway))).unwrap_or(DMatrix::zeros(count, 6))
}

fn targets(setup: &Setup, start: &[f64], modes: &DMatrix<f64>, time: f64) -> Vec<f64> {
    let fade = (TAU / 4.0 * ((time.min(SECONDS - time) - REST) / FADE).clamp(0.0, 1.0)).sin().powi(2);
    let [first, last] = CHIRPS[usize::from(setup.standing.is_some())];
    let growth = (last / first).ln() / SECONDS;
    let signal = |mode: usize| {
        // Modes are set apart in phase and in pace by the golden ratio, so that no two are alike.
        let apart = (mode as f64 * 0.618_034).fract();
        let (pace, hertz) = (0.8 + 0.2 * apart, first * (growth * time).exp());
        let chirp = (TAU * (pace * hertz / growth + apart)).sin() * (CORNER / hertz).min(1.0);
        fade * ((TAU * (pace * SWING * time + apart)).sin() + chirp) / 2.0
    };
    let offsets = modes * DVector::from_fn(modes.ncols(), |mode, _| signal(mode));
    let still = |(joint, servo): (&Joint, &Actuator)| if servo.gains()[0] > 0.0 { start[joint.qposadr] } else { 0.0 };
    let still = setup.joints().zip(&setup.robot.actuators).map(still);
    still.zip(&offsets).map(|(still, offset)| ((still + offset) * 1e5).round() / 1e5 + 0.0).collect()
}
