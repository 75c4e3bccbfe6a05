//! The control period, and the physics steps that make it up.

use gaitfront_model::{Description, Integrator, Joint};
use gaitfront_sim::{Actuators, Robot};

use super::servos;
use super::settings::Task;
use super::warnings::{is_stable, spring_and_damper};
use crate::error::{SettingError, require};
use crate::robot::automatic::Automatic;

const KEY: &str = "task.timestep";
/// An automatic control period is the whole number of the file's steps that comes nearest to this, in seconds.
const USUAL_PERIOD: f64 = 0.04;
const MOST_IN_PERIOD: f64 = 1000.0;
/// The most physics steps in a control step that `auto` leaves, if the robot is stable with so few.
const MOST_STEPS: usize = 4;
/// `auto` may soften a contact or a limit to this time constant, in seconds. Under gravity it then gives by about 1 mm.
const FIRM: f64 = 0.01;
/// A step of more than this share of a joint's spin-up time can take it from full torque past its no-load speed. Only
/// steps of up to so many seconds may.
const WITHOUT_OVERSHOOT: f64 = 0.55;
const SHORT: f64 = 0.004;
/// Contacts are solved without the damping that an integrator takes implicitly. A robot chatters on its feet if, over
/// one step, that damping is more than this many times a joint's inertia.
const MOST_DAMPING: f64 = 4.0;

/// Products such as 0.01 × 35 have a tail of rounding.
fn tidy(seconds: f64) -> f64 {
    format!("{seconds:.11e}").parse().unwrap_or(seconds)
}

/// Has `task` give its control period in seconds alone, so that it holds on any file. Says what it chose, if it did.
pub(super) fn choose_period(task: &mut Task, robot: &Description) -> Option<String> {
    let (timestep, is_chosen) = (robot.options.timestep, task.frame_skip == 0 && task.control_period == f64::AUTO);
    if is_chosen {
        task.frame_skip = (USUAL_PERIOD / timestep).round().clamp(1.0, MOST_IN_PERIOD) as usize;
    }
    if task.frame_skip > 0 {
        (task.control_period, task.frame_skip) = (tidy(task.frame_skip as f64 * timestep), 0);
    }
    is_chosen.then(|| format!("The policy acts every {:.4} s (task.control_period).", task.control_period))
}

/// How many steps of `timestep` make the control period, if a whole number of them does.
pub(super) fn steps_in(task: &Task, timestep: f64) -> Option<usize> {
    let steps = task.control_period / timestep;
    ((steps - steps.round()).abs() < 1e-6 && (1.0..=MOST_IN_PERIOD).contains(&steps.round()))
        .then_some(steps.round() as usize)
}

/// Gives `robot` the timestep that `task` asks for, or the next shorter one that goes into the control period, and says
/// so. Returns the physics steps in a control step.
pub(super) fn fit(task: &mut Task, robot: &mut Robot, notes: &mut Vec<String>) -> Result<usize, SettingError> {
    let (period, of_file, mut reason) = (task.control_period, robot.description().options.timestep, String::new());
    if task.timestep == f64::AUTO {
        let (mut longest, mut how) = (automatic(task, robot.description()), "");
        let options = &robot.description().options;
        if options.integrator == Integrator::Euler && !options.eulerdamp {
            let implicit = servos::changed(robot.description(), KEY, |file| file.with_implicit_damping())?;
            if let Some(longer) = automatic(task, implicit.description()).filter(|step| Some(*step) > longest) {
                (*robot, longest, how) = (implicit, Some(longer), " with the implicitfast integrator");
            }
        }
        task.timestep = longest.unwrap_or(0.0);
        reason = format!("{how}, which trains faster than the file's {of_file} s");
    }
    let mut wanted = if task.timestep == 0.0 { of_file } else { task.timestep };
    if task.timestep == 0.0 && steps_in(task, of_file).is_none() {
        let requirement = format!("must be at most {MOST_IN_PERIOD} of the robot's steps of {of_file} s");
        require(period / of_file < MOST_IN_PERIOD, "task.control_period", &requirement)?;
        wanted = tidy(period / (period / of_file).ceil());
        reason = format!(", as the file's {of_file} s do not go into {period} s");
    }
    let requirement = format!("must go into the control period of {period:.4} s a whole number of times, at most 1000");
    let steps = steps_in(task, wanted).ok_or(SettingError { key: KEY, requirement })?;
    if wanted != of_file {
        *robot = servos::changed(robot.description(), KEY, |file| file.with_timestep(wanted))?;
        let plural = if steps == 1 { "" } else { "s" };
        notes.push(format!("A control step is now {steps} physics step{plural} of {wanted} s{reason} ({KEY})."));
    }
    Ok(steps)
}

/// A timestep that makes fewer steps of the control period, if the file's makes too many.
fn automatic(task: &Task, robot: &Description) -> Option<f64> {
    let firmest = task.softness_scale * (1.0 - task.vary_softness);
    let contacts = robot.pairs.iter().map(|pair| firmest * pair.softness.solref[0]);
    let limits = robot.joints.iter().filter(|joint| joint.range.is_some()).map(|joint| joint.softness.solref[0]);
    let time_constant = contacts.chain(limits).fold(f64::INFINITY, f64::min);
    let actuators = Actuators::new(robot);
    // A longer step would take a joint from rest past its no-load speed.
    let to_speed =
        |(joint, torque): (&Joint, f64)| Some(joint.no_load_speed? / (torque * robot.dof_invweight0[joint.dofadr]));
    let spin_up = robot.joints.iter().zip(servos::torques(robot)).filter_map(to_speed).fold(f64::INFINITY, f64::min);
    let damping_rate = |(index, joint): (usize, &Joint)| {
        spring_and_damper(robot, &actuators, index, |_| true)[1] * robot.dof_invweight0[joint.dofadr]
    };
    let damping_rate = robot.joints.iter().enumerate().map(damping_rate).fold(0.0, f64::max);
    // MuJoCo softens a constraint to two timesteps. One that is given by its stiffness has no time constant, and fails.
    let can_follow = |step: &f64| {
        2.0 * step <= time_constant.max(if time_constant > 0.0 { FIRM } else { 0.0 })
            && *step <= spin_up.min(SHORT).max(WITHOUT_OVERSHOOT * spin_up)
            && step * damping_rate <= MOST_DAMPING
            && (0..robot.joints.len()).all(|joint| is_stable(robot, &actuators, joint, 1.5 * step, |_| true))
    };
    let of_file = (task.control_period / robot.options.timestep - 1e-6).ceil().min(MOST_IN_PERIOD) as usize;
    let counts = MOST_STEPS..of_file;
    counts.map(|count| tidy(task.control_period / count as f64)).find(can_follow)
}
