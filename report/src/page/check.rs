//! The tables of `gaitfront check`.

use gaitfront_envs::Deadline;
use gaitfront_train::run::Run;
use gaitfront_train::{Check, Error, Result};
use serde_json::{Value, json};

/// The verdict and its tables. What the `deadline` leaves no time for is left out, since fewer episodes could give
/// another verdict than the command's.
pub fn tables(run: &Run, deadline: Deadline) -> Result<Value> {
    let mut check = match Check::without_margins(run, deadline) {
        Err(Error::Stopped) => {
            let verdict = "The run had no time left for this. `gaitfront check` or `gaitfront report` does it.";
            return Ok(json!({ "verdict": verdict, "failures": [], "tables": [] }));
        }
        check => check?,
    };
    let (verdict, tables) = match check.find_margins(run, deadline) {
        Err(Error::Stopped) => {
            (format!("{} The run had no time left for the margins.", check.verdict()), vec![check.joint_rows()])
        }
        found => found.map(|()| (check.verdict(), vec![check.joint_rows(), check.margin_rows()]))?,
    };
    Ok(json!({ "verdict": verdict, "failures": check.failures, "tables": tables }))
}
