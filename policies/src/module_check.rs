//! Tries a user's module before training does.
//!
//! Several of Candle's operations have no backward pass and say nothing about it, so a gradient can be silently wrong.

use candle_core::{Result, bail};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::module::FlatModule;

const ROWS: usize = 16;
/// The lengths of the finite differences. In `f32`, no one length suits every module.
const STEPS: [f64; 3] = [1e-2, 1e-3, 1e-4];
/// The largest error allowed in the gradient, relative to its length.
const TOLERANCE: f64 = 0.05;
const NO_BACKWARD: &str = "In Candle, `layer_norm` with a bias, `rms_norm` and `softmax_last_dim` have no backward pass; \
    use `layer_norm_no_bias`, or `layer_norm_slow`, `rms_norm_slow` and `softmax` from `candle_nn::ops`";

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

fn length(a: &[f64]) -> f64 {
    a.iter().map(|a| a * a).sum::<f64>().sqrt()
}

impl FlatModule {
    /// Refuses a module of the wrong shape or whose rows are not independent; and if it is to be `differentiated`, one
    /// whose gradient is incomplete.
    pub fn check(&self, differentiated: bool, random: &mut impl Rng) -> Result<()> {
        let [inputs, outputs] = self.sizes;
        if self.parameters() == 0 {
            bail!("it has no variables; take them from the `VarBuilder` that it is given");
        }
        // Perturbed, since a layer that starts at zero blocks the gradient of those before it.
        let mut parameters = self.random_parameters(1.0, random);
        let mut normal = |count: usize| (0..count).map(|_| random.sample(StandardNormal)).collect::<Vec<f64>>();
        parameters.iter_mut().zip(normal(self.parameters())).for_each(|(weight, shake)| *weight += 0.02 * shake);
        let (instance, rows, cotangent) =
            (self.instantiate(&parameters, true)?, normal(ROWS * inputs), normal(ROWS * outputs));

        let (together, alone) = (instance.forward(&rows)?, instance.forward(&rows[..inputs])?);
        if together.iter().any(|value| !value.is_finite()) {
            bail!("its output is not finite, for inputs of mean 0 and deviation 1");
        }
        if distance(&together[..outputs], &alone) > 1e-3 * length(&together) {
            bail!("a row's output depends on the other rows, or on chance; leave out dropout and batch statistics");
        }
        if !differentiated {
            return Ok(());
        }

        let tape = instance.record(&rows)?;
        let found = tape.output.backward()?;
        let missed = self.variables.iter().zip(&instance.variables).rfind(|(_, tensor)| found.get(tensor).is_none());
        if let Some((variable, _)) = missed {
            bail!("no gradient reaches its variable `{}`. {NO_BACKWARD}", variable.name);
        }
        let gradient = instance.backward(&tape, &cotangent, &mut parameters)?;
        for step in STEPS {
            let mut differences = vec![0.0; rows.len()];
            for (column, side) in (0..inputs).flat_map(|column| [(column, -1.0), (column, 1.0)]) {
                let mut nudged = rows.clone();
                nudged.iter_mut().skip(column).step_by(inputs).for_each(|value| *value += side * step);
                for (index, (output, weight)) in instance.forward(&nudged)?.iter().zip(&cotangent).enumerate() {
                    differences[index / outputs * inputs + column] += side * output * weight / (2.0 * step);
                }
            }
            if distance(&gradient, &differences) <= TOLERANCE * length(&differences) {
                return Ok(());
            }
        }
        bail!("its gradient does not match finite differences. {NO_BACKWARD}")
    }
}
