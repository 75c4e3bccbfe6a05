//! The pushes, bumps, payload and sensor noise that suit a robot's size.

use gaitfront_model::Description;
use gaitfront_model::anatomy::Anatomy;

use crate::error::{SettingError, require};
use crate::robot::automatic::Automatic;
use crate::robot::task::settings::Task;
use crate::robot::task::values::rounded;

/// Bumps are as deep as this share of the standing height, which a swinging foot just clears. A biped has no other
/// feet to stand on while one finds the ground, so it gets this share of that.
const BUMPS: f64 = 0.12;
const BIPED: f64 = 0.25;
/// The ground changes its slope about once in a step, which is this share of the standing height.
const STEP: f64 = 0.7;
/// A push may more than stop the robot dead, as gentler ones topple it too seldom to teach it to recover. But a narrow
/// robot that falls too often learns to crouch and shuffle.
const PUSH: f64 = 1.25;
/// A terrain trips it often enough.
const PUSH_ON_TERRAIN: f64 = 0.5;
/// For a biped, and for any other.
const PUSH_IN_TIPPING_SPEEDS: [f64; 2] = [1.5, 2.0];
/// The heaviest payload, as a share of the robot's mass: for a biped, which has no back to lay one on, and for any other.
const PAYLOAD: [f64; 2] = [0.1, 0.2];

/// Fills in the pushes, the bumps and the payload that `task` leaves automatic, and says what they are.
pub fn scale(
    task: &mut Task,
    anatomy: Option<&Anatomy>,
    top_speed: f64,
    robot: &Description,
) -> Result<Option<String>, SettingError> {
    let height = anatomy.map_or(0.0, |anatomy| anatomy.height);
    let has_more_feet = anatomy.is_some_and(|anatomy| anatomy.feet.len() > 2);
    let depth = BUMPS * height * if has_more_feet { 1.0 } else { BIPED };
    // A wheel does not roll over more than half of its radius.
    let wheels = anatomy
        .iter()
        .flat_map(|anatomy| anatomy.legs.iter().zip(&anatomy.feet))
        .filter(|(leg, _)| leg.wheel.is_some());
    let depth = wheels.map(|(_, wheel)| wheel.radius / 2.0).fold(depth, f64::min);
    let tipping = anatomy.and_then(|anatomy| anatomy.support(robot).tipping_speed());
    let push = tipping
        .map_or(f64::INFINITY, |speed| PUSH_IN_TIPPING_SPEEDS[usize::from(has_more_feet)] * speed)
        .min(PUSH * top_speed)
        * if task.has_terrain() { PUSH_ON_TERRAIN } else { 1.0 };
    let rules = [
        ("task.push_speed", &mut task.push_speed.most, push, "pushes of up to # m/s"),
        ("task.bumps", &mut task.bumps, depth.min(1.0), "bumps of up to # m"),
        ("task.bump_spacing", &mut task.bump_spacing, STEP * height, "# m from one bump to the next"),
        (
            "task.payload",
            &mut task.payload.most,
            PAYLOAD[usize::from(has_more_feet)] * robot.mass(),
            "payloads of up to # kg",
        ),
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

/// Fills in an automatic `task.gait_period`, as an even number of control steps, and says what it is.
pub fn choose_stride(
    task: &mut Task,
    robot: &Description,
    anatomy: Option<&Anatomy>,
) -> Result<Option<String>, SettingError> {
    if task.gait_period != f64::AUTO {
        return Ok(None);
    }
    let requirement = "can be \"auto\" only with task.legged; give a number".into();
    let anatomy = anatomy.ok_or(SettingError { key: "task.gait_period", requirement })?;
    let pairs = (anatomy.stride_period(robot) / task.control_period / 2.0).round().max(2.0);
    task.gait_period = (2e9 * pairs * task.control_period).round() / 1e9;
    Ok(Some(format!("A stride takes {} s (task.gait_period).", task.gait_period)))
}

/// The deviation of automatic noise on an entry of `observations`, if it is one of a legged robot's usual sensors.
///
/// Angles are read as well on any robot: an encoder with its backlash to under half a degree, and the direction of down to two.
/// Rates are off by a share of those that it moves at, but by no less than is usual in legged_gym. A map of heights is
/// off by 2 cm for a robot like a Go2.
pub fn sensor_noise(entry: &str, top_speed: f64, height: f64) -> Option<f64> {
    let of_prefix = [
        ("local_v", 0.05 * top_speed),
        ("local_spin_", (0.03 * top_speed / height).max(0.11)),
        ("local_gravity_", 2_f64.to_radians()),
        ("height_scan", 0.07 * height),
        ("scan(", 0.07 * height),
        ("joint_offsets", 0.4_f64.to_radians()),
        ("joint_velocities", (0.2 * top_speed / height).max(0.87)),
    ];
    of_prefix.into_iter().find(|(prefix, _)| entry.trim().starts_with(prefix)).map(|(_, deviation)| rounded(deviation))
}
