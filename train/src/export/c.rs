//! A policy as C99: its header, and its constants followed by the code of `step.c`.

use super::deployment::Deployment;
use super::motors::Motor;

const PER_LINE: usize = 8;

pub(super) fn files(deployment: &Deployment) -> Vec<(String, Vec<u8>)> {
    vec![("policy.h".into(), header(deployment).into_bytes()), ("policy.c".into(), source(deployment).into_bytes())]
}

fn header(deployment: &Deployment) -> String {
    let axes = deployment.axes.as_ref().map(|axes| format!("/* {axes} */\n")).unwrap_or_default();
    include_str!("policy.h.in")
        .replace("@VERSION@", env!("CARGO_PKG_VERSION"))
        .replace("@AXES@", &axes)
        .replace("@MOTORS@", &deployment.motors.len().to_string())
        .replace("@PERIOD@", &float(deployment.period))
        .replace("@INPUTS@", &deployment.network.perceptron().widths()[0].to_string())
}

fn source(deployment: &Deployment) -> String {
    let Deployment { network, motors, .. } = deployment;
    let each = |of: fn(&Motor) -> f64| motors.iter().map(of).map(float).collect();
    let floats = |values: &[f32]| values.iter().map(|value| float((*value).into())).collect();
    let range = |[least, most]: [f64; 2]| format!("{{{}, {}}}", float(least), float(most));
    let widths = network.perceptron().widths();
    let mut lines = vec![
        format!("/* Written by gaitfront {}. policy.h says how to call it. */", env!("CARGO_PKG_VERSION")),
        "#include \"policy.h\"\n\n#include <math.h>\n#include <string.h>\n".into(),
        format!("#define FRAMES {}", deployment.frames),
        format!("#define LAYERS {}", widths.len() - 1),
        format!("#define WIDEST {}", widths[1..].iter().max().unwrap_or(&1)),
    ];
    lines.extend(deployment.velocity_clip.map(|clip| format!("#define VELOCITY_CLIP {}", float(clip))));
    // A whole turn is 2^64, so the clock wraps by itself and gathers no rounding.
    let phase_step = |gait_period: f64| ((deployment.period / gait_period).fract() * 2f64.powi(64)) as u64;
    lines.extend(deployment.gait_period.map(|period| format!("#define PHASE_STEP UINT64_C({})", phase_step(period))));
    let arrays: [(&str, Vec<String>); 13] = [
        (
            "const char *const policy_motor_names[POLICY_MOTORS]",
            motors.iter().map(|motor| quoted(&motor.joint)).collect(),
        ),
        ("const float policy_stance[POLICY_MOTORS]", each(|motor| motor.stance)),
        ("const float policy_kp[POLICY_MOTORS]", each(|motor| motor.kp)),
        ("const float policy_kv[POLICY_MOTORS]", each(|motor| motor.kv)),
        ("const float policy_command_ranges[3][2]", deployment.commands.map(range).into()),
        ("static const float action_centre[POLICY_MOTORS]", floats(network.action_centre())),
        ("static const float action_scale[POLICY_MOTORS]", floats(network.action_scale())),
        (
            "static const float action_ranges[POLICY_MOTORS][2]",
            deployment.raw_ranges().into_iter().map(range).collect(),
        ),
        ("static const float target_offset[POLICY_MOTORS]", each(|motor| motor.offset)),
        ("static const float target_scale[POLICY_MOTORS]", each(|motor| motor.scale)),
        (
            "static const float target_ranges[POLICY_MOTORS][2]",
            motors.iter().map(|motor| range(motor.target_range)).collect(),
        ),
        ("static const size_t widths[LAYERS + 1]", widths.iter().map(usize::to_string).collect()),
        ("static const float parameters[]", floats(network.parameters())),
    ];
    for (declaration, items) in arrays {
        let rows: Vec<String> = items.chunks(PER_LINE).map(|row| row.join(", ")).collect();
        lines.push(format!("\n{declaration} = {{\n    {}\n}};", rows.join(",\n    ")));
    }
    format!("{}\n\n{}", lines.join("\n"), include_str!("step.c"))
}

fn float(value: f64) -> String {
    format!("{:?}f", value as f32)
}

/// An octal escape has a fixed length, and `?` could begin a trigraph.
fn quoted(text: &str) -> String {
    let escaped = |byte: u8| match byte {
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).into(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escaped).collect::<String>())
}
