//! The command line's observer. It shows a bar on a terminal and an occasional line anywhere else, and passes on Ctrl-C.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gaitfront::envs::Evaluation;
use gaitfront::{Error, Event, Observer};
use gaitfront_train::text::{number, shell_word};
use indicatif::{ProgressBar, ProgressStyle};

use super::failure::Failure;
use super::interrupt;
use super::invocation::program;
use super::terminal::note;

const BAR_STEPS: u64 = 1000;

pub struct Progress {
    bar: Option<ProgressBar>,
    /// The time between two updates.
    period: Duration,
    shown: Instant,
    /// The latest figures, and the size of a front.
    headline: String,
    points: String,
    started: Instant,
    /// Which of how many runs is going.
    part: [usize; 2],
    /// What `resume` would be given, once there is one.
    folder: Option<PathBuf>,
}

impl Progress {
    pub fn new() -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template("{bar:16.green/dim} {wide_msg}").expect("the template is valid");
            ProgressBar::new(BAR_STEPS).with_style(style)
        });
        let period = Duration::from_millis(if bar.is_some() { 100 } else { 5000 });
        Self {
            bar,
            period,
            shown: Instant::now(),
            headline: String::new(),
            points: String::new(),
            started: Instant::now(),
            part: [0, 1],
            folder: None,
        }
    }

    /// Adds to `error` how to go on, if it has left the run or experiment unfinished but whole.
    pub fn explain(&self, error: Error) -> Failure {
        let command = self.folder.as_ref().map(|folder| format!("{} resume {}", program(), shell_word(folder)));
        match (error, command) {
            (Error::Writing(problem), Some(command)) => Error::Writing(format!(
                "{problem}\nWhat was saved before is intact. Fix that, then go on with: {command}"
            ))
            .into(),
            (Error::Stopped, Some(command)) => Failure::Stopped {
                signal: interrupt::signal().unwrap_or_default(),
                message: format!("Saved and stopped. Go on with: {command}"),
            },
            (error, _) => error.into(),
        }
    }

    /// For the runs of the experiment in `folder`, which are not announced one by one.
    pub fn of_experiment(folder: &Path) -> Self {
        let mut progress = Self::new();
        progress.folder = Some(folder.into());
        progress
    }

    /// Takes the bar off the screen.
    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }

    /// Takes the figures to show from the latest measurement. A robot's rollouts replace them.
    fn measured(&mut self, evaluation: &Evaluation) {
        let metrics = evaluation.metrics.iter().filter(|metric| metric.headline);
        let mut figures: Vec<_> = metrics.map(|metric| (metric.name.clone(), metric.estimate.mean)).collect();
        if figures.is_empty() {
            figures = evaluation
                .objectives
                .iter()
                .zip(1..)
                .map(|(estimate, index)| (format!("F{index}"), estimate.mean))
                .collect();
        }
        self.headline = listed(&figures);
    }

    /// Shows that `done` of a front's `count` points have been through a stage that follows training.
    fn show_stage(&mut self, stage: &str, done: usize, count: usize) {
        if self.shown.elapsed() >= self.period {
            self.print(done as f64 / count as f64, format!("{stage} point {} of {count}", done + 1));
        }
    }

    /// Shows that `share` of the present run is done.
    fn show(&mut self, iteration: usize, share: f64) {
        if self.shown.elapsed() < self.period {
            return;
        }
        let [index, count] = self.part;
        let share = (index as f64 + share) / count as f64;
        let seconds_left = self.started.elapsed().as_secs_f64() * (1.0 / share.clamp(1e-6, 1.0) - 1.0);
        let left = humantime::format_duration(Duration::from_secs(seconds_left.ceil() as u64));
        let run = if count > 1 { format!("  run {} of {count}", index + 1) } else { String::new() };
        self.print(share, format!("{left} left{run}  iteration {iteration}{}{}", self.points, self.headline));
    }

    fn print(&mut self, share: f64, text: String) {
        self.shown = Instant::now();
        match &self.bar {
            Some(bar) => {
                bar.set_position((share * BAR_STEPS as f64) as u64);
                bar.set_message(text);
            }
            None => note(&text),
        }
    }
}

fn listed(figures: &[(String, f64)]) -> String {
    figures.iter().map(|(name, value)| format!("  {name} {}", number(*value, 3))).collect()
}

impl Observer for Progress {
    fn observe(&mut self, event: &Event) -> ControlFlow<()> {
        match *event {
            Event::Started { folder, name, is_front, iteration, notes, .. } => {
                interrupt::listen();
                if self.folder.is_none() {
                    let from = if iteration > 0 { format!(", from iteration {iteration}") } else { String::new() };
                    note(&format!(
                        "Training {}{name} in {}{from}",
                        if is_front { "the front of " } else { "" },
                        folder.display()
                    ));
                    notes.iter().for_each(|line| note(line));
                    (self.folder, self.started, self.shown) = (Some(folder.into()), Instant::now(), Instant::now());
                }
            }
            Event::Note(line) => note(line),
            Event::Iteration { iteration, progress, figures, samples_per_second, .. } => {
                if let Some(rate) = samples_per_second.filter(|_| self.shown.elapsed() >= self.period) {
                    self.headline = format!("  {} samples/s{}", number(rate, 3), listed(figures));
                }
                self.show(iteration, progress);
            }
            Event::Measured { evaluation, .. } => self.measured(evaluation),
            Event::Offered { points, .. } => self.points = format!("  {points} points"),
            Event::Evaluating { held_out, done, count, .. } => {
                self.show_stage(if held_out { "evaluating" } else { "validating" }, done, count);
            }
            Event::NextRun { done, count, .. } => self.part = [done, count],
            _ => {}
        }
        if interrupt::signal().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
