//! The table of how a policy holds up under each kind of its task's domain randomisation.

use gaitfront_envs::{Deadline, Split};
use gaitfront_train::Result;
use gaitfront_train::run::Run;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::digits::short;

/// How many held-out episodes each row averages, on an engine that is batched and on one that is not.
const EPISODES: [usize; 2] = [48, 4];
const UNSHOWN: [&str; 2] = ["duration", "cost_of_transport"];

/// The rows are the task with no randomisation, and with each kind alone. A task that has none has no table.
///
/// Near the `deadline` the rows rest on fewer episodes, and there is no table if one would begin after it.
pub fn table(run: &Run, deadline: Deadline) -> Result<Value> {
    let (Some(task), Some(training)) = (&run.settings.config.task, &run.settings.config.training) else {
        return Ok(Value::Null);
    };
    let (kinds, episodes) = (task.each_randomisation(), EPISODES[usize::from(!training.common.engine.is_batched())]);
    if kinds.is_empty() {
        return Ok(Value::Null);
    }
    let turns = (1 + kinds.len()).div_ceil(rayon::current_num_threads()) as u32;
    let time_for_row = deadline.left().map(|left| left / turns);
    let row = |(name, task)| {
        if deadline.has_passed() {
            return Ok(None);
        }
        let due = Deadline::after(time_for_row);
        let (problem, point) = run.with_task(task).solution()?;
        Ok(problem.trainable.evaluate(&point, Split::Test, Some(episodes), Some(due)).map(|evaluation| {
            let shown = evaluation.metrics.iter().filter(|metric| !UNSHOWN.contains(&metric.name.as_str()));
            let cells: Value =
                shown.map(|metric| json!([metric.name, metric.unit, short(metric.estimate.mean)])).collect();
            (evaluation.samples, json!([name, cells]))
        }))
    };
    let rows = [vec![("None".to_owned(), task.calm())], kinds].concat().into_par_iter().map(row);
    let Some((counts, rows)) = rows.collect::<Result<Option<(Vec<usize>, Vec<Value>)>>>()? else {
        return Ok(Value::Null);
    };
    let [fewest, most] = [counts.iter().min(), counts.iter().max()].map(|count| count.unwrap_or(&episodes));
    Ok(
        json!({ "episodes": if fewest < most { json!(format!("{fewest} to {most}")) } else { json!(most) }, "rows": rows }),
    )
}
