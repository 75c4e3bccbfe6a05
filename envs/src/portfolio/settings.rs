use serde::{Deserialize, Serialize};

/// The `[portfolio]` section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The width of the softplus that smooths a loss.
    pub(super) tau: f64,
    /// What a file's numbers are.
    pub(super) values: Quantity,
    /// The share of a file's periods, the latest ones, that is held out.
    pub(super) test_fraction: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Quantity {
    /// 0.01 is a gain of 1%.
    Returns,
    /// 1 is a gain of 1%.
    Percent,
    /// 1.01 is a gain of 1%.
    Gross,
    Prices,
}
