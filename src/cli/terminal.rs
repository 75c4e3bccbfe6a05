//! Standard output and standard error.

use std::io::{ErrorKind, Write};

use gaitfront::Error;

use super::failure::{Failure, Result};

/// Prints a result on standard output.
pub fn say(text: &str) -> Result<()> {
    writeln!(std::io::stdout(), "{text}").map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => Failure::ReaderGone,
        _ => Error::Run(format!("cannot write to standard output: {error}")).into(),
    })
}

/// Prints on standard error. A closed one is no reason to lose a run.
pub fn note(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}
