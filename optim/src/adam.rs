//! Adam's running moments (Kingma and Ba, 2015), for plain numbers or for lanes.

use gaitfront_lanes::Real;

/// The running means of a gradient and of its square.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Adam<R> {
    pub(crate) mean: Vec<R>,
    pub(crate) square: Vec<R>,
    count: f64,
}

impl<R: Real> Adam<R> {
    /// For this many variables.
    pub fn new(variables: usize) -> Self {
        Self { mean: vec![R::zero(); variables], square: vec![R::zero(); variables], count: 0.0 }
    }

    /// Takes in `gradient`, and replaces it by the step: its mean over √(`weight` × its mean square + `floor`).
    #[inline(always)]
    pub fn update(&mut self, gradient: &mut [R], [beta1, beta2]: [f64; 2], [weight, floor]: [f64; 2]) {
        self.mean.resize(gradient.len(), R::zero());
        self.square.resize(gradient.len(), R::zero());
        self.count += 1.0;
        // Bias correction.
        let of_mean = R::of(1.0 / (1.0 - beta1.powf(self.count)));
        let of_square = R::of(weight / (1.0 - beta2.powf(self.count)));
        for ((partial, mean), square) in gradient.iter_mut().zip(&mut self.mean).zip(&mut self.square) {
            *mean = R::of(beta1) * *mean + R::of(1.0 - beta1) * *partial;
            *square = R::of(beta2) * *square + R::of(1.0 - beta2) * *partial * *partial;
            *partial = of_mean * *mean / (of_square * *square + R::of(floor)).sqrt();
        }
    }
}

impl<R: Real> Default for Adam<R> {
    fn default() -> Self {
        Self::new(0)
    }
}
