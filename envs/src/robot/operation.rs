//! The physics step as a Candle operation, so that any Candle network can be trained through a rollout.

use candle_core::{CpuStorage, CustomOp2, DType, Device, Error, Layout, Result, Shape, Tensor, WithDType, bail};
use gaitfront_lanes::Backend;
use gaitfront_sim::{EngineKind, Model};

use super::batch_step::{BatchStep, Rows};

/// Steps a batch of robots on the planar engine, with an exact backward pass.
///
/// ```
/// use candle_core::{Device, Tensor, Var};
/// use gaitfront_envs::robot::Physics;
/// use gaitfront_sim::Model;
///
/// let cart = r#"<mujoco><option timestep="0.1"/><worldbody><body>
///   <joint name="x" type="slide" axis="1 0 0"/><geom size="0.1" mass="2"/>
/// </body></worldbody><actuator><motor joint="x"/></actuator></mujoco>"#;
/// let physics = Physics::new(Model::from_mjcf(cart, "cart.xml")?, 5);
/// let force = Var::new(&[[1.0_f64]], &Device::Cpu)?;
/// let after = physics.step(&Tensor::new(&[[0.0_f64, 0.0]], &Device::Cpu)?, &force)?;
/// let gradients = after.get_on_dim(1, 1)?.sum_all()?.backward()?;
/// let gradient = gradients.get(&force).unwrap().sum_all()?.to_scalar::<f64>()?;
/// assert!((gradient - 0.25).abs() < 1e-12, "half a second of 1 N on 2 kg");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Physics {
    step: BatchStep,
}

impl Physics {
    /// Each step holds its controls for `frame_skip` physics steps.
    pub fn new(model: Model, frame_skip: usize) -> Self {
        Self { step: BatchStep::new(model.into(), EngineKind::Planar, frame_skip).expect("a model is planar") }
    }

    /// From states `[batch, 2 × joints]`, qpos then qvel, and controls `[batch, motors]` to the next states.
    ///
    /// Both are `f32` or both `f64`, on the CPU. A robot that blows up spoils its own row alone.
    pub fn step(&self, states: &Tensor, controls: &Tensor) -> Result<Tensor> {
        let (rows, [width, motors]) = (states.dim(0)?, self.step.widths());
        if states.dims() != [rows, width] || controls.dims() != [rows, motors] {
            let (states, controls) = (states.dims(), controls.dims());
            bail!(
                "this robot needs states [batch, {width}] and controls [batch, {motors}], not {states:?} and {controls:?}"
            );
        }
        states.contiguous()?.apply_op2(&controls.contiguous()?, Step(self.step.clone()))
    }
}

struct Step(BatchStep);

fn backend(dtype: DType) -> Backend {
    if dtype == DType::F64 { Backend::F64 } else { Backend::fastest() }
}

fn widened<T: WithDType>(storage: &CpuStorage, layout: &Layout) -> Result<Vec<f64>> {
    let values = &storage.as_slice::<T>()?[layout.start_offset()..][..layout.shape().elem_count()];
    Ok(values.iter().map(|value| value.to_f64()).collect())
}

impl CustomOp2 for Step {
    fn name(&self) -> &'static str {
        "physics step"
    }

    fn cpu_fwd(
        &self,
        states: &CpuStorage,
        layout: &Layout,
        controls: &CpuStorage,
        controls_layout: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        let forward = |dtype, states, controls| {
            self.0.forward(backend(dtype), &Rows { states, controls, parameters: Vec::new() }).map_err(Error::wrap)
        };
        let after = match (states, controls) {
            (CpuStorage::F32(_), CpuStorage::F32(_)) => {
                let after =
                    forward(DType::F32, widened::<f32>(states, layout)?, widened::<f32>(controls, controls_layout)?)?;
                CpuStorage::F32(after.into_iter().map(|value| value as f32).collect())
            }
            (CpuStorage::F64(_), CpuStorage::F64(_)) => CpuStorage::F64(forward(
                DType::F64,
                widened::<f64>(states, layout)?,
                widened::<f64>(controls, controls_layout)?,
            )?),
            _ => bail!("states and controls must both be f32, or both f64"),
        };
        Ok((after, layout.shape().clone()))
    }

    fn bwd(
        &self,
        states: &Tensor,
        controls: &Tensor,
        _: &Tensor,
        deltas: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let flat = |tensor: &Tensor| tensor.flatten_all()?.to_dtype(DType::F64)?.to_vec1::<f64>();
        let inputs = Rows { states: flat(states)?, controls: flat(controls)?, parameters: Vec::new() };
        let of = self.0.backward(backend(states.dtype()), &inputs, &flat(deltas)?).map_err(Error::wrap)?;
        let like =
            |values, given: &Tensor| Tensor::from_vec(values, given.shape(), &Device::Cpu)?.to_dtype(given.dtype());
        Ok((Some(like(of.states, states)?), Some(like(of.controls, controls)?)))
    }
}
