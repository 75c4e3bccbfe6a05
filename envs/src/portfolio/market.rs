//! The bounded factor model: returns are a mean, a few common factors and each asset's own noise, all uniform.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::history::History;
use crate::dense::{Samples, dot};
use crate::environment::Split;
use crate::error::{SettingError, require_within};
use crate::random::{Purpose, stream};

const MOST_CELLS: usize = 50_000_000;

/// The `[market]` section. Each pair runs evenly from the first asset to the last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MarketSettings {
    assets: usize,
    factors: usize,
    samples: usize,
    test_samples: usize,
    mean: [f64; 2],
    noise: [f64; 2],
    loading: [f64; 2],
    /// Whether every seed has the same loadings, so that only the sample varies.
    fixed: bool,
}

pub(super) struct Market {
    settings: MarketSettings,
    seed: u64,
    assets: Vec<Asset>,
}

struct Asset {
    mean: f64,
    noise: f64,
    loadings: Vec<f64>,
}

impl Market {
    pub fn new(settings: &MarketSettings, seed: u64) -> Result<Self, SettingError> {
        require_within("market.assets", settings.assets, [2, 5000])?;
        require_within("market.factors", settings.factors, [1, 1000])?;
        require_within("market.samples", settings.samples, [1, MOST_CELLS / settings.assets])?;
        require_within("market.test_samples", settings.test_samples, [1, MOST_CELLS / settings.assets])?;
        for (key, pair) in
            [("market.mean", settings.mean), ("market.noise", settings.noise), ("market.loading", settings.loading)]
        {
            pair.into_iter().try_for_each(|value| require_within(key, value, [-1e3, 1e3]))?;
        }
        let mut random = stream(if settings.fixed { 0 } else { seed }, Purpose::Market, 0);
        let asset = |index: usize| {
            let along = |[first, last]: [f64; 2]| first + (last - first) * index as f64 / (settings.assets - 1) as f64;
            let reach = along(settings.loading) / (settings.factors as f64).sqrt();
            let loadings = (0..settings.factors).map(|_| reach * random.random_range(-1.0..1.0)).collect();
            Asset { mean: along(settings.mean), noise: along(settings.noise), loadings }
        };
        Ok(Self { assets: (0..settings.assets).map(asset).collect(), settings: settings.clone(), seed })
    }

    pub fn draw(&self, split: Split, periods: usize) -> Samples {
        let (width, mut random) = (self.assets.len(), stream(self.seed, Purpose::Sample(split), 0));
        let (periods, mut returns) = (periods.min(MOST_CELLS / width), Vec::new());
        for _ in 0..periods {
            let factors: Vec<f64> = (0..self.settings.factors).map(|_| random.random_range(-1.0..1.0)).collect();
            let draw = |asset: &Asset| {
                asset.mean + dot(&asset.loadings, &factors) + asset.noise * random.random_range(-1.0..1.0)
            };
            returns.extend(self.assets.iter().map(draw));
        }
        Samples::from_fn(periods, width, |row, column| returns[row * width + column])
    }

    pub fn history(&self) -> History {
        History {
            assets: (1..=self.assets.len()).map(|number| format!("asset_{number}")).collect(),
            train: self.draw(Split::Train, self.settings.samples),
            test: self.draw(Split::Test, self.settings.test_samples),
            notes: Vec::new(),
        }
    }
}
