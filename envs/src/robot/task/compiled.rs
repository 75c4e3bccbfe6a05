//! A task tied to its robot, with its formulas compiled.

use gaitfront_lanes::Real;
use gaitfront_model::Description;
use gaitfront_sim::{EngineKind, Robot, Simulator};

use super::automatic::{self, Root};
use super::commands::Command;
use super::formula::{Floor, Formulas, Input, NamedTerms, Node, Vocabulary};
use super::ground::Stance;
use super::objectives::{self, Figure, Objective};
use super::observations::{self, Observations, of_state_alone};
use super::settings::{Task, faulty};
use super::{action_scale, joint_friction, start, warnings};
use crate::error::{SettingError, require};

/// No integrator follows a joint that moves this many radians or metres in a step, and no robot is this fast.
const GREATEST_STEP: f64 = 10.0;
const GREATEST_VELOCITY: f64 = 1000.0;

/// A task tied to its robot, with its formulas compiled.
#[derive(Clone, Debug)]
pub struct CompiledTask {
    pub(crate) settings: Task,
    pub(crate) robot: Robot,
    pub(crate) engine: EngineKind,
    pub(super) root: Root,
    pub(crate) commands: Vec<Command>,
    /// What stands in for their draws in a replay.
    pub(crate) script: Vec<(f64, Vec<f64>)>,
    pub(crate) named: NamedTerms,
    /// How far each entry of `qpos` may start from its rest.
    pub(super) reset_positions: Vec<f64>,
    /// The most dry friction that a scenario adds to each joint. It is empty if none does.
    pub(super) greatest_frictionloss: Vec<f64>,
    /// The entries of `qpos` that affect nothing, such as the distance along a level floor. They are zeroed at each
    /// control step, since in f32 a large one would round the speed.
    pub(crate) recentred: Vec<usize>,
    /// For each motor, the middle of its controls and its action scale.
    #[doc(hidden)]
    pub controls: Vec<[f64; 2]>,
    /// The motors whose actions are clipped to the controls that they take, each with those.
    pub(crate) clipped: Vec<(usize, [f64; 2])>,
    /// The task's own, and then any more that `figures` need.
    #[doc(hidden)]
    pub objectives: Vec<Objective>,
    #[doc(hidden)]
    pub figures: Vec<Figure>,
    /// Each objective's cost per step, divided by its unit.
    pub(crate) costs: Formulas,
    pub(crate) observed: Observations,
    /// Positive while the robot is healthy.
    pub(crate) margins: Formulas,
    /// Positive while it is over the ground. It has no output if the ground has no end.
    pub(crate) room_on_ground: Formulas,
    /// In a try at crossing a terrain, what stands in for each command's draws.
    pub(crate) steering: Formulas,
    /// The geoms whose contact forces the engine has to give: all up to the last that a formula names.
    pub(crate) watched: Vec<usize>,
    pub(crate) reads_air_time: bool,
    /// Whether a cost reads the motors' power, and whether a cost or an observation reads a motor's force.
    pub(crate) reads_power: bool,
    pub(crate) reads_forces: bool,
    pub(super) reads_commands: bool,
    /// A joint that is faster than this has blown up.
    pub(crate) greatest_velocity: f64,
}

impl CompiledTask {
    /// Checks that a task with these `settings` fits `robot`.
    pub fn for_robot(mut settings: Task, mut robot: Robot) -> Result<Self, SettingError> {
        settings.check()?;
        require(
            !robot.description().actuators.is_empty(),
            "task.robot",
            "must have a motor; add an <actuator> to its file",
        )?;
        let root = automatic::resolve(&mut settings, &mut robot)?;
        let description = robot.description();
        let controls = root.actions.ranges.clone();
        let mut named = NamedTerms::default();
        let commands = Command::all_in(&mut settings, &vocabulary(&root, description, &[], &named))?;
        for entry in &settings.terms {
            let earlier = vocabulary(&root, description, &commands, &named);
            named = named.with(entry, |into, text| into.parse(text, &earlier)).map_err(faulty("task.terms", entry))?;
        }
        let vocabulary = vocabulary(&root, description, &commands, &named);
        for (command, entry) in commands.iter().zip(&settings.commands) {
            let parse = |formula: &String| Formulas::default().parse(formula, &vocabulary).map(drop);
            command.followed_by.iter().try_for_each(parse).map_err(faulty("task.commands", entry))?;
        }
        if !settings.reward.is_empty() {
            Formulas::default()
                .parse(&settings.reward, &vocabulary)
                .map_err(faulty("task.reward", &settings.reward))?;
        }
        // On uneven ground, every place is different.
        let recentred = if settings.has_uneven_ground() { Vec::new() } else { root.travel.recentred.clone() };
        let (objectives, costs) = objectives::compile(&settings, &vocabulary)?;
        let observed = observations::compile(&mut settings, &vocabulary, &root)?;
        let mut task = Self {
            margins: margins(&settings, &vocabulary)?,
            greatest_velocity: (GREATEST_STEP / description.options.timestep).max(GREATEST_VELOCITY),
            greatest_frictionloss: joint_friction::greatest(settings.joint_friction, description, &root)?,
            engine: if settings.has_uneven_ground() || settings.joint_friction > 0.0 {
                EngineKind::Spatial
            } else {
                robot.fastest_engine().unwrap_or_default()
            },
            reset_positions: start::half_widths(&settings, description, root.anatomy.as_ref())?,
            watched: Vec::new(),
            reads_air_time: false,
            reads_power: false,
            reads_forces: false,
            reads_commands: false,
            room_on_ground: Formulas::default(),
            steering: Formulas::default(),
            clipped: Vec::new(),
            figures: Vec::new(),
            script: Vec::new(),
            settings,
            robot,
            root,
            recentred,
            controls,
            objectives,
            costs,
            observed,
            commands,
            named,
        };
        task.check_latency()?;
        task.room_on_ground = task.find_room_on_ground();
        task.steering = task.find_steering();
        task.clipped = task.find_clipped();
        task.note_inputs();
        let fails = |entry: &&String| task.room_at_rest(entry).iter().any(|room| *room <= 0.0 || room.is_nan());
        match task.settings.healthy.iter().find(fails) {
            Some(entry) => Err(faulty("task.healthy", entry)(
                "the robot fails it already at the start; loosen it, or change `task.start`".into(),
            )),
            None => Ok(task),
        }
    }

    /// By how much the start meets each part of a condition that is known to parse.
    pub(super) fn room_at_rest(&self, condition: &str) -> Vec<f64> {
        let mut formulas = Formulas::default();
        let nodes = formulas.parse_condition(condition, &self.vocabulary()).unwrap_or_default();
        let values = self.at_start(&formulas);
        nodes.into_iter().map(|node| values[node]).collect()
    }

    /// The value of each node of formulas of the state, at the start.
    pub(super) fn at_start(&self, formulas: &Formulas) -> Vec<f64> {
        let mut values = formulas.scratch::<f64>();
        let read = |input| match input {
            Input::Position(joint) => self.root.start[0][joint],
            Input::Velocity(joint) => self.root.start[1][joint],
            _ => 0.0,
        };
        formulas.evaluate(&mut values, |point| self.floor().at(&point.into(), None), read);
        values
    }

    pub(crate) fn floor(&self) -> &Floor {
        &self.root.floor
    }

    /// Watches the geoms that formulas read, and recentres no position that one reads.
    pub(super) fn note_inputs(&mut self) {
        let followers = self.commands.iter().filter_map(|command| command.followed_by.as_deref());
        let reported = self.formulas_of(self.named.headings().map(|(name, _)| name).chain(followers));
        let inputs =
            || [&self.costs, &self.observed.formulas, &self.margins, &reported].into_iter().flat_map(Formulas::inputs);
        self.recentred.retain(|index| !inputs().any(|input| input == Input::Position(*index)));
        let geoms = inputs().filter_map(|input| match input {
            Input::ContactForce(geom) | Input::AirTime(geom) => Some(geom + 1),
            _ => None,
        });
        self.reads_air_time = inputs().any(|input| matches!(input, Input::AirTime(_)));
        self.reads_power = inputs().any(|input| input == Input::Power);
        self.reads_forces = inputs().any(|input| matches!(input, Input::Force(_)));
        self.reads_commands = inputs().any(|input| matches!(input, Input::Command(_)));
        self.watched = (0..geoms.max().unwrap_or(0)).collect();
    }

    pub(crate) fn vocabulary(&self) -> Vocabulary<'_> {
        vocabulary(&self.root, self.description(), &self.commands, &self.named)
    }

    /// An output for each of `texts`, which is zero if the robot has no such term.
    pub(crate) fn formulas_of<'a>(&self, texts: impl Iterator<Item = &'a str>) -> Formulas {
        let (mut formulas, vocabulary) = (Formulas::default(), self.vocabulary());
        for text in texts {
            let node = formulas.parse(text, &vocabulary).map_or_else(|_| formulas.sum(Vec::new()), |term| term.node);
            formulas.outputs.push(node);
        }
        formulas
    }

    /// The number that a formula gives, if it depends on nothing but the robot, as `0.4 * mass * gravity` does.
    #[doc(hidden)]
    pub fn constant(&self, formula: &str) -> Option<f64> {
        Formulas::default().parse(formula, &self.vocabulary()).ok()?.constant
    }

    /// The task's commands.
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// The action of each motor that costs no energy. It counts as the last one when an episode begins.
    pub fn idle_actions(&self) -> &[f64] {
        &self.root.actions.idle
    }

    /// The actuator that each action drives. The others are held.
    pub fn driven_actuators(&self) -> &[usize] {
        &self.root.actions.actuators
    }

    /// For each actuator, its control if it is held, and else 0.
    pub fn held_controls(&self) -> &[f64] {
        &self.root.actions.held_ctrl
    }

    /// The features of the task that its engine lacks.
    #[doc(hidden)]
    pub fn check_engine(&self) -> Result<(), SettingError> {
        let (engine, key) = (self.engine, "training.engine");
        let refuse =
            |problem: String| SettingError { key, requirement: format!("cannot be {}: {problem}", engine.name()) };
        if self.settings.has_terrain() && engine != EngineKind::Spatial {
            return Err(refuse("only the spatial engine has terrain; use that, or give --terrain none".into()));
        }
        if self.settings.has_bumps() && engine != EngineKind::Spatial {
            return Err(refuse("only the spatial engine has uneven ground; use that, or set task.bumps=0".into()));
        }
        if self.settings.joint_friction > 0.0 && engine == EngineKind::Planar {
            return Err(refuse("its joints have no dry friction; use spatial, or set task.joint_friction=0".into()));
        }
        self.robot.check(engine).map_err(|error| refuse(error.to_string()))
    }

    /// A simulator for one group, on an engine that has been checked.
    pub(crate) fn simulator<R: Real>(&self) -> Box<dyn Simulator<R>> {
        self.robot.simulator(self.engine).expect("the engine was checked against the robot")
    }

    /// The physics engine.
    #[doc(hidden)]
    pub fn engine(&self) -> EngineKind {
        self.engine
    }

    /// The objectives that the task's settings list.
    #[doc(hidden)]
    pub fn own_objectives(&self) -> &[Objective] {
        &self.objectives[..self.settings.objectives.len()]
    }

    /// The same task, replayed on `engine`. It begins on the fastest that can simulate its robot.
    pub fn on(self, engine: EngineKind) -> Self {
        Self { engine, ..self }
    }

    /// The robot and its world.
    pub fn description(&self) -> &Description {
        self.robot.description()
    }

    /// Whether the planar engine can simulate the robot.
    pub fn is_planar(&self) -> bool {
        self.robot.planar().is_ok()
    }

    /// Whether the task has a `speed`.
    pub fn travels(&self) -> bool {
        self.root.travel.forward.is_some()
    }

    /// How far forward the root's slides have carried the robot at `qpos`.
    pub(crate) fn distance(&self, qpos: &[f64]) -> f64 {
        self.root.travel.forward.iter().flatten().map(|(index, share)| share * qpos[*index]).sum()
    }

    /// Whether the robot travels through a fluid, with no ground that bears it.
    #[doc(hidden)]
    pub fn swims(&self) -> bool {
        let stance = Stance::new(self.description(), self.trunk(), &self.root.start[0]);
        self.travels() && self.description().options.has_fluid() && !stance.is_borne()
    }

    /// The share of its servos' action scale that exploration is sized to.
    #[doc(hidden)]
    pub fn explored_share(&self) -> f64 {
        action_scale::explored_share(&self.settings.servo_reach, self.description(), self.root.standing_height)
    }

    /// The trunk's place among the description's bodies.
    pub fn trunk(&self) -> usize {
        self.root.trunk.body
    }

    /// The positions and the velocities around which episodes begin.
    pub fn start_state(&self) -> &[Vec<f64>; 2] {
        &self.root.start
    }

    /// What was assumed about the robot, and warnings about it.
    pub fn notes(&self) -> Vec<String> {
        let description = self.description();
        let edge = self.edge_note().into_iter().chain(self.torque_warning()).collect();
        [
            description.assumed.clone(),
            self.root.notes.clone(),
            edge,
            warnings::of_robot(description, &self.settings, self.engine),
        ]
        .concat()
    }

    /// The task, with its automatic settings resolved.
    pub fn task(&self) -> &Task {
        &self.settings
    }

    /// Seconds per control step.
    pub fn control_period(&self) -> f64 {
        self.description().options.timestep * self.frame_skip() as f64
    }

    /// The robot's weight on Earth, by which the cost of transport is divided, in newtons.
    pub fn weight(&self) -> f64 {
        self.description().mass() * self.settings.mass_scale * 9.81
    }

    /// Physics steps per control step.
    pub fn frame_skip(&self) -> usize {
        self.root.frame_skip
    }

    #[doc(hidden)]
    pub fn observations(&self) -> usize {
        self.observed.names.len()
    }

    /// How many readings one control step gives. The critic's inputs begin with them, and so do the policy's.
    #[doc(hidden)]
    pub fn readings(&self) -> usize {
        self.observed.width
    }

    /// Whether the critic's inputs differ from the policy's.
    #[doc(hidden)]
    pub fn has_privileged_critic(&self) -> bool {
        self.critic_inputs() != self.observed.width
            || self.settings.history > 0
            || !self.observed.noise.is_empty()
            || self.settings.has_sensor_errors()
    }

    #[doc(hidden)]
    pub fn critic_inputs(&self) -> usize {
        self.observed.formulas.outputs.len()
    }

    #[doc(hidden)]
    pub fn actions(&self) -> usize {
        self.controls.len()
    }
}

fn vocabulary<'a>(
    root: &'a Root,
    robot: &'a Description,
    commands: &'a [Command],
    named: &'a NamedTerms,
) -> Vocabulary<'a> {
    let period = robot.options.timestep * root.frame_skip as f64;
    let Root { trunk, floor, travel, actions, .. } = root;
    Vocabulary {
        robot,
        posture: travel.posture.as_ref(),
        trunk,
        floor,
        actions,
        period,
        start: &root.start[0],
        standing_height: root.standing_height,
        top_speed: root.top_speed,
        gait: (root.gait.0, &root.gait.1),
        feet: &root.feet,
        commands: commands.iter().map(|command| (&command.name, command.magnitude())).collect(),
        named,
    }
}

fn margins(task: &Task, vocabulary: &Vocabulary) -> Result<Formulas, SettingError> {
    let mut margins = Formulas::default();
    for entry in &task.healthy {
        let nodes = margins.parse_condition(entry, vocabulary);
        let nodes = nodes.and_then(|nodes| of_state_alone(&margins).map(|()| nodes));
        margins.outputs.extend(nodes.map_err(faulty("task.healthy", entry))?);
    }
    if task.healthy_state_range > 0.0 {
        let (robot, range) = (vocabulary.robot, margins.push(Node::Number(task.healthy_state_range)));
        let carries = |index: usize| vocabulary.trunk.slides.iter().any(|(slide, _)| *slide == index);
        let positions = (0..robot.qpos0.len()).filter(|index| !carries(*index)).map(Input::Position);
        for input in positions.chain((0..robot.nv()).map(Input::Velocity)) {
            let value = margins.input(input);
            let size = margins.push(Node::Abs(value));
            let margin = margins.subtract(range, size);
            margins.outputs.push(margin);
        }
    }
    Ok(margins)
}
