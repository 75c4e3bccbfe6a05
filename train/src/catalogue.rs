//! Looking up what is built in.

pub use gaitfront_assets::{COMMON, CUSTOM, ENVIRONMENTS, Entry, ROBOTS};

pub fn find(entries: &'static [Entry], name: &str) -> Option<&'static Entry> {
    entries.iter().find(|entry| entry.name == name)
}

/// The end of a message about a name that is not among `entries`.
pub fn choices(entries: &[Entry], given: &str) -> String {
    let names = || entries.iter().map(|entry| entry.name);
    format!("({}){}", names().collect::<Vec<_>>().join(", "), crate::text::suggestion(given, names()))
}
