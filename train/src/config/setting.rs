//! One key with its value, and where it was given.

use std::path::Path;

use serde::Deserialize;
use toml::Value;
use toml::de::{DeTable, ValueDeserializer};

use crate::catalogue::{self, ROBOTS};
use crate::error::{Error, Result};

/// The one setting whose value is a table.
const MOTORS: &str = "task.motors";
const MOST_KEYS: usize = 2000;
/// Hard-to-see characters that come with text pasted from a page or a document.
const PASTED: [(&[&str], &str); 3] = [
    (&["\u{a0}", "\u{202f}", "\u{200b}", "\u{3000}"], "the line holds a no-break or invisible space, so type it again"),
    (&["“", "”", "‘", "’"], "use straight quotes in place of the curly ones"),
    (&["```"], "remove the lines of ``` around the text"),
];

#[derive(Clone, Debug)]
pub struct Setting {
    /// Such as `training.horizon`, or `method.0.name` in a list of tables.
    pub key: String,
    pub value: Value,
    /// A flag, or a file and line.
    pub origin: String,
}

impl Setting {
    pub fn new(key: &str, value: impl Into<Value>, origin: &str) -> Self {
        Self { key: key.into(), value: value.into(), origin: origin.into() }
    }

    /// Reads `KEY=VALUE`. A value that is not TOML is text, so words need no quotes.
    pub fn from_assignment(text: &str) -> std::result::Result<Self, String> {
        let (key, value) = text.split_once('=').ok_or("write KEY=VALUE, as in training.horizon=4")?;
        Ok(Self::from_text(key, value))
    }

    /// The same, from its two sides.
    pub fn from_text(key: &str, text: &str) -> Self {
        let value = text.trim().parse::<Value>().unwrap_or_else(|_| text.trim().into());
        Self::new(key.trim(), value, &format!("--set {key}={text}"))
    }

    /// Every setting in the TOML `text` of the file at `path`, in the file's order.
    pub fn all_in(text: &str, path: &Path) -> Result<Vec<Self>> {
        let file = File { text, line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(), path };
        let table = DeTable::parse(text).map_err(|error| file.invalid(&error))?;
        let mut settings = Vec::new();
        file.flatten(table.into_inner(), "", &mut settings)?;
        Ok(settings)
    }

    /// Makes a path that was written in a file in `folder` relative to where the command runs.
    pub fn anchored(mut self, folder: &Path) -> Self {
        if let Value::String(text) = &mut self.value {
            let is_path = match self.key.as_str() {
                "init" | "data" => true,
                "task.robot" => catalogue::find(ROBOTS, text).is_none(),
                _ => false,
            };
            if is_path {
                *text = folder.join(&text).to_string_lossy().into_owned();
            }
        }
        self
    }

    /// The keys that one list lacks, or gives another value.
    pub fn differences<'a>(one: &'a [Self], other: &'a [Self]) -> impl Iterator<Item = &'a str> {
        let is_in = |list: &[Self], setting: &Self| {
            list.iter().any(|entry| entry.key == setting.key && entry.value == setting.value)
        };
        one.iter()
            .chain(other)
            .filter(move |setting| !is_in(one, setting) || !is_in(other, setting))
            .map(|setting| setting.key.as_str())
    }

    /// Whether a flag gave it, or a call that stands for one.
    pub fn is_flag(&self) -> bool {
        self.origin.starts_with("--")
    }

    pub fn invalid(&self, problem: impl std::fmt::Display) -> Error {
        Error::Input(format!("{}: {problem}", self.origin))
    }
}

struct File<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    path: &'a Path,
}

impl File<'_> {
    fn place(&self, offset: usize) -> String {
        let line = 1 + self.line_ends.partition_point(|end| *end < offset);
        format!("{}:{line}", self.path.display())
    }

    fn invalid(&self, error: &toml::de::Error) -> Error {
        let offset = self.text.floor_char_boundary(error.span().map_or(0, |span| span.start));
        let line =
            self.text[self.text[..offset].rfind('\n').map_or(0, |end| end + 1)..].lines().next().unwrap_or_default();
        let pasted = PASTED.iter().find(|(marks, _)| marks.iter().any(|mark| line.contains(mark)));
        let advice = pasted.map(|(_, advice)| format!("; {advice}")).unwrap_or_default();
        Error::Input(format!("{}: this is not valid TOML: {}{advice}", self.place(offset), error.message()))
    }

    fn flatten(&self, table: DeTable, prefix: &str, settings: &mut Vec<Setting>) -> Result<()> {
        for (key, value) in table {
            let (name, origin) = (format!("{prefix}{}", key.get_ref()), self.place(key.span().start));
            if let Some(inner) = value.get_ref().as_table().filter(|_| !name.ends_with(MOTORS)) {
                self.flatten(inner.clone(), &format!("{name}."), settings)?;
            } else if let Some(list) =
                value.get_ref().as_array().filter(|list| list.iter().any(|item| item.get_ref().is_table()))
            {
                for (index, item) in list.iter().enumerate() {
                    let mixed = || Error::Input(format!("{origin}: `{name}` mixes tables with values; use only one"));
                    let inner = item.get_ref().as_table().ok_or_else(mixed)?;
                    self.flatten(inner.clone(), &format!("{name}.{index}."), settings)?;
                }
            } else if settings.len() == MOST_KEYS {
                return Err(Error::Input(format!("{origin}: the file has more than {MOST_KEYS} keys; split it up")));
            } else {
                let value = Value::deserialize(ValueDeserializer::from(value)).map_err(|error| self.invalid(&error))?;
                settings.push(Setting { key: name, value, origin });
            }
        }
        Ok(())
    }
}
