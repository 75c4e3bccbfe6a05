//! Limits on a problem, and the method of multipliers that finds their prices.

use crate::error::{Error, require, require_positive};
use crate::region::Region;
use crate::subproblem::{Found, Priced};
use crate::vector::norm;

/// The gain on a limit's excess goes by its price plus this share of its typical one, so a price can leave zero.
const LEAST_PRICE: f64 = 0.02;
/// Below this share, the price of a slack limit is none.
const NEGLIGIBLE_PRICE: f64 = 1e-9;

/// A condition c(z) ≤ 0, whose excess c a [`Problem`](crate::Problem) gives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Limit {
    /// An excess that would count as large, such as the size of the bound.
    pub scale: f64,
    /// A first guess at its price: what a unit of excess is worth in the weighted objectives. `None` takes the ratio of
    /// the two gradients' lengths at the start.
    pub typical_price: Option<f64>,
    /// The price to begin with, such as an earlier run ended at. `None` is the typical one.
    #[cfg_attr(feature = "serde", serde(default))]
    pub first_price: Option<f64>,
}

impl Limit {
    /// A limit for which an excess of `scale` is large.
    pub fn new(scale: f64) -> Self {
        Self { scale, typical_price: None, first_price: None }
    }
}

/// How the prices of limits move.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Pricing {
    /// An excess of a limit's scale raises its price by this many times its running mean. On a concave front it has to
    /// outweigh the curvature.
    pub gain: f64,
    /// The share of the way to a step's price that the running mean goes.
    pub drift: f64,
    /// No price is more than this many times its typical one, or a limit that cannot be met would wind up without end.
    pub cap: f64,
}

impl Default for Pricing {
    fn default() -> Self {
        Self { gain: 10.0, drift: 0.1, cap: 1e6 }
    }
}

impl Pricing {
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), Error> {
        require_positive("price gain", self.gain).and(require_positive("price cap", self.cap))?;
        require(self.drift > 0.0 && self.drift <= 1.0, "price drift", || {
            format!("must be above 0 and at most 1, not {}", self.drift)
        })
    }
}

/// A problem's limits, as they stand at the current point.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Multipliers {
    limits: Vec<Limit>,
    /// The running mean of each one's price.
    pub prices: Vec<f64>,
    pub(crate) excesses: Vec<f64>,
    pub(crate) gradients: Vec<Vec<f64>>,
}

impl Multipliers {
    /// Each begins at its first price.
    pub fn new(limits: Vec<Limit>) -> Result<Self, Error> {
        for limit in &limits {
            require_positive("a limit's scale", limit.scale)?;
            limit.typical_price.map_or(Ok(()), |price| require_positive("a limit's typical price", price))?;
            let is_usable = limit.first_price.is_none_or(|price| (0.0..f64::INFINITY).contains(&price));
            require(is_usable, "a limit's first price", || "must be finite and at least 0".into())?;
        }
        let prices = limits.iter().map(|limit| limit.first_price.or(limit.typical_price).unwrap_or(0.0)).collect();
        Ok(Self { prices, excesses: Vec::new(), gradients: vec![Vec::new(); limits.len()], limits })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    /// Gives a typical price to each limit that has none, as soon as it and the objectives have a slope.
    pub(crate) fn guess_prices(&mut self, descent: &[f64]) {
        for ((limit, price), gradient) in self.limits.iter_mut().zip(&mut self.prices).zip(&self.gradients) {
            if limit.typical_price.is_none() {
                limit.typical_price = Some(norm(descent) / norm(gradient)).filter(|ratio| ratio.is_normal());
                *price = limit.first_price.or(limit.typical_price).unwrap_or(0.0);
            }
        }
    }

    /// How steeply each price rises with its limit's excess.
    fn gains(&self, pricing: &Pricing) -> Vec<f64> {
        let of = |(limit, price): (&Limit, &f64)| {
            pricing.gain * (price + LEAST_PRICE * limit.typical_price.unwrap_or(1.0)) / limit.scale
        };
        self.limits.iter().zip(&self.prices).map(of).collect()
    }

    /// The prices at the last excesses, whatever the step. There are none while a typical price has yet to be found.
    pub fn prices_before_step(&self, pricing: &Pricing) -> Option<Vec<f64>> {
        let of = |(index, gain): (usize, f64)| {
            let wish = self.prices[index] + gain * self.excesses.get(index).unwrap_or(&0.0);
            Some(wish.clamp(0.0, pricing.cap * self.limits[index].typical_price?))
        };
        self.gains(pricing).into_iter().enumerate().map(of).collect()
    }

    /// The direction and the prices, for the weighted objectives' `descent`. A step is `reach` times the direction.
    pub(crate) fn solve(&self, pricing: &Pricing, region: &Region, descent: &[f64], reach: f64) -> Found {
        let typical = |index: usize| self.limits[index].typical_price.unwrap_or(1.0);
        let each = |of: &dyn Fn(usize) -> f64| (0..self.limits.len()).map(of).collect::<Vec<_>>();
        let gains = self.gains(pricing);
        let wishes = each(&|index| self.prices[index] + gains[index] * self.excesses[index]);
        let (gains, caps) = (each(&|index| gains[index] * reach), each(&|index| pricing.cap * typical(index)));
        Priced { region, descent, gradients: &self.gradients, wishes: &wishes, gains: &gains, caps: &caps }.solve()
    }

    pub(crate) fn drift(&mut self, pricing: &Pricing, prices: &[f64]) {
        for ((mean, price), limit) in self.prices.iter_mut().zip(prices).zip(&self.limits) {
            *mean += pricing.drift * (price - *mean);
            if *price == 0.0 && *mean < NEGLIGIBLE_PRICE * limit.typical_price.unwrap_or(1.0) {
                *mean = 0.0;
            }
        }
    }

    /// Dual ascent after a step at [`Self::prices_before_step`], which led to these `excesses`.
    pub fn ascend(&mut self, pricing: &Pricing, excesses: Vec<f64>) {
        let prices = self.prices_before_step(pricing).unwrap_or_default();
        self.drift(pricing, &prices);
        self.excesses = excesses;
    }

    /// How far the limits are from holding, or from costing nothing where they are slack, in their own scales.
    pub(crate) fn complementarity(&self) -> f64 {
        let gap = |(index, limit): (usize, &Limit)| {
            (-self.excesses[index] / limit.scale).min(self.prices[index] / limit.typical_price.unwrap_or(1.0))
        };
        norm(&self.limits.iter().enumerate().map(gap).collect::<Vec<_>>())
    }
}
