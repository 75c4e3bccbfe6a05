//! Standard output and standard error.

use std::io::{ErrorKind, Write};
use std::path::Path;

use gaitfront::Error;
use gaitfront_train::text::shell_word;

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

/// How this program was started, as the first words of a command to suggest.
pub fn program() -> String {
    // Cargo names the package to what it runs, and someone who uses `cargo run` has no `gaitfront` on their path.
    if std::env::var("CARGO_PKG_NAME").is_ok_and(|name| name == env!("CARGO_PKG_NAME")) {
        return "cargo run --release --".into();
    }
    std::env::args_os().next().map_or_else(|| "gaitfront".into(), |name| shell_word(Path::new(&name)))
}
