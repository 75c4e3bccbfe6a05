use std::path::{Path, PathBuf};

use gaitfront_report::outputs::{self, Plotted};
use gaitfront_train::front::place;
use gaitfront_train::text::{number, table};
use serde_json::json;

use crate::cli::arguments::output;
use crate::cli::failure::Result;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// Runs, drawn over each other; after a front, also CSV files of other people's fronts
    #[arg(value_name = "RUN", required = true)]
    runs: Vec<PathBuf>,
    /// A .svg or .png file, or a folder for both [default: the run itself; for several, here]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Replace files that exist; a run's own figures are always redrawn
    #[arg(long)]
    force: bool,
    /// Print the files, and each front's measures, as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let sources: Vec<&Path> = arguments.runs.iter().map(AsRef::as_ref).collect();
    let Plotted { files, fronts: measured, reference, notes } =
        outputs::plot(&sources, &output(arguments.out, arguments.force))?;
    notes.iter().for_each(|line| note(line));
    let names: Vec<_> = files.iter().map(|path| path.to_string_lossy()).collect();
    if arguments.json {
        let fronts: Vec<_> =
            measured.iter().map(|(name, measures)| json!({ "name": name, "measures": measures })).collect();
        return say(&json!({ "files": names, "reference": reference, "fronts": fronts }).to_string());
    }
    if !measured.is_empty() {
        let mut rows = vec![vec![
            String::new(),
            "points".into(),
            format!("hypervolume from {}", place(&reference)),
            "sparsity".into(),
        ]];
        for (name, own) in measured {
            rows.push(vec![name, own.front_points.to_string(), number(own.hypervolume, 4), number(own.sparsity, 3)]);
        }
        say(&format!("{}\n", table(&rows)))?;
    }
    say(&names.join("\n"))
}
