//! A whole fit: from a robot and its logs to its file, its parameters' intervals and its errors.

use gaitfront_envs::Source;
use gaitfront_envs::robot::Task;
use gaitfront_lanes::Backend;
use gaitfront_model::Description;
use gaitfront_sim::Robot;
use nalgebra::{Quaternion, UnitQuaternion};

use crate::doubt;
use crate::error::{Error, Result};
use crate::estimation::{FittedParameter, estimate};
use crate::log::{self, Log, Mapping, Quantity};
use crate::parameters::{self, Kind, value_of};
use crate::replay::{self, Trace};
use crate::rollout::Model;
use crate::setup::Setup;
use crate::window::{BLOCK, Cut};
use crate::written::file_with;

/// On the floor, where errors grow and the root's state has to be found, a block is first halved this many times.
const HALVINGS: u32 = 2;

/// What to fit.
pub struct Request<'a> {
    /// The robot, with the limits and the gains of `task`.
    pub robot: Robot,
    /// Its `servo_gains` and `motors` are used.
    pub task: Task,
    /// Whether the robot hung by its root.
    pub is_hung: bool,
    /// The recordings.
    pub logs: &'a [Source],
    /// The user's headings, each as `NAME=HEADING`.
    pub columns: &'a [String],
    /// The parameters to fit. If empty, they are those that the logs can tell.
    pub parameters: &'a [String],
    /// What computes the physics.
    pub backend: Backend,
}

/// A fitted robot.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// That of the fitted file.
    pub robot: Description,
    /// All that were fitted.
    pub parameters: Vec<FittedParameter>,
    /// The actuators' delay, in seconds.
    pub delay: f64,
    /// The root mean square error of the driven joints' positions on the held-out blocks, before and after.
    pub errors: [f64; 2],
    /// The driven joints' names.
    pub joints: Vec<String>,
    /// Every block.
    pub traces: Vec<Trace>,
}

/// Fits a robot to its logs. `notes` gets what was assumed, and any warning. `go_on` is asked before each step.
pub fn fit(request: Request, notes: &mut Vec<String>, go_on: &mut dyn FnMut() -> bool) -> Result<Outcome> {
    let (mut setup, mapping) =
        (Setup::new(request.robot, request.task, request.is_hung, notes)?, Mapping::new(request.columns)?);
    let mut logs = Vec::new();
    for source in request.logs {
        logs.extend(log::read(source, &mapping, &setup, notes)?);
    }
    adapt(&mut setup, &mut logs, notes)?;
    let has_torques = logs.iter().any(|log| log.channels_of(Quantity::Torque).count() == setup.robot.actuators.len());
    let parameters = parameters::choose(&setup, request.parameters, has_torques)?;
    let halvings = if setup.standing.is_some() { HALVINGS } else { 0 };
    let shortest = Cut::new(&logs, setup.robot.options.timestep, 1 << halvings);
    let cuts: Vec<Cut> =
        std::iter::successors(Some(shortest), |cut| Some(cut.joined())).take(1 + halvings as usize).collect();
    let (blocks, files) =
        (&cuts[cuts.len() - 1].blocks, request.logs.iter().map(Source::name).collect::<Vec<_>>().join(", "));
    if !blocks.iter().any(|block| block.windows.is_empty() && !block.whole.rows.is_empty()) {
        let problem = format!("there is too little to hold any out; record at least {} s without a gap", 2.0 * BLOCK);
        return Err(Error::Input(format!("{files}: {problem}")));
    }

    let (estimate, fitted) = estimate((&setup, &parameters), &cuts, request.backend, go_on)?;
    let (before, values): (Vec<f64>, Vec<f64>) =
        fitted.iter().map(|parameter| (parameter.before, parameter.value)).unzip();
    let model = |values| Model::new(&setup, &parameters, values, request.backend);
    let traces = replay::traces(blocks, &replay::starts(&estimate, blocks), [&model(&before)?, &model(&values)?]);
    let errors = [1, 2].map(|model| replay::error(&traces, model));
    match doubt::find(&setup, (&parameters, &values), (blocks, &traces), request.backend)? {
        // With a few parameters chosen, the others may be what is wrong.
        Some(problem) if !request.parameters.is_empty() => notes.push(format!("Warning: {problem}.")),
        Some(problem) => return Err(Error::Input(format!("{files}: nothing was written, as {problem}"))),
        None => {}
    }
    if errors[1] > 1.1 * errors[0] {
        notes.push(
            "Warning: on the held-out blocks the fit is worse than the file. Record more, or fit less with --params."
                .into(),
        );
    }
    Ok(Outcome {
        robot: file_with(&setup, &parameters, &values)?,
        parameters: fitted,
        delay: value_of(Kind::Delay, &parameters, &values).unwrap_or(setup.delay),
        errors,
        joints: setup.joint_names(),
        traces,
    })
}

/// Suits the robot to what its logs hold, and says what they hold.
fn adapt(setup: &mut Setup, logs: &mut [Log], notes: &mut Vec<String>) -> Result<()> {
    let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; setup.robot.actuators.len()];
    for (_, controls) in logs.iter().flat_map(|log| &log.controls) {
        ranges
            .iter_mut()
            .zip(controls)
            .for_each(|([least, most], control)| (*least, *most) = (least.min(*control), most.max(*control)));
    }
    setup.allow(&ranges)?;
    let mut used: Vec<Quantity> = logs.iter().flat_map(|log| &log.channels).map(|channel| channel.quantity).collect();
    used.sort_by_key(|quantity| *quantity as usize);
    used.dedup();
    if let (None, Some(root)) = (&setup.standing, setup.file.free_root()) {
        // A robot that hangs at a tilt is a level one under tilted gravity.
        let sums = |log: &Log| {
            Vec::from_iter(log.channels_of(Quantity::RootOrientation).map(|part| part.values.iter().sum::<f64>()))
        };
        if let Some(&[w, x, y, z]) = logs.iter().map(sums).find(|sums| !sums.is_empty()).as_deref() {
            let turn =
                setup.file.bodies[root].quat * UnitQuaternion::new_normalize(Quaternion::new(w, x, y, z)).inverse();
            setup.robot.options.gravity = turn * setup.robot.options.gravity;
        }
        used.retain(|quantity| !quantity.is_of_root() || *quantity == Quantity::RootOrientation);
        logs.iter_mut().for_each(|log| log.channels.retain(|channel| !channel.quantity.is_of_root()));
    }
    let seconds: f64 = logs.iter().map(|log| log.times[log.times.len() - 1] - log.times[0]).sum();
    let place = match (&setup.standing, setup.file.free_root()) {
        (Some(_), _) => "stands on its floor",
        (None, Some(_)) => "hangs by its root",
        (None, None) => "has a fixed base",
    };
    let used: Vec<&str> = used.into_iter().map(Quantity::in_words).collect();
    notes.push(format!("The robot {place}. The fit uses {seconds:.1} s of {}.", used.join(", ")));
    Ok(())
}
