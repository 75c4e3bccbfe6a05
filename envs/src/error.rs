/// A setting that is out of range, or does not fit the others.
#[derive(Clone, Debug, thiserror::Error)]
#[error("`{key}` {requirement}")]
pub struct SettingError {
    /// The setting, as `section.name`.
    pub key: &'static str,
    /// What it has to be.
    pub requirement: String,
}

pub(crate) fn require(holds: bool, key: &'static str, requirement: &str) -> Result<(), SettingError> {
    if holds { Ok(()) } else { Err(SettingError { key, requirement: requirement.into() }) }
}

pub(crate) fn require_within<T>(key: &'static str, value: T, [least, most]: [T; 2]) -> Result<(), SettingError>
where
    T: PartialOrd + std::fmt::Display,
{
    require(least <= value && value <= most, key, &format!("must be from {least} to {most}, not {value}"))
}
