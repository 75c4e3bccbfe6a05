//! Adam's running moments (Kingma and Ba, 2015), for plain numbers or for lanes.

use gaitfront_lanes::{Backend, Real};

use crate::vector::for_each;

/// The variables in one thread's job.
const JOB: usize = 2048;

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
    pub fn update(&mut self, gradient: &mut [R], betas: [f64; 2], terms: [f64; 2]) {
        let step = self.advance(gradient.len(), betas, terms);
        step.apply(gradient, &mut self.mean, &mut self.square);
    }

    fn advance(&mut self, variables: usize, betas: [f64; 2], [weight, floor]: [f64; 2]) -> Update {
        self.mean.resize(variables, R::zero());
        self.square.resize(variables, R::zero());
        self.count += 1.0;
        let corrections = [1.0 / (1.0 - betas[0].powf(self.count)), weight / (1.0 - betas[1].powf(self.count))];
        Update { betas, corrections, floor }
    }
}

impl Adam<f64> {
    /// [`Self::update`], shared among threads if there are many variables.
    pub(crate) fn update_shared(&mut self, gradient: &mut [f64], betas: [f64; 2], terms: [f64; 2]) {
        let (variables, backend) = (gradient.len(), Backend::fastest());
        let step = self.advance(variables, betas, terms);
        let jobs = gradient.chunks_mut(JOB).zip(self.mean.chunks_mut(JOB)).zip(self.square.chunks_mut(JOB));
        for_each(variables, &mut jobs.collect::<Vec<_>>(), |((gradient, means), squares)| {
            backend.compiled(
                #[inline(always)]
                || step.apply(gradient, means, squares),
            );
        });
    }
}

#[derive(Clone, Copy)]
struct Update {
    betas: [f64; 2],
    /// For the bias of the mean and of the square.
    corrections: [f64; 2],
    floor: f64,
}

impl Update {
    #[inline(always)]
    fn apply<R: Real>(self, gradient: &mut [R], means: &mut [R], squares: &mut [R]) {
        let Self { betas: [beta1, beta2], corrections: [of_mean, of_square], floor } = self;
        for ((partial, mean), square) in gradient.iter_mut().zip(means).zip(squares) {
            *mean = R::of(beta1) * *mean + R::of(1.0 - beta1) * *partial;
            *square = R::of(beta2) * *square + R::of(1.0 - beta2) * *partial * *partial;
            *partial = R::of(of_mean) * *mean / (R::of(of_square) * *square + R::of(floor)).sqrt();
        }
    }
}

impl<R: Real> Default for Adam<R> {
    fn default() -> Self {
        Self::new(0)
    }
}
