//! Whether the files that a run has stored, such as its robot and its data, are still those that it trained on.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::files;

/// The CRC-32C of each file, by its name in the run.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Checksums(BTreeMap<String, u32>);

fn checksum(path: &Path) -> Option<u32> {
    files::read(path).ok().map(|bytes| crc32c::crc32c(&bytes))
}

impl Checksums {
    /// Adds those of these files that the run holds and that are not recorded yet.
    pub fn add<'a>(&mut self, folder: &Path, names: impl Iterator<Item = &'a Path>) {
        for name in names.filter_map(Path::to_str) {
            if !self.0.contains_key(name) {
                self.0.extend(checksum(&folder.join(name)).map(|sum| (name.to_owned(), sum)));
            }
        }
    }

    pub fn check(&self, folder: &Path) -> Result<()> {
        let changed = self.0.iter().find(|(name, sum)| checksum(&folder.join(name)) != Some(**sum));
        changed.map_or(Ok(()), |(name, _)| {
            Err(Error::in_file(
                &folder.join(name),
                "it has changed since the run began; undo that, or `train` a new run",
            ))
        })
    }
}
