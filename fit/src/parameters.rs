//! What can be fitted: each parameter's value in the file, how far it may be from that, and its place in a robot.

use gaitfront_envs::quoted;
use gaitfront_envs::robot::{label, torques};
use gaitfront_model::{Description, JointType};
use wildmatch::WildMatch;

use crate::error::{Error, Result};
use crate::setup::Setup;

/// The engine gives a joint damping or dry friction only if it has some, however little.
const TRACE: f64 = 1e-20;
/// The longest delay, and the standard deviation of its prior, in seconds.
const LONGEST_DELAY: f64 = 0.2;
const DELAY: f64 = 0.02;
/// The priors of a joint, for each unit of its motor's torque: of friction loss, of damping in s, and of armature in s².
const FRICTIONLOSS: f64 = 0.1;
const DAMPING: f64 = 0.05;
const ARMATURE: f64 = 5e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Damping,
    Frictionloss,
    Armature,
    /// A servo's `kp` or `kv`.
    Gain(usize),
    /// A link's mass alone, and its centre along one of its axes.
    Mass,
    Centre(usize),
    /// Its second moment of mass along one of its principal axes. Any positive three give a solid's inertia.
    Inertia(usize),
    /// The coefficient between the feet and the floor, with which all others scale.
    Friction,
    Delay,
}

const KINDS: &str =
    "damping, frictionloss, armature, gains, kp, kv, mass, inertia, centre_of_mass, friction, delay and default";

impl Kind {
    /// Its name, and that of its group.
    fn names(self) -> [&'static str; 2] {
        match self {
            Self::Damping => ["damping"; 2],
            Self::Frictionloss => ["frictionloss"; 2],
            Self::Armature => ["armature"; 2],
            Self::Gain(term) => [["kp", "kv"][term], "gains"],
            Self::Mass => ["mass"; 2],
            Self::Inertia(axis) => [["second_moment_1", "second_moment_2", "second_moment_3"][axis], "inertia"],
            Self::Centre(axis) => {
                [["centre_of_mass_x", "centre_of_mass_y", "centre_of_mass_z"][axis], "centre_of_mass"]
            }
            Self::Friction => ["friction"; 2],
            Self::Delay => ["delay"; 2],
        }
    }

    /// The recording that would determine it.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Damping => "sweep the joint at several speeds, up to some radians a second",
            Self::Frictionloss => "move the joint slowly, both ways",
            Self::Armature => "shake the joint at 3 to 8 Hz while the robot hangs",
            Self::Gain(_) => "log the torques while the joint sweeps, slowly and fast",
            Self::Mass => "have the joints bear the link's weight in several poses",
            Self::Inertia(_) => "rock the link quickly about each axis",
            Self::Centre(_) => "tilt the link both ways about the other axes",
            Self::Friction => "have the feet slip, as in a fast walk or a hard sway",
            Self::Delay => "sweep the targets up to several hertz",
        }
    }

    pub fn changes_inertia(self) -> bool {
        matches!(self, Self::Armature | Self::Mass | Self::Inertia(_) | Self::Centre(_))
    }
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub kind: Kind,
    /// The actuator whose joint or link has it. The root's link has none.
    pub actuator: Option<usize>,
    pub name: String,
    pub unit: &'static str,
    pub before: f64,
    /// The standard deviation of its prior, which is centred on `before`.
    pub spread: f64,
    /// What is physically possible.
    pub range: [f64; 2],
}

impl Parameter {
    pub fn joint(&self, robot: &Description) -> usize {
        self.actuator.map_or(0, |actuator| robot.actuators[actuator].joint)
    }

    /// The heaviest body of its link.
    pub fn body(&self, robot: &Description) -> usize {
        let link =
            self.actuator.map_or_else(|| robot.free_root().unwrap_or(0), |_| robot.joints[self.joint(robot)].body);
        let parts = (link..robot.bodies.len()).rev().filter(|body| robot.bodies[*body].weld == link);
        parts.max_by(|a, b| robot.bodies[*a].mass.total_cmp(&robot.bodies[*b].mass)).unwrap_or(link)
    }

    /// Gives `value` to a robot that still has the file's. The delay is no part of it.
    pub fn set(&self, robot: &mut Description, value: f64) {
        let (joint, body, change) = (self.joint(robot), self.body(robot), value - self.before);
        match (self.kind, self.actuator) {
            (Kind::Damping, _) => robot.joints[joint].damping = value,
            (Kind::Frictionloss, _) => robot.joints[joint].frictionloss = value,
            (Kind::Armature, _) => robot.joints[joint].armature = value,
            (Kind::Gain(term), Some(index)) => {
                let added = if term == 0 { [change, 0.0] } else { [0.0, change] };
                robot.actuators[index] = robot.actuators[index].with_added_gains(robot, added);
            }
            (Kind::Mass, _) => robot.bodies[body].mass = value,
            (Kind::Inertia(axis), _) => {
                [1, 2].into_iter().for_each(|other| robot.bodies[body].inertia[(axis + other) % 3] += change)
            }
            (Kind::Centre(axis), _) => robot.bodies[body].ipos[axis] = value,
            (Kind::Friction, _) => robot
                .pairs
                .iter_mut()
                .for_each(|pair| pair.friction = pair.friction.map(|own| own * value / self.before)),
            (Kind::Gain(_) | Kind::Delay, _) => {}
        }
    }
}

/// The value of the one parameter of this `kind`, if it is among them.
pub fn value_of(kind: Kind, parameters: &[Parameter], values: &[f64]) -> Option<f64> {
    parameters.iter().position(|parameter| parameter.kind == kind).map(|index| values[index])
}

/// `robot` as it is simulated under these `values`.
pub fn simulated(robot: &Description, parameters: &[Parameter], values: &[f64]) -> Result<Description> {
    let mut robot = robot.clone();
    for (parameter, value) in parameters.iter().zip(values) {
        let least = if matches!(parameter.kind, Kind::Damping | Kind::Frictionloss) { TRACE } else { f64::MIN };
        parameter.set(&mut robot, value.max(least));
    }
    robot.set_inverse_weights()?;
    Ok(robot)
}

/// Those that `entries` name, or with none those that a log can tell.
pub fn choose(setup: &Setup, entries: &[String], has_torques: bool) -> Result<Vec<Parameter>> {
    let all = all(setup);
    let is_default = |parameter: &Parameter| match parameter.kind {
        // Without torques, a stiffer servo on a heavier robot moves in the same way.
        Kind::Gain(_) => has_torques,
        Kind::Mass | Kind::Inertia(_) | Kind::Centre(_) => parameter.actuator.is_none(),
        _ => true,
    };
    let names = |entry: &str, parameter: &Parameter| match entry.trim() {
        "default" => is_default(parameter),
        entry => {
            let part = &parameter.name[parameter.kind.names()[0].len()..];
            parameter
                .kind
                .names()
                .iter()
                .any(|kind| entry == *kind || WildMatch::new(entry).matches(&format!("{kind}{part}")))
        }
    };
    if let Some(entry) = entries.iter().find(|entry| !all.iter().any(|parameter| names(entry, parameter))) {
        let advice = format!("give some of {KINDS}, or a pattern such as '{}'. Friction needs a floor", all[0].name);
        return Err(Error::Input(format!("--params: this robot has no {}; {advice}", quoted(entry))));
    }
    let is_chosen = |own: &Parameter| {
        if entries.is_empty() { is_default(own) } else { entries.iter().any(|entry| names(entry, own)) }
    };
    Ok(all.into_iter().filter(is_chosen).collect())
}

fn all(setup: &Setup) -> Vec<Parameter> {
    let (robot, limits, mut all) = (&setup.robot, torques(&setup.robot), Vec::new());
    let mut add = |kind: Kind, actuator, part: &str, unit, [before, spread]: [f64; 2], range| {
        let name = if part.is_empty() { kind.names()[0].into() } else { format!("{}({part})", kind.names()[0]) };
        all.push(Parameter { kind, actuator, name, unit, before, spread, range });
    };
    let from = |least: f64| [least, f64::INFINITY];
    for (index, (actuator, name)) in robot.actuators.iter().zip(setup.joint_names()).enumerate() {
        let (joint, [kp, kv], own) = (&robot.joints[actuator.joint], actuator.gains(), Some(index));
        // Files give numbers such as 1000 for no limit, so a torque counts up to that of an error of 1 rad, or of 10 rad/s.
        let (torque, [rotor, drag]) =
            (limits[actuator.joint].min(kp.max(10.0 * kv)), robot.added_by_actuators(actuator.joint));
        let [force, damping, inertia, stiffness] = match joint.kind {
            JointType::Slide => ["N", "N s/m", "kg", "N/m"],
            _ => ["N m", "N m s/rad", "kg m²", "N m/rad"],
        };
        let or_more = |before: f64, share: f64| [before, before.max(share * torque)];
        add(Kind::Damping, own, &name, damping, or_more(joint.damping, DAMPING), from(drag));
        add(Kind::Frictionloss, own, &name, force, or_more(joint.frictionloss, FRICTIONLOSS), from(0.0));
        add(
            Kind::Armature,
            own,
            &name,
            inertia,
            or_more(joint.armature, ARMATURE),
            from(rotor.max(0.1 * joint.armature)),
        );
        if kp > 0.0 {
            add(Kind::Gain(0), own, &name, stiffness, [kp, 0.25 * kp], from(0.1 * kp));
        }
        add(Kind::Gain(1), own, &name, damping, [kv, (0.25 * kv).max(0.01 * kp)], from(0.1 * kv));
    }
    let root = setup.standing.iter().map(|(anatomy, _)| (None, Some(anatomy.height)));
    let mut bodies = Vec::new();
    for (actuator, height) in root.chain((0..robot.actuators.len()).map(|index| (Some(index), None))) {
        let link = Parameter {
            kind: Kind::Mass,
            actuator,
            name: String::new(),
            unit: "",
            before: 0.0,
            spread: 0.0,
            range: [0.0; 2],
        };
        let (index, in_file) = (link.body(robot), link.body(&setup.file));
        let (body, name) = (&robot.bodies[index], label(in_file, &setup.file.bodies[in_file].name));
        let Some(sides) = body.inertia_box().filter(|_| !bodies.contains(&index)) else { continue };
        bodies.push(index);
        // The root may carry a payload.
        let (mass, size) = height.map_or((body.mass, sides.max()), |height| (robot.mass(), height.max(sides.max())));
        add(Kind::Mass, actuator, &name, "kg", [body.mass, 0.25 * mass], from(0.1 * body.mass));
        for (axis, centre) in body.ipos.iter().enumerate() {
            add(Kind::Centre(axis), actuator, &name, "m", [*centre, 0.1 * size], [centre - size, centre + size]);
        }
        for (axis, moment) in body.inertia.iter().enumerate() {
            let before = (body.inertia.sum() / 2.0 - moment).max(0.0);
            add(
                Kind::Inertia(axis),
                actuator,
                &name,
                "kg m²",
                [before, (0.5 * before).max(0.25 * mass * (0.25 * size).powi(2))],
                from(0.1 * before),
            );
        }
    }
    if let Some((anatomy, _)) = &setup.standing {
        let bears = |geom: &usize| anatomy.feet.iter().any(|foot| foot.geoms.contains(geom));
        let is_fixed = |geom: &usize| robot.bodies[robot.geoms[*geom].body].weld == 0;
        let pairs = robot
            .pairs
            .iter()
            .filter(|pair| pair.condim > 1 && pair.geoms.iter().any(bears) && pair.geoms.iter().any(is_fixed));
        if let Some(friction) = pairs.map(|pair| pair.friction[0]).reduce(f64::max) {
            add(Kind::Friction, None, "", "", [friction, 0.5 * friction], from(0.1 * friction));
        }
    }
    add(Kind::Delay, None, "", "s", [setup.delay, DELAY], [0.0, LONGEST_DELAY.max(setup.delay)]);
    all
}
