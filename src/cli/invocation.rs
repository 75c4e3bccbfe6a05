//! How this program was started. Under Python, the process's own arguments and executable are the interpreter's.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use gaitfront::Error;
use gaitfront_train::text::shell_word;

use super::failure::Result;

/// The first argument, and the script that started the program if it is not an executable itself.
static STARTED: OnceLock<(Option<OsString>, Option<PathBuf>)> = OnceLock::new();

pub fn record(name: Option<OsString>, script: Option<PathBuf>) {
    STARTED.get_or_init(|| (name, script));
}

/// The first words of a command to suggest.
pub fn program() -> String {
    // Cargo names the package to what it runs, and someone who uses `cargo run` has no `gaitfront` on their path.
    if std::env::var("CARGO_PKG_NAME").is_ok_and(|name| name == env!("CARGO_PKG_NAME")) {
        return "cargo run --release --".into();
    }
    let name = STARTED.get().and_then(|(name, _)| name.as_ref());
    name.map_or_else(|| "gaitfront".into(), |name| shell_word(Path::new(name)))
}

/// The file that starts it again.
pub fn executable() -> Result<PathBuf> {
    let found = STARTED.get().and_then(|(_, script)| script.clone()).map_or_else(std::env::current_exe, Ok);
    Ok(found.map_err(|error| Error::Run(format!("cannot find this program's path: {error}")))?)
}
