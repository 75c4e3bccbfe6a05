//! Racing several starts of a robot's training, since it keeps the kind of gait that it finds first.
//!
//! The leader and a challenger take turns, so a run that ends at any time has a well-trained solution. Starts are compared
//! at the same age, on training's own rollouts. A challenger that is below the median early on is dropped there.

use gaitfront_envs::robot::{GradientKind, Training};
use gaitfront_envs::{Environment, Memory};
use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::text::number;

/// Shares of `race_iterations`: the age of the early comparison, the leader's turn, and the window of a score.
const EARLY: f64 = 0.5;
const LEADERS_TURN: f64 = 0.5;
const WINDOW: f64 = 0.0625;

/// `T` is what its loop knows of one start.
#[derive(Serialize, Deserialize)]
pub struct Race<T> {
    /// The start that began last and the one that leads, counted from 0.
    latest: usize,
    leader: usize,
    turn: Turn,
    /// The leader, while a challenger trains.
    waiting: Option<(T, Memory)>,
    /// Lower is better: every start's early score, and the leader's final one.
    early_scores: Vec<f64>,
    best_score: Option<f64>,
}

#[derive(Serialize, Deserialize)]
enum Turn {
    Trial { age: usize, score: f64 },
    Leader { left: usize },
    Over,
}

impl<T> Race<T> {
    /// There is none for a start that the user gave, or under limits, whose prices need all the time that there is.
    pub fn new(problem: &Problem, config: &Config) -> Option<Self> {
        let (turn, races) = (Turn::Trial { age: 0, score: 0.0 }, config.training.as_ref()?.races());
        let race = Self { latest: 0, leader: 0, turn, waiting: None, early_scores: Vec::new(), best_score: None };
        (races && config.init.is_none() && problem.limits.is_empty()).then_some(race)
    }

    pub fn is_over(&self) -> bool {
        matches!(self.turn, Turn::Over)
    }

    pub fn has_challenger(&self) -> bool {
        self.waiting.is_some()
    }

    /// Takes in the `latest` score of the running start. If its turn is over, `swap` trades it for another, which
    /// `begin` may have made from its first point. Returns a line for the user when a start has been judged.
    pub fn after_step(
        &mut self,
        training: &Training,
        latest: f64,
        (swap, environment): (impl FnOnce(&mut T), &mut dyn Environment),
        begin: impl FnOnce(Vec<f64>, &mut dyn Environment) -> Result<T>,
    ) -> Result<Option<String>> {
        let share = |share: f64| ((share * training.race_iterations as f64) as usize).max(1);
        let (age, score) = match &mut self.turn {
            Turn::Over => return Ok(None),
            Turn::Leader { left: left @ 2.. } => {
                *left -= 1;
                return Ok(None);
            }
            Turn::Leader { .. } => return self.challenge(swap, environment, begin).map(|()| None),
            Turn::Trial { age, score } => {
                *age += 1;
                if latest.is_finite() {
                    *score += (latest - *score) / share(WINDOW).min(*age) as f64;
                }
                (*age, *score)
            }
        };
        let is_behind = age == share(EARLY) && self.is_behind_early(score);
        if !is_behind && age < training.race_iterations {
            return Ok(None);
        }
        let leads = !is_behind && self.best_score.is_none_or(|best| score < best);
        if leads {
            (self.leader, self.best_score, self.waiting) = (self.latest, Some(score), None);
        }
        self.end(swap, environment)?;
        if self.latest + 1 < training.starts {
            self.turn = Turn::Leader { left: share(LEADERS_TURN) };
        }
        Ok(Some(self.verdict(training, age, score)))
    }

    /// Ends the race with the leader running.
    pub fn end(&mut self, swap: impl FnOnce(&mut T), environment: &mut dyn Environment) -> Result<()> {
        self.turn = Turn::Over;
        let Some((mut leader, memory)) = self.waiting.take() else { return Ok(()) };
        swap(&mut leader);
        environment.recall(memory).map_err(|error| Error::Run(format!("the leading start is unusable: {error}")))
    }

    fn challenge(
        &mut self,
        swap: impl FnOnce(&mut T),
        environment: &mut dyn Environment,
        begin: impl FnOnce(Vec<f64>, &mut dyn Environment) -> Result<T>,
    ) -> Result<()> {
        let memory = environment.remember();
        (self.latest, self.turn) = (self.latest + 1, Turn::Over);
        if let Some(start) = environment.start_again(self.latest) {
            let mut other = begin(start, environment)?;
            swap(&mut other);
            self.waiting = Some((other, memory));
            self.turn = Turn::Trial { age: 0, score: 0.0 };
        }
        Ok(())
    }

    /// The median stopping rule.
    fn is_behind_early(&mut self, score: f64) -> bool {
        let ahead = self.early_scores.iter().filter(|other| **other < score).count();
        self.early_scores.push(score);
        self.early_scores.len() > 2 && 2 * ahead >= self.early_scores.len()
    }

    fn verdict(&self, training: &Training, age: usize, score: f64) -> String {
        let Training { noise, sampled, caution_room, assistance, .. } = training.of_start(self.latest);
        let push = if assistance > 0.0 { ", a push" } else { "" };
        let own = match training.gradient {
            GradientKind::Ppo => String::new(),
            _ => format!(", score-function share {sampled}, caution room {caution_room}"),
        };
        format!(
            "Start {} of {} (noise {noise}{own}{push}) costs {} after {age} iterations; start {} {}.",
            self.latest + 1,
            training.starts,
            number(score, 3),
            self.leader + 1,
            if self.is_over() { "wins" } else { "leads" },
        )
    }
}
