//! One group of lanes of a vector environment.

use gaitfront_lanes::{Mask, Real, Scalar};
use gaitfront_sim::Simulator;

use super::outcome::{Autoreset, Outcome};
use crate::environment::Split;
use crate::robot::batch::env::BatchedEnv;
use crate::robot::batch::evaluator::TermEvaluator;
use crate::robot::batch::transition::Transition;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::formula::Formulas;
use crate::robot::task::objectives::Figure;

/// What all groups share.
pub(super) struct Rules {
    /// Its last cost is the reward.
    pub task: CompiledTask,
    pub terms: Formulas,
    /// The figures that only limits name. They follow the `terms`.
    pub figures: Vec<Figure>,
    pub split: Split,
    pub autoreset: Autoreset,
}

/// A [`Group`] of any number type. Each slice has a row for each of its lanes.
pub(super) trait AnyGroup: Send {
    /// Begins an episode in the lanes that are `chosen`: the first of a seed if there is one, else the next.
    fn reset(&mut self, rules: &Rules, chosen: &[bool], seeds: &[Option<u64>]);
    fn step(&mut self, rules: &Rules, actions: &[f32]);
    /// Adds each lane's `qpos` and `qvel` to `rows`.
    fn read_state(&self, rules: &Rules, rows: &mut Vec<f64>);
    fn set_state(&mut self, rules: &Rules, rows: &[f64]);
    /// Overrides the sampled commands. Empty `rows` end the override at the next draw.
    fn hold_commands(&mut self, rows: &[f64]);
    fn outcome(&self) -> &Outcome;
    fn has_ended(&self) -> bool;
}

pub(super) struct Group<R: Real> {
    env: BatchedEnv<R>,
    transition: Transition<R>,
    observation: Vec<R>,
    terms: TermEvaluator<R>,
    episodes: Vec<Episode>,
    /// The lanes whose episode is over, and has yet to give way to the next.
    ended: Mask,
    held_commands: Vec<f64>,
    outcome: Outcome,
}

#[derive(Clone)]
struct Episode {
    seed: u64,
    /// Which of the seed's scenarios comes next.
    next: usize,
    steps: usize,
    /// The offset subtracted from each recentred position.
    travelled: Vec<f64>,
}

impl<R: Real> Group<R> {
    pub fn new(Rules { task, terms, figures, .. }: &Rules, simulator: Box<dyn Simulator<R>>, size: usize) -> Self {
        let env = BatchedEnv::on(task, simulator);
        let (zeros, flags) = (|width: usize| vec![0.0; size * width], vec![false; size]);
        Self {
            transition: env.transition(task),
            observation: vec![R::zero(); task.observations()],
            env,
            terms: TermEvaluator::new(terms),
            episodes: vec![Episode { seed: 0, next: 0, steps: 0, travelled: vec![0.0; task.recentred.len()] }; size],
            ended: Mask::NONE,
            held_commands: Vec::new(),
            outcome: Outcome {
                observations: zeros(task.observations()),
                final_observations: Vec::new(),
                rewards: zeros(1),
                objectives: zeros(task.own_objectives().len()),
                terms: zeros(terms.outputs.len() + figures.len()),
                terminated: flags.clone(),
                truncated: flags.clone(),
                fallen: flags.clone(),
                diverged: flags.clone(),
                stepped: flags,
            },
        }
    }

    fn in_use(&self) -> Mask {
        Mask::first(self.episodes.len())
    }

    fn restart(&mut self, rules: &Rules, lanes: Mask) {
        for lane in lanes.iter() {
            let episode = &mut self.episodes[lane];
            self.env.reset(&rules.task, lane, episode.seed, rules.split, episode.next);
            (episode.next, episode.steps) = (episode.next + 1, 0);
            episode.travelled.fill(0.0);
        }
        self.ended = self.ended.without(lanes);
    }

    fn observe(&mut self, task: &CompiledTask, lanes: Mask) {
        load(&self.held_commands, &mut self.env.world.commands);
        R::compiled(
            #[inline(always)]
            || self.env.sense(task, lanes, &mut self.observation),
        );
        let input = &self.observation;
        store(input.iter().copied(), lanes, &mut self.outcome.observations, input.len());
    }

    /// Writes the rewards and the terms of the step that was just taken. Outside `lanes` they are zero.
    fn write_figures(&mut self, Rules { task, terms, figures, .. }: &Rules, lanes: Mask) {
        R::compiled(
            #[inline(always)]
            || {
                self.terms.read_step(terms, self.env.scene(task), &self.transition);
                let (all, costs, Outcome { rewards, objectives, terms: of_terms, .. }) =
                    (Mask::first(self.episodes.len()), &self.transition.costs, &mut self.outcome);
                let gains =
                    task.own_objectives().iter().zip(costs).map(|(objective, cost)| *cost * R::of(-objective.unit));
                store(gains.map(|gain| gain.only(lanes)), all, objectives, task.own_objectives().len());
                store(costs.last().map(|cost| cost.only(lanes)).into_iter(), all, rewards, 1);
                let values = (0..terms.outputs.len()).map(|index| self.terms.value(terms, index));
                let limited = figures
                    .iter()
                    .map(|figure| costs[figure.cost] * R::of(figure.sign * task.objectives[figure.cost].unit));
                store(
                    values.chain(limited).map(|value| value.only(lanes)),
                    all,
                    of_terms,
                    terms.outputs.len() + figures.len(),
                );
            },
        );
    }
}

impl<R: Real> AnyGroup for Group<R> {
    fn reset(&mut self, rules: &Rules, chosen: &[bool], seeds: &[Option<u64>]) {
        let mut lanes = Mask::NONE;
        for (lane, episode) in self.episodes.iter_mut().enumerate().filter(|(lane, _)| chosen[*lane]) {
            lanes |= Mask::lane(lane);
            seeds[lane].into_iter().for_each(|seed| (episode.seed, episode.next) = (seed, 0));
        }
        self.restart(rules, lanes);
        self.observe(&rules.task, lanes);
    }

    fn step(&mut self, rules: &Rules, actions: &[f32]) {
        let (task, stepped) = (&rules.task, self.in_use().without(self.ended));
        for (lane, row) in actions.chunks_exact(task.actions()).enumerate() {
            for ((action, given), [centre, action_scale]) in
                self.transition.action.iter_mut().zip(row).zip(&task.controls)
            {
                action.set(lane, given.clamp((centre - action_scale) as f32, (centre + action_scale) as f32).into());
            }
        }
        for (place, index) in task.recentred.iter().enumerate() {
            let position = &self.env.state.qpos[*index];
            self.episodes
                .iter_mut()
                .enumerate()
                .for_each(|(lane, episode)| episode.travelled[place] += position.get(lane));
        }
        self.env.step(task, &mut self.transition);
        let (at_edge, sound) = (stepped & self.env.at_edge, self.env.undiverged());
        self.write_figures(rules, stepped & sound);

        // The batched environment has already reset a fallen robot, but the final observation is of where it fell.
        let (terminated, mut truncated) = (stepped.without(self.env.going(task) | at_edge), at_edge);
        if (terminated | at_edge).any() {
            let last = &self.transition.states[task.frame_skip()];
            self.env.state.copy_lanes_from(last, (terminated | at_edge) & sound);
        }
        for lane in stepped.iter() {
            self.episodes[lane].steps += 1;
            if self.episodes[lane].steps >= task.settings.episode_steps {
                truncated |= Mask::lane(lane);
            }
        }
        let flags = [
            (&mut self.outcome.terminated, terminated),
            (&mut self.outcome.truncated, truncated),
            (&mut self.outcome.fallen, stepped & self.env.fallen),
            (&mut self.outcome.diverged, stepped.without(sound)),
            (&mut self.outcome.stepped, stepped),
        ];
        for (flags, lanes) in flags {
            flags.iter_mut().enumerate().for_each(|(lane, flag)| *flag = lanes.has(lane));
        }

        self.restart(rules, self.ended);
        self.ended = terminated | truncated;
        self.observe(task, self.in_use());
        if rules.autoreset == Autoreset::SameStep {
            self.outcome.final_observations.clone_from(&self.outcome.observations);
            if let ended = self.ended
                && ended.any()
            {
                self.restart(rules, ended);
                self.observe(task, ended);
            }
        }
    }

    fn read_state(&self, rules: &Rules, rows: &mut Vec<f64>) {
        for (lane, episode) in self.episodes.iter().enumerate() {
            let first = rows.len();
            rows.extend(self.env.state.qpos.iter().chain(&self.env.state.qvel).map(|value| value.get(lane)));
            rules
                .task
                .recentred
                .iter()
                .zip(&episode.travelled)
                .for_each(|(index, distance)| rows[first + index] += distance);
        }
    }

    fn set_state(&mut self, rules: &Rules, rows: &[f64]) {
        let (lanes, state) = (self.in_use(), &mut self.env.state);
        for (lane, row) in rows.chunks_exact(state.qpos.len() + state.qvel.len()).enumerate() {
            state.qpos.iter_mut().chain(&mut state.qvel).zip(row).for_each(|(entry, value)| entry.set(lane, *value));
            self.env.simulator.reset(lane, state, None);
            self.episodes[lane].travelled.fill(0.0);
        }
        (self.env.live, self.env.fallen, self.ended) = (lanes, Mask::NONE, Mask::NONE);
        (self.env.at_edge, self.env.sensors.fresh) = (Mask::NONE, lanes);
        self.observe(&rules.task, lanes);
    }

    fn hold_commands(&mut self, rows: &[f64]) {
        self.held_commands = rows.into();
    }

    fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    fn has_ended(&self) -> bool {
        self.ended.any()
    }
}

/// Puts each row in a lane of `values`.
fn load<R: Real>(rows: &[impl Copy + Into<f64>], values: &mut [R]) {
    for (lane, row) in rows.chunks_exact(values.len().max(1)).enumerate() {
        values.iter_mut().zip(row).for_each(|(entry, value)| entry.set(lane, (*value).into()));
    }
}

/// Writes each of `lanes` of `values` as a row.
#[inline(always)]
fn store<R: Real>(values: impl Iterator<Item = R>, lanes: Mask, rows: &mut [f32], width: usize) {
    for (column, value) in values.enumerate() {
        lanes.iter().for_each(|lane| rows[lane * width + column] = value.lanes()[lane].to_f64() as f32);
    }
}
