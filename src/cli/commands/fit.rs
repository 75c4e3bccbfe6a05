use std::ops::ControlFlow;
use std::path::PathBuf;

use gaitfront::{Event, Fit, FitSettings, FittedParameter};
use gaitfront_train::fit::{self, PICTURE};
use gaitfront_train::text::{number, plain, shell_word, table};
use serde_json::json;

use crate::cli::arguments::{assignment, output};
use crate::cli::failure::Result;
use crate::cli::invocation::program;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
#[command(
    after_help = "A log has the columns time, position(JOINT) and target(JOINT), in seconds and radians. It may also have \
velocity(JOINT), torque(JOINT), gyro(x|y|z), root_orientation(w|x|y|z) and root_position(x|y|z)."
)]
pub struct Arguments {
    /// An MJCF or URDF file, or a built-in robot
    robot: PathBuf,
    /// Recordings of the robot, as CSV files
    #[arg(required_unless_present = "plan")]
    logs: Vec<PathBuf>,
    /// The robot hung by its root, clear of everything [default: it stood on its floor]
    #[arg(long)]
    hung: bool,
    /// The gains that its controller used, as in task.servo_gains=[20,0.5], or task.motors
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<String>,
    /// What to fit: damping, frictionloss, armature, gains, mass, inertia, centre_of_mass, friction, delay, default, or a
    /// pattern such as 'damping(*calf*)' [default: what the logs can tell]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', conflicts_with = "plan")]
    params: Vec<String>,
    /// The logs' own headings, as in time=stamp,'position(*)=q_*'
    #[arg(long, value_name = "NAME=HEADING,...", value_delimiter = ',', conflicts_with = "plan")]
    columns: Vec<String>,
    /// Fit nothing, and write a sweep of targets to record
    #[arg(long)]
    plan: bool,
    /// The folder to write [default: fitted; with --plan, the file plan.csv]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace files that exist there
    #[arg(long)]
    force: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(Arguments { robot, logs, hung, set, params, columns, plan, out, force, json }: Arguments) -> Result<()> {
    let settings = FitSettings::new(robot).hung(hung).params(&params).columns(&columns).out(output(out, force));
    let settings =
        set.iter().filter_map(|text| text.split_once('=')).fold(settings, |own, (key, value)| own.set(key, value));
    let settings = logs.iter().fold(settings, FitSettings::log);
    let mut observer = |event: &Event| {
        if let Event::Note(line) = event {
            note(&plain(line));
        }
        ControlFlow::Continue(())
    };
    if !plan {
        let fit = gaitfront::fit(&settings, &mut observer)?;
        return say(&if json { fit.to_json().to_string() } else { in_words(&fit) });
    }
    let (path, plan) = fit::plan(&settings, &mut observer)?;
    let seconds = plan.rows[plan.rows.len() - 1].0;
    if json {
        return say(&json!({ "plan": path.to_string_lossy(), "seconds": seconds }).to_string());
    }
    let mut rows = vec![["joint", "starts at", "least", "most", "peak torque", "peak speed"].map(String::from).into()];
    for (index, (joint, [torque, speed])) in plan.joints.iter().zip(&plan.peaks).enumerate() {
        let [least, most] =
            [f64::min, f64::max].map(|pick| plan.rows.iter().map(|(_, row)| row[index]).fold(f64::NAN, pick));
        let figures = [plan.rows[0].1[index], least, most, *torque, *speed].map(|figure| format!("{figure:.2}"));
        rows.push([joint.clone()].into_iter().chain(figures).collect());
    }
    say(&format!(
        "{}\n\nWrote {seconds} s of targets to {}. Those peaks are the model's, and your machine may differ.\nBring the robot \
         slowly to the first row's pose. Then send each row at its time, with the emergency stop at hand, and log the positions.",
        table(&rows),
        path.display()
    ))
}

fn in_words(fit: &Fit) -> String {
    let row =
        |FittedParameter { name, before, value, interval: [low, high], determined, unit, .. }: &FittedParameter| {
            let [before, value, low, high] = [before, value, low, high].map(|figure| number(*figure, 3));
            let remark = if *determined { "" } else { "not determined" };
            vec![name.clone(), before, value, format!("{low} to {high}"), unit.to_string(), remark.into()]
        };
    let header = ["parameter", "file", "fitted", "95% interval", "unit"].map(String::from).into();
    let mut parts = vec![table(&[header].into_iter().chain(fit.parameters.iter().map(row)).collect::<Vec<_>>())];
    // Each piece of advice once, with the kinds that it is for.
    let mut advice: Vec<(&str, Vec<&str>)> = Vec::new();
    for (parameter, motion) in fit.parameters.iter().filter_map(|parameter| Some((parameter, parameter.advice?))) {
        let kind = parameter.name.split('(').next().unwrap_or_default();
        match advice.iter_mut().find(|(known, _)| *known == motion) {
            Some((_, kinds)) => kinds.extend((!kinds.contains(&kind)).then_some(kind)),
            None => advice.push((motion, vec![kind])),
        }
    }
    if !advice.is_empty() {
        let lines: String =
            advice.iter().map(|(motion, kinds)| format!("\n  {}: {motion}.", kinds.join(", "))).collect();
        parts.push(format!("What the logs do not determine is left near the file's value. To determine it:{lines}"));
    }
    let [before, after, delay, mass] =
        [fit.error_before, fit.error_after, 1e3 * fit.delay, fit.mass].map(|figure| number(figure, 3));
    parts.push(format!(
        "On the held-out blocks the joints' error was {before} rad, and is now {after}. The delay is {delay} ms, and the mass {mass} kg.\n\
         See {}. Train with: {} train joystick --robot {}",
        fit.robot.with_file_name(PICTURE).display(),
        program(),
        shell_word(&fit.robot)
    ));
    parts.join("\n\n")
}
