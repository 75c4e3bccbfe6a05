use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::value_parser;
use toml::Value;

use crate::cli::ENGINES;
use crate::config::{Kind, Resolved, Setting, Span};
use crate::failure::Result;
use crate::progress::Progress;
use crate::run::{ANIMATION, CURVES, Place, REPORT, Run, Scores, Status, Summary};
use crate::trainer::Trainer;
use crate::words::{counted, note, number, program, say, shell_word};

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in environment (see `list`), a .toml task or settings file, or a robot's .xml file
    #[arg(value_name = "ENV")]
    environment: PathBuf,
    /// A new or empty folder for the run [default: runs/ENV-1, runs/ENV-2, …]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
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
    #[arg(long, value_parser = ENGINES)]
    engine: Option<String>,
    /// How a robot's gradients are found [default: short-horizon; smoothed on rapier]
    #[arg(long, value_parser = ["short-horizon", "exact", "smoothed"])]
    gradient: Option<String>,
    /// The optimiser [default: saa-rmgda]
    #[arg(long, value_parser = ["saa-rmgda", "smg-adaptive", "smg-armijo"])]
    method: Option<String>,
    /// Also write the curves as TensorBoard events, in the run's folder
    #[arg(long)]
    tensorboard: bool,
    /// Any other setting, as in training.horizon=4; `list ENV` shows them all
    #[arg(long, value_name = "KEY=VALUE", value_parser = Setting::from_assignment)]
    set: Vec<Setting>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Arguments {
    pub fn resolve(&self, kind: Kind) -> Result<Resolved> {
        let flags: [(&str, &str, Option<Value>); _] = [
            ("--seed", "seed", self.seed.map(Into::into)),
            ("--iterations", "iterations", self.iterations.map(Into::into)),
            ("--time", "time", self.time.map(|time| String::from(time).into())),
            ("--preference", "optimiser.preference", self.preference.clone().map(Into::into)),
            ("--init", "init", self.init.clone().map(Into::into)),
            ("--data", "data", self.data.clone().map(Into::into)),
            ("--label", "logistic.label", self.label.clone().map(Into::into)),
            ("--group", "logistic.group", self.group.clone().map(Into::into)),
            ("--engine", "training.engine", self.engine.clone().map(Into::into)),
            ("--gradient", "training.gradient", self.gradient.clone().map(Into::into)),
            ("--tensorboard", "record.tensorboard", self.tensorboard.then(|| true.into())),
            ("--method", "optimiser.method", self.method.clone().map(Into::into)),
        ];
        let given = flags.into_iter().filter_map(|(flag, key, value)| Some(Setting::new(key, value?, flag)));
        Resolved::new(&self.environment, given.chain(self.set.iter().cloned()).chain([kind.setting()]).collect())
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let started = Instant::now();
    carry_out(&arguments.resolve(Kind::Train)?, Place::New(arguments.out.as_deref()), started, arguments.json)
}

pub fn carry_out(settings: &Resolved, place: Place, started: Instant, json: bool) -> Result<()> {
    let trainer = Trainer::new(settings, place, started)?;
    let folder = trainer.keeper.run.folder.clone();
    announce(&settings.name(), &folder, trainer.iterations(), &trainer.notes());
    let (run, summary, scores) = trainer.finish(&mut Progress::new()).map_err(|failure| failure.resumable(&folder))?;
    present(&run, &summary, &scores, json)
}

pub fn announce(subject: &str, folder: &Path, iterations: usize, notes: &[String]) {
    let from = if iterations > 0 { format!(", from iteration {iterations}") } else { String::new() };
    note(&format!("Training {subject} in {}{from}", folder.display()));
    notes.iter().for_each(|line| note(line));
}

pub fn present(run: &Run, summary: &Summary, scores: &Scores, json: bool) -> Result<()> {
    if !json {
        return say(&describe(run, summary, scores));
    }
    summary.warnings().iter().for_each(|warning| note(warning));
    say(&summary.printed(run, scores.to_json()).to_string())
}

fn describe(run: &Run, summary: &Summary, scores: &Scores) -> String {
    let (config, folder) = (&run.settings.config, shell_word(&run.folder));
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
        [vec![format!("{opening}.\n"), scores.describe()], summary.warnings(), vec![String::new()]].concat();
    lines.extend(run.listing(&[("Report:", REPORT), ("Curves:", CURVES[1]), ("Animation:", ANIMATION)]));
    let next = match config.task {
        Some(_) => format!("export {folder} --out {}", shell_word(&run.folder.join("export"))),
        None if scores.weights.is_empty() => format!("eval {folder} --json"),
        None => format!("export {folder} --out {}", shell_word(&run.folder.join("export"))),
    };
    lines.push(format!("Next:      {} {next}", program()));
    lines.join("\n")
}
