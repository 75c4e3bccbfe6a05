//! The state dictionary: what training carries from one gradient to the next, as named lists of numbers.
//!
//! Each part has one method that names what it holds. That method both saves and loads, so the two cannot disagree.

use std::collections::BTreeMap;

use gaitfront_lanes::{Mask, Real};
use gaitfront_policies::WeightsError;

use crate::environment::{Faults, Memory};
use crate::random::Random;

/// The contact solver's first guess. Any guess will do, so a checkpoint may hold one of another length.
pub(crate) const WARM_START: &str = "lane.warm_start";

/// Checkpoints hold these names and the order of their numbers: a change to either needs a migration.
pub(crate) struct StateDict {
    memory: Memory,
    /// While loading, how many numbers of each list have been asked for.
    taken: Option<BTreeMap<&'static str, usize>>,
}

impl StateDict {
    pub fn save(work: impl FnOnce(&mut Self)) -> Memory {
        let mut dict = Self { memory: Memory::new(), taken: None };
        work(&mut dict);
        dict.memory
    }

    pub fn load(memory: Memory, work: impl FnOnce(&mut Self)) -> Result<(), WeightsError> {
        let mut dict = Self { memory, taken: Some(BTreeMap::new()) };
        work(&mut dict);
        let (memory, taken) = (dict.memory, dict.taken.unwrap_or_default());
        let sizes = |name: &str| [memory.get(name).map_or(0, Vec::len), taken.get(name).copied().unwrap_or(0)];
        let mut names = memory.keys().map(String::as_str).chain(taken.keys().copied());
        names.find(|name| *name != WARM_START && sizes(name)[0] != sizes(name)[1]).map_or(Ok(()), |name| {
            let [held, needed] = sizes(name);
            Err(WeightsError::Mismatch(format!("it holds {held} numbers for `{name}`, where {needed} are needed")))
        })
    }

    pub fn is_loading(&self) -> bool {
        self.taken.is_some()
    }

    pub fn numbers(&mut self, name: &'static str, values: &mut [f64]) {
        let Some(taken) = &mut self.taken else { return self.memory.entry(name.into()).or_default().extend(&*values) };
        let first = taken.entry(name).or_default();
        if let Some(held) = self.memory.get(name).and_then(|held| held.get(*first..*first + values.len())) {
            values.copy_from_slice(held);
        }
        *first += values.len();
    }

    /// Returns `value` when saving, and what was saved when loading.
    pub fn number(&mut self, name: &'static str, value: f64) -> f64 {
        let mut values = [value];
        self.numbers(name, &mut values);
        values[0]
    }

    pub fn count(&mut self, name: &'static str, count: &mut usize) {
        *count = self.number(name, *count as f64) as usize;
    }

    pub fn singles(&mut self, name: &'static str, values: &mut [f32]) {
        values.iter_mut().for_each(|value| *value = self.number(name, f64::from(*value)) as f32);
    }

    pub fn lanes<R: Real>(&mut self, name: &'static str, values: &mut [R]) {
        let mut flat: Vec<f64> = values.iter().flat_map(|value| (0..R::LANES).map(|lane| value.get(lane))).collect();
        self.numbers(name, &mut flat);
        flat.into_iter().enumerate().for_each(|(index, own)| values[index / R::LANES].set(index % R::LANES, own));
    }

    pub fn masks(&mut self, name: &'static str, masks: &mut [Mask]) {
        for mask in masks {
            let bits = self.number(name, mask.iter().map(|lane| f64::from(1 << lane)).sum()) as u32;
            let lanes = (0..gaitfront_lanes::MAX_LANES).filter(|lane| bits >> lane & 1 == 1);
            *mask = lanes.fold(Mask::NONE, |mask, lane| mask | Mask::lane(lane));
        }
    }

    /// How far a stream has been read. Its name comes from the seed.
    pub fn position(&mut self, name: &'static str, random: &mut Random) {
        random.set_word_pos(self.number(name, random.get_word_pos() as f64) as u128);
    }

    pub fn faults(&mut self, faults: &mut Faults) {
        for count in [&mut faults.diverged_scenarios, &mut faults.non_finite_gradients, &mut faults.unconverged_steps] {
            *count = self.number("faults", *count as f64) as u64;
        }
    }
}
