//! A robot's motors in its controller's order, each with the rule that turns a raw action into its target.

use gaitfront_envs::robot::CompiledTask;
use gaitfront_policies::Policy;

use super::servo::Servo;

const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Its target is `offset + scale × raw action`, within `target_range`.
pub(super) struct Motor {
    pub joint: String,
    pub actuator: usize,
    pub stance: f64,
    pub kp: f64,
    pub kv: f64,
    pub scale: f64,
    pub offset: f64,
    pub target_range: [f64; 2],
    /// Missing if it is held.
    pub drive: Option<Drive>,
}

/// The policy's action is `idle + unit × raw action`. So a controller's first last action, zero, is that of training.
pub(super) struct Drive {
    pub action: usize,
    pub idle: f64,
    pub unit: f64,
    /// What the raw action is clipped to before the policy sees it again.
    pub raw_range: [f64; 2],
}

/// `order` names their joints. If it is empty, the order is that of the file's actuators.
pub(super) fn in_order(task: &CompiledTask, policy: &Policy, order: &[&str]) -> Result<Vec<Motor>, String> {
    let count = task.description().actuators.len();
    let mut motors = (0..count).map(|actuator| motor(task, policy, actuator)).collect::<Result<Vec<_>, _>>()?;
    let joints: Vec<&str> = motors.iter().map(|motor| &*motor.joint).collect();
    if let Some(joint) = repeated(&joints) {
        return Err(format!("`{joint}` has several actuators, and a controller has one for a joint; keep one of them"));
    }
    if order.is_empty() {
        return Ok(motors);
    }
    let absent = |names: &[&str], from: &[&str]| {
        Some(listed(names.iter().filter(|name| !from.contains(name)))).filter(|names| !names.is_empty())
    };
    let problem = (absent(order, &joints).map(|names| format!("has {names}, which no motor drives")))
        .or_else(|| repeated(order).map(|name| format!("has `{name}` twice")))
        .or_else(|| absent(&joints, order).map(|names| format!("lacks {names}")));
    if let Some(problem) = problem {
        return Err(format!("--motor-order {problem}; give each of these once: {}", joints.join(",")));
    }
    motors.sort_by_key(|motor| order.iter().position(|name| *name == motor.joint));
    Ok(motors)
}

/// Names for a message.
pub(super) fn listed(names: impl Iterator<Item = impl std::fmt::Display>) -> String {
    names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

fn repeated<'a>(names: &[&'a str]) -> Option<&'a str> {
    names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)).map(|(_, name)| *name)
}

fn motor(task: &CompiledTask, policy: &Policy, actuator: usize) -> Result<Motor, String> {
    let robot = task.description();
    let (joint, controls) = (&robot.joints[robot.actuators[actuator].joint], robot.actuators[actuator].ctrlrange);
    let name = if joint.name.is_empty() { robot.actuators[actuator].joint.to_string() } else { joint.name.clone() };
    let is_pd = |servo: &Servo| joint.kind.nv() == 1 && servo.kp >= 0.0 && servo.kv >= 0.0;
    let servo = Servo::of(task, actuator).filter(is_pd).ok_or_else(|| {
        format!(
            "the motor of `{name}` is no position servo on a hinge or a slide, and a controller sends targets to \
             those; train with task.servo_gains = [KP, KV]"
        )
    })?;
    let within = |control: f64, [least, most]: [f64; 2]| control.max(least).min(most);
    let target = |control: f64| servo.target(within(control, controls.unwrap_or(UNLIMITED)));
    let held = target(task.held_controls()[actuator]);
    let mut motor = Motor {
        joint: name,
        actuator,
        stance: task.start_state()[0][joint.qposadr],
        kp: servo.kp,
        kv: servo.kv,
        scale: 0.0,
        offset: held,
        target_range: [held; 2],
        drive: None,
    };
    if let Some(action) = task.driven_actuators().iter().position(|driven| *driven == actuator) {
        let [centre, reach] = [policy.action_centre(), policy.action_scale()].map(|all| f64::from(all[action]));
        let (idle, unit) = (task.idle_actions()[action], if reach > 0.0 { reach } else { 1.0 });
        let (ends, seen) = ([centre - reach, centre + reach], task.policy_limits()[action]);
        let [first, second] = ends.map(target);
        (motor.scale, motor.offset) = (servo.target_scale * unit, servo.target(idle));
        motor.target_range = [first.min(second), first.max(second)];
        motor.drive = Some(Drive { action, idle, unit, raw_range: ends.map(|end| (within(end, seen) - idle) / unit) });
    }
    Ok(motor)
}
