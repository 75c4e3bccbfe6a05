//! `report.html`: one page that needs nothing else, on which a point can be chosen and its gait watched.

mod check;
mod clip;
mod digits;
mod randomisation;
mod space_clip;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gaitfront_envs::Deadline;
use gaitfront_envs::robot::{Command, CompiledTask, ControlStep, Pose, Replay, unit_of};
use gaitfront_train::front::{PointScores, Score, StoredFront};
use gaitfront_train::problem::Problem;
use gaitfront_train::run::{Run, Scores, Status, Summary};
use gaitfront_train::text::{counted, number, plain, shell_word};
use gaitfront_train::{Crossings, Error, Result};
use rayon::prelude::*;
use serde_json::{Value, json};

use self::digits::short;
use crate::chart::Figure;
use crate::curves::curves;
use crate::fronts::Comparison;
use crate::seeds::grouped;
use crate::view::View;
use crate::{labels, stage};

const PAGE: &str = include_str!("page.html");
const PARTS: [(&str, &str); 7] = [
    ("/*STYLE*/", include_str!("page.css")),
    ("/*CHART*/", include_str!("chart.js")),
    ("/*COMMANDS*/", include_str!("commands.js")),
    ("/*PLAYER*/", include_str!("player.js")),
    ("/*SIDE*/", include_str!("side_player.js")),
    ("/*SPACE*/", include_str!("space_player.js")),
    ("/*PAGE*/", include_str!("page.js")),
];
const DATA: &str = "/*DATA*/";
const WEIGHTS_SHOWN: usize = 8;

pub fn of_solution(run: &Run, scores: &Scores, deadline: Deadline) -> Result<String> {
    let limits = scores.limits.iter().filter(|limit| limit.met).map(|limit| {
        let price = limit.price.map(|price| format!(", at a price of {}", number(price, 3))).unwrap_or_default();
        format!("It meets {} with {}{price}.", limit.condition, number(limit.value, 4))
    });
    let warnings = limits.chain(scores.warnings()).collect();
    let scores = PointScores::new(&scores.names, &scores.test)
        .ok_or_else(|| Error::Run("an objective is not finite on the held-out samples".into()))?;
    let samples = counted(scores.samples, "held-out sample");
    let command = format!("gaitfront export {} --out exported", shell_word(&run.folder));
    let data = json!({ "knee": 0, "commands": [command], "advice": "To use this solution elsewhere:" });
    page(run, data, &[(run.clone(), &scores)], &curves(&grouped(&[run], true)?)?, (samples, warnings), deadline)
}

pub fn of_front(run: &Run, front: &StoredFront, deadline: Deadline) -> Result<String> {
    let command = |point| format!("gaitfront pick {} --point {point} --out point-{point}", shell_word(&run.folder));
    let data = json!({
        "knee": front.knee()?,
        "commands": (0..front.points.len()).map(command).collect::<Vec<_>>(),
        "advice": "To take this point as a run of its own:",
    });
    let points: Vec<_> =
        front.scores().into_iter().enumerate().map(|(at, scores)| (front.run_of(run, at), scores)).collect();
    let (measures, reference) = front.measures()?;
    let remarks = [vec![format!("{}.", measures.describe(&reference))], front.warnings()].concat();
    page(
        run,
        data,
        &points,
        &Comparison::new(&grouped(&[run], true)?, &[])?.figure()?,
        (front.describe_samples(), remarks),
        deadline,
    )
}

fn page(
    run: &Run,
    mut data: Value,
    points: &[(Run, &PointScores)],
    figure: &Figure,
    (samples, remarks): (String, Vec<String>),
    deadline: Deadline,
) -> Result<String> {
    let (config, summary, mut problem) =
        (&run.settings.config, Summary::read(&run.folder)?, Problem::new(&run.settings)?);
    let unfinished = if summary.stopped_by == Status::Unfinished { ", and not finished" } else { "" };
    let opening = format!(
        "Seed {}, trained for {} in {} s{unfinished}. Figures are means over {samples}, with 95% intervals.",
        config.seed,
        counted(summary.iterations, "iteration"),
        number(summary.seconds, 3),
    );
    data["title"] = plain(&config.environment).into();
    data["remarks"] = json!([vec![opening], remarks, summary.warnings()].concat());
    data["objectives"] = points[0].1.objectives.len().into();
    data["figure"] = format!("data:image/svg+xml;base64,{}", STANDARD.encode(figure.to_svg()?.text())).into();
    data["points"] = points.iter().map(|(_, scores)| scores.figures.iter().map(brief).collect::<Value>()).collect();
    match &problem.task {
        Some(_) => {
            let task = stage::task_of(&points[0].0)?;
            let seconds = stage::seconds(&task);
            let replay = |(run, _): &(Run, &PointScores)| run.replay(&task, 0, seconds.unwrap_or(clip::LAST_SECOND));
            data["gaits"] = gaits(&task, points, (&replay, seconds))?;
            if seconds.is_some() {
                data["tracking"] = tracking(&task, &points.par_iter().map(replay).collect::<Result<Vec<_>>>()?);
            }
            let knee = &points[data["knee"].as_u64().unwrap_or(0) as usize].0;
            let crossings = Crossings::measure(knee, deadline)?;
            if !crossings.each.is_empty() {
                data["crossings"] = json!({ "heading": crossings.heading(), "rows": crossings.rows() });
            }
            data["randomisation"] = randomisation::table(knee, deadline)?;
            data["check"] = check::tables(knee, deadline)?;
        }
        None => data["weights"] = points.iter().map(|(run, _)| weights(run, &mut problem)).collect::<Result<_>>()?,
    }
    let page = PARTS.iter().fold(PAGE.to_owned(), |page, (place, part)| page.replacen(place, part, 1));
    // Without a `<`, no text in the data can end its element. It goes in last, so that none is taken for a place.
    Ok(page.replacen(DATA, &data.to_string().replace('<', "\\u003c"), 1))
}

fn brief(score: &Score) -> Value {
    json!([score.name, score.unit, short(score.mean), score.interval.map(|ends| ends.map(short))])
}

fn weights(run: &Run, problem: &mut Problem) -> Result<Value> {
    let solution = run.restore(&*problem.trainable)?;
    let mut weights = problem.trainable.weights(&solution);
    weights.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let shown = weights.iter().take(WEIGHTS_SHOWN).filter(|(_, weight)| weight.abs() > 1e-12);
    Ok(shown.map(|(name, weight)| json!([name.chars().take(60).collect::<String>(), short(*weight)])).collect())
}

/// Each command, as it was asked and as it was reached in each of `replays`.
fn tracking(task: &CompiledTask, replays: &[Replay]) -> Value {
    let (commands, stride) = (task.commands(), (clip::FRAME_SECONDS / task.control_period()).round().max(1.0) as usize);
    let name = |command: &Command| labels::with_unit(&command.name, command.followed_by.as_deref().map_or("", unit_of));
    let episode = |replay: &Replay| {
        let series = |of: &dyn Fn(&ControlStep) -> f64| -> Vec<f64> {
            replay.steps.iter().step_by(stride).map(|step| (1e3 * of(step)).round() / 1e3).collect()
        };
        let reached =
            |(at, command): (usize, &Command)| command.followed_by.as_ref().map(|_| series(&|step| step.reached[at]));
        json!({
            "asked": (0..commands.len()).map(|at| series(&|step| step.commands[at])).collect::<Vec<_>>(),
            "reached": commands.iter().enumerate().map(reached).collect::<Vec<_>>(),
        })
    };
    json!({
        "names": commands.iter().map(name).collect::<Vec<_>>(),
        "period": stride as f64 * task.control_period(),
        "episodes": replays.iter().map(episode).collect::<Vec<_>>(),
    })
}

/// A clip of each point's `replay`: the whole of one that lasts `seconds`, or else its end.
fn gaits(
    task: &CompiledTask,
    points: &[(Run, &PointScores)],
    (replay, seconds): (&(impl Fn(&(Run, &PointScores)) -> Result<Replay> + Sync), Option<f64>),
) -> Result<Value> {
    let frames = seconds.map_or(clip::MOST_FRAMES, |seconds| (1.3 * seconds / clip::FRAME_SECONDS) as usize);
    let clips = |film: &(dyn Fn(&[Pose]) -> Value + Sync)| {
        let of = |point: &(Run, &PointScores)| Ok(film(&replay(point)?.poses));
        points.par_iter().map(of).collect::<Result<Vec<_>>>()
    };
    Ok(match &View::new(task, task.terrain_of(points[0].0.settings.config.seed, 0)) {
        View::Side(view) => {
            let camera = clip::Camera::new(view, points.len(), frames);
            camera.describe(clips(&|poses| camera.film(poses))?)
        }
        View::Space(view) => {
            let camera = space_clip::Camera::new(view, points.len(), frames);
            camera.describe(clips(&|poses| camera.film(poses))?)
        }
    })
}
