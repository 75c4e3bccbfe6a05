//! From format 1 to today's: settings files, experiment files, a run's settings and its checkpoints.
//!
//! Weights, summaries, fronts and logs of format 1 are read as they are.

use ciborium::Value as Cbor;

use super::setting::Setting;
use crate::format::FORMAT;

/// Each key's old spelling, and today's.
const RENAMED: [[&str; 2]; 3] = [
    ["training.in_flight", "training.parallel_environments"],
    ["training.critic_trace", "training.td_lambda"],
    ["front.lead", "front.warm_up"],
];
/// Each section's keys that no longer exist.
const RETIRED: [[&str; 2]; 4] = [
    [
        "training",
        "assistance caution_room critic_passes fall_cost fall_price noise_half_life polish_after polish_patience \
         polish_radius race_iterations raced_noises raced_rooms raced_shares restart_after sampled saturation_cost \
         scale_observations score_function_share starts",
    ],
    ["optimiser", "memory momentum price_gain"],
    ["record", "finalists"],
    ["front", "average blends leads settle warm_up_starts"],
];
const RETIRED_TERMS: [&str; 4] = ["overdue", "shuffle", "turning_shuffle", "standing_tilt"];
/// `training.curriculum` was a count of iterations. A timed run is taken to have about this many.
const USUAL_ITERATIONS: i64 = 100_000;
/// Each key that a run's settings may lack, with the value that it implied.
const IMPLIED: &str = "
    optimiser.scalarised = false
    training = { network = 'fused', curriculum = 0.0, symmetric = false, fine_tuning = 0.0 }
    [task]
    action_delay = 0
    bump_spacing = 0.2
    bumps = 0.0
    bumps_share = 1.0
    command_period = 4.0
    commands = []
    control_period = 0.04
    conventions = 1
    critic_observations = []
    encoder_offset = 0.0
    floor = false
    floor_friction = 0.0
    forward = [1.0, 0.0, 0.0]
    friction_scale = 1.0
    gait_period = 1.0
    gyro_bias = 0.0
    healthy_state_range = 0.0
    history = 0
    imu_tilt = 0.0
    joint_friction = 0.0
    latency = 0.0
    legged = false
    limits = []
    mass_scale = 1.0
    motors = {}
    obstacles = true
    payload = 0.0
    push_period = 3.0
    push_speed = 0.0
    reset_by_joint = []
    reward = ''
    robust = false
    sensor_noise = []
    servo_gains = []
    servo_reach = 0.0
    softness_scale = 1.0
    start = 'qpos0'
    strength_scale = 1.0
    terms = []
    timestep = 0.0
    trunk = ''
    vary_centre_of_mass = 0.0
    vary_damping = 0.0
    vary_softness = 0.0
";

/// A file's settings in today's format.
pub struct Migrated {
    pub settings: Vec<Setting>,
    /// If they are a run's complete settings: the keys that were added after they were written.
    pub implied: Vec<Setting>,
    /// What was dropped or converted.
    pub note: Option<String>,
}

/// For the settings of the file called `name`. One that names no format may be of either.
pub fn settings(given: Vec<Setting>, name: &str) -> Migrated {
    let integer = |key: &str| given.iter().rfind(|setting| setting.key == key)?.value.as_integer();
    if integer("format").is_some_and(|format| format != 1) {
        return Migrated { settings: given, implied: Vec::new(), note: None };
    }
    let iterations = integer("iterations").unwrap_or(USUAL_ITERATIONS).max(1);
    // Format 1 let a symmetric policy start from one that was not.
    let may_be_lopsided = integer("format").is_some() && given.iter().any(|setting| setting.key == "init");
    let (mut settings, mut dropped, mut notes) = (Vec::new(), Vec::new(), Vec::new());
    for mut setting in given {
        // A key may stand under `[when]`, or in an experiment's case or method.
        let whole = setting.key.clone();
        let prefix_of = |key: &str| whole.strip_suffix(key).filter(|rest| rest.is_empty() || rest.ends_with('.'));
        let mut retired = RETIRED
            .iter()
            .flat_map(|[section, keys]| keys.split_whitespace().map(move |key| format!("{section}.{key}")));
        if let Some(key) = retired.find(|key| prefix_of(key).is_some()) {
            dropped.push(key);
            continue;
        }
        if let Some((prefix, new)) = RENAMED.iter().find_map(|[old, new]| Some((prefix_of(old)?, new))) {
            setting.key = format!("{prefix}{new}");
        }
        setting.key = setting.key.replace("optimiser.step=adaptive.", "optimiser.step=adam.");
        setting.value = match (setting.value.as_integer(), setting.value.as_str()) {
            (Some(1), _) if whole == "format" => FORMAT.into(),
            (Some(count @ 2..), _) if prefix_of("training.curriculum").is_some() => {
                let share = (count as f64 / iterations as f64).min(1.0);
                notes.push(format!(
                    "{}: a curriculum of {count} iterations is taken as {share} of the budget.",
                    setting.origin
                ));
                share.into()
            }
            _ if may_be_lopsided && whole == "training.symmetric" => false.into(),
            (_, Some("adaptive")) if prefix_of("optimiser.step").is_some() => "adam".into(),
            _ => setting.value,
        };
        settings.push(setting);
    }
    let lacks = |implied: &Setting| {
        let section = &implied.key[..=implied.key.find('.').unwrap_or_default()];
        settings.iter().any(|given| given.key.starts_with(section))
            && settings.iter().all(|given| given.key != implied.key)
    };
    let implied =
        Setting::all_in(IMPLIED, name.as_ref()).expect("the implied values are TOML").into_iter().filter(lacks);
    let implied = implied.map(|setting| Setting { origin: name.into(), ..setting }).collect();
    if rests_on_earlier_joystick(&settings) {
        let earlier = Setting::all_in(include_str!("migrate_joystick.toml"), name.as_ref()).expect("it is TOML");
        let is_missing = |setting: &Setting| settings.iter().all(|given| given.key != setting.key);
        let missing: Vec<Setting> = earlier.into_iter().filter(is_missing).collect();
        let keys: Vec<&str> = missing.iter().map(|setting| setting.key.as_str()).collect();
        notes
            .push(format!("{name} was written for the earlier `joystick`, so it gets that one's {}.", keys.join(", ")));
        settings.extend(missing.into_iter().map(|setting| Setting { origin: name.into(), ..setting }));
    }
    dropped.sort();
    dropped.dedup();
    let note = format!("{name} has settings that were retired, which are left out: {}.", dropped.join(", "));
    notes.extend((!dropped.is_empty()).then_some(note));
    Migrated { settings, implied, note: (!notes.is_empty()).then(|| notes.join("\n")) }
}

/// Whether a task file changes `joystick` in a way that needs the terms or the observations that it had in format 1.
fn rests_on_earlier_joystick(settings: &[Setting]) -> bool {
    let value = |key: &str| settings.iter().rfind(|setting| setting.key == key).map(|setting| &setting.value);
    let names_retired_term = |setting: &Setting| {
        let text = setting.value.to_string();
        let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        setting.value.is_array() && words.any(|word| RETIRED_TERMS.contains(&word))
    };
    let needs_terms = match value("task.terms") {
        Some(terms) => !terms.to_string().contains("gait_cost") && value("task.objectives").is_none(),
        None => settings.iter().any(names_retired_term),
    };
    let noises = value("task.sensor_noise").and_then(|noise| noise.as_array()).map(Vec::len);
    let needs_observations = noises == Some(13) && value("task.observations").is_none();
    value("environment").and_then(|name| name.as_str()) == Some("joystick") && (needs_terms || needs_observations)
}

/// A checkpoint of format 1 as today's, or `None` if it is no checkpoint.
///
/// The policy, its optimiser, the critic, the multipliers and a front's points carry over. Episodes begin afresh.
pub fn checkpoint(mut old: Cbor) -> Option<Cbor> {
    let (mut memory, mut state) = (take(&mut old, "environment")?, take(&mut old, "state")?);
    // In the middle of a race between starts, the run goes on with the leader.
    let mut leader = take(&mut state, "race").and_then(|mut race| take(&mut race, "waiting")?.into_array().ok());
    memory = leader.as_mut().and_then(Vec::pop).unwrap_or(memory);
    let leader = leader.and_then(|mut leader| leader.pop());
    let (mut optimiser, mean, scales) = match take(&mut state, "stage") {
        Some(stage) => front(&mut state, stage, leader)?,
        None => {
            let latest = [take(&mut state, "optimiser")?, take(&mut state, "mean")?];
            let [optimiser, mean] =
                leader.and_then(|leader| leader.into_array().ok()?.try_into().ok()).unwrap_or(latest);
            (Some(optimiser), Some(mean), None)
        }
    };

    let [shift, scale] = ["scaling.mean", "scaling.scale"].map(|key| take(&mut memory, key));
    let mut average = mean.unwrap_or_else(|| {
        map([
            ("point", Some(list([]))),
            ("window", Some(1.into())),
            ("haste", Some(1.into())),
            ("count", Some(0.into())),
        ])
    });
    let mut point = take(&mut average, "point")?.into_array().ok()?;
    point.extend([&shift, &scale].into_iter().flatten().flat_map(|part| part.as_array().cloned().unwrap_or_default()));
    let divisor = take(&mut average, "haste");
    put(&mut average, [("point", Some(point.into())), ("warm_up_divisor", divisor)]);

    // A robot's multipliers have moved from its optimiser to the runner.
    let is_robot = shift.is_some();
    let multipliers = optimiser.as_mut().and_then(|optimiser| take(optimiser, "multipliers"));
    optimiser
        .iter_mut()
        .filter(|_| !is_robot)
        .for_each(|optimiser| put(optimiser, [("multipliers", multipliers.clone())]));
    let none = || map(["limits", "prices", "excesses", "gradients"].map(|key| (key, Some(list([])))));
    let mut number = |key: &str| take(&mut memory, key)?.into_array().ok()?.pop();
    let lagrangian = map([
        ("multipliers", Some(multipliers.unwrap_or_else(none))),
        ("calibrations", take(&mut state, "calibrations").or(Some(list([])))),
        ("falls", number("fall_price.factor").or(Some(1.0.into()))),
        ("falls_per_second", number("fall_price.falls").or(Some(0.0.into()))),
    ]);
    let rollouts = number("iteration").and_then(|count| count.as_float()).map(|count| Cbor::from(count as u64));
    let count = number("scaling.count");
    let sums = take(&mut memory, "scaling.sums").and_then(|sums| sums.into_array().ok());
    let moments =
        sums.map(|sums| map([("count", count), ("sums", Some(list(sums.chunks(2).map(|pair| list(pair.to_vec())))))]));
    let normaliser = list([map([("mean", shift), ("scale", scale)]), moments.unwrap_or(Cbor::Null)]);

    let summary = take(&mut state, "summary")?;
    let diagnostics = take(&mut summary.clone(), "training_faults");
    let learner = map([
        ("optimiser", optimiser),
        ("scales", scales),
        ("normaliser", is_robot.then_some(normaliser)),
        ("critic_in_panels", take(&mut memory, "critic.weights")),
        ("log_noise", take(&mut memory, "ppo.log_factors")),
        ("rollouts", rollouts),
        ("diagnostics", diagnostics),
        ("memory", (!is_robot).then_some(memory)),
    ]);
    let runner = map([("summary", Some(summary)), ("average", Some(average)), ("lagrangian", Some(lagrangian))]);
    put(&mut old, [("state", Some(list([learner, runner, state])))]);
    Some(old)
}

/// Puts a front's `stage` back in its `state`, and returns the optimiser, average and scales of any continuation under way.
fn front(state: &mut Cbor, stage: Cbor, leader: Option<Cbor>) -> Option<(Option<Cbor>, Option<Cbor>, Option<Cbor>)> {
    let rename = |within: &mut Cbor, old: &str, new: &'static str| {
        let value = take(within, old);
        put(within, [(new, value)]);
    };
    rename(state, "mending", "reevaluating");
    if let Some(mut planner) = take(state, "planner") {
        rename(&mut planner, "lead", "warm_up");
        rename(&mut planner, "walks", "continuations");
        put(state, [("planner", Some(planner))]);
    }
    let mut variant = stage.clone();
    let names = [["Leading", "WarmingUp"], ["WarmingUp"; 2], ["Walking", "Continuing"], ["Continuing"; 2]];
    let Some((mut fields, name)) = names.iter().find_map(|[old, new]| Some((take(&mut variant, old)?, *new))) else {
        put(state, [("stage", Some(stage))]);
        return Some((None, None, None));
    };
    let mut segment = leader.or_else(|| take(&mut fields, "segment").or_else(|| take(&mut fields, "leg")))?;
    let mut continuation = take(&mut segment, "continuation").or_else(|| take(&mut segment, "walk"))?;
    rename(&mut continuation, "log_weights", "targets");
    let optimiser = take(&mut continuation, "optimiser")?;
    let scales = take(&mut take(&mut continuation.clone(), "route")?, "scales");
    put(&mut continuation, [("steps", take(&mut optimiser.clone(), "iterations"))]);
    put(&mut continuation, ["spacing", "next_offer", "gained"].map(|key| (key, take(&mut segment, key))));
    put(&mut fields, [("continuation", Some(continuation))]);
    put(state, [("stage", Some(map([(name, Some(fields))])))]);
    Some((Some(optimiser), take(&mut segment, "mean"), scales))
}

/// Removes an entry from a map, and returns it unless it is null.
fn take(map: &mut Cbor, key: &str) -> Option<Cbor> {
    let entries = map.as_map_mut()?;
    let index = entries.iter().position(|(name, _)| name.as_text() == Some(key))?;
    Some(entries.remove(index).1).filter(|value| !value.is_null())
}

/// Adds to a map those of `entries` that have a value.
fn put<const N: usize>(map: &mut Cbor, entries: [(&str, Option<Cbor>); N]) {
    if let Some(map) = map.as_map_mut() {
        map.extend(entries.into_iter().filter_map(|(key, value)| Some((key.into(), value?))));
    }
}

fn map<const N: usize>(entries: [(&str, Option<Cbor>); N]) -> Cbor {
    let mut map = Cbor::Map(Vec::new());
    put(&mut map, entries);
    map
}

fn list(items: impl IntoIterator<Item = Cbor>) -> Cbor {
    Cbor::Array(items.into_iter().collect())
}
