use crate::limit::Limit;

/// Objectives to minimise together, each usually a mean over a fixed sample.
pub trait Problem {
    /// How many objectives there are.
    fn objectives(&self) -> usize;

    /// Writes each objective's gradient at `z`. They arrive as zeros, one row as long as `z` for each objective.
    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]);

    /// Writes the gradient at `z` of one sum, whose `weights` are the objectives' and then the limits', and returns true.
    /// A [scalarised](crate::Rmgda::scalarised) method asks for this first, so answer if it costs less than all the gradients.
    fn weighted_gradient(&mut self, _z: &[f64], _weights: &[f64], _gradient: &mut [f64]) -> bool {
        false
    }

    /// Each objective's value at `z`. Only SMG's Armijo search asks for it.
    fn values(&mut self, _z: &[f64], _batch: &Batch) -> Option<Vec<f64>> {
        None
    }

    /// How many samples an objective averages. A problem that answers takes mini-batches; one that does not is only
    /// ever given [`Batch::FULL`].
    fn samples(&self, _objective: usize) -> Option<usize> {
        None
    }

    /// The variables that are layers of a network, in their order. It is asked once, at the start, for
    /// [`StepRule::Soap`](crate::StepRule::Soap).
    fn layers(&self) -> Vec<Layer> {
        Vec::new()
    }

    /// The conditions that a solution has to meet. It is asked once, at the start. Only SAA-RMGDA steers by them.
    fn limits(&self) -> Vec<Limit> {
        Vec::new()
    }

    /// Each limit's excess (its violation at `z`, negative where it holds), and the gradient of that. It is called
    /// right after [`Self::gradients`], at the same point, and the rows arrive as zeros. After
    /// [`Self::weighted_gradient`] there are no rows.
    fn excesses(&mut self, _z: &[f64], _gradients: &mut [Vec<f64>]) -> Vec<f64> {
        Vec::new()
    }
}

/// A run of variables that are one layer of a network: its weights as `[outputs][inputs]`, and then its biases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Layer {
    pub(crate) start: usize,
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
}

impl Layer {
    /// The layer whose first weight is the variable `start`.
    pub fn new(start: usize, inputs: usize, outputs: usize) -> Self {
        Self { start, inputs, outputs }
    }

    /// The variable after its last bias.
    pub fn end(&self) -> usize {
        self.inputs.saturating_add(1).saturating_mul(self.outputs).saturating_add(self.start)
    }
}

/// The samples that each objective averages in one iteration.
#[derive(Clone, Debug)]
pub struct Batch(pub(crate) Vec<Vec<usize>>);

impl Batch {
    /// Every sample.
    pub const FULL: Self = Self(Vec::new());

    /// The samples chosen for `objective`, in ascending order, or `None` for all of them.
    pub fn of(&self, objective: usize) -> Option<&[usize]> {
        self.0.get(objective).map(Vec::as_slice)
    }
}
