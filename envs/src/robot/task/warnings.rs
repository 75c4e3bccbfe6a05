//! Warnings about likely mistakes in a robot's file.

use gaitfront_model::{Actuator, Description, Integrator, plane};
use gaitfront_sim::{Actuators, EngineKind};

use super::formula::{control_range, label};
use super::settings::Task;

/// The radius within which RK4 is stable, along the negative axis and near enough along the imaginary one.
const RK4_RADIUS: f64 = 2.78;

pub(super) fn of_robot(robot: &Description, task: &Task, engine: EngineKind) -> Vec<String> {
    let rounded = plane::roundings(robot)
        .into_iter()
        .filter(|_| engine == EngineKind::Planar)
        .map(|line| format!("Left out, at {line}."));
    rounded.chain([unbounded_actions(robot, task), stiff_joints(robot)].into_iter().flatten()).collect()
}

/// Actuators whose actions have to be given a range by guess.
fn unbounded_actions(robot: &Description, task: &Task) -> Option<String> {
    let scales = task.servo_reach.of_each(robot.actuators.len()).ok()?;
    let is_guessed = |(index, actuator): &(usize, &Actuator)| {
        let has_scale = scales[*index] > 0.0 && actuator.holding(robot, 0.0).is_some();
        !has_scale
            && actuator.gear != [0.0; 6]
            && actuator.ctrlrange.is_none()
            && control_range(actuator, robot) == [0.0, 1.0]
    };
    let guessed: Vec<_> = robot.actuators.iter().enumerate().filter(is_guessed).collect();
    let names = guessed
        .iter()
        .map(|(index, actuator)| format!("`{}`", label(*index, &actuator.name)))
        .collect::<Vec<_>>()
        .join(", ");
    // The control that would reach a motor's force limit.
    let needed = |actuator: &Actuator| {
        let of_joint = robot.joints[actuator.joint].actfrcrange.map(|range| range.map(|end| end / actuator.gear[0]));
        let [low, high] = actuator.forcerange.or(of_joint).filter(|_| actuator.biasprm == [0.0; 3])?;
        Some(low.abs().max(high.abs()) / actuator.gainprm.abs()).filter(|control| control.is_finite() && *control > 1.0)
    };
    let opening = format!("with no ctrlrange, the actions of the actuators {names} span only -1 to 1");
    match guessed.iter().find_map(|(_, actuator)| needed(actuator)) {
        Some(most) => Some(format!(
            "Warning: {opening}, where their force range allows {most}. To use all of it, add ctrlrange=\"-{most} {most}\"."
        )),
        None => (!guessed.is_empty()).then(|| format!("Note: {opening}.")),
    }
}

/// Joints whose springs and servos the integrator cannot follow.
fn stiff_joints(robot: &Description) -> Option<String> {
    let (timestep, actuators) = (robot.options.timestep, Actuators::new(robot));
    // A force that is clamped cannot run away.
    let is_unbounded = |actuator: &Actuator| actuator.forcerange.or(robot.joints[actuator.joint].actfrcrange).is_none();
    let stiff: Vec<usize> =
        (0..robot.joints.len()).filter(|joint| !is_stable(robot, &actuators, *joint, timestep, is_unbounded)).collect();
    let mut shorter = (1..40).map(|halvings| timestep / 2_f64.powi(halvings));
    let enough =
        shorter.find(|step| stiff.iter().all(|joint| is_stable(robot, &actuators, *joint, 2.0 * step, is_unbounded)));
    let names =
        stiff.iter().map(|joint| format!("`{}`", label(*joint, &robot.joints[*joint].name))).collect::<Vec<_>>();
    (!stiff.is_empty()).then(|| {
        format!(
            "Warning: the gains, stiffness or damping on {} are too high for a timestep of {timestep} s, so the simulation \
             is likely to blow up. Lower them, add armature or a forcerange, or set timestep=\"{:.1e}\".",
            names.join(", "),
            enough.unwrap_or(1e-6)
        )
    })
}

/// The stiffness and the damping of a joint, with those of its actuators that count.
pub(super) fn spring_and_damper(
    robot: &Description,
    actuators: &Actuators<f64>,
    index: usize,
    counts: impl Fn(&Actuator) -> bool,
) -> [f64; 2] {
    let counts = |actuator: &Actuator| actuator.joint == index && counts(actuator);
    let servos = || (0..robot.actuators.len()).filter(|servo| counts(&robot.actuators[*servo]));
    let [kp, kv] = [0, 1].map(|term| servos().map(|servo| actuators.gains(servo)[term]).sum::<f64>());
    [robot.joints[index].stiffness + kp, robot.joints[index].damping + kv]
}

/// Linear stability of one joint alone, as a mass on a spring and a damper, under those of its actuators that count.
pub(super) fn is_stable(
    robot: &Description,
    actuators: &Actuators<f64>,
    index: usize,
    step: f64,
    counts: impl Fn(&Actuator) -> bool,
) -> bool {
    let (joint, options) = (&robot.joints[index], &robot.options);
    let ([stiffness, damping], mass) =
        (spring_and_damper(robot, actuators, index, counts), 1.0 / robot.dof_invweight0[joint.dofadr]);
    let implicit = match options.integrator {
        Integrator::Rk4 => {
            let decay = damping / mass / 2.0;
            let fastest =
                (stiffness / mass).max(0.0).sqrt().max(decay + (decay * decay - stiffness / mass).max(0.0).sqrt());
            return fastest * step < RK4_RADIUS;
        }
        Integrator::Euler if options.eulerdamp => joint.damping,
        Integrator::Euler => 0.0,
        _ => damping,
    };
    stiffness * step * step + 2.0 * step * (damping - 2.0 * implicit) < 4.0 * mass
}
