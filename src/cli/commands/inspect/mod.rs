mod file;
mod legged;

use std::path::{Path, PathBuf};

use gaitfront::sim::Robot;
use gaitfront_envs::robot::CompiledTask;
use gaitfront_report::StancePicture;
use gaitfront_train::config::Setting;
use gaitfront_train::files;
use gaitfront_train::problem::built_in_task;
use gaitfront_train::robot_file::read_robot;
use gaitfront_train::text::plain;
use serde_json::json;

use crate::cli::failure::{Failure, Result};
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in robot (see `list`), or an MJCF or URDF file
    robot: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Draw its stance in this PNG file, with its feet and its forward direction marked
    #[arg(long, value_name = "FILE.png")]
    out: Option<PathBuf>,
    /// Show it under a setting of its task, as in task.forward=[0,1,0]
    #[arg(long, value_name = "KEY=VALUE", value_parser = Setting::from_assignment)]
    set: Vec<Setting>,
    /// Replace the --out file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let robot = read_robot(&arguments.robot)?;
    let engine = robot.fastest_engine()?;
    let task_of = |environment| built_in_task(environment, &arguments.robot, &robot, arguments.set.clone());
    let (bare, joystick) = (task_of("robot"), robot.description().free_root().map(|_| task_of("joystick")));
    let chosen = joystick.as_ref().unwrap_or(&bare);
    if let (Err(error), false) = (chosen, arguments.set.is_empty()) {
        return Err(Failure::input(error.to_string()));
    }
    if let Some(path) = &arguments.out {
        draw(&arguments, path, &robot, chosen.as_ref().or(bare.as_ref()).ok())?;
    }

    let assumed = assumptions(&robot, &bare);
    if arguments.json {
        let mut json = file::to_json(&robot);
        (json["engine"], json["assumed"]) = (engine.name().into(), assumed.into());
        json["task"] = json!(bare.as_ref().ok().map(|task| task.task()));
        if let Some(task) = &joystick {
            (json["legged"], json["assumed_by_joystick"]) =
                (json!(task.as_ref().ok().map(legged::to_json)), assumptions(&robot, task).into());
        }
        return say(&json.to_string());
    }
    let listed = |lines: &[String]| lines.iter().map(|line| format!("\n  {}", plain(line))).collect::<String>();
    let mut parts = vec![file::in_words(&robot, engine), format!("With no task file:{}", listed(&assumed))];
    if let Some(task) = &joystick {
        let mut lines = assumptions(&robot, task);
        lines.retain(|line| !robot.description().assumed.contains(line));
        parts.extend(task.iter().map(legged::in_words));
        parts.push(format!("With `joystick`:{}", listed(&lines)));
    }
    say(&parts.join("\n\n"))
}

/// What `task` assumes of the robot, and why it cannot be trained if it cannot.
fn assumptions(robot: &Robot, task: &gaitfront::Result<CompiledTask>) -> Vec<String> {
    let (mut lines, refusal) = match task {
        Ok(task) => (task.notes(), task.check_torques().err().map(|error| error.to_string())),
        Err(error) => (robot.description().assumed.clone(), Some(error.to_string())),
    };
    lines.extend(refusal.map(|refusal| format!("It cannot be trained as it is: {refusal}")));
    lines
}

/// Draws the start of `task`, or without one the file's rest pose.
fn draw(arguments: &Arguments, path: &Path, robot: &Robot, task: Option<&CompiledTask>) -> Result<()> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
        return Err(Failure::in_file(path, "the picture is a PNG; end its name in .png"));
    }
    files::check_free(path, arguments.force)?;
    let robot = task.map_or(robot.description(), CompiledTask::description);
    let mut picture = StancePicture {
        robot,
        qpos: task.map_or(&robot.qpos0, |task| &task.start_state()[0]),
        trunk: task.map_or(robot.joints[0].body, CompiledTask::trunk),
        feet: Vec::new(),
        forward: task.map_or([1.0, 0.0, 0.0].into(), CompiledTask::forward),
        title: arguments.robot.display().to_string(),
        caption: if task.is_some() { "As its episodes start." } else { "The file's rest pose." }.into(),
    };
    task.iter().for_each(|task| legged::mark(task, &mut picture));
    files::replace(path, &picture.png()?)?;
    note(&format!("Drew {}", path.display()));
    Ok(())
}
