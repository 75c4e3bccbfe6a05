use std::time::Instant;

use super::train::Arguments;
use crate::config::Kind;
use crate::failure::Result;
use crate::figures;
use crate::front::{Explorer, TABLE};
use crate::progress::Progress;
use crate::run::{ANIMATION, FRONT_PLOTS, REPORT};
use crate::words::{counted, note, number, program, say, shell_word};

pub fn run(arguments: Arguments) -> Result<()> {
    let started = Instant::now();
    let settings = arguments.resolve(Kind::Front)?;
    let explorer = Explorer::new(&settings, arguments.out.as_deref(), started)?;
    note(&format!("Training the front of {} in {}", settings.config.environment, explorer.run.folder.display()));
    explorer.notes().iter().for_each(|line| note(line));
    let (run, summary, front) = explorer.finish(&mut Progress::new())?;
    if settings.config.record.figures {
        figures::draw_front(&run, &front)?;
    }
    if arguments.json {
        summary.warnings().iter().chain(&front.warnings(&run)).for_each(|warning| note(warning));
        return say(&summary.printed(&run, front.to_json(&run)?).to_string());
    }
    let opening =
        format!("Trained for {} in {} s.\n", counted(summary.iterations, "iteration"), number(summary.seconds, 3));
    let files =
        run.listing(&[("Report:", REPORT), ("Plot:", FRONT_PLOTS[1]), ("Animation:", ANIMATION), ("Table:", TABLE)]);
    let next =
        format!("Next:      {} pick {} --point {} --out chosen", program(), shell_word(&run.folder), front.knee()?);
    say(&[vec![opening, front.describe(&run)?], summary.warnings(), vec![String::new()], files, vec![next]]
        .concat()
        .join("\n"))
}
