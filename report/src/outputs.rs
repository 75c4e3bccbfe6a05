//! Each kind of picture as a file: where it goes by default, and what may be replaced.

use std::path::{Path, PathBuf};

use gaitfront_train::front::{Measures, StoredFront};
use gaitfront_train::run::{ANIMATION, CURVES, FRONT_PLOTS, REPORT, Run};
use gaitfront_train::session::Results;
use gaitfront_train::{Error, Output, Result, files};

use crate::animation::{Film, Shot};
use crate::chart::{Format, Layout};
use crate::curves::curves;
use crate::fronts::{Comparison, UNFINISHED};
use crate::seeds::grouped;
use crate::view::View;
use crate::{gif_file, mp4_file, page, stage};

const LONGEST_SECONDS: f64 = 120.0;

/// Draws the figures and the page that a finished run holds.
pub fn draw(run: &Run, results: &Results) -> Result<()> {
    plot(&[&run.folder], &Layout::default(), &Output::default())?;
    report(run, || Ok(results.clone()), &Output::default())?;
    if run.settings.config.task.is_some() {
        let front = if let Results::Front(front) = results { Some(front) } else { None };
        render(run, front, &Shot::default(), &Output::default())?;
    }
    Ok(())
}

/// What [`plot`] drew.
pub struct Plotted {
    pub files: Vec<PathBuf>,
    /// The name and measures of each entry, if one is a front; and their reference, in the objectives' own sense.
    pub fronts: Vec<(String, Measures)>,
    pub reference: Vec<f64>,
    /// How other people's tables were read, and what did not fit.
    pub notes: Vec<String>,
}

/// Draws the curves of runs over each other; or, if one is a front, their fronts and those in CSV files.
pub fn plot(sources: &[&Path], layout: &Layout, output: &Output) -> Result<Plotted> {
    let (tables, folders): (Vec<&Path>, Vec<_>) = sources.iter().partition(|path| path.is_file());
    let runs = folders.into_iter().map(Run::open).collect::<Result<Vec<_>>>()?;
    let has_front = runs.iter().any(Run::is_front);
    if let (Some(table), false) = (tables.first(), has_front) {
        return Err(Error::in_file(table, "a file is drawn only beside a front; also give a folder that `front` made"));
    }
    let both_in = |folder: &Path| if has_front { FRONT_PLOTS } else { CURVES }.map(|name| folder.join(name)).to_vec();
    let (paths, force) = match (&output.path, sources) {
        (_, []) => return Err(Error::Input("there is nothing to plot; give a run".into())),
        (Some(file), _) if Format::of(file).is_some() => (vec![file.clone()], output.force),
        (Some(other), _) if other.extension().is_some() && !other.is_dir() => {
            return Err(Error::in_file(other, "--out must end in .svg, .png or .pdf, or be a folder"));
        }
        (Some(folder), _) => (both_in(folder), output.force),
        // A run's own figures are ours to draw again.
        (None, [run]) => (both_in(run), true),
        (None, _) => (both_in(Path::new("")), output.force),
    };
    paths.iter().try_for_each(|path| files::check_free(path, force))?;
    let groups = grouped(&runs.iter().collect::<Vec<_>>(), layout.each)?;
    let comparison = has_front.then(|| Comparison::new(&groups, &tables)).transpose()?;
    let mut figure = comparison.as_ref().map_or_else(|| curves(&groups), Comparison::figure)?;
    let left_out = figure.arrange(layout)?.map(|line| format!("{line} Choose among them with --panels."));
    paths.iter().try_for_each(|path| figure.write(path))?;
    let (mut fronts, reference) = comparison.as_ref().map(Comparison::measures).transpose()?.unwrap_or_default();
    // Runs come in the order that they were given, whatever groups they fell in.
    fronts.sort_by_key(|(name, _)| {
        runs.iter()
            .position(|run| run.folder.display().to_string() == name.trim_end_matches(UNFINISHED))
            .unwrap_or(runs.len())
    });
    let notes = comparison.into_iter().flat_map(|own| own.notes).chain(left_out).collect();
    Ok(Plotted { files: paths, fronts, reference, notes })
}

/// Animates the run's gait, or three of its `front`'s.
pub fn render(run: &Run, front: Option<&StoredFront>, shot: &Shot, output: &Output) -> Result<PathBuf> {
    if !(shot.seconds > 0.0 && shot.seconds <= LONGEST_SECONDS) {
        return Err(Error::Input(format!("--time: an animation lasts more than 0 s and at most {LONGEST_SECONDS} s")));
    }
    let path = place(run, output, ANIMATION, &["gif", "mp4"])?;
    let is_gif = path.extension().is_some_and(|own| own.eq_ignore_ascii_case("gif"));
    let task = stage::task_of(&front.map_or_else(|| run.clone(), |front| front.run_of(run, 0)))?;
    let view = View::new(&task);
    let film = Film::new(run, front, &task, &view, shot)?;
    let (frames, draw) = (film.frames(), |frame| film.draw(frame));
    files::replace(&path, &if is_gif { gif_file::encode(frames, draw) } else { mp4_file::encode(frames, draw) }?)
        .map(|()| path)
}

/// Writes the page. `results` are asked for only once the place is known to be free.
pub fn report(run: &Run, results: impl FnOnce() -> Result<Results>, output: &Output) -> Result<PathBuf> {
    let path = place(run, output, REPORT, &["html", "htm"])?;
    let page = match results()? {
        Results::Solution(scores) => page::of_solution(run, &scores)?,
        Results::Front(front) => page::of_front(run, &front)?,
    };
    files::replace(&path, page.as_bytes()).map(|()| path)
}

/// The file that `output` names, or else the run's `own`, which is always replaced.
fn place(run: &Run, output: &Output, own: &str, extensions: &[&str]) -> Result<PathBuf> {
    let path = output.path.clone().unwrap_or_else(|| run.folder.join(own));
    if !path.extension().is_some_and(|given| extensions.iter().any(|wanted| given.eq_ignore_ascii_case(wanted))) {
        return Err(Error::in_file(&path, format!("--out must end in .{}", extensions.join(" or ."))));
    }
    files::check_free(&path, output.force || output.path.is_none()).map(|()| path)
}
