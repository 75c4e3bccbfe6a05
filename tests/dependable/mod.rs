//! What a run survives: signals, full disks, hostile files and later releases.

#![cfg(unix)]

mod extend;
mod formats;
mod limits;
mod mutations;
mod resume;
