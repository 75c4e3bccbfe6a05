use std::path::{Path, PathBuf};

use gaitfront::{Layout, PaperSize};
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
    /// A .svg, .png or .pdf file, or a folder for the first two [default: the run itself; for several, here]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// The size on paper, with type to suit it: a width such as 8.5cm, or both sides as in 3.5x2.5in
    #[arg(long)]
    size: Option<PaperSize>,
    /// The title; "" for none
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Names for the legend's entries, in order, as in ours,PGMORL
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    labels: Vec<String>,
    /// Draw only these panels, counted from 1, as in 1,2
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',')]
    panels: Vec<usize>,
    /// Draw each run by itself; by default, runs that differ only in their seed are one median with a band
    #[arg(long)]
    each: bool,
    /// Replace files that exist; a run's own figures are always redrawn
    #[arg(long)]
    force: bool,
    /// Print the files, and each front's measures, as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let sources: Vec<&Path> = arguments.runs.iter().map(AsRef::as_ref).collect();
    let mut layout = Layout::default().labels(&arguments.labels).panels(&arguments.panels).each(arguments.each);
    (layout.size, layout.title) = (arguments.size, arguments.title);
    let Plotted { files, fronts: measured, reference, notes } =
        outputs::plot(&sources, &layout, &output(arguments.out, arguments.force))?;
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
        for (name, measures) in measured {
            rows.push(vec![
                name,
                measures.front_points.to_string(),
                number(measures.hypervolume, 4),
                number(measures.sparsity, 3),
            ]);
        }
        say(&format!("{}\n", table(&rows)))?;
    }
    say(&names.join("\n"))
}
