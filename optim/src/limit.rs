//! Limits on a problem, enforced by the method of multipliers.

use crate::error::{Error, require, require_positive};
use crate::region::Region;
use crate::subproblem::{Constrained, Found};
use crate::vector::norm;

/// The gain is proportional to the multiplier plus this share of its typical value, so a multiplier can leave zero.
const LEAST_MULTIPLIER: f64 = 0.02;
/// Below this share of its typical value, the multiplier of a slack limit becomes zero.
const NEGLIGIBLE_MULTIPLIER: f64 = 1e-9;

/// A condition c(z) ≤ 0, whose violation c a [`Problem`](crate::Problem) gives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Limit {
    /// A violation that would count as large, such as the size of the bound.
    pub scale: f64,
    /// A first guess at its price (Lagrange multiplier), in weighted objectives per unit of violation. `None` takes the
    /// ratio of the two gradients' lengths at the start.
    pub typical_price: Option<f64>,
    /// The multiplier to begin with, such as an earlier run ended at. `None` is the typical one.
    #[cfg_attr(feature = "serde", serde(default))]
    pub first_price: Option<f64>,
}

impl Limit {
    /// A limit for which a violation of `scale` is large.
    pub fn new(scale: f64) -> Self {
        Self { scale, typical_price: None, first_price: None }
    }
}

/// How the limits' prices (Lagrange multipliers) are updated.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Pricing {
    /// A violation of a limit's scale raises its multiplier by this many times its running mean. On a concave front it
    /// has to outweigh the curvature.
    pub gain: f64,
    /// The step size of the multiplier's running mean.
    pub drift: f64,
    /// Caps a multiplier at this many times its typical value, so an infeasible limit cannot wind it up without end.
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

/// A problem's limits, with their multipliers and violations at the current point.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Multipliers {
    limits: Vec<Limit>,
    /// The running mean of each limit's multiplier.
    pub prices: Vec<f64>,
    pub(crate) excesses: Vec<f64>,
    pub(crate) gradients: Vec<Vec<f64>>,
}

impl Multipliers {
    /// Each begins at its first multiplier.
    pub fn new(limits: Vec<Limit>) -> Result<Self, Error> {
        for limit in &limits {
            require_positive("a limit's scale", limit.scale)?;
            limit.typical_price.map_or(Ok(()), |multiplier| require_positive("a limit's typical price", multiplier))?;
            let is_usable = limit.first_price.is_none_or(|multiplier| (0.0..f64::INFINITY).contains(&multiplier));
            require(is_usable, "a limit's first price", || "must be finite and at least 0".into())?;
        }
        let prices = limits.iter().map(|limit| limit.first_price.or(limit.typical_price).unwrap_or(0.0)).collect();
        Ok(Self { prices, excesses: Vec::new(), gradients: vec![Vec::new(); limits.len()], limits })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    /// Sets each missing typical multiplier, once the limit and the objectives have nonzero gradients.
    pub(crate) fn guess_typical(&mut self, descent: &[f64]) {
        for ((limit, multiplier), gradient) in self.limits.iter_mut().zip(&mut self.prices).zip(&self.gradients) {
            if limit.typical_price.is_none() {
                limit.typical_price = Some(norm(descent) / norm(gradient)).filter(|ratio| ratio.is_normal());
                *multiplier = limit.first_price.or(limit.typical_price).unwrap_or(0.0);
            }
        }
    }

    /// How steeply each multiplier rises with its limit's violation.
    fn gains(&self, pricing: &Pricing) -> Vec<f64> {
        let of = |(limit, multiplier): (&Limit, &f64)| {
            pricing.gain * (multiplier + LEAST_MULTIPLIER * limit.typical_price.unwrap_or(1.0)) / limit.scale
        };
        self.limits.iter().zip(&self.prices).map(of).collect()
    }

    /// The multipliers at the last violations, independent of the step. `None` until each has a typical value.
    pub fn prices_before_step(&self, pricing: &Pricing) -> Option<Vec<f64>> {
        let of = |(index, gain): (usize, f64)| {
            let wish = self.prices[index] + gain * self.excesses.get(index).unwrap_or(&0.0);
            Some(wish.clamp(0.0, pricing.cap * self.limits[index].typical_price?))
        };
        self.gains(pricing).into_iter().enumerate().map(of).collect()
    }

    /// The direction and the multipliers, for the weighted objectives' `descent`. A step is `step_size` × the direction.
    pub(crate) fn solve(&self, pricing: &Pricing, region: &Region, descent: &[f64], step_size: f64) -> Found {
        let typical = |index: usize| self.limits[index].typical_price.unwrap_or(1.0);
        let each = |of: &dyn Fn(usize) -> f64| (0..self.limits.len()).map(of).collect::<Vec<_>>();
        let gains = self.gains(pricing);
        let wishes = each(&|index| self.prices[index] + gains[index] * self.excesses[index]);
        let (gains, caps) = (each(&|index| gains[index] * step_size), each(&|index| pricing.cap * typical(index)));
        Constrained { region, descent, gradients: &self.gradients, wishes: &wishes, gains: &gains, caps: &caps }.solve()
    }

    pub(crate) fn drift(&mut self, pricing: &Pricing, multipliers: &[f64]) {
        for ((mean, multiplier), limit) in self.prices.iter_mut().zip(multipliers).zip(&self.limits) {
            *mean += pricing.drift * (multiplier - *mean);
            if *multiplier == 0.0 && *mean < NEGLIGIBLE_MULTIPLIER * limit.typical_price.unwrap_or(1.0) {
                *mean = 0.0;
            }
        }
    }

    /// Dual ascent after a step at [`Self::prices_before_step`], which led to these `excesses`.
    pub fn ascend(&mut self, pricing: &Pricing, excesses: Vec<f64>) {
        let multipliers = self.prices_before_step(pricing).unwrap_or_default();
        self.drift(pricing, &multipliers);
        self.excesses = excesses;
    }

    /// The complementarity residual, in each limit's own scale.
    pub(crate) fn complementarity(&self) -> f64 {
        let gap = |(index, limit): (usize, &Limit)| {
            (-self.excesses[index] / limit.scale).min(self.prices[index] / limit.typical_price.unwrap_or(1.0))
        };
        norm(&self.limits.iter().enumerate().map(gap).collect::<Vec<_>>())
    }
}
