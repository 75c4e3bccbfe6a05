//! The terms that a formula can name, for one robot.

use gaitfront_model::anatomy::Foot;
use gaitfront_model::plane::{rotation_to_xz, snapped};
use gaitfront_model::{Description, JointType};
use nalgebra::{Vector2, Vector3};

use super::floor::Floor;
use super::frames::{Moment, Scratch, Term, Triple};
use super::graph::{Formulas, Input, Node, Value};
use super::kinematics::Chain;
use super::labels::{coordinates, find};
use super::motors::Actions;
use super::named::NamedTerms;
use super::trunk::{self, Trunk};
use super::{bodies, feet, motors, scan, soles};

const TERMS: &str = "speed, energy, power, roughness, action_change, joint_offset, joint_speed, joint_limit_error, foot_slip, foot_drag, foot_clearance, \
    foot_lift, foot_air_time, foot_swing_error, foot_swing_load, collision_load, foot_stance_error, foot_crossing, foot_twist, time, phase, height, ground_height, ground_slope, ground_tilt, pitch, upright, alive, idle, mass, gravity, standing_height, trunk_depth, \
    action_reach, joint_damping, top_speed, feet, wheels, is_biped";
const NO_FEET: &str =
    "the robot stands on nothing at its start, so it has no feet and no standing height; check `task.start`";
const FIXED_BASE: &str = "`speed` needs a free joint, or a slide along x, that carries the trunk; give a robot with a fixed \
    base objectives of its own, such as `maximise site_vx(NAME)`";
/// Typical ranges, beside 1 m/s of speed and 1 of energy: in metres, in watts per kilogram, and in newtons per kilogram.
const HEIGHT_UNIT: f64 = 0.1;
const POWER_UNIT: f64 = 20.0;
const FORCE_UNIT: f64 = 10.0;
/// A foot no longer drags once it has risen by this share of the standing height.
const LIFT_SHARE: f64 = 0.25;

/// How `speed`, `height` and `pitch` follow from the joints of a planar robot. An error says why the robot has no such term.
#[derive(Clone, Debug)]
pub(crate) struct Posture {
    pub speed: Result<Chain, String>,
    pub height: Result<Chain, String>,
    /// Each hinge that tilts the trunk, with its sense and its position at a pitch of zero.
    pub pitch: Result<Vec<(usize, f64, f64)>, String>,
}

pub(crate) struct Vocabulary<'a> {
    pub robot: &'a Description,
    /// A robot that is not planar has none.
    pub posture: Option<&'a Posture>,
    pub trunk: &'a Trunk,
    pub floor: &'a Floor,
    pub actions: &'a Actions,
    /// Seconds per control step.
    pub period: f64,
    /// The positions at the start, the trunk's height above the ground there, and the geoms that it stands on.
    pub start: &'a [f64],
    pub standing_height: Option<f64>,
    pub feet: &'a [Foot],
    /// A legged robot's.
    pub top_speed: Option<f64>,
    /// The seconds of a stride, and for a legged robot whether each foot swings in its second half.
    pub gait: (f64, &'a [bool]),
    /// The name of each command, with its greatest size.
    pub commands: Vec<(&'a String, f64)>,
    pub named: &'a NamedTerms,
}

impl Vocabulary<'_> {
    /// Functions of the name of a part.
    pub const NAMED: &'static str = "position, velocity, rate, action, command, foot_placement_error, scan, force, touch, contact_force, body_x, body_y, body_z, \
        body_vx, body_vy, body_vz, site_x, site_y, site_z, site_vx, site_vy, site_vz";

    pub fn joint(robot: &Description, name: &str) -> Result<usize, String> {
        find("joint", robot.joints.iter().map(|joint| &joint.name), name)
    }

    /// Only bodies that move have a number.
    pub fn body(robot: &Description, name: &str) -> Result<usize, String> {
        let moving: Vec<_> = robot.moving_bodies().collect();
        find("moving body", moving.iter().map(|(_, body)| &body.name), name).map(|place| moving[place].0)
    }

    fn command(&self, name: &str) -> Result<usize, String> {
        let unknown = |_| format!("the task has no command `{name}`; add it to `task.commands`");
        find("command", self.commands.iter().map(|(label, _)| *label), name).map_err(unknown)
    }

    pub fn named(&self, formulas: &mut Formulas, function: &str, name: &str) -> Result<Value, String> {
        let robot = self.robot;
        let motor = || find("motor", robot.actuators.iter().map(|motor| &motor.name), name);
        let entry = |count| find("joint", coordinates(robot, count).iter().map(|(label, _)| label), name);
        let (node, unit) = match function {
            "position" => (formulas.input(Input::Position(entry(JointType::nq)?)), 1.0),
            "velocity" => (formulas.input(Input::Velocity(entry(JointType::nv)?)), 1.0),
            "rate" => (formulas.input(Input::Rate(entry(JointType::nq)?)), 1.0),
            "action" => {
                let action = self.actions.actuators.binary_search(&motor()?);
                (
                    formulas
                        .input(Input::Action(action.map_err(|_| format!("`{name}` is held, so it has no action"))?)),
                    1.0,
                )
            }
            "command" => {
                let command = self.command(name)?;
                (formulas.input(Input::Command(command)), self.commands[command].1)
            }
            "foot_placement_error" => {
                self.top_speed_for(function)?;
                let commands = name.split(',').map(|name| self.command(name.trim())).collect::<Result<Vec<_>, _>>()?;
                let commands = commands.try_into().map_err(|_| {
                    format!("`{function}` takes the names of three commands, as in `{function}(forward, left, turn)`")
                })?;
                let (start, gait) = ((robot, self.start), (|into: &mut Formulas| self.phase(into), self.gait));
                (feet::placement_error(formulas, start, (self.trunk, self.feet), gait, commands), self.units()[2])
            }
            "scan" => {
                let form = "`scan` takes the metres ahead and to the left, as in `scan(0.3, -0.1)`";
                (scan::scan(formulas, robot, (self.trunk, self.floor), scan::point(name).ok_or(form)?), self.units()[2])
            }
            "force" => (formulas.input(Input::Force(motor()?)), motors::typical_force(motor()?, robot)),
            "contact_force" => (self.contact_force(formulas, name)?, FORCE_UNIT * robot.mass()),
            "touch" => {
                let force = self.contact_force(formulas, name)?;
                (formulas.push(Node::Step(force)), 1.0)
            }
            _ => self.of_point(formulas, function, name)?,
        };
        Ok(Value::varying(node, unit))
    }

    /// The normal force on a geom, or on a body's geoms.
    fn contact_force(&self, formulas: &mut Formulas, name: &str) -> Result<usize, String> {
        let geoms = bodies::touching_geoms(self.robot, name)?;
        let forces = geoms.into_iter().map(|geom| formulas.input(Input::ContactForce(geom))).collect();
        Ok(formulas.sum(forces))
    }

    /// A body's or a site's position or velocity, along one of the file's axes.
    fn of_point(&self, formulas: &mut Formulas, function: &str, name: &str) -> Result<(usize, f64), String> {
        let robot = self.robot;
        let (body, pos) = match function.starts_with("site") {
            true => find("site", robot.sites.iter().map(|site| &site.name), name)
                .map(|site| (robot.sites[site].body, robot.sites[site].pos))?,
            false => bodies::origin(robot, name)?,
        };
        let axis = ["x", "y", "z"].iter().position(|axis| function.ends_with(axis)).unwrap_or(0);
        if self.posture.is_none() {
            let mut scratch = Scratch::default();
            let frame = scratch.frame(robot, body, &pos, Moment::Now);
            let (term, unit) =
                if function.contains("_v") { (frame.velocity[axis], 1.0) } else { (frame.position[axis], HEIGHT_UNIT) };
            return Ok((scratch.export(term, formulas), unit));
        }
        let (chain, direction) =
            (Chain::to(robot, body, &pos), snapped(rotation_to_xz(robot) * *Vector3::ith_axis(axis)));
        if function.contains("_v") {
            return Ok((chain.velocity(formulas, robot, direction.xz()), 1.0));
        }
        let across = formulas.push(Node::Number(chain.depth * direction.y));
        let within = chain.position(formulas, robot, direction.xz());
        Ok((formulas.push(Node::Add(within, across)), HEIGHT_UNIT))
    }

    pub fn term(&self, formulas: &mut Formulas, name: &str) -> Result<Value, String> {
        let robot = self.robot;
        if let Some(value) = self.named.get(formulas, name) {
            return Ok(value);
        }
        if let Some(number) = self.constant(name)? {
            return Ok(Value::constant(formulas, number));
        }
        let (on_floor, actions, [speed_unit, turn_unit, height_unit, power_unit]) =
            ((self.feet, self.floor), self.actions, self.units());
        let (node, unit) = match (name, self.posture) {
            ("speed", Some(posture)) => (posture.speed.as_ref()?.speed(formulas, robot, self.period), 1.0),
            ("speed", None)
                if self
                    .trunk
                    .slides
                    .iter()
                    .all(|(_, direction)| direction.dot(&(self.trunk.heading * Vector3::x())) == 0.0) =>
            {
                return Err(FIXED_BASE.into());
            }
            ("energy", _) => (actions.energy(formulas, robot), actions.mean_squared_scale(robot)),
            ("roughness", _) => (actions.roughness(formulas, robot), actions.mean_squared_scale(robot)),
            ("power", _) => (formulas.input(Input::Power), power_unit),
            ("action_change", _) => (actions.mean_change(formulas, robot), actions.mean_squared_scale(robot).sqrt()),
            ("joint_offset", _) => (
                motors::over_joints(formulas, actions.posed_joints(robot), |into, joint| {
                    into.travel(joint.qposadr, self.start[joint.qposadr])
                }),
                1.0,
            ),
            ("joint_limit_error", _) => (motors::near_limits(formulas, actions.posed_joints(robot)), 1.0),
            ("joint_speed", _) => (
                motors::over_joints(formulas, actions.joints(robot), |into, joint| {
                    into.input(Input::Velocity(joint.dofadr))
                }),
                1.0,
            ),
            ("foot_slip" | "foot_drag" | "foot_clearance" | "foot_lift" | "foot_air_time", _)
                if self.feet.is_empty() =>
            {
                return Err(NO_FEET.into());
            }
            ("time", _) => {
                let steps = formulas.input(Input::Steps);
                (formulas.scaled(steps, self.period), 1.0)
            }
            ("phase", _) => (self.phase(formulas), 1.0),
            ("foot_swing_error" | "foot_stance_error", _) => {
                let height = self.top_speed_for(name).and(self.standing_height.ok_or(NO_FEET.into()))?;
                let (phase, is_swing) = (|into: &mut Formulas| self.phase(into), name == "foot_swing_error");
                (
                    feet::stride_error(formulas, robot, on_floor, (phase, self.gait.1), is_swing.then_some(height)),
                    height_unit,
                )
            }
            ("foot_swing_load", _) => {
                self.top_speed_for(name)?;
                let (phase, weight) =
                    (|into: &mut Formulas| self.phase(into), robot.mass() * robot.options.gravity.norm());
                (feet::swing_load(formulas, self.feet, (phase, self.gait.1), weight), 1.0)
            }
            ("collision_load", _) => {
                self.top_speed_for(name)?;
                let weight = robot.mass() * robot.options.gravity.norm();
                (feet::collision_load(formulas, robot, self.trunk.body, self.feet, weight), 1.0)
            }
            ("foot_crossing" | "foot_twist", _) => {
                self.top_speed_for(name)?;
                let (start, parts) = ((robot, self.start), (self.trunk, self.feet));
                let (node, unit) = match name {
                    "foot_crossing" => (soles::crossing(formulas, start, parts), height_unit),
                    _ => (soles::twist(formulas, start, parts), 1.0),
                };
                let Some(node) = node else { return Ok(Value::constant(formulas, 0.0)) };
                (node, unit)
            }
            ("foot_slip", _) => (feet::slip(formulas, robot, self.feet), speed_unit),
            ("foot_drag", _) => (
                feet::drag(
                    formulas,
                    robot,
                    on_floor,
                    &actions.wheels,
                    LIFT_SHARE * self.standing_height.unwrap_or(1.0),
                ),
                speed_unit,
            ),
            ("foot_air_time", _) => (feet::air_time(formulas, self.feet), 1.0),
            ("foot_clearance", _) => (feet::clearance(formulas, robot, on_floor), height_unit),
            ("foot_lift", _) => (feet::lift(formulas, robot, on_floor), height_unit),
            ("height" | "ground_height", _) => {
                let mut scratch = Scratch::default();
                let (centre, measure) =
                    (self.centre(&mut scratch)?, if name == "height" { Floor::height } else { Floor::beneath });
                let term = measure(self.floor, &mut scratch, centre);
                (scratch.export(term, formulas), height_unit)
            }
            ("ground_slope" | "ground_tilt", _) => {
                let angle = if name == "ground_slope" { scan::slope } else { scan::tilt };
                (angle(formulas, robot, (self.trunk, self.floor), self.standing_height.ok_or(NO_FEET)?), 1.0)
            }
            ("pitch", Some(posture)) => (posture.pitch(formulas)?, 1.0),
            ("upright", Some(posture)) => {
                let pitch = posture.pitch(formulas)?;
                (formulas.push(Node::Cos(pitch)), HEIGHT_UNIT)
            }
            ("idle", _) => {
                let size = |command| {
                    let value = formulas.input(Input::Command(command));
                    formulas.push(Node::Abs(value))
                };
                let sizes = (0..self.commands.len()).map(size).collect();
                let total = formulas.sum(sizes);
                let [one, is_asked] = [Node::Number(1.0), Node::Step(total)].map(|node| formulas.push(node));
                (formulas.subtract(one, is_asked), 1.0)
            }
            // A fall is rare, so this is nearly a constant.
            ("alive", _) => (formulas.input(Input::Alive), 0.01),
            _ => {
                let unknown = || format!("there is no term `{name}` ({TERMS}, {})", trunk::TERMS);
                let node = self.trunk.term(formulas, robot, name, self.period).ok_or_else(unknown)?;
                let unit = match name {
                    "upright" => HEIGHT_UNIT,
                    "forward_speed" | "left_speed" => speed_unit,
                    "turn_rate" => turn_unit,
                    _ => 1.0,
                };
                (node, unit)
            }
        };
        Ok(Value::varying(node, unit))
    }

    fn phase(&self, formulas: &mut Formulas) -> usize {
        let steps = formulas.input(Input::Steps);
        formulas.scaled(steps, std::f64::consts::TAU * self.period / self.gait.0)
    }

    /// The top speed. Only a legged robot has one, and only that may use this `name`.
    fn top_speed_for(&self, name: &str) -> Result<f64, String> {
        self.top_speed.ok_or_else(|| format!("`{name}` is a legged robot's; set task.legged"))
    }

    /// The typical ranges of a speed, a rate of turn, a height and a power. A legged robot's follow from its size.
    fn units(&self) -> [f64; 4] {
        let (mass, gravity) = (self.robot.mass(), self.robot.options.gravity.norm());
        match self.top_speed.zip(self.standing_height).filter(|_| gravity > 0.0) {
            Some((speed, height)) => [speed / 2.0, speed / (4.0 * height), height / 3.0, mass * gravity * speed],
            None => [1.0, 1.0, HEIGHT_UNIT, POWER_UNIT * mass],
        }
    }

    /// The terms that are numbers of the robot.
    fn constant(&self, name: &str) -> Result<Option<f64>, String> {
        Ok(match name {
            "mass" => Some(self.robot.mass()),
            "gravity" => Some(self.robot.options.gravity.norm()),
            "standing_height" => Some(self.standing_height.ok_or(NO_FEET)?),
            "trunk_depth" => Some(self.trunk.depth),
            "action_reach" => Some(self.actions.mean_squared_scale(self.robot).sqrt()),
            "top_speed" => Some(self.top_speed_for(name)?),
            "feet" => Some(self.feet.len() as f64),
            "is_biped" => Some(f64::from(gaitfront_model::anatomy::is_biped(self.feet))),
            "wheels" => Some(self.actions.wheels.len() as f64),
            "joint_damping" => Some(self.actions.joints(self.robot).map(|joint| joint.damping).sum()),
            _ => None,
        })
    }

    /// The trunk's point, in the floor's world.
    fn centre(&self, scratch: &mut Scratch) -> Result<Triple, String> {
        let Some(posture) = self.posture else {
            return Ok(scratch.frame(self.robot, self.trunk.body, &self.trunk.centre, Moment::Now).position);
        };
        let chain = posture.height.as_ref()?;
        let [x, z] =
            [Vector2::x(), Vector2::y()].map(|axis| scratch.build(|into| chain.position(into, self.robot, axis)));
        Ok([x, Term::Number(chain.depth), z])
    }

    /// By how much the trunk is short of being `distance` from `centre`, along x or y.
    pub fn room_within(&self, formulas: &mut Formulas, centre: Vector2<f64>, distance: f64) -> usize {
        let mut scratch = Scratch::default();
        let trunk = self.trunk.placed(&mut scratch, self.robot).0.position;
        let [along, across] = [0, 1].map(|axis| {
            let away = scratch.add(trunk[axis], Term::Number(-centre[axis]));
            scratch.apply(|operand, _| Node::Abs(operand), away, away)
        });
        let away = scratch.apply(Node::Max, along, across);
        let room = scratch.dot(&[Term::Number(distance), away], &[1.0, -1.0].map(Term::Number));
        scratch.export(room, formulas)
    }

    /// For each direction in which the ground ends, by how much the trunk and the feet are short of that.
    pub fn room_on_ground(&self, formulas: &mut Formulas) -> Vec<usize> {
        let mut scratch = Scratch::default();
        let mut points: Vec<Triple> = self.centre(&mut scratch).into_iter().collect();
        for foot in self.feet {
            let centre = feet::placed(&mut scratch, self.robot, foot).position;
            points.push(self.floor.place(&mut scratch, centre));
        }
        let mut rooms = Vec::new();
        for (direction, reach) in self.floor.ground.extent() {
            for [x, y, _] in &points {
                let factors = [*reach, -direction.x, -direction.y].map(Term::Number);
                let room = scratch.dot(&[Term::Number(1.0), *x, *y], &factors);
                rooms.push(scratch.export(room, formulas));
            }
        }
        rooms
    }
}

impl Posture {
    fn pitch(&self, formulas: &mut Formulas) -> Result<usize, String> {
        let turn = |(joint, sense, zero): &(usize, f64, f64)| {
            let travel = formulas.travel(*joint, *zero);
            formulas.scaled(travel, *sense)
        };
        let turns = self.pitch.as_ref()?.iter().map(turn).collect();
        Ok(formulas.sum(turns))
    }
}
