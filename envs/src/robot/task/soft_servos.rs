//! The servos of a biped's file that are too soft for their job.

use gaitfront_model::anatomy::Support;
use gaitfront_sim::Actuators;
use nalgebra::Point3;

use super::formula::label;
use super::settings::Motor;
use super::values::rounded;

/// A foot that lands bears this many times the robot's weight.
const LANDING: f64 = 1.5;
/// Ankles are below this share of the standing height, and knees above it.
const ANKLES: f64 = 0.2;
/// A held joint with less than this share of its automatic stiffness sways, unseen by the policy.
const HOLDING: f64 = 0.8;

/// The gains that take the place of each actuator's own, if any do, and a note on each reason. `automatic` is by joint.
pub(super) fn stiffened(
    support: &Support,
    asked: &[Motor],
    automatic: &[[f64; 2]],
) -> (Vec<Option<[f64; 2]>>, Vec<String>) {
    let (robot, actuators, moves_feet) = (support.robot, Actuators::new(support.robot), support.moves_feet());
    let name = |joint: usize| label(joint, &robot.joints[joint].name);
    let (weak, mut swaying, mut all) = (cannot_bear(support, asked, &moves_feet), Vec::new(), Vec::new());
    for (index, (actuator, motor)) in robot.actuators.iter().zip(asked).enumerate() {
        let ([own_kp, own_kv], [kp, kv]) = (actuators.gains(index), automatic[actuator.joint]);
        let is_open = own_kp > 0.0 && motor.kp.is_none();
        let sways = is_open && motor.hold == Some(true) && own_kp < HOLDING * kp;
        swaying.extend(sways.then(|| name(actuator.joint)));
        let is_raised = sways || (is_open && weak.is_some() && moves_feet[actuator.joint]);
        all.push(is_raised.then(|| [kp.max(own_kp), rounded(kv - robot.joints[actuator.joint].damping).max(own_kv)]));
    }
    let reasons = [
        weak.map(|joint| {
            format!("the legs, as that on `{}` cannot bear the robot on one leg within its ctrlrange", name(joint))
        }),
        (!swaying.is_empty()).then(|| format!("`{}`, which are held and would sway", swaying.join("`, `"))),
    ];
    let note = |reason: String| {
        format!(
            "Warning: the file's gains were raised for the servos of {reason}. The run's robot.xml and its exports have \
             the new ones. To keep the file's, set task.servo_gains=[]."
        )
    };
    (all, reasons.into_iter().flatten().map(note).collect())
}

/// A joint whose servo's `ctrlrange` ends before it gives the torque of a stride. A biped can walk with none at its ankles.
fn cannot_bear(support: &Support, asked: &[Motor], moves_feet: &[bool]) -> Option<usize> {
    let (robot, actuators, placed) =
        (support.robot, Actuators::new(support.robot), support.robot.kinematics(support.qpos));
    let foot = support.feet.first()?;
    let ankles = (placed.bodies[foot.body] * Point3::from(foot.centre)).z + ANKLES * support.height?;
    let loads: Vec<_> = support.feet.iter().map(|foot| support.loads_on_one_foot(foot)).collect();
    let falls_short = |index: &usize| {
        let (actuator, kp) = (&robot.actuators[*index], asked[*index].kp.unwrap_or(actuators.gains(*index)[0]));
        let position = support.qpos[robot.joints[actuator.joint].qposadr];
        let targets = loads.iter().map(|loads| position + LANDING * loads[actuator.joint][0] / kp);
        let mut controls = targets.filter_map(|target| actuator.holding(robot, target));
        actuator.ctrlrange.is_some_and(|[least, most]| controls.any(|control| !(least..=most).contains(&control)))
    };
    let mut joints = (0..robot.actuators.len()).filter(falls_short).map(|index| robot.actuators[index].joint);
    joints.find(|joint| moves_feet[*joint] && placed.xanchor[*joint].z > ankles)
}
