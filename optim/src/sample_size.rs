use crate::error::{Error, require, require_fraction, require_positive};

/// What the paper's finite-sample bound needs to know about a problem on a compact set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SampleBound {
    /// n, the number of variables.
    pub variables: usize,
    /// m, the number of objectives.
    pub objectives: usize,
    /// M: no sample's gradient is longer than this.
    pub gradient_bound: f64,
    /// L: a Lipschitz constant of every sample's gradient. It may be zero.
    pub lipschitz: f64,
    /// R: the set lies within a ball of this radius.
    pub radius: f64,
}

impl SampleBound {
    /// A sample size N at which, with probability at least 1 − `failure`, the sample's residual Θ is within `accuracy`
    /// of the population's everywhere on the set. It is a whole number, but often too large for an integer type.
    ///
    /// N = 32nmM²/ε² × (log(2nm/δ) + log C), where C = (1 + 2R/η)ⁿ balls of radius η = ε/(4L√m) cover the set.
    pub fn samples(&self, accuracy: f64, failure: f64) -> Result<f64, Error> {
        require(self.variables > 0 && self.objectives > 0, "the problem", || "needs variables and objectives".into())?;
        require_positive("accuracy", accuracy)?;
        require_fraction("failure probability", failure)?;
        require_positive("gradient bound", self.gradient_bound)?;
        for (name, value) in [("Lipschitz constant", self.lipschitz), ("radius", self.radius)] {
            require(value >= 0.0 && value.is_finite(), name, || format!("must be zero or more, not {value}"))?;
        }
        let (n, m) = (self.variables as f64, self.objectives as f64);
        let log_cover = n * (8.0 * self.radius * self.lipschitz * m.sqrt() / accuracy).ln_1p();
        Ok((32.0 * n * m * (self.gradient_bound / accuracy).powi(2) * ((2.0 * n * m / failure).ln() + log_cover))
            .ceil())
    }
}
