//! What `task.legged` does: the robot starts in the stance of its anatomy, and the task's sizes follow from its own.

use std::collections::BTreeSet;

use gaitfront_model::anatomy::{Anatomy, Foot, Leg, Source};
use gaitfront_model::{Description, Joint, JointType, Shape};
use gaitfront_sim::{Ground, Robot};
use nalgebra::{Point3, Vector3};

use super::compiled::CompiledTask;
use super::formula::{holding, label};
use super::ground::Stance;
use super::settings::{Start, Task};
use super::values::rounded;
use super::{motors, servos, start};
use crate::error::{SettingError, require};
use crate::robot::automatic::{AUTOMATIC, Automatic};

const HOME: &str = "home";
/// Bumps are as deep as this share of the standing height, which is what bent legs have in hand. A biped has no other
/// feet to stand on while one finds the ground, so it gets this share of that again.
const BUMPS: f64 = 0.25;
/// The ground changes its slope about once in a step, which is this share of the standing height.
const STEP: f64 = 0.7;
/// A torque limit stands for none if it is this many times the robot's weight times its height.
const PLACEHOLDER: f64 = 50.0;

/// Takes out of a scene that has a level floor all else that the robot at `trunk` could run into, and says so.
pub(super) fn clear_floor(robot: &mut Robot, trunk: usize) -> Result<Option<String>, SettingError> {
    let description = robot.description();
    let Some(level) = Ground::new(description).level_floor() else { return Ok(None) };
    let (placed, touching) =
        (description.kinematics(&description.qpos0), description.pairs.iter().flat_map(|pair| pair.geoms));
    let is_obstacle = |index: &usize| {
        let geom = &description.geoms[*index];
        let frame = placed.bodies[geom.body] * geom.frame();
        let is_floor =
            geom.shape == Shape::Plane && (frame * Vector3::z()).z > 1.0 - 1e-6 && frame.translation.z > level - 1e-6;
        description.bodies[geom.body].weld == 0 && !is_floor
    };
    let geoms = Vec::from_iter(touching.filter(is_obstacle).collect::<BTreeSet<usize>>());
    let is_loose = |joint: &&Joint| {
        let is_driven = description
            .actuators
            .iter()
            .any(|motor| description.carries(joint.body, description.joints[motor.joint].body));
        joint.kind == JointType::Free && joint.body != trunk && !is_driven
    };
    let bodies: Vec<usize> = description.joints.iter().filter(is_loose).map(|joint| joint.body).collect();
    let count = geoms.len() + bodies.len();
    if count == 0 {
        return Ok(None);
    }
    *robot = servos::changed(description, "task.obstacles", |file| file.without(description, &geoms, &bodies))?;
    Ok(Some(format!(
        "It trains on the floor alone: the scene's obstacles, {count} in all, are left out. To keep them, give --set \
         task.obstacles=true."
    )))
}

pub(super) fn anatomy(robot: &Description, trunk: usize, given: Option<&[f64]>) -> Result<Anatomy, SettingError> {
    let unusable = |error| SettingError { key: "task.robot", requirement: format!("cannot be used: {error}") };
    Anatomy::find(robot, trunk, &servos::torques(robot), given).map_err(unusable)
}

/// The robot's anatomy, with its stance set down on the ground. An automatic start becomes that stance.
pub(super) fn stand(
    task: &mut Task,
    robot: &Description,
    trunk: usize,
    notes: &mut Vec<String>,
) -> Result<Anatomy, SettingError> {
    let is_automatic = task.start == Start::Named(AUTOMATIC.into());
    let given = (!is_automatic).then(|| start::state(&task.start, robot)).transpose()?;
    let mut anatomy = anatomy(robot, trunk, given.as_ref().map(|[qpos, _]| &qpos[..]))?;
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
pub(super) fn write_home(task: &Task, robot: &mut Robot, anatomy: &Anatomy) -> Result<(), SettingError> {
    let (description, mut ctrl) = (robot.description(), Vec::new());
    for actuator in &description.actuators {
        let joint = &description.joints[actuator.joint];
        let (position, range) = (anatomy.stance[joint.qposadr], actuator.ctrlrange.unwrap_or([f64::MIN, f64::MAX]));
        let Some(control) = holding(actuator, description, position) else {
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
    let home = description.keys.iter().find(|key| key.name == HOME);
    let qvel = home
        .filter(|_| task.start == Start::Named(HOME.into()))
        .map_or(vec![0.0; description.nv()], |key| key.qvel.clone());
    let is_near = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-9);
    if !home.is_some_and(|key| is_near(&key.qpos, &anatomy.stance) && is_near(&key.ctrl, &ctrl) && key.qvel == qvel) {
        *robot =
            servos::changed(description, "task.robot", |file| file.with_key(HOME, [&anatomy.stance, &qvel, &ctrl]))?;
    }
    Ok(())
}

/// Says which way is forward, and whether the knees make another way likelier.
pub(super) fn note_forward(robot: &Description, anatomy: &Anatomy, forward: Vector3<f64>) -> String {
    let placed = robot.kinematics(&anatomy.stance);
    let bends_across = |(leg, foot): (&Leg, &Foot)| {
        let below = (placed.bodies[foot.body] * Point3::from(foot.centre)).coords - placed.xanchor[leg.joints[0]];
        leg.knee.is_some_and(|knee| placed.xaxis[knee.joint].dot(&forward).abs() > 0.9)
            && below.xy().norm() < -0.5 * below.z
    };
    let [x, y] = [forward.x, forward.y].map(|part| rounded(part) + 0.0);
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

/// Fills in the pushes and the bumps that `task` leaves automatic, and says what they are.
pub(super) fn scale(
    task: &mut Task,
    anatomy: Option<&Anatomy>,
    top_speed: f64,
) -> Result<Option<String>, SettingError> {
    let height = anatomy.map_or(0.0, |anatomy| anatomy.height);
    let depth = BUMPS * height * if anatomy.is_some_and(|anatomy| anatomy.feet.len() > 2) { 1.0 } else { BUMPS };
    // A push may stop the robot dead, or double its speed.
    let rules = [
        ("task.push_speed", &mut task.push_speed.most, top_speed, "pushes of up to # m/s"),
        ("task.bumps", &mut task.bumps, depth.min(1.0), "bumps of up to # m"),
        ("task.bump_spacing", &mut task.bump_spacing, STEP * height, "# m from one bump to the next"),
    ];
    let (mut keys, mut chosen) = (Vec::new(), Vec::new());
    for (key, setting, value, words) in rules.into_iter().filter(|(_, setting, ..)| **setting == f64::AUTO) {
        require(anatomy.is_some(), key, "can be \"auto\" only with task.legged; give a number")?;
        *setting = rounded(value);
        keys.push(key);
        chosen.push(words.replace('#', &setting.to_string()));
    }
    Ok((!keys.is_empty()).then(|| {
        let [height, speed] = [height, top_speed].map(rounded);
        format!(
            "It is {height} m high, with a top speed of {speed} m/s. So it meets {} ({}).",
            chosen.join(", "),
            keys.join(", ")
        )
    }))
}

/// The deviation of automatic noise on an entry of `observations`, if it is one of a legged robot's usual sensors.
///
/// Angles are read as well on any robot: an encoder with its backlash to a degree, and the direction of down to two.
/// Rates are off by a share of those that it moves at.
pub(super) fn sensor_noise(entry: &str, top_speed: f64, height: f64) -> Option<f64> {
    let of_prefix = [
        ("local_v", 0.035 * top_speed),
        ("local_spin_", 0.02 * top_speed / height),
        ("local_gravity_", 2_f64.to_radians()),
        ("joint_offsets", 1_f64.to_radians()),
        ("joint_velocities", 0.15 * top_speed / height),
    ];
    of_prefix.into_iter().find(|(prefix, _)| entry.trim().starts_with(prefix)).map(|(_, deviation)| rounded(deviation))
}

impl CompiledTask {
    /// The anatomy that `task.legged` found.
    pub fn anatomy(&self) -> Option<&Anatomy> {
        self.root.anatomy.as_ref()
    }

    /// The world's direction that is forward at the start.
    pub fn forward(&self) -> Vector3<f64> {
        self.root.trunk.heading * Vector3::x()
    }

    /// The directions that are forward and up, in the trunk's frame.
    pub fn trunk_axes(&self) -> [Vector3<f64>; 2] {
        [self.forward(), Vector3::z()].map(|direction| self.root.trunk.level.inverse() * direction)
    }

    /// The driven joints of a legged robot whose limit on torque `is_odd`.
    fn joints_whose_torque(&self, is_odd: impl Fn(f64) -> bool) -> Option<String> {
        let (robot, torques) = (self.description(), servos::torques(self.description()));
        let joints = robot.joints.iter().zip(torques).filter(|(_, torque)| self.settings.legged && is_odd(*torque));
        let names: Vec<&str> = joints.map(|(joint, _)| &*joint.name).collect();
        match names[..] {
            [] => None,
            [only] => Some(format!("`{only}`")),
            [first, ..] => Some(format!("`{first}` and {} more", names.len() - 1)),
        }
    }

    /// Refuses a legged robot whose URDF file gives no efforts. A policy would use torques that no motor has.
    #[doc(hidden)]
    pub fn check_torques(&self) -> Result<(), SettingError> {
        let unlimited =
            self.joints_whose_torque(f64::is_infinite).filter(|_| self.description().options.origin.is_urdf());
        unlimited.map_or(Ok(()), |joints| {
            let requirement = format!(
                "must give a torque for {joints}, as the robot's file has no effort there; add --set \
                 'task.motors={{\"*\"={{torque=20,speed=30}}}}' with your motors' N m and rad/s, or write them in each <limit>"
            );
            Err(SettingError { key: motors::KEY, requirement })
        })
    }

    /// Warns of motors that are stronger than any real one.
    pub(super) fn torque_warning(&self) -> Option<String> {
        let most = PLACEHOLDER * self.weight() * self.root.standing_height?;
        let joints = self.joints_whose_torque(|torque| torque > most).filter(|_| self.check_torques().is_ok())?;
        Some(format!(
            "Warning: the file gives {joints} no limit on torque that a real motor could have. Give yours in {}.",
            motors::KEY
        ))
    }
}
