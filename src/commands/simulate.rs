use std::io::{BufRead, IsTerminal, Read};
use std::path::PathBuf;

use gaitfront_envs::robot::EngineKind;
use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_sim::planar::{Cotangent, Engine, State};
use gaitfront_sim::{Model, rapier};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::failure::{Failure, Result};
use crate::problem::robot_for;
use crate::{cli, machine, words};

#[derive(clap::Args)]
#[command(after_help = r#"Reads lines of {"qpos": [..], "qvel": [..], "ctrl": [..]} and writes {"qpos", "qvel"}."#)]
pub struct Arguments {
    /// A built-in robot (see `list`), or an MJCF file
    robot: PathBuf,
    /// f32 is what training uses [default: f64; rapier has f32 only]
    #[arg(long, value_parser = ["f32", "f64"])]
    precision: Option<String>,
    /// Add the derivatives d_state and d_ctrl, as lists of rows
    #[arg(long)]
    jacobian: bool,
    /// What simulates the robot
    #[arg(long, value_parser = cli::engine(), default_value = "planar")]
    engine: EngineKind,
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
    let model = robot_for(&arguments.robot, arguments.engine)?;
    let on_rapier = arguments.engine == EngineKind::Rapier;
    if on_rapier && (arguments.jacobian || arguments.precision.as_deref() == Some("f64")) {
        let problem =
            "Rapier computes in f32 and cannot be differentiated; --jacobian and --precision f64 need --engine planar";
        return Err(Failure::Input(problem.into()));
    }
    let backend = match (arguments.precision.as_deref(), machine::backend()?) {
        (None | Some("f64"), _) => Backend::F64,
        (_, Backend::F64) => Backend::fastest(),
        (_, lanes) => lanes,
    };
    if std::io::stdin().is_terminal() {
        words::note(r#"Reading lines of {"qpos": [..], "qvel": [..], "ctrl": [..]}. End with Ctrl-D."#);
    }
    backend.run(Simulation { model, jacobian: arguments.jacobian, on_rapier })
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

struct Simulation {
    model: Model,
    jacobian: bool,
    on_rapier: bool,
}

impl Kernel for Simulation {
    type Output = Result<()>;

    fn run<R: Real>(self) -> Result<()> {
        let mut engine = Engine::<R>::new(&self.model);
        for (line, number) in input_lines().zip(1..) {
            let at_line = |problem: String| format!("standard input, line {number}: {problem}");
            let line = line.map_err(|error| Failure::Input(at_line(error.to_string())))?;
            let line = line.trim_start_matches('\u{feff}').trim();
            if line.is_empty() {
                continue;
            }
            let question = self.read(line).map_err(|problem| Failure::Input(at_line(problem)))?;
            let (mut before, ctrl) = (engine.rest_state(), in_every_lane::<R>(&question.ctrl));
            (before.qpos, before.qvel) = (in_every_lane(&question.qpos), in_every_lane(&question.qvel));
            let mut after = before.clone();
            if self.on_rapier {
                let mut world = rapier::Engine::at(&self.model, &question.qpos, &question.qvel);
                world.step(&question.ctrl);
                (after.qpos, after.qvel) = (in_every_lane(world.qpos()), in_every_lane(world.qvel()));
                after.qpos.iter_mut().filter(|_| world.diverged()).for_each(|position| *position = R::of(f64::NAN));
            } else if engine.step(&mut after, &ctrl).unconverged.any() {
                words::note(&format!("Warning: {}", at_line("the contact solver did not converge".into())));
            }
            if after.diverged() != Mask::NONE {
                return Err(Failure::Run(at_line("the step diverges from this state".into())));
            }
            let mut answer = json!({ "qpos": first_lane(&after.qpos), "qvel": first_lane(&after.qvel) });
            if self.jacobian {
                engine.linearise(&before, &after, &ctrl);
                (answer["d_state"], answer["d_ctrl"]) = self.derivatives(&mut engine, &after);
            }
            words::say(&answer.to_string())?;
        }
        Ok(())
    }
}

impl Simulation {
    fn read(&self, line: &str) -> std::result::Result<Question, String> {
        let question: Question = serde_json::from_str(line).map_err(|error| {
            let problem = error.to_string().replace("at line 1 column", "at column");
            format!(r#"{problem}; each line must be {{"qpos": [..], "qvel": [..], "ctrl": [..]}}"#)
        })?;
        let (joints, motors) = (self.model.joints().len(), self.model.motors().len());
        let lists =
            [("qpos", &question.qpos, joints), ("qvel", &question.qvel, joints), ("ctrl", &question.ctrl, motors)];
        match lists.iter().find(|(_, list, needed)| list.len() != *needed) {
            Some((name, list, needed)) => Err(format!("`{name}` has {} values; this robot needs {needed}", list.len())),
            None => Ok(question),
        }
    }

    /// One backward pass for each row.
    fn derivatives<R: Real>(&self, engine: &mut Engine<R>, after: &State<R>) -> (Value, Value) {
        let row = |output: usize| {
            let mut cotangent = Cotangent::<R>::zero(&self.model);
            cotangent.qpos.iter_mut().chain(&mut cotangent.qvel).skip(output).take(1).for_each(|one| *one = R::of(1.0));
            engine.pull_back(&mut cotangent);
            ([first_lane(&cotangent.qpos), first_lane(&cotangent.qvel)].concat(), first_lane(&cotangent.ctrl))
        };
        let (d_state, d_ctrl): (Vec<_>, Vec<_>) = (0..2 * after.qpos.len()).map(row).unzip();
        (json!(d_state), json!(d_ctrl))
    }
}

fn in_every_lane<R: Real>(values: &[f64]) -> Box<[R]> {
    values.iter().map(|value| R::of(*value)).collect()
}

fn first_lane<R: Real>(values: &[R]) -> Vec<f64> {
    values.iter().map(|value| value.get(0)).collect()
}
