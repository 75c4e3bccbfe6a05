//! A task tied to its robot, with its formulas compiled.

use gaitfront_lanes::Real;
use gaitfront_model::{Description, Variation};
use gaitfront_sim::{EngineKind, Model, Robot, State};
use rand::Rng;
use rand_distr::StandardNormal;

use super::automatic::{self, Root};
use super::formula::{Formulas, Input, Node, Vocabulary, control_range};
use super::settings::{Shape, Task, faulty};
use crate::environment::Split;
use crate::error::{SettingError, require};
use crate::random::Random;
use crate::robot::training::{GradientKind, Training};

/// A task tied to its robot, with its formulas compiled.
#[derive(Clone, Debug)]
pub struct CompiledTask {
    pub(crate) settings: Task,
    pub(crate) robot: Robot,
    pub(crate) engine: EngineKind,
    root: Root,
    /// The forward joint, if its position affects nothing. It is then zeroed at each control step, since in f32 a
    /// large one would round the speed.
    pub(crate) recentred: Option<usize>,
    /// For each motor, the middle of its controls and how far they reach from there.
    pub(crate) controls: Vec<[f64; 2]>,
    pub(crate) objectives: Vec<Objective>,
    /// Each objective's cost per step, divided by its unit.
    pub(crate) costs: Formulas,
    pub(crate) observed: Formulas,
    /// Positive while the robot is healthy.
    pub(crate) margins: Formulas,
}

#[derive(Clone, Debug)]
pub(crate) struct Objective {
    /// As minimised.
    pub name: String,
    /// What its cost is measured in during training, so that training is blind to its scale.
    pub unit: f64,
}

impl CompiledTask {
    /// Checks that `task` fits `model`.
    pub fn new(task: Task, model: Model) -> Result<Self, SettingError> {
        Self::for_robot(task, model.into())
    }

    /// Checks that a task with these `settings` fits `robot`.
    pub fn for_robot(mut settings: Task, robot: Robot) -> Result<Self, SettingError> {
        settings.check()?;
        let description = robot.description();
        require(!description.actuators.is_empty(), "task.robot", "must have a motor; add an <actuator> to its file")?;
        let root = automatic::resolve(&mut settings, &robot)?;
        let controls = description.actuators.iter().map(|actuator| control_range(actuator, description)).collect();
        let (vocabulary, recentred) = (root.vocabulary(&robot), root.travelling);
        let (objectives, costs) = objectives(&settings, &vocabulary)?;
        let (observed, margins) = (observed(&settings, &vocabulary, recentred)?, margins(&settings, &vocabulary)?);
        let engine = EngineKind::default();
        let mut task =
            Self { settings, robot, engine, root, recentred, controls, objectives, costs, observed, margins };
        task.recentre_only_if_unread();
        let fails = |entry: &&String| task.room_at_rest(entry).iter().any(|room| *room <= 0.0 || room.is_nan());
        match task.settings.healthy.iter().find(fails) {
            Some(entry) => Err(faulty("task.healthy", entry)("the robot fails it already at rest; loosen it".into())),
            None => Ok(task),
        }
    }

    /// By how much the rest pose meets each part of a condition that is known to parse.
    fn room_at_rest(&self, condition: &str) -> Vec<f64> {
        let mut formulas = Formulas::default();
        let nodes = formulas.parse_condition(condition, &self.vocabulary()).unwrap_or_default();
        let mut values = formulas.scratch::<f64>();
        formulas.evaluate(&mut values, |input| {
            if let Input::Position(joint) = input { self.description().qpos0[joint] } else { 0.0 }
        });
        nodes.into_iter().map(|node| values[node]).collect()
    }

    fn recentre_only_if_unread(&mut self) {
        let mut inputs = [&self.costs, &self.observed, &self.margins].into_iter().flat_map(Formulas::inputs);
        self.recentred = self.recentred.filter(|joint| !inputs.any(|input| input == Input::Position(*joint)));
    }

    pub(crate) fn vocabulary(&self) -> Vocabulary<'_> {
        self.root.vocabulary(&self.robot)
    }

    /// The same task for training: the last of its costs is what `training` adds to every objective.
    pub(crate) fn with_penalty(mut self, training: &Training) -> Result<Self, SettingError> {
        let (mut costs, exact) = (self.costs.clone(), training.gradient == GradientKind::Exact);
        let penalty = if exact { "0" } else { &training.penalty };
        let mut terms =
            vec![costs.parse(penalty, &self.vocabulary()).map_err(faulty("training.penalty", penalty))?.node];
        for condition in self.settings.healthy.iter().filter(|_| training.caution > 0.0 && !exact) {
            let margins = costs.parse_condition(condition, &self.vocabulary()).unwrap_or_default();
            for (margin, room) in margins.into_iter().zip(self.room_at_rest(condition)) {
                let [left, one] = [Node::Scale(margin, 1.0 / (training.caution_room * room)), Node::Number(1.0)]
                    .map(|node| costs.push(node));
                let used = costs.subtract(one, left);
                let used = costs.clamp(used, [0.0, f64::INFINITY]);
                let square = costs.push(Node::Multiply(used, used));
                terms.push(costs.push(Node::Scale(square, training.caution)));
            }
        }
        let total = costs.sum(terms);
        costs.outputs.push(total);
        self.costs = costs;
        self.recentre_only_if_unread();
        Ok(self)
    }

    /// The same task, replayed on `engine`. It begins on the planar one.
    pub fn on(self, engine: EngineKind) -> Self {
        Self { engine, ..self }
    }

    /// The robot and its world.
    pub fn description(&self) -> &Description {
        self.robot.description()
    }

    /// The robot in its plane of motion.
    pub fn model(&self) -> &Model {
        self.robot.planar().expect("only a planar robot has a task")
    }

    /// The slide joint whose rate is `speed`, if there is one.
    pub(crate) fn forward(&self) -> Option<usize> {
        self.root.forward
    }

    /// The task, with what was left to be worked out filled in.
    pub fn task(&self) -> &Task {
        &self.settings
    }

    /// Seconds per control step.
    pub fn control_period(&self) -> f64 {
        self.description().options.timestep * self.settings.frame_skip as f64
    }

    pub(crate) fn observations(&self) -> usize {
        self.observed.outputs.len()
    }

    pub(crate) fn actions(&self) -> usize {
        self.description().actuators.len()
    }

    fn reset_noise(&self, split: Split) -> [f64; 2] {
        let least = if split == Split::Test { 0.0 } else { self.settings.practice_noise };
        [self.settings.reset_position, self.settings.reset_velocity].map(|noise| noise.max(least))
    }

    /// Whether every scenario of `split` is the same.
    pub(crate) fn has_one_scenario(&self, split: Split) -> bool {
        self.reset_noise(split) == [0.0; 2] && self.settings.variation() == [0.0; 3]
    }

    /// The variation of the scenario that `random` describes, if scenarios differ in their robots.
    pub(crate) fn variation(&self, random: &mut Random) -> Option<Variation> {
        let [mass, friction, strength] = Some(self.settings.variation()).filter(|shares| *shares != [0.0; 3])?;
        let random = std::cell::RefCell::new(random);
        let factor = |share: f64| 1.0 + share * random.borrow_mut().random_range(-1.0..1.0);
        Some(self.description().variation(|| factor(mass), factor(friction), || factor(strength)))
    }

    /// Puts one lane of `state` at the start of the scenario that `random` describes.
    pub(crate) fn start<R: Real>(&self, state: &mut State<R>, lane: usize, split: Split, random: &mut Random) {
        let [of_position, of_velocity] = self.reset_noise(split);
        for (position, rest) in state.qpos.iter_mut().zip(&self.description().qpos0) {
            position.set(lane, rest + of_position * random.random_range(-1.0..1.0));
        }
        for velocity in &mut state.qvel {
            let drawn: f64 = match self.settings.reset_velocity_shape {
                Shape::Normal => random.sample(StandardNormal),
                Shape::Uniform => random.random_range(-1.0..1.0),
            };
            velocity.set(lane, of_velocity * drawn);
        }
    }
}

fn objectives(task: &Task, vocabulary: &Vocabulary) -> Result<(Vec<Objective>, Formulas), SettingError> {
    let (mut objectives, mut costs) = (Vec::<Objective>::new(), Formulas::default());
    for entry in &task.objectives {
        let objective = objective(entry, vocabulary, &mut costs).map_err(faulty("task.objectives", entry))?;
        let bare = |objective: &Objective| objective.name.trim_start_matches("minus_").to_owned();
        if objectives.iter().any(|other| bare(other) == bare(&objective)) {
            return Err(faulty("task.objectives", entry)("another objective has its name; rename one".into()));
        }
        objectives.push(objective);
    }
    Ok((objectives, costs))
}

fn objective(entry: &str, vocabulary: &Vocabulary, costs: &mut Formulas) -> Result<Objective, String> {
    let (verb, rest) = entry.trim().split_once(char::is_whitespace).unwrap_or_default();
    let (sign, prefix) = match verb {
        "minimise" | "minimize" => (1.0, ""),
        "maximise" | "maximize" => (-1.0, "minus_"),
        _ => return Err("it must be `maximise` or `minimise` and then a formula, as in `maximise speed`".into()),
    };
    let (name, formula) = rest.split_once('=').map_or((rest.trim(), rest), |(name, formula)| (name.trim(), formula));
    let value = costs.parse(formula, vocabulary)?;
    let is_word = name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if !is_word || name.starts_with("minus_") {
        return Err(format!("it needs a name of letters, digits and `_`, as in `{verb} goal = {}`", formula.trim()));
    }
    if !(1e-30..1e30).contains(&value.unit) {
        return Err("nothing that the robot does can change it; add a term".into());
    }
    let cost = costs.push(Node::Scale(value.node, sign / value.unit));
    costs.outputs.push(cost);
    Ok(Objective { name: format!("{prefix}{name}"), unit: value.unit })
}

fn of_state_alone(formulas: &Formulas) -> Result<(), String> {
    let problem = "only positions and velocities can be used here, as in `height` or `velocity(JOINT)`";
    if formulas.inputs().all(Input::is_of_state) { Ok(()) } else { Err(problem.into()) }
}

fn observed(task: &Task, vocabulary: &Vocabulary, travelling: Option<usize>) -> Result<Formulas, SettingError> {
    let joint = |name: &String| Vocabulary::joint(vocabulary.robot, name).map_err(faulty("task.unobserved", name));
    let hidden = task.unobserved.iter().map(joint).chain(travelling.map(Ok)).collect::<Result<Vec<_>, _>>()?;
    let clip = if task.velocity_clip > 0.0 { task.velocity_clip } else { f64::INFINITY };
    let (mut observed, joints) = (Formulas::default(), 0..vocabulary.robot.joints.len());
    for entry in &task.observations {
        let nodes = match entry.trim() {
            "positions" => {
                joints.clone().filter(|j| !hidden.contains(j)).map(|j| observed.input(Input::Position(j))).collect()
            }
            "velocities" => {
                let clipped = |joint| {
                    let velocity = observed.input(Input::Velocity(joint));
                    observed.clamp(velocity, [-clip, clip])
                };
                joints.clone().map(clipped).collect()
            }
            formula => {
                let value = observed.parse(formula, vocabulary);
                let value = value.and_then(|value| of_state_alone(&observed).map(|()| value));
                vec![value.map_err(faulty("task.observations", entry))?.node]
            }
        };
        observed.outputs.extend(nodes);
    }
    require((1..=1024).contains(&observed.outputs.len()), "task.observations", "must give from 1 to 1024 numbers")?;
    Ok(observed)
}

fn margins(task: &Task, vocabulary: &Vocabulary) -> Result<Formulas, SettingError> {
    let mut margins = Formulas::default();
    for entry in &task.healthy {
        let nodes = margins.parse_condition(entry, vocabulary);
        let nodes = nodes.and_then(|nodes| of_state_alone(&margins).map(|()| nodes));
        margins.outputs.extend(nodes.map_err(faulty("task.healthy", entry))?);
    }
    Ok(margins)
}
