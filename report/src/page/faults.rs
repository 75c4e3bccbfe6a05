//! The table of how a policy holds up under each of its task's faults.

use gaitfront_envs::Split;
use gaitfront_train::Result;
use gaitfront_train::run::Run;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::digits::short;

/// How many held-out episodes each row averages, on an engine that is batched and on one that is not.
const EPISODES: [usize; 2] = [48, 4];

/// The rows are the calm task and each fault alone. A task with no fault has no table.
pub fn table(run: &Run) -> Result<Value> {
    let (Some(task), Some(training)) = (&run.settings.config.task, &run.settings.config.training) else {
        return Ok(Value::Null);
    };
    let (faults, episodes) = (task.each_fault(), EPISODES[usize::from(!training.engine.is_batched())]);
    if faults.is_empty() {
        return Ok(Value::Null);
    }
    let row = |(name, task)| {
        let (problem, point) = run.with_task(task).solution()?;
        let metrics = problem.environment.evaluate(&point, Split::Test, Some(episodes)).map(|own| own.metrics);
        let cells =
            metrics.iter().flatten().filter(|own| !["duration", "cost_of_transport"].contains(&own.name.as_str()));
        Ok(json!([name, cells.map(|own| json!([own.name, own.unit, short(own.estimate.mean)])).collect::<Value>()]))
    };
    let rows = [vec![("None".to_owned(), task.calm())], faults].concat().into_par_iter().map(row);
    Ok(json!({ "episodes": episodes, "rows": rows.collect::<Result<Vec<Value>>>()? }))
}
