/// What one iteration did.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Step {
    /// ‖d‖, before any [`StepRule`](crate::StepRule). On a free set, d = −Hλ.
    pub direction_norm: f64,
    /// The weight of each objective.
    pub lambda: Vec<f64>,
    /// σ after the step. SMG has none.
    pub sigma: Option<f64>,
    /// Whether the subproblem's solver converged.
    pub converged: bool,
}
