//! The stance: as the start of episodes, and as the keyframe `home` of the run's robot.

use gaitfront_lanes::Mask;
use gaitfront_model::anatomy::{Anatomy, Foot, Leg, Source};
use gaitfront_model::{Description, JointType};
use gaitfront_sim::{Actuators, EngineKind, Ground, Robot};
use nalgebra::{Point3, Vector3};

use crate::error::SettingError;
use crate::robot::automatic::AUTOMATIC;
use crate::robot::task::formula::label;
use crate::robot::task::ground::Stance;
use crate::robot::task::settings::{Start, Task};
use crate::robot::task::values::rounded;
use crate::robot::task::{servos, start};

const HOME: &str = "home";
/// A robot on three feet or more holds its stance if it sinks by at most this share of its height in this many seconds.
const SINKING: f64 = 0.135;
const SECONDS: f64 = 2.0;

/// The robot's anatomy, with its stance set down on the ground. An automatic start becomes that stance.
pub fn stand(
    task: &mut Task,
    robot: &Description,
    trunk: usize,
    notes: &mut Vec<String>,
) -> Result<Anatomy, SettingError> {
    let is_automatic = task.start == Start::Named(AUTOMATIC.into());
    let given = (!is_automatic).then(|| start::state(&task.start, robot)).transpose()?;
    let unusable = |error| SettingError { key: "task.robot", requirement: format!("cannot be used: {error}") };
    let mut anatomy = Anatomy::find(robot, trunk, &servos::torques(robot), given.as_ref().map(|[qpos, _]| &qpos[..]))
        .map_err(unusable)?;
    notes.append(&mut anatomy.notes);
    let (height, key) = (robot.joints[robot.bodies[trunk].joints.start].qposadr + 2, key_of(&anatomy));
    // A keyframe may lean with the slope that it was made for.
    let on_slope = key.filter(|_| is_automatic && Ground::new(robot).level_floor().is_none());
    let mut qpos = on_slope.map_or(anatomy.stance.clone(), |key| robot.keys[key].qpos.clone());
    let lift = -Stance::new(robot, trunk, &qpos).clearance().filter(|gap| gap.abs() > 1e-5).unwrap_or(0.0);
    qpos[height] = if lift == 0.0 { qpos[height] } else { ((qpos[height] + lift) * 1e6).round() / 1e6 };
    anatomy.stance[height] = qpos[height];
    if is_automatic {
        let name = key.map(|key| label(key, &robot.keys[key].name));
        let pose = match (&name, anatomy.source) {
            (Some(name), _) if lift == 0.0 => format!("the keyframe `{name}`"),
            (Some(name), _) => format!("the keyframe `{name}`, moved by {lift:+.3} m to stand on the floor"),
            (_, Source::Rest) => "the file's rest pose, set down on the floor".into(),
            _ => "a stance with the knees bent and the weight over the feet".into(),
        };
        notes.push(format!("Episodes start from {pose} (task.start)."));
        let is_as_written = key.is_some_and(|key| robot.keys[key].qpos == qpos);
        task.start = name.filter(|_| is_as_written).map_or(Start::Positions(qpos), Start::Named);
    } else if let (Start::Named(name), Some([qpos, _])) = (&task.start, given) {
        // The stance is about to take that name.
        if name == HOME && qpos != anatomy.stance {
            task.start = Start::Positions(qpos);
        }
    }
    Ok(anatomy)
}

fn key_of(anatomy: &Anatomy) -> Option<usize> {
    if let Source::Keyframe(key) = anatomy.source { Some(key) } else { None }
}

/// Writes the stance as the keyframe `home`, with the controls that hold it. Refuses one that a servo cannot be sent to.
/// Says so if the robot's servos are too soft for it.
pub fn write_home(task: &Task, robot: &mut Robot, anatomy: &Anatomy) -> Result<Option<String>, SettingError> {
    let (description, mut ctrl) = (robot.description(), Vec::new());
    for actuator in &description.actuators {
        let joint = &description.joints[actuator.joint];
        let (position, range) = (anatomy.stance[joint.qposadr], actuator.ctrlrange.unwrap_or([f64::MIN, f64::MAX]));
        let Some(control) = actuator.holding(description, position) else {
            ctrl.push(0.0);
            continue;
        };
        if (control - control.clamp(range[0], range[1])).abs() > 0.05 * (1.0 + control.abs()) {
            let is_degrees = joint.kind == JointType::Hinge && range[1] - range[0] > 13.0;
            let fix = match is_degrees {
                true => "that is likely degrees, and a ctrlrange is in radians whatever <compiler angle> says",
                false => "widen it, or give another task.start",
            };
            let problem = format!(
                "has a ctrlrange of {} to {}, and the stance needs {}; {fix}",
                range[0],
                range[1],
                rounded(control)
            );
            return Err(SettingError {
                key: "task.robot",
                requirement: format!("cannot be used: {}", actuator.origin.invalid(&problem)),
            });
        }
        ctrl.push(control + 0.0);
    }
    let note = make_up_for_sag(robot, anatomy, &mut ctrl);
    let home = description.keys.iter().find(|key| key.name == HOME);
    let qvel = home
        .filter(|_| task.start == Start::Named(HOME.into()))
        .map_or(vec![0.0; description.nv()], |key| key.qvel.clone());
    let is_near = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-9);
    if !home.is_some_and(|key| is_near(&key.qpos, &anatomy.stance) && is_near(&key.ctrl, &ctrl) && key.qvel == qvel) {
        *robot =
            servos::changed(description, "task.robot", |file| file.with_key(HOME, [&anatomy.stance, &qvel, &ctrl]))?;
    }
    Ok(note)
}

/// If the robot sinks under `ctrl`, sends each servo as far beyond the stance as its load pulls it back.
fn make_up_for_sag(robot: &Robot, anatomy: &Anatomy, ctrl: &mut [f64]) -> Option<String> {
    let sunk = sinking(robot, anatomy, ctrl).filter(|sunk| *sunk > SINKING)?;
    let description = robot.description();
    let (loads, actuators) = (anatomy.support(description).standing_torques(), Actuators::new(description));
    for (index, (actuator, control)) in description.actuators.iter().zip(&mut *ctrl).enumerate() {
        let joint = &description.joints[actuator.joint];
        let target = anatomy.stance[joint.qposadr] + loads[joint.dofadr] / actuators.gains(index)[0];
        *control =
            actuator.holding(description, (target * 1e4).round() / 1e4).map_or(*control, |control| control + 0.0);
    }
    Some(match sinking(robot, anatomy, ctrl)? <= SINKING {
        true => format!(
            "Sent to its stance, it sinks by {:.0}% of its height. The controls of `home` in the run's robot.xml make up for that.",
            100.0 * sunk
        ),
        false => {
            "Warning: its servos do not hold it in its stance. Check their gains and torques (task.motors).".into()
        }
    })
}

/// The most that the trunk sinks under `ctrl`, as a share of its height. A biped has to be balanced, and is not tried.
fn sinking(robot: &Robot, anatomy: &Anatomy, ctrl: &[f64]) -> Option<f64> {
    let description = robot.description();
    let is_level = Ground::new(description).level_floor().is_some();
    let mut simulator =
        robot.simulator::<f64>(EngineKind::Spatial).ok().filter(|_| anatomy.legs.len() > 2 && is_level)?;
    let mut states = vec![simulator.rest_state(); 1 + (SECONDS / description.options.timestep).min(2000.0) as usize];
    states[0].qpos.copy_from_slice(&anatomy.stance);
    simulator.reset(0, &states[0], None);
    simulator.step(&mut states, ctrl, Mask::lane(0));
    let height = |qpos: &[f64]| (description.kinematics(qpos).bodies[anatomy.trunk] * Point3::from(anatomy.centre)).z;
    let lowest = states.iter().step_by(5).map(|state| height(&state.qpos)).fold(f64::INFINITY, f64::min);
    Some((height(&anatomy.stance) - lowest) / anatomy.height)
}

/// Says which way is forward, and whether the knees make another way likelier.
pub fn note_forward(robot: &Description, anatomy: &Anatomy, forward: Vector3<f64>) -> String {
    let placed = robot.kinematics(&anatomy.stance);
    let bends_across = |(leg, foot): (&Leg, &Foot)| {
        let below = (placed.bodies[foot.body] * Point3::from(foot.centre)).coords - placed.xanchor[leg.joints[0]];
        leg.knee.is_some_and(|knee| placed.xaxis[knee.joint].dot(&forward).abs() > 0.9)
            && below.xy().norm() < -0.5 * below.z
    };
    let [x, y] = [forward.x, forward.y].map(|part| (part * 1e3).round() / 1e3 + 0.0);
    let note = format!("Forward is [{x}, {y}, 0] in the world at the start (task.forward).");
    match !anatomy.legs.is_empty() && anatomy.legs.iter().zip(&anatomy.feet).all(bends_across) {
        true => format!(
            "Warning: {} Its knees bend across that, so it likely faces [{}, {x}, 0] or the opposite way.",
            note.replacen('F', "f", 1),
            0.0 - y
        ),
        false => note,
    }
}
