use std::path::{Path, PathBuf};

use serde_json::json;

use crate::failure::{Failure, Result};
use crate::figures::{self, Comparison, Format};
use crate::files;
use crate::front::place;
use crate::run::{CURVES, FRONT_PLOTS, Run};
use crate::words::{number, say, table};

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
    let (tables, folders): (Vec<&Path>, Vec<_>) =
        arguments.runs.iter().map(AsRef::as_ref).partition(|path: &&Path| path.is_file());
    let runs = folders.into_iter().map(Run::open).collect::<Result<Vec<_>>>()?;
    let has_front = runs.iter().any(Run::is_front);
    if let (Some(table), false) = (tables.first(), has_front) {
        return Err(Failure::in_file(
            table,
            "a file is drawn only beside a front; also give a folder that `front` made",
        ));
    }
    let both_in = |folder: &Path| if has_front { FRONT_PLOTS } else { CURVES }.map(|name| folder.join(name)).to_vec();
    let (paths, force) = match (&arguments.out, &arguments.runs[..]) {
        (Some(file), _) if Format::of(file).is_some() => (vec![file.clone()], arguments.force),
        (Some(other), _) if other.extension().is_some() && !other.is_dir() => {
            return Err(Failure::in_file(other, "--out must end in .svg or .png, or be a folder"));
        }
        (Some(folder), _) => (both_in(folder), arguments.force),
        // A run's own figures are ours to draw again.
        (None, [run]) => (both_in(run), true),
        (None, _) => (both_in(Path::new("")), arguments.force),
    };
    paths.iter().try_for_each(|path| files::check_free(path, force))?;
    let runs: Vec<&Run> = runs.iter().collect();
    let comparison = has_front.then(|| Comparison::new(&runs, &tables)).transpose()?;
    let figure = comparison.as_ref().map_or_else(|| figures::curves(&runs), Comparison::figure)?;
    paths.iter().try_for_each(|path| figure.write(path))?;

    let names: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
    let (measured, reference) = comparison.map(|own| own.measures()).transpose()?.unwrap_or_default();
    if arguments.json {
        let fronts: Vec<_> =
            measured.iter().map(|(name, measures)| json!({ "name": name, "measures": measures })).collect();
        return say(&json!({ "files": names, "reference": reference, "fronts": fronts }).to_string());
    }
    if has_front {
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
