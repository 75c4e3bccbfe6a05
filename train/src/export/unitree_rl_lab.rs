//! The folder that unitree_rl_lab's controller loads.
//!
//! It takes gains in the motors' order and all else in the policy's. Here those are one order.

use super::deployment::{Deployment, Term};
use super::motors::{Motor, listed};

pub(super) fn files(deployment: &Deployment) -> Result<Vec<(String, Vec<u8>)>, String> {
    let wheels = listed(deployment.motors.iter().filter(|motor| motor.kp == 0.0).map(|motor| &motor.joint));
    if !wheels.is_empty() {
        return Err(format!(
            "this export sends only positions, and wheels take a rate: {wheels}; export with --for c, which gives both"
        ));
    }
    let network = deployment.network.to_unbatched_onnx("actions", &deployment.raw_ranges());
    Ok(vec![("exported/policy.onnx".into(), network), ("params/deploy.yaml".into(), yaml(deployment).into_bytes())])
}

/// The controller fails on a missing `params`, `clip`, `scale` or `joint_ids`, so each is there even if it is null.
fn yaml(deployment: &Deployment) -> String {
    let each = |of: fn(&Motor) -> String| list(deployment.motors.iter().map(of));
    let [forward, left, turn] = deployment.commands.map(range);
    let mut lines = vec![
        format!("# Written by gaitfront {}, for exported/policy.onnx.", env!("CARGO_PKG_VERSION")),
        "# Motor i of the robot must be entry i of joint_names. If it is not, export again with --motor-order.".into(),
        "# The gyro and the direction of down are in the frame of the robot's root.".into(),
    ];
    lines.extend(deployment.axes.iter().map(|axes| format!("# {axes}")));
    lines.extend([
        format!("joint_ids_map: {}", list((0..deployment.motors.len()).map(|index| index.to_string()))),
        format!("step_dt: {}", decimal(deployment.period)),
        format!("stiffness: {}", each(|motor| number(motor.kp))),
        format!("damping: {}", each(|motor| number(motor.kv))),
        format!("default_joint_pos: {}", each(|motor| number(motor.stance))),
        "commands:\n  base_velocity:\n    ranges:".into(),
        format!("      lin_vel_x: {forward}\n      lin_vel_y: {left}\n      ang_vel_z: {turn}\n      heading: null"),
        "actions:\n  JointPositionAction:".into(),
        format!("    joint_names: {}", each(|motor| quoted(&motor.joint))),
        "    joint_ids: null".into(),
        format!("    scale: {}", each(|motor| number(motor.scale))),
        format!("    offset: {}", each(|motor| number(motor.offset))),
        format!("    clip: {}", each(|motor| range(motor.target_range))),
        "observations:".into(),
    ]);
    for (term, width) in &deployment.terms {
        let (name, params) = match term {
            Term::Gyro => ("base_ang_vel", None),
            Term::Down => ("projected_gravity", None),
            Term::Command => ("velocity_commands", Some("command_name: base_velocity".into())),
            Term::Positions => ("joint_pos_rel", None),
            Term::Velocities => ("joint_vel_rel", None),
            Term::LastAction => ("last_action", None),
            Term::Clock => ("gait_phase", deployment.gait_period.map(|period| format!("period: {}", decimal(period)))),
        };
        let clip = deployment.velocity_clip.filter(|_| *term == Term::Velocities);
        lines.extend([
            format!("  {name}:\n    params: {{{}}}", params.unwrap_or_default()),
            format!("    clip: {}", clip.map_or("null".into(), |clip| range([-clip, clip]))),
            format!("    scale: {}", list((0..*width).map(|_| number(1.0)))),
            format!("    history_length: {}", deployment.frames),
        ]);
    }
    lines.join("\n") + "\n"
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

fn range(ends: [f64; 2]) -> String {
    list(ends.into_iter().map(number))
}

/// In single precision, as the controller reads it.
fn number(value: f64) -> String {
    decimal(value as f32 + 0.0)
}

/// With no exponent, since YAML 1.1 takes `1e-7` for text.
fn decimal(value: impl ToString) -> String {
    let text = value.to_string();
    if text.contains('.') { text } else { text + ".0" }
}

fn quoted(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '"' | '\\' => format!("\\{letter}"),
        ' '..='~' => letter.into(),
        _ => format!("\\U{:08X}", u32::from(letter)),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
