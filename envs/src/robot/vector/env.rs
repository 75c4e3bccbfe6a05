//! All groups of a vector environment, and the threads that share them out.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

use gaitfront_lanes::thread_pool::for_each_with_helpers;
use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_sim::Simulator;
use rayon::ThreadPool;

use super::group::{AnyGroup, Group, Rules};
use super::outcome::{Autoreset, Outcome};
use crate::environment::Split;
use crate::error::SettingError;
use crate::robot::batch::env::groups;
use crate::robot::batch::episodes::reported_terms;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::objectives::Figure;

/// Each group, with the environments that it holds.
type Groups = Vec<(Range<usize>, Mutex<Box<dyn AnyGroup>>)>;

/// Many episodes of a task side by side. Slices have a row for each, and a call panics if one has the wrong length.
pub struct VectorEnv {
    rules: Rules,
    groups: Groups,
}

impl VectorEnv {
    /// `count` environments, which have to be reset before they step. `weights` on the objectives make the reward
    /// of a task that has none.
    pub fn new(
        (task, weights): (CompiledTask, &[f64]),
        count: usize,
        autoreset: Autoreset,
        backend: Backend,
    ) -> Result<Self, SettingError> {
        task.check_engine()?;
        let rules = rules(task.with_reward(weights)?, Split::Train, autoreset);
        Ok(Self { groups: rules.task.engine.backend(backend).run(Build { rules: &rules, count }), rules })
    }

    /// One environment that plays the held-out scenarios on the caller's `simulator`.
    pub fn held_out(
        (task, weights): (CompiledTask, &[f64]),
        simulator: Box<dyn Simulator<f64>>,
    ) -> Result<Self, SettingError> {
        let mut task = task.with_reward(weights)?;
        task.recentred.clear();
        let rules = rules(task, Split::Test, Autoreset::Disabled);
        Ok(Self { groups: vec![(0..1, Mutex::new(Box::new(Group::new(&rules, simulator, 1))))], rules })
    }

    /// The task.
    pub fn task(&self) -> &CompiledTask {
        &self.rules.task
    }

    /// The names of an outcome's `terms`.
    pub fn term_names(&self) -> Vec<&str> {
        term_names(self.task())
            .into_iter()
            .chain(self.rules.figures.iter().map(|figure| figure.name.as_str()))
            .collect()
    }

    /// The names of its `objectives`, as minimised.
    pub fn objective_names(&self) -> Vec<&str> {
        self.task().own_objectives().iter().map(|objective| objective.name.as_str()).collect()
    }

    /// How many environments there are.
    pub fn count(&self) -> usize {
        self.groups.last().map_or(0, |(range, _)| range.end)
    }

    /// Whether an episode is over, and has to be reset before the next step.
    pub fn needs_reset(&self) -> bool {
        self.rules.autoreset == Autoreset::Disabled && self.each().any(|(_, group)| group.has_ended())
    }

    /// Begins an episode in each environment that is `chosen`: the first of its seed if it has one, else its next.
    pub fn reset(&mut self, chosen: &[bool], seeds: &[Option<u64>]) -> Outcome {
        self.each().for_each(|(range, mut group)| group.reset(&self.rules, &chosen[range.clone()], &seeds[range]));
        self.outcome()
    }

    /// Takes a control step, on this thread and on those of `helpers`. An action is clamped to its range.
    pub fn step(&mut self, actions: &[f32], helpers: Option<&ThreadPool>) -> Outcome {
        for_each_with_helpers(helpers, self.groups.len(), |index| {
            let (range, group) = &self.groups[index];
            locked(group).step(&self.rules, self.part(actions, range));
        });
        self.outcome()
    }

    /// Each environment's `qpos`, and then its `qvel`.
    pub fn state(&self) -> Vec<f64> {
        let mut rows = Vec::new();
        self.each().for_each(|(_, group)| group.read_state(&self.rules, &mut rows));
        rows
    }

    /// Goes on from these states. An episode that had ended is under way again.
    pub fn set_state(&mut self, rows: &[f64]) -> Outcome {
        self.each().for_each(|(range, mut group)| group.set_state(&self.rules, self.part(rows, &range)));
        self.outcome()
    }

    /// Overrides the sampled commands from the next observation on. Empty `rows` end the override.
    pub fn hold_commands(&mut self, rows: &[f64]) {
        self.each().for_each(|(range, mut group)| group.hold_commands(self.part(rows, &range)));
    }

    fn part<'a, T>(&self, rows: &'a [T], range: &Range<usize>) -> &'a [T] {
        let width = rows.len() / self.count();
        &rows[range.start * width..range.end * width]
    }

    fn each(&self) -> impl Iterator<Item = (Range<usize>, MutexGuard<'_, Box<dyn AnyGroup>>)> {
        self.groups.iter().map(|(range, group)| (range.clone(), locked(group)))
    }

    fn outcome(&self) -> Outcome {
        let observations = Vec::with_capacity(self.count() * self.task().observations());
        let mut all = Outcome { observations, ..Outcome::default() };
        self.each().for_each(|(_, group)| all.append(group.outcome()));
        all
    }
}

fn locked<T>(group: &Mutex<T>) -> MutexGuard<'_, T> {
    group.lock().expect("an earlier step has panicked")
}

fn term_names(task: &CompiledTask) -> Vec<&str> {
    reported_terms(task).filter(|name| *name != "speed" || task.travels()).collect()
}

fn rules(task: CompiledTask, split: Split, autoreset: Autoreset) -> Rules {
    let (names, mut figures) = (term_names(&task), Vec::<Figure>::new());
    for figure in task.figures.iter().filter(|figure| figure.is_mean_of_its_cost()) {
        if !names.contains(&figure.name.as_str()) && figures.iter().all(|known| known.name != figure.name) {
            figures.push(figure.clone());
        }
    }
    Rules { terms: task.formulas_of(names.into_iter()), figures, task, split, autoreset }
}

struct Build<'a> {
    rules: &'a Rules,
    count: usize,
}

impl Kernel for Build<'_> {
    type Output = Groups;

    fn run<R: Real>(self) -> Groups {
        let build = |(first, size): (usize, usize)| {
            let group: Box<dyn AnyGroup> = Box::new(Group::<R>::new(self.rules, self.rules.task.simulator(), size));
            (first..first + size, Mutex::new(group))
        };
        groups::<R>(self.count).into_iter().map(build).collect()
    }
}
