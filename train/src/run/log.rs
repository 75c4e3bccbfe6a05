//! The files that grow by a row at each measurement: `metrics.csv`, and TensorBoard's events if they are wanted.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::PathBuf;

use super::events;
use super::folder::Run;
use super::history::{FILE, History, Row};
use crate::error::{Error, Result};
use crate::text;

pub struct Log {
    objectives: Vec<String>,
    table: Growing,
    /// The headings of the rows that the table had already, if it had any.
    columns: Option<Vec<String>>,
    events: Option<Growing>,
}

struct Growing {
    path: PathBuf,
    file: File,
    length: u64,
    was_cut: bool,
}

impl Log {
    /// Goes on from the `lengths` that [`Self::sync`] gave, dropping later rows, since those will be measured again.
    pub fn open(run: &Run, objectives: Vec<String>, lengths: [u64; 2]) -> Result<Self> {
        let open_events = || Growing::open(run.folder.join(events::FILE), lengths[1]);
        let events = run.settings.config.record.tensorboard.then(open_events).transpose()?;
        let table = Growing::open(run.folder.join(FILE), lengths[0])?;
        let columns = History::read(&run.folder).ok().map(|history| history.names);
        Ok(Self { objectives, table, columns, events })
    }

    /// The lengths of a finished run's files.
    pub fn lengths_in(run: &Run) -> [u64; 2] {
        [FILE, events::FILE].map(|name| std::fs::metadata(run.folder.join(name)).map_or(0, |known| known.len()))
    }

    /// A line for each file that had lost some of its rows.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let cut = [&self.table].into_iter().chain(&self.events).filter(|file| file.was_cut);
        cut.map(|file| format!("Warning: {} was cut short, so it begins again from here.", file.path.display()))
    }

    pub fn append(&mut self, row: &Row) -> Result<()> {
        let mut cells = row.cells(&self.objectives);
        if let Some(file) = &mut self.events {
            let header = if file.length == 0 { events::header() } else { Vec::new() };
            file.append(&[header, events::scalars(row.iteration, &cells)].concat())?;
        }
        if let Some(columns) = &self.columns {
            let value = |name: &String| cells.iter().find(|(heading, _)| heading == name).and_then(|(_, value)| *value);
            cells = columns.iter().map(|name| (name.clone(), value(name))).collect();
        }
        let cell = |value: Option<f64>| match value {
            Some(value) if value.fract() == 0.0 && value.abs() < 1e15 => format!("{value}"),
            Some(value) => format!("{value:?}"),
            None => String::new(),
        };
        let (names, texts): (Vec<_>, Vec<_>) = cells.into_iter().map(|(name, value)| (name, cell(value))).unzip();
        self.table.append(&text::csv(&[names, texts][usize::from(self.table.length > 0)..]))
    }

    /// Puts both files on the disk, and returns their lengths.
    pub fn sync(&self) -> Result<[u64; 2]> {
        Ok([self.table.sync()?, self.events.as_ref().map_or(Ok(0), Growing::sync)?])
    }
}

impl Growing {
    /// A file that has lost some of `length` begins again: its end can no longer be trusted to be a row's end.
    fn open(path: PathBuf, length: u64) -> Result<Self> {
        let open = || {
            // Windows will not shorten a file that is open only for appending.
            let mut file = File::options().create(true).truncate(false).write(true).open(&path)?;
            let kept = if file.metadata()?.len() < length { 0 } else { length };
            file.set_len(kept)?;
            file.seek(SeekFrom::End(0)).map(|_| (file, kept))
        };
        let (file, kept) = open().map_err(|error| Error::writing(&path, error))?;
        Ok(Self { path, file, length: kept, was_cut: kept < length })
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        self.file.write_all(bytes).map_err(|error| Error::writing(&self.path, error))
    }

    fn sync(&self) -> Result<u64> {
        self.file.sync_data().map(|()| self.length).map_err(|error| Error::writing(&self.path, error))
    }
}
