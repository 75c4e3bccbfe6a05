use serde::{Deserialize, Serialize};

use crate::table::Column;

/// The `[logistic]` section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    pub(super) label: Column,
    /// The label that counts as +1, which is a word or a number as a column is.
    pub(super) positive: Column,
    /// A column, a condition on one, or nothing for random halves.
    pub(super) group: Column,
    pub(super) ignore: Vec<Column>,
    /// The weight of ½‖x‖² in each objective.
    pub(super) mu: f64,
    pub(super) standardise: bool,
    pub(super) split: Holdout,
    pub(super) test_fraction: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Holdout {
    /// The same share of each class in each group, chosen by the seed.
    Stratified,
    /// Evenly spaced rows, such as every fifth, whatever the seed.
    Interleaved,
}
