/// A setting that is out of range, or does not fit the others.
#[derive(Clone, Debug, thiserror::Error)]
#[error("`{key}` {requirement}")]
pub struct SettingError {
    /// The setting, as `section.name`.
    pub key: &'static str,
    /// The requirement that the value breaks.
    pub requirement: String,
}

/// Why an environment could not be built from its settings and data.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// A setting is at fault.
    #[error(transparent)]
    Setting(#[from] SettingError),
    /// A file is at fault. The message names it, the line if there is one, and the fix.
    #[error("{0}")]
    Data(String),
}

/// Refuses the setting `key` unless it `holds`.
pub fn require(holds: bool, key: &'static str, requirement: &str) -> Result<(), SettingError> {
    if holds { Ok(()) } else { Err(SettingError { key, requirement: requirement.into() }) }
}

/// Refuses a `value` outside its range.
pub fn require_within<T>(key: &'static str, value: T, [least, most]: [T; 2]) -> Result<(), SettingError>
where
    T: PartialOrd + std::fmt::Display,
{
    require(least <= value && value <= most, key, &format!("must be from {least} to {most}, not {value}"))
}
