//! The built-in files that an environment rests on, and the `[when."KEY=VALUE"]` sections of any settings file.

use std::path::Path;

use super::setting::Setting;
use crate::catalogue::{self, ENVIRONMENTS};
use crate::error::{Error, Result};

const CONDITIONAL: &str = "when.";

/// The settings of each built-in file, from the common one to the one that `given` names.
pub fn built_in_files(given: &[Setting]) -> Result<Vec<Vec<Setting>>> {
    let named = last(given, "environment").ok_or_else(|| Error::Input("no `environment` is named".into()))?;
    let (mut files, mut next) = (vec![vec![named.clone()]], Some(named.clone()));
    if last(given, "custom_environment").is_some_and(|setting| setting.value.as_bool() == Some(true)) {
        files.push(Setting::all_in(catalogue::CUSTOM, Path::new("custom"))?);
        next = None;
    }
    while let Some(named) = next {
        let name = named.value.as_str().unwrap_or_default();
        let entry = catalogue::find(ENVIRONMENTS, name).ok_or_else(|| {
            named.invalid(format!("`environment` must be a built-in one {}", catalogue::choices(ENVIRONMENTS, name)))
        })?;
        let settings = Setting::all_in(entry.text, Path::new(name))?;
        next = last(&settings, "environment").cloned();
        files.push(settings);
    }
    files.push(Setting::all_in(catalogue::COMMON, Path::new("common"))?);
    files.reverse();
    Ok(files)
}

fn last<'a>(settings: &'a [Setting], key: &str) -> Option<&'a Setting> {
    settings.iter().rfind(|setting| setting.key == key)
}

/// For a setting under `[when."KEY=VALUE"]`: KEY, VALUE and the key that it sets.
pub fn condition(setting: &Setting) -> Option<[&str; 3]> {
    let (tested, rest) = setting.key.strip_prefix(CONDITIONAL)?.split_once('=')?;
    rest.split_once('.').map(|(value, key)| [tested, value, key])
}

/// The settings of `file` that always apply.
pub fn plain(file: &[Setting]) -> Vec<Setting> {
    file.iter().filter(|setting| condition(setting).is_none()).cloned().collect()
}

/// The conditional sections of `files` whose KEY is VALUE in `facts`, one of `A|B`, or set at all for `*`. Those on `kind` come
/// first, since what suits an engine or a kind of gradient holds for either command.
pub fn switched_on(files: &[Vec<Setting>], facts: &[Setting]) -> Vec<Vec<Setting>> {
    let tested = |setting: &Setting| condition(setting).map(|[tested, ..]| tested.to_owned());
    let if_met = |setting: &Setting| {
        let [tested, value, key] = condition(setting)?;
        let is_met = value == "*" || {
            let fact = last(facts, tested)?.value.as_str();
            value.split('|').any(|value| fact == Some(value))
        };
        (is_met && last(facts, tested).is_some()).then(|| Setting { key: key.into(), ..setting.clone() })
    };
    let mut sections: Vec<&[Setting]> =
        files.iter().flat_map(|file| file.chunk_by(|a, b| tested(a) == tested(b))).collect();
    sections.sort_by_key(|section| tested(&section[0]).as_deref() != Some("kind"));
    sections.into_iter().map(|section| section.iter().filter_map(if_met).collect()).collect()
}
