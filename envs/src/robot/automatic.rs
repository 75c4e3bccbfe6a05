//! Settings that may be `"auto"`.

use std::fmt::Display;
use std::str::FromStr;

use serde::de::{Error, Unexpected};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(super) const AUTOMATIC: &str = "auto";

/// A number with one value that stands for `"auto"`.
pub trait Automatic: Copy + PartialEq + Serialize + FromStr<Err: Display> {
    const AUTO: Self;
    const EXPECTED: &str;
}

impl Automatic for usize {
    const AUTO: Self = usize::MAX;
    const EXPECTED: &str = "a whole number of 0 or more, or \"auto\"";
}

impl Automatic for f64 {
    const AUTO: Self = f64::MIN;
    const EXPECTED: &str = "a number, or \"auto\"";
}

pub fn serialize<T: Automatic, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    if *value == T::AUTO { to.serialize_str(AUTOMATIC) } else { value.serialize(to) }
}

pub fn deserialize<'a, T: Automatic, D: Deserializer<'a>>(from: D) -> Result<T, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number, or \"auto\"")]
    enum Given {
        Whole(i64),
        Number(f64),
        Text(String),
    }
    let text = match Given::deserialize(from)? {
        Given::Text(text) if text == AUTOMATIC => return Ok(T::AUTO),
        Given::Text(text) => text,
        Given::Whole(number) => number.to_string(),
        Given::Number(number) => format!("{number:?}"),
    };
    text.parse().map_err(|_| D::Error::invalid_value(Unexpected::Other(&format!("`{text}`")), &T::EXPECTED))
}

/// For a setting that is no number, whose `None` is `"auto"`.
pub fn serialize_option<T: Serialize, S: Serializer>(value: &Option<T>, to: S) -> Result<S::Ok, S::Error> {
    match value {
        Some(value) => value.serialize(to),
        None => to.serialize_str(AUTOMATIC),
    }
}

pub fn deserialize_option<'a, T: Deserialize<'a>, D: Deserializer<'a>>(from: D) -> Result<Option<T>, D::Error> {
    match toml::Value::deserialize(from)? {
        toml::Value::String(text) if text == AUTOMATIC => Ok(None),
        value => T::deserialize(value).map(Some).map_err(|error| D::Error::custom(error.message())),
    }
}
