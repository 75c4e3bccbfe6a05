//! Runs that differ only in their seed, drawn as a median with a band from the least to the most.

use gaitfront_train::Result;
use gaitfront_train::config::Config;
use gaitfront_train::run::Run;
use gaitfront_train::statistics::quantile;

use crate::chart::{Line, Pen};

/// How many places a band is found at, at most.
const MOST_PLACES: usize = 400;

pub struct Group<'a> {
    pub name: String,
    pub runs: Vec<&'a Run>,
}

/// `runs` in groups whose settings and inputs are the same but for the seed; or with `each`, one by one.
pub fn grouped<'a>(runs: &[&'a Run], each: bool) -> Result<Vec<Group<'a>>> {
    let mut groups: Vec<(_, Vec<&Run>)> = Vec::new();
    for run in runs {
        let key = (!each && runs.len() > 1).then(|| recipe(run)).transpose()?;
        let is_new_seed =
            |others: &[&Run]| others.iter().all(|other| other.settings.config.seed != run.settings.config.seed);
        match groups.iter_mut().find(|(other, members)| key.is_some() && *other == key && is_new_seed(members)) {
            Some((_, members)) => members.push(run),
            None => groups.push((key, vec![run])),
        }
    }
    let named = |(_, runs): (_, Vec<&'a Run>)| {
        let more = if runs.len() > 1 { format!(" and {} more", runs.len() - 1) } else { String::new() };
        Group { name: format!("{}{more}", runs[0].folder.display()), runs }
    };
    Ok(groups.into_iter().map(named).collect())
}

/// A run's settings without its seed, and the files that they name.
fn recipe(run: &Run) -> Result<(String, Vec<Option<Vec<u8>>>)> {
    let mut config = Config { seed: 0, ..run.settings.config.clone() };
    let robot = config.task.as_mut().map(|task| std::mem::take(&mut task.robot).into());
    let inputs = [config.data.take(), config.init.take(), robot].map(|path| std::fs::read(path?).ok());
    Ok((config.to_toml()?, inputs.into()))
}

/// What a title says of the bands, if the largest group has this many seeds.
pub fn caption(seeds: usize) -> String {
    if seeds > 1 { format!(" (median and range of {seeds} seeds)") } else { String::new() }
}

/// The median of `curves` wherever all of them reach. Each is in ascending order of its first coordinate.
pub fn median_curve(pen: Pen, mut curves: Vec<Vec<[f64; 2]>>) -> Line {
    if curves.len() <= 1 || curves.iter().any(Vec::is_empty) {
        return Line::new(pen, curves.pop().filter(|_| curves.is_empty()).unwrap_or_default());
    }
    let first = curves.iter().map(|curve| curve[0][0]).fold(f64::MIN, f64::max);
    let last = curves.iter().map(|curve| curve[curve.len() - 1][0]).fold(f64::MAX, f64::min);
    let places = sorted(curves.iter().flatten().map(|[x, _]| *x).filter(|x| (first..=last).contains(x)));
    let stride = places.len().div_ceil(MOST_PLACES).max(1);
    let kept = places.iter().enumerate().filter(|(index, _)| index % stride == 0 || index + 1 == places.len());
    let samples: Vec<_> =
        kept.map(|(_, x)| (*x, curves.iter().map(|curve| interpolated(curve, *x)).collect::<Vec<_>>())).collect();
    let [least, median, most] = [0.0, 0.5, 1.0]
        .map(|share| samples.iter().filter_map(|(x, values)| Some([*x, quantile(values, share)?])).collect());
    banded(pen, [least, median, most])
}

/// The attainment surfaces of fronts of two minimised objectives: what half of them reach, between what any and all do.
pub fn attainment(pen: Pen, fronts: &[Vec<[f64; 2]>]) -> Line {
    let places = sorted(fronts.iter().flatten().map(|[x, _]| *x));
    let worst = fronts.iter().flatten().map(|[_, y]| *y).fold(f64::MIN, f64::max);
    let reached = |x: f64, front: &Vec<[f64; 2]>| {
        front.iter().filter(|point| point[0] <= x).map(|point| point[1]).reduce(f64::min)
    };
    let surface = |rank: usize| {
        let mut stairs: Vec<[f64; 2]> = Vec::new();
        for x in &places {
            let mut values: Vec<f64> = fronts.iter().filter_map(|front| reached(*x, front)).collect();
            values.sort_by(f64::total_cmp);
            if let Some(y) = values.get(rank) {
                stairs.extend([[*x, stairs.last().map_or(worst, |[_, before]| *before)], [*x, *y]]);
            }
        }
        stairs
    };
    let [any, mut half, all] = [0, fronts.len() / 2, fronts.len() - 1].map(surface);
    half.drain(..half.len().min(1));
    banded(pen, [any, half, all])
}

fn banded(pen: Pen, [least, median, most]: [Vec<[f64; 2]>; 3]) -> Line {
    Line { band: least.into_iter().chain(most.into_iter().rev()).collect(), ..Line::new(pen, median) }
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

fn interpolated(curve: &[[f64; 2]], x: f64) -> f64 {
    let after = curve.partition_point(|point| point[0] < x).min(curve.len() - 1);
    let ([from, low], [to, high]) = (curve[after.saturating_sub(1)], curve[after]);
    if to > x && to > from { low + (high - low) * (x - from) / (to - from) } else { high }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_median_curve_interpolates_where_all_seeds_reach() {
        let curves = vec![vec![[0.0, 0.0], [4.0, 4.0]], vec![[0.0, 1.0], [2.0, 1.0]], vec![[1.0, 9.0], [3.0, 7.0]]];
        let line = median_curve(Pen::grey(), curves);
        assert_eq!(line.points, [[1.0, 1.0], [2.0, 2.0]]);
        assert_eq!(line.band, [[1.0, 1.0], [2.0, 1.0], [2.0, 8.0], [1.0, 9.0]]);
    }

    #[test]
    fn the_median_surface_is_what_most_fronts_reach() {
        let fronts = [vec![[0.0, 3.0], [2.0, 0.0]], vec![[1.0, 2.0]], vec![[2.0, 1.0]]];
        assert_eq!(attainment(Pen::grey(), &fronts).points, [[1.0, 3.0], [2.0, 3.0], [2.0, 1.0]]);
    }
}
