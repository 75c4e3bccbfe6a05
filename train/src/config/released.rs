//! What keeps the settings of earlier releases working: their spellings, and the values that they implied.

use toml::Table;

use super::setting::Setting;
use crate::error::Result;

/// Each key's first spelling, and today's.
const KEYS: [[&str; 2]; 5] = [
    ["training.in_flight", "training.parallel_environments"],
    ["training.sampled", "training.score_function_share"],
    ["training.critic_trace", "training.td_lambda"],
    ["front.lead", "front.warm_up"],
    ["front.leads", "front.warm_up_starts"],
];
/// A key, with the first spelling of one of its values, and today's.
const VALUES: [[&str; 3]; 1] = [["optimiser.step", "adaptive", "adam"]];
/// Each key that the first release lacked, with the value that gives that release's behaviour.
const ADDED: &[[&str; 2]] = &[
    ["training.network", "'fused'"],
    ["training.saturation_cost", "0.0"],
    ["training.fall_price", "[1.0, 1.0]"],
    ["training.starts", "1"],
    ["training.race_iterations", "0"],
    ["training.assistance", "0.0"],
    ["training.raced_shares", "[]"],
    ["training.raced_noises", "[]"],
    ["training.raced_rooms", "[]"],
    ["training.polish_patience", "0"],
    ["task.healthy_state_range", "0.0"],
    ["task.trunk", "''"],
    ["task.start", "'qpos0'"],
    ["task.servo_reach", "0.0"],
    ["task.floor", "false"],
    ["task.mass_scale", "1.0"],
    ["task.friction_scale", "1.0"],
    ["task.strength_scale", "1.0"],
    ["task.limits", "[]"],
    ["task.reward", "''"],
    ["task.timestep", "0.0"],
    ["task.control_period", "0.04"],
    ["task.softness_scale", "1.0"],
    ["task.vary_softness", "0.0"],
    ["task.vary_centre_of_mass", "0.0"],
    ["task.reset_by_joint", "[]"],
    ["task.terms", "[]"],
    ["task.commands", "[]"],
    ["task.command_period", "4.0"],
    ["task.history", "0"],
    ["task.critic_observations", "[]"],
    ["task.servo_gains", "[]"],
    ["task.robust", "false"],
    ["task.action_delay", "0"],
    ["task.sensor_noise", "[]"],
    ["task.push_speed", "0.0"],
    ["task.push_period", "3.0"],
    ["task.bumps", "0.0"],
    ["task.bumps_share", "1.0"],
    ["task.conventions", "1"],
    ["record.finalists", "1"],
    ["training.epochs", "1"],
    ["training.mini_batch", "1"],
    ["training.curriculum", "0"],
    ["training.symmetric", "false"],
    ["optimiser.scalarised", "false"],
];

/// Today's spelling of `key`.
pub(super) fn current_key(key: &str) -> &str {
    KEYS.iter().find(|[old, _]| *old == key).map_or(key, |[_, new]| new)
}

/// The same settings in today's spelling, also under `[when]`. Errors about them keep the user's spelling.
pub fn respelled(settings: &[Setting]) -> Result<Vec<Setting>> {
    let mut all: Vec<Setting> = Vec::new();
    for given in settings {
        let mut setting = given.clone();
        let ends_in = |key: &str| given.key.strip_suffix(key).filter(|rest| rest.is_empty() || rest.ends_with('.'));
        if let Some((rest, keys)) = KEYS.iter().find_map(|keys| Some((ends_in(keys[0])?, keys))) {
            (setting.key, setting.spelling) = (format!("{rest}{}", keys[1]), Some(*keys));
        }
        for [key, old, new] in VALUES {
            if ends_in(key).is_some() && given.value.as_str() == Some(old) {
                setting.value = new.into();
            }
            setting.key = setting.key.replace(&format!("{key}={old}."), &format!("{key}={new}."));
        }
        let is_twin = |other: &&Setting| other.key == setting.key && other.spelling != setting.spelling;
        if let Some([old, new]) = all.iter().find(is_twin).and_then(|twin| twin.spelling.or(setting.spelling)) {
            return Err(given.invalid(format!("`{old}` and `{new}` are one setting; give only one of them")));
        }
        all.push(setting);
    }
    Ok(all)
}

/// Gives today's spelling to the keys that a released type writes in its own.
pub(super) fn respell_table(table: &mut Table) {
    for (section, keys) in table.iter_mut().filter_map(|(name, value)| Some((name, value.as_table_mut()?))) {
        let respell = |(key, value)| (current_key(&format!("{section}.{key}"))[section.len() + 1..].to_owned(), value);
        *keys = std::mem::take(keys).into_iter().map(respell).collect();
    }
}

/// For a run's complete `settings`: the keys that were added after they were written, each with the value it implied.
pub fn added_since(settings: &[Setting], origin: &str) -> Vec<Setting> {
    let is_missing = |key: &str| {
        let section = &key[..key.find('.').map_or(0, |dot| dot + 1)];
        settings.iter().any(|own| own.key.starts_with(section)) && !settings.iter().any(|own| own.key == key)
    };
    let implied = |[key, value]: &[&str; 2]| Setting { origin: origin.into(), ..Setting::from_text(key, value) };
    ADDED.iter().filter(|[key, _]| is_missing(key)).map(implied).collect()
}
