//! A run's solutions as files for other programs: ONNX or C for policies, and CSV for plain weights and episodes.

mod c;
mod deployment;
mod motors;
mod servo;
mod unitree_rl_lab;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use gaitfront_envs::robot::{Command, CompiledTask};
use gaitfront_learn::NetworkKind;
use serde_json::{Map, Value, json};

use self::deployment::Deployment;
use self::servo::Servo;
use crate::error::{Error, Result};
use crate::files::{self, Output};
use crate::format::TABLE;
use crate::front::{PointScores, StoredFront, turned};
use crate::problem::Problem;
use crate::run::{Checkpointer, Run};
use crate::text;
use crate::text::own_sense;

type Named = (String, Vec<u8>);

/// What will run a policy on a robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportTarget {
    /// unitree_rl_lab's controller, which loads `exported/policy.onnx` and `params/deploy.yaml`.
    UnitreeRlLab,
    /// Your own program, with `policy.h` and `policy.c`.
    C,
}

impl FromStr for ExportTarget {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "unitree_rl_lab" => Ok(Self::UnitreeRlLab),
            "c" => Ok(Self::C),
            _ => Err(Error::Input(format!("there is no export for `{name}`; choose unitree_rl_lab or c"))),
        }
    }
}

/// Writes the run's policy for `target`, in a folder: by default `export` in the run's own.
///
/// `motor_order` names the motors' joints. If it is empty, their order is that of the file's actuators.
pub fn write_for(run: &Run, target: ExportTarget, motor_order: &[&str], output: &Output) -> Result<Vec<PathBuf>> {
    let folder = checked_folder(run, output)?;
    let refuse = |problem: String| Error::in_file(&run.folder, problem);
    if run.settings.config.task.is_none() {
        return Err(refuse("this run has no robot; export it without --for".into()));
    }
    let deployment = Deployment::new(&run.task()?, &run.policy()?, motor_order).map_err(refuse)?;
    let written = match target {
        ExportTarget::UnitreeRlLab => unitree_rl_lab::files(&deployment).map_err(refuse)?,
        ExportTarget::C => c::files(&deployment),
    };
    save(&folder, &written, &[], output.force)
}

/// Writes the run's solution, or each point of its `front`, in a folder: by default `export` in the run's own.
///
/// `point` has the figures of the solution, if that is one point of a front.
pub fn write(
    run: &Run,
    front: Option<&StoredFront>,
    point: Option<&PointScores>,
    output: &Output,
) -> Result<Vec<PathBuf>> {
    let folder = checked_folder(run, output)?;
    let written = match (front, run.settings.config.task.is_some()) {
        (None, true) => {
            let results = point.map_or_else(|| run.stored_results(), |point| Ok(results(point)))?;
            vec![("policy.onnx".into(), onnx(run, &run.task()?, &results)?)]
        }
        (None, false) => vec![("weights.csv".into(), named_weights(run)?)],
        (Some(front), true) => policies(run, front)?,
        (Some(front), false) => {
            vec![("weights.csv".into(), weights_by_point(run, front)?), (TABLE.into(), front.to_csv())]
        }
    };
    // Policies of an earlier export would be taken for points of this front.
    let earlier = std::fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let earlier: Vec<PathBuf> = earlier.filter(|path| front.is_some() && is_numbered_policy(path)).collect();
    save(&folder, &written, &earlier, output.force)
}

/// The folder for an export, if the run can have one.
fn checked_folder(run: &Run, output: &Output) -> Result<PathBuf> {
    if run.settings.config.training.as_ref().is_some_and(|training| training.common.network == NetworkKind::Custom) {
        return Err(no_export(run));
    }
    // An export gives the robot's gains and limits as those of training.
    Checkpointer::check_inputs(&run.folder)?;
    Ok(output.path.clone().unwrap_or_else(|| run.folder.join("export")))
}

/// Writes all the files and removes the `earlier` ones, or touches none.
fn save(folder: &Path, written: &[Named], earlier: &[PathBuf], force: bool) -> Result<Vec<PathBuf>> {
    let paths: Vec<PathBuf> = written.iter().map(|(name, _)| folder.join(name)).collect();
    paths.iter().chain(earlier).try_for_each(|path| files::check_free(path, force))?;
    earlier.iter().try_for_each(|path| std::fs::remove_file(path).map_err(|error| Error::writing(path, error)))?;
    paths.iter().zip(written).try_for_each(|(path, (_, bytes))| files::replace(path, bytes))?;
    Ok(paths)
}

fn is_numbered_policy(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()?.strip_prefix("policy-")?.strip_suffix(".onnx"));
    name.is_some_and(|number| number.len() == 4 && number.bytes().all(|digit| digit.is_ascii_digit()))
}

/// Each point's policy, and the table of their figures with their files.
fn policies(run: &Run, front: &StoredFront) -> Result<Vec<Named>> {
    let (task, mut rows, mut files) = (front.run_of(run, 0).task()?, front.rows(), Vec::new());
    rows[0].push("file".into());
    for (point, member) in front.points.iter().enumerate() {
        let (name, figures) = (format!("policy-{point:04}.onnx"), member.held_out.as_ref().map(results));
        rows[point + 1].push(name.clone());
        files.push((name, onnx(&front.run_of(run, point), &task, &figures.unwrap_or_default())?));
    }
    files.push((TABLE.into(), text::csv(&rows)));
    Ok(files)
}

/// A point's figures, as `summary.json` has those of one solution.
fn results(scores: &PointScores) -> Value {
    let metrics: Map<_, _> = scores.figures.iter().map(|score| (score.name.clone(), json!(score.mean))).collect();
    json!({ "metrics": metrics, "limits": scores.limits, "test_samples": scores.samples })
}

/// The policy, with all that is needed to run it. `results` are held out, and missing in a run that has not finished.
fn onnx(run: &Run, task: &CompiledTask, results: &Value) -> Result<Vec<u8>> {
    let ([qpos, qvel], metrics) = (task.start_state(), &results["metrics"]);
    let mut metadata = vec![
        ("observations", json!(task.observation_names()).to_string()),
        ("actuators", json!(task.actuator_names()).to_string()),
        // Products such as 0.01 × 35 have a tail of rounding.
        ("control_period", ((task.control_period() * 1e12).round() / 1e12).to_string()),
        ("start", json!({ "qpos": qpos, "qvel": qvel }).to_string()),
        ("trunk", task.trunk().to_string()),
        ("metrics", if metrics.is_null() { json!({}) } else { metrics.clone() }.to_string()),
        ("gaitfront_version", env!("CARGO_PKG_VERSION").into()),
    ];
    metadata.extend(results["test_samples"].as_u64().map(|count| ("episodes", count.to_string())));
    metadata.extend(results["limits"].get(0).map(|_| ("limits", results["limits"].to_string())));
    if task.observation_names().iter().any(|name| name.contains("phase")) {
        metadata.push(("gait_period", task.task().gait_period.to_string()));
    }
    if !task.commands().is_empty() {
        let of = |command: &Command| json!({ "name": command.name, "range": command.range });
        metadata.push(("commands", task.commands().iter().map(of).collect::<Value>().to_string()));
    }
    let driven = || task.driven_actuators().iter().copied();
    for (key, is_wanted) in [("servos", true), ("velocity_servos", false)] {
        let of_kind =
            |index| Some(servo(task, index)).filter(|servo| (servo["kp"] != 0.0) == is_wanted).unwrap_or_default();
        let servos: Vec<Value> = driven().map(of_kind).collect();
        metadata.extend(servos.iter().any(|servo| !servo.is_null()).then(|| (key, json!(servos).to_string())));
    }
    let held = (0..task.held_controls().len()).filter(|index| !task.driven_actuators().contains(index));
    let with_control = |index: usize| {
        let mut servo = servo(task, index);
        servo["control"] = task.held_controls()[index].into();
        servo
    };
    let held: Vec<Value> = held.map(with_control).collect();
    metadata.extend((!held.is_empty()).then(|| ("held", json!(held).to_string())));
    if task.anatomy().is_some() {
        let [forward, up] =
            task.trunk_axes().map(|axis| json!(axis.map(|part| (part * 1e6).round() / 1e6 + 0.0).as_slice()));
        metadata.extend([("forward", forward.to_string()), ("up", up.to_string())]);
    }
    // Such a policy was shown its last action before the simulator clipped that.
    let needs_unclipped = task.policy_limits() != task.action_limits() && task.observes_actions();
    // Every control is clipped, since a runtime's tanh may pass 1 by a rounding error.
    let limits = driven()
        .map(|index| task.description().actuators[index].ctrlrange.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]));
    Ok(run.policy()?.to_onnx_within(&limits.collect::<Vec<_>>(), needs_unclipped, &metadata))
}

/// A servo's gains and limits at its joint, as training had them; the position, or with no stiffness the rate, that a
/// control asks for; and what the joint adds of its own. Any other actuator is null.
fn servo(task: &CompiledTask, index: usize) -> Value {
    let Some(Servo { kp, kv, force_range, target_scale, target_offset }) = Servo::of(task, index) else {
        return Value::Null;
    };
    let joint = &task.description().joints[task.description().actuators[index].joint];
    let mut servo = json!({
        "kp": kp,
        "kv": kv,
        "joint_damping": joint.damping,
        "force_range": force_range.iter().any(|end| end.is_finite()).then_some(force_range),
        "target_scale": target_scale,
        "target_offset": target_offset,
        "joint": joint.name,
        "joint_range": joint.range,
    });
    joint.no_load_speed.iter().for_each(|speed| servo["no_load_speed"] = json!(speed));
    servo
}

/// Writes a held-out episode, with a row for each control step: by default as `trajectory.csv` in the run.
pub fn trajectory(run: &Run, scenario: usize, output: &Output) -> Result<PathBuf> {
    let (header, steps) = episode(run, scenario)?;
    let path = output.path.clone().unwrap_or_else(|| run.folder.join("trajectory.csv"));
    files::check_free(&path, output.force)?;
    let rows = steps.iter().map(|values| values.iter().map(|value| format!("{value:?}")).collect());
    files::replace(&path, &text::csv(&[header].into_iter().chain(rows).collect::<Vec<_>>())).map(|()| path)
}

/// The names of that file's columns, and its rows.
pub fn episode(run: &Run, scenario: usize) -> Result<(Vec<String>, Vec<Vec<f64>>)> {
    let task = run.task()?;
    let (period, names) = (task.control_period(), Problem::new(&run.settings)?.trainable.objective_names());
    let replay = run.replay(&task, scenario, (task.task().episode_steps as f64 - 0.5) * period)?;
    let [positions, velocities] = task.coordinate_names();
    let headed = |function: &str, parts: &[String]| parts.iter().map(|part| format!("{function}({part})")).collect();
    let objectives = names.iter().map(|name| own_sense(name).0.into()).collect();
    let motors = task.description().actuators.iter().enumerate();
    let motors: Vec<String> = motors
        .map(|(index, motor)| if motor.name.is_empty() { index.to_string() } else { motor.name.clone() })
        .collect();
    let header = [
        vec!["time".into()],
        headed("position", &positions),
        headed("velocity", &velocities),
        headed("action", &task.actuator_names()),
        objectives,
        task.commands().iter().map(|command| format!("command({})", command.name)).collect(),
        headed("force", &motors),
    ];
    let mut rows = Vec::new();
    for (index, step) in replay.steps.iter().enumerate() {
        let (time, objectives) = ((index as f64 * period * 1e9).round() / 1e9, turned(&names, &step.objectives));
        let forces = &replay.physics[index * task.frame_skip()].forces;
        rows.push([&[time][..], &step.qpos, &step.qvel, &step.action, &objectives, &step.commands, forces].concat());
    }
    Ok((header.concat(), rows))
}

fn no_export(run: &Run) -> Error {
    Error::in_file(&run.folder, "this network has no export; its weights are the run's .safetensors files")
}

fn named_weights(run: &Run) -> Result<Vec<u8>> {
    let (problem, point) = run.solution()?;
    let weights =
        Some(problem.trainable.weights(&point)).filter(|weights| !weights.is_empty()).ok_or_else(|| no_export(run))?;
    let rows = weights.into_iter().map(|(name, weight)| vec![name, format!("{weight:?}")]);
    Ok(text::csv(&[vec!["name".into(), "weight".into()]].into_iter().chain(rows).collect::<Vec<_>>()))
}

fn weights_by_point(run: &Run, front: &StoredFront) -> Result<Vec<u8>> {
    let (trainable, mut rows) = (Problem::new(&run.settings)?.trainable, Vec::new());
    for point in 0..front.points.len() {
        let solution = front.run_of(run, point).restore(&*trainable)?;
        let (names, weights): (Vec<_>, Vec<_>) = trainable.weights(&solution).into_iter().unzip();
        if names.is_empty() {
            return Err(no_export(run));
        }
        rows.extend(rows.is_empty().then(|| [vec!["point".into()], names].concat()));
        rows.push([vec![point.to_string()], weights.iter().map(|weight| format!("{weight:?}")).collect()].concat());
    }
    Ok(text::csv(&rows))
}
