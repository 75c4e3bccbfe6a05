//! How far from the stance a policy may send each servo, and how much of that it explores.

use gaitfront_model::anatomy::{Support, is_biped};
use gaitfront_model::{Description, JointType};
use gaitfront_sim::Actuators;
use nalgebra::{DVector, Point3, Vector3};

use super::servos::{position_servos, torques};
use super::settings::Task;
use super::values::{ActionScale, rounded};

/// The bounds on a legged robot's action scale, in radians or metres from its stance.
const BOUNDS: [f64; 2] = [0.6, 1.2];
/// Two feet of a trot bear twice what four do at rest. The rest is for landing, and for the stride itself.
const SAGS: f64 = 5.0;
/// A servo is stiff if a full action gives more than this share of the robot's weight times its standing height.
/// Exploration noise then throws the robot about, and the policy learns to saturate its actions.
const STIFF: f64 = 0.8;
/// Soft servos get a larger action scale than this to bear their load. Noise to match it would swing a free leg wildly.
const EXPLORED: f64 = 0.65;
/// The least action scale of a stiff servo, which a stride needs.
const LEAST_IF_STIFF: f64 = 0.4;
/// A leg has to fold this many times as far to get onto a stair.
const ON_TERRAIN: f64 = 1.4;

/// Fills in `task.servo_reach` for a robot that walks `forward`, unless it is given, and says what it is.
pub(super) fn choose(task: &mut Task, support: &Support, forward: Vector3<f64>) -> Option<String> {
    position_servos(support.robot).next().filter(|_| task.servo_reach.greatest() == 0.0)?;
    task.servo_reach = match is_biped(support.feet) {
        true => ActionScale::Each(by_joint(support, forward)),
        false if task.has_terrain() => ActionScale::One(rounded(ON_TERRAIN * shared(support)).min(BOUNDS[1])),
        false => ActionScale::One(shared(support)),
    };
    let (least, most) = (task.servo_reach.least(), task.servo_reach.greatest());
    let reach = if least == most { most.to_string() } else { format!("{least} to {most}") };
    Some(format!("Each servo is sent within {reach} of its start, and `energy` counts from there (task.servo_reach)."))
}

/// One for all joints. Soft servos need more, as they sag under the robot's weight.
fn shared(Support { robot, qpos, feet, height, .. }: &Support) -> f64 {
    let (placed, mut torques) = (robot.kinematics(qpos), DVector::zeros(robot.nv()));
    for foot in *feet {
        let jacobian =
            robot.jacobian(&placed, foot.body, &(placed.bodies[foot.body] * Point3::from(foot.centre)).coords);
        torques += jacobian.fixed_rows::<3>(0).tr_mul(&robot.options.gravity) * (robot.mass() / feet.len() as f64);
    }
    let actuators = Actuators::new(robot);
    let sag = |index: usize| torques[robot.joints[robot.actuators[index].joint].dofadr] / actuators.gains(index)[0];
    let sags = position_servos(robot).map(|index| sag(index).abs());
    let least = gentle(robot, *height).clamp(LEAST_IF_STIFF, BOUNDS[0]);
    rounded((SAGS * sags.fold(0.0, f64::max)).clamp(least, BOUNDS[1]))
}

/// A biped's joints differ too much for one. Each has to make its part of a stride, and to bear the robot on one sole.
fn by_joint(support: &Support, forward: Vector3<f64>) -> Vec<f64> {
    let (robot, demands) = (support.robot, support.stride_demands(forward));
    let (actuators, torques) = (Actuators::new(robot), torques(robot));
    let of_actuator = |index: usize| {
        let (joint, kp) = (robot.actuators[index].joint, actuators.gains(index)[0]);
        let [swing, load] = demands[joint];
        let wanted = swing + load.min(torques[joint]) / kp;
        if kp == 0.0 { 0.0 } else { rounded(wanted.min(BOUNDS[1])) }
    };
    (0..robot.actuators.len()).map(of_actuator).collect()
}

/// The action scale beyond which the servos on hinges are stiff, by their mean. There is none without servos or feet.
fn gentle(robot: &Description, standing_height: Option<f64>) -> f64 {
    let turns = |index: &usize| robot.joints[robot.actuators[*index].joint].kind == JointType::Hinge;
    let actuators = Actuators::new(robot);
    let gains: Vec<[f64; 2]> = position_servos(robot).filter(turns).map(|index| actuators.gains(index)).collect();
    let Some(height) = standing_height.filter(|_| !gains.is_empty()) else { return f64::INFINITY };
    let [kp, kv] = [0, 1].map(|term| gains.iter().map(|servo| servo[term].abs()).sum::<f64>() / gains.len() as f64);
    let gravity = robot.options.gravity.norm();
    // Part of the action goes into the servo's damping, at the pace of a leg that swings as a pendulum.
    (STIFF * robot.mass() * gravity * height + kv * (gravity / height).sqrt()) / kp
}

/// The share of an action `scale` that exploration is sized to.
pub(super) fn explored_share(scale: &ActionScale, robot: &Description, standing_height: Option<f64>) -> f64 {
    // Scales by joint already allow for each servo's stiffness.
    let ActionScale::One(scale) = *scale else { return 1.0 };
    let gentle = gentle(robot, standing_height).min(EXPLORED);
    if rounded(gentle) < scale { gentle / scale } else { 1.0 }
}
