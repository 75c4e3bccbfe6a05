//! Logs cut into blocks, of which some are held out, and the others into the short windows that are fitted.

use std::ops::Range;

use crate::log::Log;

/// In seconds.
pub const BLOCK: f64 = 1.0;
/// One block in this many is held out.
const HELD_OUT: usize = 5;

/// Some physics steps of a log, which are simulated from a state of their own.
#[derive(Clone)]
pub struct Window<'a> {
    pub log: &'a Log,
    /// The time of its first state.
    pub from: f64,
    pub steps: usize,
    /// Those of the log within it.
    pub rows: Range<usize>,
}

pub struct Block<'a> {
    pub whole: Window<'a>,
    /// Its places among the windows. One that is held out has none, and follows on from the window before.
    pub windows: Range<usize>,
}

pub struct Cut<'a> {
    pub blocks: Vec<Block<'a>>,
    pub windows: Vec<Window<'a>>,
    /// If its windows were joined from another cut's: the place there of each one's first half.
    pub first_halves: Vec<usize>,
}

impl<'a> Window<'a> {
    fn new(log: &'a Log, steps: Range<usize>, timestep: f64) -> Self {
        let [from, to] = [steps.start, steps.end].map(|step| log.times[0] + step as f64 * timestep);
        Self { log, from, steps: steps.len(), rows: log.row_from(from)..log.row_from(to) }
    }

    pub fn follows(&self, other: &Self) -> bool {
        std::ptr::eq(self.log, other.log) && self.rows.start == other.rows.end
    }
}

impl<'a> Cut<'a> {
    /// Each block has `parts` windows. What is left of a log after its last whole window is not used.
    pub fn new(logs: &'a [Log], timestep: f64, parts: usize) -> Self {
        let steps = (BLOCK / parts as f64 / timestep).round().max(1.0) as usize;
        let count_of =
            |log: &Log| ((log.times[log.times.len() - 1] - log.times[0]) / timestep / steps as f64 + 0.1) as usize;
        let total: usize = logs.iter().map(|log| count_of(log).div_ceil(parts)).sum();
        // The first to be held out is in the middle of its five, or as near to that as a short log allows.
        let (mut blocks, mut windows, mut to_go) =
            (Vec::new(), Vec::new(), (HELD_OUT / 2).min(total.saturating_sub(1)));
        for log in logs {
            for first in (0..count_of(log)).step_by(parts) {
                let (own, before) = (first..count_of(log).min(first + parts), windows.len());
                if to_go == 0 && first > 0 {
                    to_go = HELD_OUT;
                } else {
                    windows
                        .extend(own.clone().map(|part| Window::new(log, part * steps..(part + 1) * steps, timestep)));
                }
                to_go = to_go.saturating_sub(1);
                let whole = Window::new(log, own.start * steps..own.end * steps, timestep);
                blocks.push(Block { whole, windows: before..windows.len() });
            }
        }
        Self { blocks, windows, first_halves: Vec::new() }
    }

    /// The same blocks, with their windows joined in pairs.
    pub fn joined(&self) -> Self {
        let (mut longer, mut first_halves) = (Vec::new(), Vec::new());
        let join = |block: &Block<'a>| {
            let before = longer.len();
            for pair in self.windows[block.windows.clone()].chunks(2) {
                let rows = pair[0].rows.start..pair[pair.len() - 1].rows.end;
                longer.push(Window { steps: pair.iter().map(|window| window.steps).sum(), rows, ..pair[0] });
            }
            first_halves.extend(block.windows.clone().step_by(2));
            Block { whole: block.whole.clone(), windows: before..longer.len() }
        };
        Self { blocks: self.blocks.iter().map(join).collect(), windows: longer, first_halves }
    }
}
