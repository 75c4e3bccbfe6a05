use std::time::Instant;

use super::train::{Arguments, announce};
use crate::config::{Kind, Resolved};
use crate::failure::Result;
use crate::front::{Explorer, Stored, TABLE};
use crate::progress::Progress;
use crate::run::{ANIMATION, FRONT_PLOTS, Place, REPORT, Run, Summary};
use crate::words::{counted, note, number, program, say, shell_word};

pub fn run(arguments: Arguments) -> Result<()> {
    let started = Instant::now();
    carry_out(&arguments.resolve(Kind::Front)?, Place::New(arguments.out.as_deref()), started, arguments.json)
}

pub fn carry_out(settings: &Resolved, place: Place, started: Instant, json: bool) -> Result<()> {
    let explorer = Explorer::new(settings, place, started)?;
    let (folder, subject) = (explorer.keeper.run.folder.clone(), format!("the front of {}", settings.name()));
    announce(&subject, &folder, explorer.iterations(), &explorer.notes());
    let (run, summary, front) = explorer.finish(&mut Progress::new()).map_err(|failure| failure.resumable(&folder))?;
    present(&run, &summary, &front, json)
}

pub fn present(run: &Run, summary: &Summary, front: &Stored, json: bool) -> Result<()> {
    if json {
        summary.warnings().iter().chain(&front.warnings(run)).for_each(|warning| note(warning));
        return say(&summary.printed(run, front.to_json(run)?).to_string());
    }
    let opening =
        format!("Trained for {} in {} s.\n", counted(summary.iterations, "iteration"), number(summary.seconds, 3));
    let files =
        run.listing(&[("Report:", REPORT), ("Plot:", FRONT_PLOTS[1]), ("Animation:", ANIMATION), ("Table:", TABLE)]);
    let next =
        format!("Next:      {} pick {} --point {} --out chosen", program(), shell_word(&run.folder), front.knee()?);
    say(&[vec![opening, front.describe(run)?], summary.warnings(), vec![String::new()], files, vec![next]]
        .concat()
        .join("\n"))
}
