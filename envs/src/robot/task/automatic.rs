//! What a task leaves to be worked out from its robot: the trunk, the start, the actions, the control period and what a
//! fall is.

use gaitfront_model::anatomy::{Anatomy, Support, without_shins};
use gaitfront_model::plane::is_planar;
use gaitfront_model::{Description, Geom, JointType};
use gaitfront_sim::{Ground, Robot};
use nalgebra::{UnitQuaternion, Vector3};

use super::formula::{Actions, Floor, Foot, Trunk, Vocabulary, label};
use super::ground::{Stance, Travel};
use super::legged::{held, scale, scene, stance};
use super::settings::{Task, faulty};
use super::terrain_sizes::{self, Platform};
use super::{action_scale, actions, delay, in_plane, in_space, motors, robust, servos, start, timestep, trunk};
use crate::error::{SettingError, require};
use crate::robot::automatic::AUTOMATIC;

/// As `task.trunk`: the body that has the free joint, followed at its origin.
const FREE_JOINT: &str = "free-joint";

const NO_FLOOR: &str = "has no floor that it can touch, so it would fall for ever; add one with --set task.floor=true, \
    or add <geom type=\"plane\" size=\"0 0 1\"/> to its <worldbody>, and check contype, conaffinity and <flag contact>";
/// A URDF file always gets a floor.
const NO_COLLISION: &str = "has no shape that can touch the floor, so it would fall for ever; give its links a <collision>, \
    since a <visual> touches nothing";

/// The robot's trunk, and how it moves.
#[derive(Clone, Debug)]
pub(super) struct Root {
    pub trunk: Trunk,
    pub travel: Travel,
    pub floor: Floor,
    pub platform: Platform,
    /// Physics steps per control step.
    pub frame_skip: usize,
    /// The positions and the velocities around which episodes begin.
    pub start: [Vec<f64>; 2],
    pub actions: Actions,
    /// If it stands on the ground at the start: its trunk's height above that, and its feet.
    pub standing_height: Option<f64>,
    pub feet: Vec<Foot>,
    /// The file's coefficient of friction between the ground and its feet, or with none any part of it.
    pub floor_friction: Option<f64>,
    /// Under `task.legged`: its anatomy, and the speed that its size and its motors allow.
    pub anatomy: Option<Anatomy>,
    pub top_speed: Option<f64>,
    /// The seconds of a stride, and whether each foot swings in its second half.
    pub gait: (f64, Vec<bool>),
    /// What was assumed, a line for each setting.
    pub notes: Vec<String>,
}

/// Fills in whatever `task` leaves automatic. If it asks for a floor, `robot` gets one.
pub(super) fn resolve(task: &mut Task, robot: &mut Robot) -> Result<Root, SettingError> {
    let unusable = |error| SettingError { key: "task.robot", requirement: format!("cannot be used: {error}") };
    if task.trunk.is_empty() { robot.planar().map(drop) } else { robot.fastest_engine().map(drop) }
        .map_err(unusable)?;
    let mut notes = Vec::from_iter(delay::centre_latency(task, robot)?);
    let (body, mut centre) = prepare_scene(task, robot, &mut notes)?;
    let mut asked = motors::by_actuator(&task.motors, robot.description())?;
    servos::limit(robot, &asked)?;

    let anatomy = task.legged.then(|| stance::stand(task, robot.description(), body, &mut notes)).transpose()?;
    let chosen = start::choose(&mut task.start, robot.description(), body);
    notes.extend(chosen.map(|pose| format!("Episodes start from {pose} (task.start).")));
    let (start, gravity) =
        (start::state(&task.start, robot.description())?, robot.description().options.gravity.norm());
    let (standing_height, feet) = match &anatomy {
        Some(anatomy) => {
            centre = anatomy.centre;
            notes.extend(held::hold_others(robot.description(), anatomy, &mut asked));
            (Some(anatomy.height), anatomy.feet.clone())
        }
        None => {
            let (height, feet) = Stance::new(robot.description(), body, &start[0]).standing(&centre).unzip();
            let feet = feet.unwrap_or_default();
            (height, if task.has_first_conventions() { feet } else { without_shins(robot.description(), feet) })
        }
    };
    let pose = anatomy.as_ref().map_or(&start[0], |anatomy| &anatomy.stance);
    let wheels: Vec<usize> = anatomy.iter().flat_map(Anatomy::wheels).collect();
    let mut top_speed = None;
    for is_last in [false, true] {
        let support = Support {
            robot: robot.description(),
            qpos: pose,
            feet: &feet,
            height: standing_height,
            wheels: wheels.clone(),
        };
        top_speed = task.legged.then(|| support.top_speed());
        // Gains follow from the inertia, rotors included.
        let changed = match is_last {
            true => servos::fit(task, &support, &asked, &mut notes)?,
            false => servos::with_rotors(&support, &mut notes)?,
        };
        if let Some(changed) = changed {
            *robot = changed;
        }
    }
    if let Some(anatomy) = &anatomy {
        notes.extend(stance::write_home(task, robot, anatomy)?);
    }
    notes.extend(scale::scale(task, anatomy.as_ref(), top_speed.unwrap_or(0.0), robot.description())?);

    let description = robot.description();
    let stance = Stance::new(description, body, &start[0]);
    let floor = stance.floor(task, &centre);
    let has_level_floor = Ground::new(description).level_floor().is_some();
    require(has_level_floor || !task.has_bumps(), "task.bumps", "needs a level plane for a floor; set it to 0")?;
    require(
        has_level_floor || !task.has_terrain(),
        "task.terrain",
        "takes the place of a level plane, and the file has none",
    )?;
    let moves_freely = description.chain(body).any(|joint| description.joints[joint].kind == JointType::Free);
    require(
        moves_freely || !task.has_terrain(),
        "task.terrain",
        "needs a robot with a free joint; task.bumps suits any",
    )?;
    notes.extend(terrain_sizes::scale(task, standing_height, feet.len())?);
    let platform = Platform::under(description, body, &start[0]);
    let upright = match &anatomy {
        Some(anatomy) if !anatomy.legs.is_empty() => &anatomy.stance,
        _ if task.has_first_conventions() => &start[0],
        _ => start::upright(description, body, &mut notes),
    };
    let heading = heading(task, description)?;
    notes.extend(anatomy.iter().map(|anatomy| stance::note_forward(description, anatomy, heading * Vector3::x())));
    let level = start::level(description, body, [&start[0], upright]);
    let is_trunk = |geom: &Geom| description.bodies[geom.body].weld == description.bodies[body].weld;
    let (depth, slides) = (stance.depth(&centre, &level, is_trunk), trunk::straight_slides(description, body));
    let trunk = Trunk { body, centre, depth, level, heading, slides };
    let travel = match is_planar(description) {
        true => in_plane::travel(task, robot, (body, centre), &floor, [&start[0], upright]),
        false => in_space::travel(task, description, &trunk, &floor, &start[0]),
    }?;

    notes.extend(timestep::choose_period(task, description));
    notes.extend(scale::choose_stride(task, description, anatomy.as_ref())?);
    let can_be_pushed = !trunk.slides.iter().all(|(_, direction)| direction.z != 0.0) && travel.forward.is_some();
    require(
        can_be_pushed || task.push_speed.most == 0.0,
        "task.push_speed",
        "needs a robot that travels; set it to 0",
    )?;
    if task.robust {
        let natural_speed = standing_height.filter(|_| can_be_pushed).map(|height| (gravity * height).sqrt());
        notes.push(robust::spread(task, description, natural_speed));
    }
    if travel.posture.is_none() && travel.forward.is_some() {
        let support =
            Support { robot: description, qpos: &start[0], feet: &feet, height: standing_height, wheels: Vec::new() };
        notes.extend(action_scale::choose(task, &support, heading * Vector3::x()));
    }
    if task.healthy.iter().any(|entry| entry == AUTOMATIC) {
        notes.push(match &travel.healthy[..] {
            [] => "Nothing counts as a fall, as the trunk cannot sink or tip towards a floor (task.healthy).".into(),
            conditions => format!("It has fallen unless {} (task.healthy).", conditions.join(" and ")),
        });
        let expand = |entry: &String| if entry == AUTOMATIC { travel.healthy.clone() } else { vec![entry.clone()] };
        task.healthy = task.healthy.iter().flat_map(expand).collect();
    }
    let held: Vec<bool> = asked.iter().map(|motor| motor.hold == Some(true)).collect();
    require(held.contains(&false), motors::KEY, "holds every joint; leave the policy one to drive")?;
    let actions = actions::find(description, &start[0], &task.servo_reach.of_each(held.len())?, &held, wheels);
    let halves = anatomy.as_ref().map(|anatomy| anatomy.swings_second(description, heading * Vector3::x()));
    let gait = (task.gait_period, halves.unwrap_or_default());
    let floor_friction = floor_friction(description, &feet);
    let frame_skip = timestep::fit(task, robot, &mut notes)?;
    Ok(Root {
        trunk,
        travel,
        floor,
        platform,
        frame_skip,
        start,
        actions,
        standing_height,
        feet,
        floor_friction,
        anatomy,
        top_speed,
        gait,
        notes,
    })
}

/// Adds the floor or clears it, as `task` asks. Returns the trunk, and the point of it that is followed.
fn prepare_scene(
    task: &mut Task,
    robot: &mut Robot,
    notes: &mut Vec<String>,
) -> Result<(usize, Vector3<f64>), SettingError> {
    require(!task.legged || task.trunk == FREE_JOINT, "task.legged", "needs task.trunk = \"free-joint\"")?;
    let (mut body, mut centre) = choose_trunk(task, robot.description(), notes)?;
    if task.floor && at_rest(robot, body).clearance().is_none() {
        *robot = servos::changed(robot.description(), "task.robot", |file| file.with_floor())?;
        notes.push(
            "The file has no floor, so one was added at height 0; the run's robot.xml has it (task.floor).".into(),
        );
    } else if task.floor && !task.legged {
        notes.push("The robot's file has a floor already, so none was added (task.floor).".into());
    }
    if let Some(note) = (!task.obstacles).then(|| scene::clear_floor(robot, body)).transpose()?.flatten() {
        notes.push(note);
        (body, centre) = choose_trunk(task, robot.description(), notes)?;
    }
    let falls = match robot.planar() {
        Ok(model) if task.trunk.is_empty() => model.falls_forever(),
        _ => at_rest(robot, body).falls_forever(),
    };
    let is_urdf = robot.description().options.origin.is_urdf();
    require(!falls, "task.robot", if is_urdf { NO_COLLISION } else { NO_FLOOR })?;
    Ok((body, centre))
}

fn floor_friction(robot: &Description, feet: &[Foot]) -> Option<f64> {
    let is_fixed = |geom: &usize| robot.bodies[robot.geoms[*geom].body].weld == 0;
    let bears = |geom: &usize| feet.is_empty() || feet.iter().any(|foot| foot.geoms.contains(geom));
    let pairs = robot
        .pairs
        .iter()
        .filter(|pair| pair.condim > 1 && pair.geoms.iter().any(is_fixed) && pair.geoms.iter().any(bears));
    pairs.map(|pair| pair.friction[0]).reduce(f64::max).filter(|friction| *friction > 0.0)
}

/// The turn about the world's z from its x to `task.forward`.
fn heading(task: &Task, robot: &Description) -> Result<UnitQuaternion<f64>, SettingError> {
    let angle = task.forward[1].atan2(task.forward[0]);
    require(
        angle == 0.0 || !is_planar(robot),
        "task.forward",
        "is for a robot that moves in three dimensions; leave it out",
    )?;
    Ok(UnitQuaternion::from_axis_angle(&Vector3::z_axis(), angle))
}

fn at_rest(robot: &Robot, trunk: usize) -> Stance<'_> {
    Stance::new(robot.description(), trunk, &robot.description().qpos0)
}

/// The trunk, and the point of it that is followed.
fn choose_trunk(
    task: &mut Task,
    robot: &Description,
    notes: &mut Vec<String>,
) -> Result<(usize, Vector3<f64>), SettingError> {
    let trunk = match task.trunk.as_str() {
        "" => return Ok((robot.joints[0].body, Vector3::zeros())),
        AUTOMATIC => trunk::find(robot),
        FREE_JOINT => {
            let root = trunk::tree_of(robot, trunk::find(robot)).map(|joint| &robot.joints[joint]);
            let advice = match robot.options.origin.is_urdf() {
                true => "make the joint between the world and its trunk floating",
                false => "add <freejoint/> to its trunk",
            };
            let requirement = format!("needs a free joint at its root for this task; {advice}");
            let free = root.filter(|joint| joint.kind == JointType::Free).map(|joint| (joint.body, Vector3::zeros()));
            return free.ok_or(SettingError { key: "task.robot", requirement });
        }
        name => Vocabulary::body(robot, name).map_err(faulty("task.trunk", name))?,
    };
    let centre = trunk::centre(robot, trunk);
    if task.trunk == AUTOMATIC {
        task.trunk =
            label(robot.moving_bodies().take_while(|(body, _)| *body < trunk).count(), &robot.bodies[trunk].name);
        let point = if centre == Vector3::zeros() { "origin" } else { "centre of mass" };
        notes.push(format!("The trunk is the body `{}`; speed and height are its {point}'s (task.trunk).", task.trunk));
    }
    Ok((trunk, centre))
}
