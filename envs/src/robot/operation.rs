//! The physics step as a Candle operation, so that any Candle network can be trained through a rollout.

use candle_core::{CpuStorage, CustomOp2, DType, Device, Layout, Result, Shape, Tensor, WithDType, bail};
use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_sim::{Cotangent, EngineKind, Model, Robot};
use rayon::prelude::*;

use super::batch::env::groups;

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
/// let slope = gradients.get(&force).unwrap().sum_all()?.to_scalar::<f64>()?;
/// assert!((slope - 0.25).abs() < 1e-12, "half a second of 1 N on 2 kg");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Physics {
    robot: Robot,
    frame_skip: usize,
}

impl Physics {
    /// Each step holds its controls for `frame_skip` physics steps.
    pub fn new(model: Model, frame_skip: usize) -> Self {
        Self { robot: model.into(), frame_skip }
    }

    /// From states `[batch, 2 × joints]`, qpos then qvel, and controls `[batch, motors]` to the next states.
    ///
    /// Both are `f32` or both `f64`, on the CPU. A robot that blows up spoils its own row alone.
    pub fn step(&self, states: &Tensor, controls: &Tensor) -> Result<Tensor> {
        let (rows, [width, motors]) = (states.dim(0)?, self.widths());
        if states.dims() != [rows, width] || controls.dims() != [rows, motors] {
            let (states, controls) = (states.dims(), controls.dims());
            bail!(
                "this robot needs states [batch, {width}] and controls [batch, {motors}], not {states:?} and {controls:?}"
            );
        }
        states.contiguous()?.apply_op2(&controls.contiguous()?, Step(self.clone()))
    }

    fn widths(&self) -> [usize; 2] {
        [2 * self.robot.description().nv(), self.robot.description().actuators.len()]
    }
}

struct Step(Physics);

impl Step {
    fn run(&self, dtype: DType, states: &[f64], controls: &[f64], deltas: Option<&[f64]>) -> Vec<f64> {
        let backend = if dtype == DType::F64 { Backend::F64 } else { Backend::fastest() };
        backend.run(Rows { physics: &self.0, states, controls, deltas })
    }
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
        let after = match (states, controls) {
            (CpuStorage::F32(_), CpuStorage::F32(_)) => {
                let after = self.run(
                    DType::F32,
                    &widened::<f32>(states, layout)?,
                    &widened::<f32>(controls, controls_layout)?,
                    None,
                );
                CpuStorage::F32(after.into_iter().map(|value| value as f32).collect())
            }
            (CpuStorage::F64(_), CpuStorage::F64(_)) => CpuStorage::F64(self.run(
                DType::F64,
                &widened::<f64>(states, layout)?,
                &widened::<f64>(controls, controls_layout)?,
                None,
            )),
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
        let both = self.run(states.dtype(), &flat(states)?, &flat(controls)?, Some(&flat(deltas)?));
        let [width, motors] = self.0.widths();
        let both = Tensor::from_vec(both, (states.dim(0)?, width + motors), &Device::Cpu)?.to_dtype(states.dtype())?;
        Ok((Some(both.narrow(1, 0, width)?), Some(both.narrow(1, width, motors)?)))
    }
}

/// Gives each row's next state; or, with `deltas` for that, the derivatives with respect to its state and controls.
struct Rows<'a> {
    physics: &'a Physics,
    states: &'a [f64],
    controls: &'a [f64],
    deltas: Option<&'a [f64]>,
}

impl Kernel for Rows<'_> {
    type Output = Vec<f64>;

    fn run<R: Real>(self) -> Vec<f64> {
        let rows = self.states.len() / self.physics.widths()[0].max(1);
        groups::<R>(rows).into_par_iter().flat_map_iter(|(first, size)| self.run_group::<R>(first, size)).collect()
    }
}

impl Rows<'_> {
    fn run_group<R: Real>(&self, first: usize, size: usize) -> Vec<f64> {
        let (robot, [width, motors]) = (&self.physics.robot, self.physics.widths());
        let load = |rows: &[f64], width: usize, values: &mut dyn Iterator<Item = &mut R>| {
            for (column, value) in values.enumerate() {
                (0..size).for_each(|lane| value.set(lane, rows[(first + lane) * width + column]));
            }
        };
        let store =
            |values: Vec<R>| (0..size).flat_map(|lane| values.iter().map(move |value| value.get(lane))).collect();
        let mut simulator = robot.simulator::<R>(EngineKind::default()).expect("the model was built for this engine");
        let (mut state, mut ctrl) = (simulator.rest_state(), vec![R::zero(); motors]);
        load(self.states, width, &mut state.qpos.iter_mut().chain(&mut state.qvel));
        load(self.controls, motors, &mut ctrl.iter_mut());
        (0..size).for_each(|lane| simulator.reset(lane, &state, None));
        let mut states = vec![state; self.physics.frame_skip + 1];
        simulator.step(&mut states, &ctrl, Mask::first(size));
        let last = &states[self.physics.frame_skip];
        let Some(deltas) = self.deltas else { return store([&*last.qpos, &*last.qvel].concat()) };
        let mut cotangent = Cotangent::zero_for(robot.description());
        load(deltas, width, &mut cotangent.qpos.iter_mut().chain(&mut cotangent.qvel));
        let physics = simulator.differentiable().expect("the default engine is differentiable");
        physics.pull_back(&states, &ctrl, std::slice::from_mut(&mut cotangent), &[]);
        store([cotangent.qpos, cotangent.qvel, cotangent.ctrl].concat())
    }
}
