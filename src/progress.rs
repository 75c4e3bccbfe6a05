//! Progress on standard error: a bar on a terminal, and an occasional line anywhere else.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use gaitfront_envs::Evaluation;
use indicatif::{ProgressBar, ProgressStyle};

use crate::words::{note, number};

const BAR_STEPS: u64 = 1000;

pub struct Progress {
    bar: Option<ProgressBar>,
    /// The time between two updates.
    period: Duration,
    shown: Instant,
    headline: String,
    started: Instant,
    /// Which of how many runs is going.
    part: [usize; 2],
}

impl Progress {
    pub fn new() -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template("{bar:16.green/dim} {wide_msg}").expect("the template is valid");
            ProgressBar::new(BAR_STEPS).with_style(style)
        });
        let period = Duration::from_millis(if bar.is_some() { 100 } else { 5000 });
        Self { bar, period, shown: Instant::now(), headline: String::new(), started: Instant::now(), part: [0, 1] }
    }

    pub fn begin_run(&mut self, index: usize, count: usize) {
        self.part = [index, count];
    }

    /// Takes the figures to show from the latest measurement.
    pub fn measured(&mut self, evaluation: &Evaluation) {
        let metrics = evaluation.metrics.iter().filter(|metric| metric.headline);
        let mut figures: Vec<_> = metrics.map(|metric| (metric.name.clone(), metric.estimate.mean)).collect();
        if figures.is_empty() {
            figures =
                evaluation.objectives.iter().zip(1..).map(|(own, index)| (format!("F{index}"), own.mean)).collect();
        }
        self.headline = figures.iter().map(|(name, value)| format!("  {name} {}", number(*value, 3))).collect();
    }

    /// Shows `headline` in place of a measurement's figures.
    pub fn say(&mut self, headline: String) {
        self.headline = headline;
    }

    /// Shows that `done` of a front's `count` points have been through a stage that follows training.
    pub fn show_stage(&mut self, stage: &str, done: usize, count: usize) {
        if self.shown.elapsed() >= self.period {
            self.print(done as f64 / count as f64, format!("{stage} point {} of {count}", done + 1));
        }
    }

    /// Shows that `share` of the present run is done.
    pub fn show(&mut self, iteration: usize, share: f64) {
        if self.shown.elapsed() < self.period {
            return;
        }
        let [index, count] = self.part;
        let share = (index as f64 + share) / count as f64;
        let seconds_left = self.started.elapsed().as_secs_f64() * (1.0 / share.clamp(1e-6, 1.0) - 1.0);
        let left = humantime::format_duration(Duration::from_secs(seconds_left.ceil() as u64));
        let run = if count > 1 { format!("  run {} of {count}", index + 1) } else { String::new() };
        self.print(share, format!("{left} left{run}{}  iteration {iteration}", self.headline));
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

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
