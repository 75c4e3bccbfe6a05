use std::time::Duration;

/// When to stop: as soon as any condition that is set holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    pub(crate) iterations: usize,
    pub(crate) residual: Option<f64>,
    pub(crate) time: Option<Duration>,
}

impl Stop {
    /// After this many iterations in all.
    pub fn after(iterations: usize) -> Self {
        Self { iterations, residual: None, time: None }
    }

    /// Or at the first point whose residual Θ, on the full sample, is at most `residual`.
    pub fn or_residual(self, residual: f64) -> Self {
        Self { residual: Some(residual), ..self }
    }

    /// Or once this much time has passed.
    pub fn or_time(self, time: Duration) -> Self {
        Self { time: Some(time), ..self }
    }
}

/// Which condition ended a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stopped {
    /// The iterations ran out.
    Iterations,
    /// The residual fell far enough.
    Residual,
    /// The time ran out.
    Time,
}
