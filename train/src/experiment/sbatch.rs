//! Calling `sbatch` with the options of the user's site.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::{Error, Result};

/// Short options that take no value, and so may share one dash.
const SWITCHES: &str = "HkOQsvW";

/// The user's options, without those that would hide a job's number or wait for the wrong job.
pub struct Sbatch {
    options: Vec<OsString>,
    /// Whether the user asked to wait for the end.
    pub waits: bool,
}

pub(super) struct Job {
    pub number: u64,
    /// Where it went, if there are several clusters.
    pub cluster: Option<String>,
    /// False if it was waited for, and failed.
    pub is_sound: bool,
}

/// Whether `word` is the option `long`, or is cut short to at least `least` characters of it as `sbatch` allows.
fn is_option(word: &str, long: &str, least: usize) -> bool {
    word.split('=').next().is_some_and(|name| name.len() >= least && long.starts_with(name))
}

impl Sbatch {
    /// Refuses, before anything is written, what would fail or would break the array.
    pub fn new(given: &[OsString]) -> Result<Self> {
        let waits = std::env::var_os("SBATCH_WAIT")
            .is_some_and(|value| !["0", "no", "false"].map(OsStr::new).contains(&&*value));
        let mut sbatch = Self { options: Vec::new(), waits };
        given.iter().try_for_each(|word| sbatch.add(word))?;
        match Command::new("sbatch").arg("--version").output() {
            Err(error) if error.kind() == ErrorKind::NotFound => Err(Error::Input(
                "--slurm: there is no `sbatch` on the PATH; run this on a cluster's login node, or drop --slurm".into(),
            )),
            _ => Ok(sbatch),
        }
    }

    fn add(&mut self, given: &OsStr) -> Result<()> {
        let word = &*given.to_string_lossy();
        let short =
            word.strip_prefix('-').filter(|rest| !rest.is_empty() && !rest.starts_with('-')).unwrap_or_default();
        let (switches, valued) = short.split_at(short.find(|letter| !SWITCHES.contains(letter)).unwrap_or(short.len()));
        let refuse = |advice: &str| Err(Error::Input(format!("`{word}`: {advice}")));
        if is_option(word, "--array", 4) || valued.starts_with('a') {
            return refuse(
                "gaitfront sets this option itself; to limit how many runs go at once, put --throttle N before `--`",
            );
        }
        if is_option(word, "--chdir", 4) || is_option(word, "--wrap", 4) || valued.starts_with('D') {
            return refuse("gaitfront sets this option itself; leave it out");
        }
        if is_option(word, "--test-only", 4) {
            return refuse("the tables' job needs a real array to follow; leave it out");
        }
        self.waits |= word == "--wait" || switches.contains('W');
        if switches.contains(['Q', 'W']) {
            let rest = switches.replace(['Q', 'W'], "") + valued;
            self.options.extend((!rest.is_empty()).then(|| format!("-{rest}").into()));
        } else if word != "--wait" && !is_option(word, "--quiet", 4) {
            self.options.push(given.into());
        }
        Ok(())
    }

    /// `last` goes after the user's options, and so overrides them.
    pub(super) fn submit(&self, folder: &Path, name: &str, last: &[String], script: &Path) -> Result<Job> {
        let mut command = Command::new("sbatch");
        command
            .args(["--parsable", "--job-name", name, "--chdir"])
            .arg(folder)
            .args(&self.options)
            .args(last)
            .arg(script);
        command.env_remove("SBATCH_WAIT").env_remove("SBATCH_ARRAY_INX").stdin(Stdio::null()).stderr(Stdio::inherit());
        let output = command.output().map_err(|error| Error::Run(format!("cannot start sbatch: {error}")))?;
        let job = |line: &str| {
            let (number, cluster) =
                line.trim().split_once(';').map_or((line.trim(), None), |(job, cluster)| (job, Some(cluster.into())));
            Some(Job { number: number.parse().ok()?, cluster, is_sound: output.status.success() })
        };
        // Sites print greetings first.
        let job = String::from_utf8_lossy(&output.stdout).lines().rev().find_map(job);
        job.filter(|job| job.is_sound || last.iter().any(|option| option == "--wait")).ok_or_else(|| {
            Error::Run(format!("sbatch did not take {}; check the options after `--`, and try again", script.display()))
        })
    }
}
