use std::io::{BufRead, IsTerminal, Read};
use std::path::PathBuf;

use gaitfront::lanes::Backend;
use gaitfront::model::Description;
use gaitfront::{EngineKind, Error};
use gaitfront_train::machine;
use gaitfront_train::robot_file::read_robot;
use serde::Deserialize;
use serde_json::json;

use crate::cli::arguments::engine;
use crate::cli::failure::{Failure, Result};
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
#[command(after_help = r#"Reads lines of {"qpos": [..], "qvel": [..], "ctrl": [..]} and writes {"qpos", "qvel"}."#)]
pub struct Arguments {
    /// A built-in robot (see `list`), or an MJCF or URDF file
    robot: PathBuf,
    /// f32 is what training uses [default: f64; rapier has f32 only]
    #[arg(long, value_parser = ["f32", "f64"])]
    precision: Option<String>,
    /// Add the derivatives d_state and d_ctrl, as lists of rows
    #[arg(long)]
    jacobian: bool,
    /// What simulates the robot [default: the fastest that can]
    #[arg(long, value_parser = engine())]
    engine: Option<EngineKind>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Question {
    qpos: Vec<f64>,
    qvel: Vec<f64>,
    #[serde(default)]
    ctrl: Vec<f64>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { robot, precision, jacobian, engine } = arguments;
    let robot = read_robot(&robot)?;
    let engine = engine.map_or_else(|| robot.fastest_engine(), Ok)?;
    robot.check(engine)?;
    if (jacobian && !engine.is_differentiable()) || (precision.as_deref() == Some("f64") && !engine.is_batched()) {
        let (name, usual) = (engine.name(), robot.fastest_engine().unwrap_or_default().name());
        return Err(Failure::input(format!(
            "{name} computes in f32 and cannot be differentiated; --jacobian and --precision f64 need --engine {usual}"
        )));
    }
    let backend = match (precision.as_deref(), machine::backend()?) {
        (None | Some("f64"), _) => Backend::F64,
        (_, Backend::F64) => Backend::fastest(),
        (_, lanes) => lanes,
    };
    if std::io::stdin().is_terminal() {
        note(r#"Reading lines of {"qpos": [..], "qvel": [..], "ctrl": [..]}. End with Ctrl-D."#);
    }
    for (line, number) in input_lines().zip(1..) {
        let at_line = |problem: &str| format!("standard input, line {number}: {problem}");
        let line = line.map_err(|error| Failure::input(at_line(&error.to_string())))?;
        let line = line.trim_start_matches('\u{feff}').trim();
        if line.is_empty() {
            continue;
        }
        let Question { qpos, qvel, ctrl } =
            read(line, robot.description()).map_err(|problem| Failure::input(at_line(&problem)))?;
        let step = robot.single_step(engine, backend, [&qpos, &qvel, &ctrl], jacobian)?;
        if !step.converged {
            note(&format!("Warning: {}", at_line("the contact solver did not converge")));
        }
        if step.diverged {
            return Err(Error::Run(at_line("the step diverges from this state")).into());
        }
        let mut answer = json!({ "qpos": step.qpos, "qvel": step.qvel });
        if jacobian {
            (answer["d_state"], answer["d_ctrl"]) = (json!(step.d_state), json!(step.d_ctrl));
        }
        say(&answer.to_string())?;
    }
    Ok(())
}

/// The lines of standard input, with no more than a megabyte read for any.
fn input_lines() -> impl Iterator<Item = std::io::Result<String>> {
    const LONGEST: usize = 1 << 20;
    std::iter::from_fn(|| {
        let mut line = String::new();
        match std::io::stdin().lock().take(LONGEST as u64).read_line(&mut line) {
            Ok(0) => None,
            Ok(LONGEST) => Some(Err(std::io::Error::other("it is longer than 1 MB; give one state on each line"))),
            read => Some(read.map(|_| line)),
        }
    })
}

fn read(line: &str, robot: &Description) -> std::result::Result<Question, String> {
    let question: Question = serde_json::from_str(line).map_err(|error| {
        let problem = error.to_string().replace("at line 1 column", "at column");
        format!(r#"{problem}; each line must be {{"qpos": [..], "qvel": [..], "ctrl": [..]}}"#)
    })?;
    let lists = [
        ("qpos", &question.qpos, robot.qpos0.len()),
        ("qvel", &question.qvel, robot.nv()),
        ("ctrl", &question.ctrl, robot.actuators.len()),
    ];
    match lists.iter().find(|(_, list, needed)| list.len() != *needed) {
        Some((name, list, needed)) => Err(format!("`{name}` has {} values; this robot needs {needed}", list.len())),
        None => {
            let quaternions = robot.joints.iter().filter(|joint| joint.kind.nv() > 1);
            let mut starts = quaternions.map(|joint| joint.qposadr + joint.kind.nq() - 4);
            match starts.find(|first| question.qpos[*first..][..4].iter().all(|part| part.abs() < 1e-15)) {
                Some(first) => {
                    Err(format!("`qpos` has a quaternion of zeros from entry {first}; for no turn, give 1, 0, 0, 0"))
                }
                None => Ok(question),
            }
        }
    }
}
