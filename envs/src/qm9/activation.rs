//! A bias and a nonlinearity as one Candle operation.
//!
//! Each objective has its own backward pass through one forward pass, so the derivative is computed once and kept.

use std::sync::OnceLock;

use candle_core::{CpuStorage, CustomOp2, Device, Layout, Result, Shape, Tensor};
use gaitfront_lanes::Backend;

use crate::dense::{sigmoid, softplus};

#[derive(Clone, Copy)]
pub(super) enum Activation {
    /// Less ln 2, so that zero maps to zero. The next layer's bias can undo that.
    Softplus,
    Sigmoid,
    Tanh,
}

impl Activation {
    /// The activation of `rows` plus `bias`.
    pub fn apply(self, rows: &Tensor, bias: &Tensor) -> Result<Tensor> {
        rows.apply_op2(bias, Operation { activation: self, derivatives: OnceLock::new() })
    }

    /// Replaces each input by its output, and writes its derivative.
    #[inline(always)]
    fn evaluate(self, values: &mut [f32], derivatives: &mut [f32]) {
        for (value, derivative) in values.iter_mut().zip(derivatives) {
            let x = f64::from(*value);
            let (y, dy) = match self {
                Self::Softplus => (softplus(x) - std::f64::consts::LN_2, sigmoid(x)),
                Self::Sigmoid => (sigmoid(x), sigmoid(x) * sigmoid(-x)),
                Self::Tanh => (2.0 * sigmoid(2.0 * x) - 1.0, 4.0 * sigmoid(2.0 * x) * sigmoid(-2.0 * x)),
            };
            // Flushes tiny derivatives to zero: subnormal products are very slow.
            (*value, *derivative) = (y as f32, if dy < 1e-12 { 0.0 } else { dy as f32 });
        }
    }
}

struct Operation {
    activation: Activation,
    derivatives: OnceLock<Tensor>,
}

fn contiguous<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    match layout.contiguous_offsets() {
        Some((start, end)) => Ok(&storage.as_slice()?[start..end]),
        None => candle_core::bail!("an activation needs contiguous input"),
    }
}

impl CustomOp2 for Operation {
    fn name(&self) -> &'static str {
        "activation"
    }

    fn cpu_fwd(
        &self,
        rows: &CpuStorage,
        layout: &Layout,
        bias: &CpuStorage,
        bias_layout: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        let (mut values, bias) = (contiguous(rows, layout)?.to_vec(), contiguous(bias, bias_layout)?);
        for row in values.chunks_exact_mut(bias.len()) {
            row.iter_mut().zip(bias).for_each(|(value, bias)| *value += bias);
        }
        let mut derivatives = vec![0.0; values.len()];
        Backend::fastest().compiled(
            #[inline(always)]
            || match self.activation {
                // Spelled out so that each loop is compiled on its own.
                Activation::Softplus => Activation::Softplus.evaluate(&mut values, &mut derivatives),
                Activation::Sigmoid => Activation::Sigmoid.evaluate(&mut values, &mut derivatives),
                Activation::Tanh => Activation::Tanh.evaluate(&mut values, &mut derivatives),
            },
        );
        _ = self.derivatives.set(Tensor::from_vec(derivatives, layout.shape(), &Device::Cpu)?);
        Ok((CpuStorage::F32(values), layout.shape().clone()))
    }

    fn bwd(&self, _: &Tensor, _: &Tensor, _: &Tensor, delta: &Tensor) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let Some(derivatives) = self.derivatives.get() else {
            candle_core::bail!("the backward pass came before the forward")
        };
        let delta = delta.mul(derivatives)?;
        // A product with ones is much faster than Candle's sum over rows.
        let total = Tensor::ones((1, delta.dim(0)?), delta.dtype(), &Device::Cpu)?.matmul(&delta)?.flatten_all()?;
        Ok((Some(delta), Some(total)))
    }
}
