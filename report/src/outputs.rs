//! Each kind of picture as a file: where it goes by default, and what may be replaced.

use std::path::{Path, PathBuf};

use gaitfront_envs::Deadline;
use gaitfront_train::check_interrupt;
use gaitfront_train::front::{Measures, StoredFront};
use gaitfront_train::run::{ANIMATION, CURVES, FRONT_PLOTS, REPORT, Run};
use gaitfront_train::session::Results;
use gaitfront_train::text::shell_word;
use gaitfront_train::{Error, Output, Result, files};

use crate::animation::{Film, Shot};
use crate::chart::{Format, Layout};
use crate::curves::curves;
use crate::fronts::{Comparison, UNFINISHED};
use crate::seeds::grouped;
use crate::view::View;
use crate::{gif_file, mp4_file, page, stage};

const LONGEST_SECONDS: f64 = 120.0;
/// Of a GIF whose length was not asked for.
const MOST_GIF_BYTES: usize = 2_999_999;
/// How long an animation lasts for which there is no time.
const SHORTEST_SECONDS: f64 = 0.2;
/// The shares of the time that is left that the page may take, and then the animation's frames.
const PAGE_SHARE: f64 = 0.5;
const FRAMES_SHARE: f64 = 0.9;

/// Draws the figures and the page that a finished run holds. Returns a line if the `deadline` cut the animation short.
pub fn draw(run: &Run, results: &Results, deadline: Deadline) -> Result<Option<String>> {
    plot(&[&run.folder], &Layout::default(), &Output::default())?;
    write_page(run, results, &run.folder.join(REPORT), deadline.share(PAGE_SHARE))?;
    if run.settings.config.task.is_none() {
        return Ok(None);
    }
    let front = if let Results::Front(front) = results { Some(front) } else { None };
    let (is_late, path) = (deadline.has_passed(), run.folder.join(ANIMATION));
    let shot = if is_late { Shot::default().seconds(SHORTEST_SECONDS) } else { Shot::default() };
    let is_whole = animate(run, front, &shot, &path, deadline.share(FRAMES_SHARE))? && !is_late;
    let folder = shell_word(&run.folder);
    Ok((!is_whole)
        .then(|| format!("To end in time, the animation is cut short. `gaitfront render {folder}` draws it all.")))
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
    let svg = figure.to_svg()?;
    paths.iter().try_for_each(|path| svg.write(path))?;
    let (mut fronts, reference) = comparison.as_ref().map(Comparison::measures).transpose()?.unwrap_or_default();
    // Runs come in the order that they were given, whatever groups they fell in.
    fronts.sort_by_key(|(name, _)| {
        runs.iter()
            .position(|run| run.folder.display().to_string() == name.trim_end_matches(UNFINISHED))
            .unwrap_or(runs.len())
    });
    let notes = comparison.into_iter().flat_map(|comparison| comparison.notes).chain(left_out).collect();
    Ok(Plotted { files: paths, fronts, reference, notes })
}

/// Animates the run's gait, or three of its `front`'s.
pub fn render(run: &Run, front: Option<&StoredFront>, shot: &Shot, output: &Output) -> Result<PathBuf> {
    if !(shot.seconds > 0.0 && shot.seconds <= LONGEST_SECONDS) {
        return Err(Error::Input(format!("--time: an animation lasts more than 0 s and at most {LONGEST_SECONDS} s")));
    }
    let path = place(run, output, ANIMATION, &["gif", "mp4"])?;
    animate(run, front, shot, &path, Deadline::NONE).map(|_| path)
}

/// Returns whether every frame was drawn before the `deadline`.
fn animate(run: &Run, front: Option<&StoredFront>, shot: &Shot, path: &Path, deadline: Deadline) -> Result<bool> {
    let is_gif = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gif"));
    let task = stage::task_of(&front.map_or_else(|| run.clone(), |front| front.run_of(run, 0)))?;
    let view = View::new(&task, task.terrain_of(run.settings.config.seed, shot.scenario));
    let film = Film::new(run, front, &task, &view, shot)?;
    let (seconds, draw) = (film.seconds(), |seconds| film.draw(seconds));
    let encoded = match is_gif {
        true => gif_file::encode(seconds, draw, shot.has_default_length().then_some(MOST_GIF_BYTES), deadline)
            .map(|gif| (gif.bytes, gif.is_whole)),
        false => mp4_file::encode(seconds, draw).map(|bytes| (bytes, true)),
    };
    let (bytes, is_whole) = check_interrupt().and(encoded)?;
    files::replace(path, &bytes).map(|()| is_whole)
}

/// Writes the page. `results` are asked for only once the place is known to be free.
pub fn report(run: &Run, results: impl FnOnce() -> Result<Results>, output: &Output) -> Result<PathBuf> {
    let path = place(run, output, REPORT, &["html", "htm"])?;
    write_page(run, &results()?, &path, Deadline::NONE).map(|()| path)
}

fn write_page(run: &Run, results: &Results, path: &Path, deadline: Deadline) -> Result<()> {
    let page = match results {
        Results::Solution(scores) => page::of_solution(run, scores, deadline),
        Results::Front(front) => page::of_front(run, front, deadline),
    };
    files::replace(path, check_interrupt().and(page)?.as_bytes())
}

/// The file that `output` names, or else the run's file of this `default_name`, which is always replaced.
fn place(run: &Run, output: &Output, default_name: &str, extensions: &[&str]) -> Result<PathBuf> {
    let path = output.path.clone().unwrap_or_else(|| run.folder.join(default_name));
    if !path.extension().is_some_and(|given| extensions.iter().any(|wanted| given.eq_ignore_ascii_case(wanted))) {
        return Err(Error::in_file(&path, format!("--out must end in .{}", extensions.join(" or ."))));
    }
    files::check_free(&path, output.force || output.path.is_none()).map(|()| path)
}
