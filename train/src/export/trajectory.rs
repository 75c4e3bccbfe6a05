//! A held-out episode as a table.

use std::path::PathBuf;

use gaitfront_envs::robot::label;

use crate::error::Result;
use crate::files::{self, Output};
use crate::front::turned;
use crate::problem::Problem;
use crate::run::Run;
use crate::text::{self, own_sense};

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
    let motors: Vec<String> = motors.map(|(index, motor)| label(index, &motor.name)).collect();
    // Each servo's place, its joint, and how its control follows from its target.
    let (robot, mut servos) = (task.description(), Vec::<(usize, String, [f64; 2])>::new());
    for (index, actuator) in robot.actuators.iter().enumerate() {
        let joint = label(actuator.joint, &robot.joints[actuator.joint].name);
        let is_new = servos.iter().all(|(_, known, _)| *known != joint);
        servos.extend(actuator.control_for_target(robot).filter(|_| is_new).map(|control| (index, joint, control)));
    }
    let header = [
        vec!["time".into()],
        headed("position", &positions),
        headed("velocity", &velocities),
        headed("action", &task.actuator_names()),
        objectives,
        task.commands().iter().map(|command| format!("command({})", command.name)).collect(),
        headed("force", &motors),
        headed("target", &servos.iter().map(|(_, joint, _)| joint.clone()).collect::<Vec<_>>()),
    ];
    let mut rows = Vec::new();
    for (index, step) in replay.steps.iter().enumerate() {
        let (time, objectives) = ((index as f64 * period * 1e9).round() / 1e9, turned(&names, &step.objectives));
        let forces = &replay.physics[index * task.frame_skip()].forces;
        let targets: Vec<f64> =
            servos.iter().map(|(index, _, [at_zero, per_target])| (step.ctrl[*index] - at_zero) / per_target).collect();
        rows.push(
            [&[time][..], &step.qpos, &step.qvel, &step.action, &objectives, &step.commands, forces, &targets].concat(),
        );
    }
    Ok((header.concat(), rows))
}
