use std::path::PathBuf;

use clap::value_parser;
use gaitfront::{EngineKind, Error, Run, Scores, Settings, Status, Summary};
use gaitfront_train::config::{Setting, Span};
use gaitfront_train::run::{ANIMATION, CURVES, FRONT_PLOTS, REPORT, TABLE};
use gaitfront_train::text::{counted, number, shell_word};

use crate::cli::arguments::{TERRAINS, engine};
use crate::cli::failure::Result;
use crate::cli::invocation::program;
use crate::cli::progress::Progress;
use crate::cli::tables;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in environment (see `list`), a .toml task or settings file, or a robot's MJCF or URDF file
    #[arg(value_name = "ENV")]
    environment: PathBuf,
    /// A new or empty folder for the run [default: runs/ENV-1, runs/ENV-2, …]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Seeds the scenarios and the first weights [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Stop after this many iterations
    #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = value_parser!(i64).range(0..))]
    iterations: Option<i64>,
    /// End the whole command after this long, as in 90s or 5m
    #[arg(long)]
    time: Option<Span>,
    /// A weight for each objective, as in 0.9,0.1 for mostly speed; for a front, where it begins [default: the task's]
    #[arg(long, value_name = "WEIGHTS", value_delimiter = ',', allow_hyphen_values = true)]
    preference: Option<Vec<f64>>,
    /// A limit to meet, as in "speed >= 3", on an objective, a formula, fall_rate or cost_of_transport. The task's limits on other figures stay. `train` optimises the objectives that no limit names, and `front` finds the part of the trade-off that meets it
    #[arg(long = "where", value_name = "CONDITION", allow_hyphen_values = true)]
    limits: Vec<String>,
    /// The task on another robot: an MJCF or URDF file, or a built-in one
    #[arg(long, value_name = "FILE")]
    robot: Option<String>,
    /// Train under a spread of delay, sensor noise, pushes and bodies. The policy's input stays the task's
    #[arg(long)]
    robust: bool,
    /// Train on this ground, sized to the robot, at levels that rise as it learns
    #[arg(long, value_parser = TERRAINS)]
    terrain: Option<String>,
    /// Start from this run's solution
    #[arg(long, value_name = "RUN")]
    init: Option<String>,
    /// The data for logistic, portfolio or qm9
    #[arg(long, value_name = "FILE")]
    data: Option<String>,
    /// For logistic: the label's column, by name or number [default: found from the file]
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// For logistic: the column to group rows by, as in sex or 'age>median' [default: random halves]
    #[arg(long, value_name = "COLUMN")]
    group: Option<String>,
    /// What simulates the robot
    #[arg(long, value_parser = engine())]
    engine: Option<EngineKind>,
    /// How a robot's gradients are found [default: short-horizon; smoothed on rapier]
    #[arg(long, value_parser = ["short-horizon", "ppo", "exact", "smoothed"])]
    gradient: Option<String>,
    /// What computes a robot's policy and its gradient: Candle, or our own SIMD kernels [default: fused; candle on rapier]
    #[arg(long, value_parser = ["fused", "candle"])]
    network: Option<String>,
    /// The optimiser [default: saa-rmgda]
    #[arg(long, value_parser = ["saa-rmgda", "weighted-adam", "smg-adaptive", "smg-armijo"])]
    method: Option<String>,
    /// Also write the curves as TensorBoard events, in the run's folder
    #[arg(long)]
    tensorboard: bool,
    /// Any other setting, as in training.horizon=4; `list ENV` shows them all
    #[arg(long, value_name = "KEY=VALUE", value_parser = Setting::from_assignment)]
    set: Vec<Setting>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn settings(self) -> Settings {
        let words = [
            ("--time", "time", self.time.map(String::from)),
            ("--robot", "task.robot", self.robot),
            ("--terrain", "task.terrain", self.terrain),
            ("--init", "init", self.init),
            ("--data", "data", self.data),
            ("--label", "logistic.label", self.label),
            ("--group", "logistic.group", self.group),
            ("--engine", "training.engine", self.engine.map(|engine| engine.name().into())),
            ("--gradient", "training.gradient", self.gradient),
            ("--network", "training.network", self.network),
            ("--method", "optimiser.method", self.method),
        ];
        let others = [
            self.seed.map(|seed| Setting::new("seed", seed, "--seed")),
            self.iterations.map(|count| Setting::new("iterations", count, "--iterations")),
            self.preference.map(|weights| Setting::new("optimiser.preference", weights, "--preference")),
            (!self.limits.is_empty()).then(|| Setting::new("limits", self.limits, "--where")),
            self.robust.then(|| Setting::new("task.robust", true, "--robust")),
            self.tensorboard.then(|| Setting::new("record.tensorboard", true, "--tensorboard")),
        ];
        let words = words.map(|(flag, key, value)| Some(Setting::new(key, value?, flag)));
        let given = others.into_iter().chain(words).flatten().chain(self.set);
        let mut settings = given.fold(Settings::new(self.environment), Settings::with);
        settings.out = self.out;
        settings
    }
}

pub fn one(arguments: Arguments) -> Result<()> {
    let json = arguments.json;
    carry_out(|progress| gaitfront::train(&arguments.settings(), progress), json)
}

pub fn front(arguments: Arguments) -> Result<()> {
    let json = arguments.json;
    carry_out(|progress| gaitfront::front(&arguments.settings(), progress), json)
}

/// Has `work` train a run, and prints the result.
pub fn carry_out(work: impl FnOnce(&mut Progress) -> gaitfront::Result<Run>, json: bool) -> Result<()> {
    let mut progress = Progress::new();
    let run = work(&mut progress).and_then(|run| if run.is_finished() { Ok(run) } else { Err(Error::Stopped) });
    progress.clear();
    let run = run.map_err(|error| progress.explain(error))?;
    if run.is_front() { present_front(&run, json) } else { present(&run, json) }
}

fn present(run: &Run, json: bool) -> Result<()> {
    let (summary, scores) = (run.summary()?, run.scores()?);
    if !json {
        return say(&describe(run, &summary, &scores));
    }
    summary.warnings().iter().chain(&scores.warnings()).for_each(|warning| note(warning));
    say(&run.stored().to_json(&summary, scores.to_json()).to_string())
}

fn present_front(run: &Run, json: bool) -> Result<()> {
    let (summary, front) = (run.summary()?, run.front()?);
    if json {
        summary.warnings().iter().chain(&front.warnings()).for_each(|warning| note(warning));
        return say(&run.stored().to_json(&summary, front.to_json()?).to_string());
    }
    let opening =
        format!("Trained for {} in {} s.\n", counted(summary.iterations, "iteration"), number(summary.seconds, 3));
    let files =
        listing(run, &[("Report:", REPORT), ("Plot:", FRONT_PLOTS[1]), ("Animation:", ANIMATION), ("Table:", TABLE)]);
    let next =
        format!("Next:      {} pick {} --point {} --out chosen", program(), shell_word(run.folder()), front.knee()?);
    say(&[vec![opening, tables::of_front(&front)?], summary.warnings(), vec![String::new()], files, vec![next]]
        .concat()
        .join("\n"))
}

/// A labelled line for each of these files that the run holds.
fn listing(run: &Run, files: &[(&str, &str)]) -> Vec<String> {
    let paths = files.iter().map(|(label, name)| (label, run.folder().join(name)));
    paths.filter(|(_, path)| path.exists()).map(|(label, path)| format!("{label:10} {}", path.display())).collect()
}

fn describe(run: &Run, summary: &Summary, scores: &Scores) -> String {
    let (config, folder) = (&run.stored().settings.config, shell_word(run.folder()));
    let seconds = number(summary.seconds, 3);
    let mut opening = format!("Trained for {} in {seconds} s", counted(summary.iterations, "iteration"));
    match summary.stopped_by {
        Status::Time if config.iterations.is_some() => opening += ", cut short by the time limit",
        Status::Residual => opening += ", until the residual was small enough",
        _ => {}
    }
    if summary.kept_iteration != summary.iterations {
        opening += &format!(", and kept iteration {}, the best of those measured", summary.kept_iteration);
    }
    if let Some(residual) = summary.residual.filter(|_| config.task.is_none()) {
        opening += &format!(". The residual Θ is {}", number(residual, 2));
    }
    let mut lines =
        [vec![format!("{opening}.\n"), tables::of_scores(scores)], summary.warnings(), vec![String::new()]].concat();
    lines.extend(listing(run, &[("Report:", REPORT), ("Curves:", CURVES[1]), ("Animation:", ANIMATION)]));
    let next = match config.task {
        None if scores.weights.is_empty() => format!("eval {folder} --json"),
        Some(_) if scores.always_falls() => format!("resume {folder} --time 3m"),
        _ => format!("export {folder} --out {}", shell_word(&run.folder().join("export"))),
    };
    lines.push(format!("Next:      {} {next}", program()));
    lines.join("\n")
}
