//! The range of an axis, and how its values are placed and labelled.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

/// A logarithmic axis goes no further than this below its top: smaller values are rounding, and lie at its foot.
const ROUNDING: f64 = 1e-15;

#[derive(Clone)]
pub struct Axis {
    /// In decades if the axis is logarithmic.
    range: Range<f64>,
    logarithmic: bool,
    /// Smaller values are drawn as this.
    pub floor: f64,
    /// A label for each whole number from 0, for an axis of categories.
    names: Vec<String>,
}

impl Axis {
    /// An axis around `values`. It is logarithmic if that is wanted and they span more than a factor of 30.
    pub fn around(values: &[f64], logarithmic: bool, margin: f64) -> Self {
        let extent = |least: f64| {
            let usable = values.iter().copied().filter(|value| value.abs() < 1e300 && *value > least);
            usable.clone().reduce(f64::min).zip(usable.reduce(f64::max))
        };
        let decades = extent(0.0).filter(|(low, high)| logarithmic && high / low > 30.0);
        let (low, high) = decades
            .map(|(low, high)| (low.max(ROUNDING * high).log10(), high.log10()))
            .or(extent(f64::MIN))
            .unwrap_or((0.0, 1.0));
        // Variation at the level of rounding is drawn as the flat line that it is.
        let size = low.abs().max(high.abs());
        let flat = high - low <= 1e-6 * size || size < 1e-300;
        let margin = if flat { if size < 1e-300 { 1.0 } else { 0.1 * size } } else { margin * (high - low) };
        Self {
            range: low - margin..high + margin,
            logarithmic: decades.is_some(),
            floor: if decades.is_some() { 10_f64.powf(low) } else { f64::MIN },
            names: Vec::new(),
        }
    }

    /// An axis with a place for each name, at 0, 1, 2 and so on.
    pub fn of_names(names: Vec<String>) -> Self {
        Self { range: -0.6..names.len() as f64 - 0.4, logarithmic: false, floor: f64::MIN, names }
    }

    /// Whether `value` can be drawn.
    pub fn shows(value: f64) -> bool {
        value.abs() < 1e300
    }

    /// The labels of at most this many ticks.
    pub fn labels(&self, most: usize) -> Vec<String> {
        self.ticks(most).iter().map(|tick| self.format_ext(tick)).collect()
    }

    fn ticks(&self, most: usize) -> Vec<f64> {
        if !self.names.is_empty() {
            return (0..self.names.len()).map(|index| index as f64).collect();
        }
        if !self.logarithmic {
            return RangedCoordf64::from(self.range.clone()).key_points(most);
        }
        let (first, last) = (self.range.start.ceil() as i32, self.range.end.floor() as i32);
        let stride = ((last - first + 1).max(1) as usize).div_ceil(most.max(1)) as i32;
        let multiples: &[f64] = if last - first < 2 { &[1.0, 3.0] } else { &[1.0] };
        let decades = (first - 1..=last).filter(|decade| decade % stride == 0);
        let ticks = decades.flat_map(|decade| multiples.iter().map(move |multiple| multiple * 10_f64.powi(decade)));
        ticks.filter(|tick| self.range.contains(&tick.log10())).collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let place = if self.logarithmic { value.max(f64::MIN_POSITIVE).log10() } else { *value };
        let share = ((place - self.range.start) / (self.range.end - self.range.start)).clamp(0.0, 1.0);
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.max_num_points() == 0 { Vec::new() } else { self.ticks(hint.max_num_points()) }
    }

    fn range(&self) -> Range<f64> {
        if self.logarithmic { 10_f64.powf(self.range.start)..10_f64.powf(self.range.end) } else { self.range.clone() }
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        if let Some(name) = self.names.get(*value as usize) {
            return name.clone();
        }
        // Ticks are round numbers but for the error of computing them.
        let is_zero = !self.logarithmic && value.abs() < 1e-9 * (self.range.end - self.range.start);
        let round: f64 = if is_zero { 0.0 } else { format!("{value:.9e}").parse().unwrap_or(*value) };
        if is_zero || (1e-3..1e6).contains(&round.abs()) { format!("{round}") } else { format!("{round:e}") }
    }
}
