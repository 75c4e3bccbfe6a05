use std::borrow::Cow;
use std::fmt::Display;

use unicode_normalization::UnicodeNormalization;

use crate::error::BuildError;

const MOST_ROWS: usize = 5_000_000;

/// The text of a data file.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    pub(crate) text: String,
}

impl Source {
    /// `name` is what errors call the file. Its lines may end in any of the usual ways.
    pub fn new(name: &str, text: &str) -> Self {
        // DOS programs end a file with Ctrl-Z.
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        // An accent can be stored in two ways, which must not make two categories of one word.
        let text: Cow<str> = if text.is_ascii() { text.into() } else { text.nfc().collect::<String>().into() };
        Self { name: name.into(), text: text.replace("\r\n", "\n").replace('\r', "\n") }
    }

    #[doc(hidden)]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Counted before anything is parsed, since a parsed row takes many times the memory of its text.
    pub(crate) fn check_rows(&self) -> Result<(), BuildError> {
        let mut rows = (1..).zip(self.text.lines()).filter(|(_, line)| !line.is_empty());
        let too_many =
            |line| self.error_at(line, format!("there are more than {MOST_ROWS} rows; give a sample of them"));
        rows.nth(MOST_ROWS).map_or(Ok(()), |(line, _)| Err(too_many(line)))
    }

    #[doc(hidden)]
    pub fn error(&self, problem: impl Display) -> BuildError {
        BuildError::Data(format!("{}: {problem}", self.name))
    }

    pub(crate) fn error_at(&self, line: usize, problem: impl Display) -> BuildError {
        BuildError::Data(format!("{}:{line}: {problem}", self.name))
    }
}

/// A user's text inside a message: quoted, cut short, and with no control characters.
pub fn quoted(text: &str) -> String {
    let shown: String =
        text.chars().take(60).map(|letter| if letter.is_control() { '\u{fffd}' } else { letter }).collect();
    format!("`{shown}{}`", if text.chars().count() > 60 { "…" } else { "" })
}
