//! Handing an experiment to Slurm: a job array for its unfinished runs, and a job after that for its tables.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::runs::Experiment;
use crate::error::{Error, Result};
use crate::files;
use crate::text::{counted, file_name, shell_word};

const FOLDER: &str = "slurm";
/// Slurm's usual MaxArraySize is one more than this. With more runs, a task takes several.
const MOST_TASKS: usize = 1000;

/// Refuses, before anything is written, what would fail or would break the array.
pub fn check(site_options: &[OsString]) -> Result<()> {
    let is_ours = |word: &&OsString| {
        ["--array", "-a", "--chdir", "-D", "--wrap"].iter().any(|flag| word.to_string_lossy().starts_with(flag))
    };
    if let Some(word) = site_options.iter().find(is_ours) {
        return Err(Error::Input(format!("`{}`: gaitfront sets this option itself; leave it out", word.display())));
    }
    match Command::new("sbatch").arg("--version").output() {
        Err(error) if error.kind() == ErrorKind::NotFound => Err(Error::Input(
            "--slurm: there is no `sbatch` on the PATH; run this on a cluster's login node, or drop --slurm".into(),
        )),
        _ => Ok(()),
    }
}

/// Submits the jobs, and returns what to tell the user. The jobs run this executable, which the user calls `program`.
pub fn submit(experiment: Experiment, site_options: &[OsString], program: &str) -> Result<String> {
    let (shown, runs) = (&experiment.folder().to_owned(), experiment.unfinished());
    let name = file_name(&experiment.plan.title);
    // With --wait, sbatch returns only after the tables' job, which needs the folder.
    drop(experiment);
    let located = std::path::absolute(shown).and_then(|folder| Ok((folder, std::env::current_exe()?)));
    let (folder, binary) = located.map_err(|error| Error::Run(format!("cannot find an absolute path: {error}")))?;
    let submit = |script: &str, text: String, last: String| {
        let path = folder.join(FOLDER).join(script);
        files::replace(&path, text.as_bytes())?;
        sbatch(&folder, &name, site_options, &last, &path)
    };
    let tasks = runs.len().clamp(1, MOST_TASKS);
    let array = submit("runs.sh", array_script(&binary, &runs, tasks)?, format!("--array=0-{}", tasks - 1))?;
    let mut lines = vec![format!("Submitted {} as the job array {array}.", counted(runs.len(), "run"))];
    // Whatever becomes of the runs, the tables say what there is.
    let text =
        format!("{HEADER}#SBATCH --output={FOLDER}/tables-%j.log\nexec {} resume --tables .\n", quoted(&binary)?);
    let job = submit("tables.sh", text, format!("--dependency=afterany:{array}"))
        .map_err(|error| Error::Run([lines.clone(), vec![error.to_string()]].concat().join("\n")))?;
    lines.push(format!("Job {job} will write {}.", shown.join("tables.md").display()));
    lines.push(format!("Logs: {}", shown.join(FOLDER).display()));
    lines.push(format!("If some runs fail: {program} resume {} --slurm", shell_word(shown)));
    Ok(lines.join("\n"))
}

/// Options on the command line, which is where the site's go, override these.
const HEADER: &str = "#!/bin/bash\n#SBATCH --requeue\n#SBATCH --open-mode=append\n";

fn array_script(binary: &Path, runs: &[PathBuf], tasks: usize) -> Result<String> {
    let runs = runs.iter().map(|run| Ok(format!("  {}\n", quoted(run)?))).collect::<Result<String>>()?;
    Ok(format!(
        r#"{HEADER}#SBATCH --output={FOLDER}/runs-%A_%a.log
runs=(
{runs})
# The shell has to outlive the run, which saves when it is told to stop.
trap 'kill -TERM $! 2>/dev/null; wait; exit 143' TERM
status=0
for ((index = SLURM_ARRAY_TASK_ID; index < ${{#runs[@]}}; index += {tasks})); do
  {} resume --threads "${{SLURM_CPUS_PER_TASK:-1}}" "${{runs[index]}}" &
  wait $! || status=$?
done
exit $status
"#,
        quoted(binary)?
    ))
}

fn quoted(path: &Path) -> Result<String> {
    let word = path.to_str().and_then(|text| shlex::try_quote(text).ok());
    word.map(Into::into).ok_or_else(|| Error::in_file(path, "a job script needs a path in UTF-8; rename it"))
}

/// Returns the job's number.
fn sbatch(folder: &Path, name: &str, site: &[OsString], last: &str, script: &Path) -> Result<String> {
    let mut command = Command::new("sbatch");
    command.args(["--parsable", "--job-name", name, "--chdir"]).arg(folder).args(site);
    command.arg(last).arg(script).stdin(Stdio::null()).stderr(Stdio::inherit());
    let output = command.output().map_err(|error| Error::Run(format!("cannot start sbatch: {error}")))?;
    let printed = String::from_utf8_lossy(&output.stdout);
    // Sites print greetings first, and a cluster's name may follow the number.
    let job = printed.lines().rev().find_map(|line| line.split(';').next()?.trim().parse::<u64>().ok());
    job.filter(|_| output.status.success()).map(|job| job.to_string()).ok_or_else(|| {
        Error::Run(format!("sbatch did not take {}; check the options after `--`, and try again", script.display()))
    })
}
