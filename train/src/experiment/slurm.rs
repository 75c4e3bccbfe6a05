//! Handing an experiment to Slurm: a job array for its unfinished runs, and a job after that for its tables.

use std::path::{Path, PathBuf};

use super::runs::Experiment;
use super::sbatch::Sbatch;
use crate::error::{Error, Result};
use crate::files;
use crate::text::{counted, file_name, shell_word};

const FOLDER: &str = "slurm";
/// Slurm's usual MaxArraySize is one more than this. With more runs, a task takes several.
const MOST_TASKS: usize = 1000;

/// Submits the jobs, and returns what to tell the user. The jobs run `executable`, which the user calls `program`.
///
/// At most `throttle` of the array's tasks run at once.
pub fn submit(
    experiment: Experiment,
    sbatch: &Sbatch,
    throttle: Option<u32>,
    (executable, program): (&Path, &str),
) -> Result<String> {
    let (shown, runs) = (&experiment.folder().to_owned(), experiment.unfinished());
    let name = file_name(&experiment.plan.title);
    // With --wait, sbatch returns only after the tables' job, which needs the folder.
    drop(experiment);
    let located = std::path::absolute(shown).and_then(|folder| Ok((folder, std::path::absolute(executable)?)));
    let (folder, binary) = located.map_err(|error| Error::Run(format!("cannot find an absolute path: {error}")))?;
    let submit = |script: &str, text: String, last: Vec<String>| {
        let path = folder.join(FOLDER).join(script);
        files::replace(&path, text.as_bytes())?;
        sbatch.submit(&folder, &name, &last, &path)
    };
    let tasks = runs.len().clamp(1, MOST_TASKS);
    let range = format!("--array=0-{}{}", tasks - 1, throttle.map(|most| format!("%{most}")).unwrap_or_default());
    let array = submit("runs.sh", array_script(&binary, &runs, tasks)?, vec![range])?;
    let mut lines = vec![format!("Submitted {} as the job array {}.", counted(runs.len(), "run"), array.number)];
    // Whatever becomes of the runs, the tables say what there is.
    let text =
        format!("{HEADER}#SBATCH --output={FOLDER}/tables-%j.log\nexec {} resume --tables .\n", quoted(&binary)?);
    // A job's number means something only on its own cluster.
    let dependency = Some(format!("--dependency=afterany:{}", array.number));
    let last = [
        dependency,
        array.cluster.map(|cluster| format!("--clusters={cluster}")),
        sbatch.waits.then(|| "--wait".into()),
    ];
    let job = submit("tables.sh", text, last.into_iter().flatten().collect())
        .map_err(|error| Error::Run([lines.clone(), vec![error.to_string()]].concat().join("\n")))?;
    let deed = if sbatch.waits { "has ended; see" } else { "will write" };
    lines.push(format!("Job {} {deed} {}.", job.number, shown.join("tables.md").display()));
    lines.push(format!("Logs: {}", shown.join(FOLDER).display()));
    lines.push(format!("If some runs fail: {program} resume {} --slurm", shell_word(shown)));
    if job.is_sound {
        Ok(lines.join("\n"))
    } else {
        Err(Error::Run(format!("some runs did not finish.\n{}", lines.join("\n"))))
    }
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
