use std::path::PathBuf;

use gaitfront::ExportTarget;

use crate::cli::arguments::{Conditions, Selection, output};
use crate::cli::failure::{Failure, Result};
use crate::cli::tables;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("episode").multiple(true)))]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made
    run: PathBuf,
    /// The folder for one .onnx file per policy, or for weights.csv if the run has no network
    #[arg(long, value_name = "DIR", required_unless_present = "trajectory")]
    out: Option<PathBuf>,
    /// Write the policy for a robot's controller: unitree_rl_lab, or c
    #[arg(long = "for", value_name = "TARGET", requires = "out")]
    target: Option<ExportTarget>,
    /// The motors' joints in the robot's order [default: that of the file's actuators]
    #[arg(long, value_name = "JOINT,…", value_delimiter = ',', requires = "target")]
    motor_order: Vec<String>,
    /// Write a robot's whole front as one policy, whose last input is the place on the front
    #[arg(long, requires = "out", conflicts_with_all = ["target", "trajectory"])]
    dial: bool,
    /// Write a held-out episode: the time, and each position, velocity, action and objective
    #[arg(long, value_name = "FILE.csv", group = "episode")]
    trajectory: Option<PathBuf>,
    /// Write scene.xml for MuJoCo, in place of the policy: the robot on a held-out scenario's terrain
    #[arg(long, group = "episode", requires = "out", conflicts_with_all = ["target", "dial"])]
    scene: bool,
    /// Which held-out scenario a trajectory or a scene is of
    #[arg(long, value_name = "N", default_value_t = 0, requires = "episode")]
    scenario: usize,
    #[command(flatten)]
    conditions: Conditions,
    #[command(flatten)]
    selection: Selection,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let run = arguments.selection.open(&arguments.run)?;
    let played = arguments.conditions.apply(&run)?;
    if !arguments.conditions.changes().is_empty() && arguments.out.is_some() && !arguments.scene {
        let problem =
            "a policy is exported as it was trained; --set and --terrain are for --scene and --trajectory alone";
        return Err(Failure::in_file(run.folder(), problem));
    }
    if let Some(file) = arguments.trajectory {
        if run.is_front() {
            return Err(Failure::in_file(
                run.folder(),
                "a trajectory is one policy's; choose it with --where or --point",
            ));
        }
        say(&played.export_trajectory(arguments.scenario, output(Some(file), arguments.force))?.display().to_string())?;
    }
    let Some(folder) = arguments.out else { return Ok(()) };
    if arguments.scene {
        let files = played.export_scene(arguments.scenario, output(Some(folder), arguments.force))?;
        return say(&files[0].display().to_string());
    }
    if arguments.dial {
        let (files, warning) = run.export_dial(output(Some(folder), arguments.force))?;
        warning.iter().for_each(|warning| note(warning));
        return files.iter().try_for_each(|path| say(&path.display().to_string()));
    }
    let motor_order: Vec<&str> = arguments.motor_order.iter().map(String::as_str).collect();
    let files = match arguments.target {
        Some(_) if run.is_front() => {
            return Err(Failure::in_file(run.folder(), "a robot runs one policy; choose it with --where or --point"));
        }
        Some(target) => run.export_for(target, &motor_order, output(Some(folder), arguments.force))?,
        None => run.export(output(Some(folder), arguments.force))?,
    };
    if arguments.target.is_some() && motor_order.is_empty() {
        note("The motors are in the order of the file's actuators. If the robot's order differs, give --motor-order.");
    }
    run.export_warnings()?.iter().for_each(|warning| note(warning));
    match &files[..] {
        [policies @ .., table] if run.is_front() && run.stored().settings.config.task.is_some() => {
            say(&format!("{}\n\n{}", tables::of_exports(&run.front()?, policies), table.display()))
        }
        paths => paths.iter().try_for_each(|path| say(&path.display().to_string())),
    }
}
