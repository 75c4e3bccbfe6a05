//! Trains a recurrent Candle network to move the cheetah, by differentiating through the physics.
//!
//! `RAYON_NUM_THREADS=1 cargo run --release --example own_network`. Without that variable, Candle counts the cores at
//! every matrix product.

use candle_core::{DType, Device, Module, Result, Tensor, Var};
use candle_nn::rnn::{GRU, GRUState, RNN, gru};
use candle_nn::{Linear, VarBuilder, VarMap, linear};
use gaitfront::envs::robot::Physics;
use gaitfront::optim::{Batch, Optimiser, Problem, Rmgda, Set, StepRule};
use gaitfront::sim::Model;

const ROBOTS: usize = 32;
const MEMORY: usize = 24;
/// Control steps that one gradient passes through, and how many such windows make an episode.
const WINDOW: usize = 10;
const WINDOWS: usize = 20;

struct Runner {
    physics: Physics,
    memory: GRU,
    motors: Linear,
    variables: Vec<Var>,
    /// The robots' states and the network's memory, which carry over from one window to the next.
    carried: (Tensor, GRUState),
    windows: usize,
}

fn fresh_start() -> Result<(Tensor, GRUState)> {
    let states = Tensor::rand(-0.1_f32, 0.1, (ROBOTS, 18), &Device::Cpu)?;
    Ok((states, GRUState { h: Tensor::zeros((ROBOTS, MEMORY), DType::F32, &Device::Cpu)? }))
}

impl Runner {
    /// Runs one window, and returns its two costs: minus the speed, and the energy.
    fn window(&mut self) -> Result<[Tensor; 2]> {
        if self.windows.is_multiple_of(WINDOWS) {
            self.carried = fresh_start()?;
        }
        let ((mut states, mut memory), mut energy) = (self.carried.clone(), Tensor::new(0_f32, &Device::Cpu)?);
        let start = states.narrow(1, 0, 1)?;
        for _ in 0..WINDOW {
            let observations = Tensor::cat(&[states.narrow(1, 1, 8)?, (states.narrow(1, 9, 9)? * 0.2)?], 1)?;
            memory = self.memory.step(&observations, &memory)?;
            let actions = self.motors.forward(memory.h())?.tanh()?;
            energy = (energy + (actions.sqr()?.sum_all()? / (ROBOTS * WINDOW) as f64)?)?;
            states = self.physics.step(&states, &actions)?;
        }
        (self.carried, self.windows) = ((states.detach(), GRUState { h: memory.h().detach() }), self.windows + 1);
        Ok([((start - states.narrow(1, 0, 1)?)?.mean_all()? / (0.05 * WINDOW as f64))?, energy])
    }

    fn flat(&self, of: impl Fn(&Var) -> Tensor) -> Result<Vec<f64>> {
        let parts = self.variables.iter().map(|variable| of(variable).flatten_all()).collect::<Result<Vec<_>>>()?;
        Tensor::cat(&parts, 0)?.to_dtype(DType::F64)?.to_vec1()
    }

    fn differentiate(&mut self, mut z: &[f64], gradients: &mut [Vec<f64>]) -> Result<()> {
        for variable in &self.variables {
            let own = z.split_off(..variable.elem_count()).unwrap_or_default();
            variable.set(&Tensor::from_slice(own, variable.shape(), &Device::Cpu)?.to_dtype(DType::F32)?)?;
        }
        for (cost, gradient) in self.window()?.iter().zip(gradients) {
            let found = cost.backward()?;
            *gradient = self.flat(|variable| found.get(variable).expect("every weight is used").clone())?;
        }
        Ok(())
    }

    /// The mean speed and energy over a whole episode.
    fn score(&mut self) -> Result<[f32; 2]> {
        let mut means = [0.0; 2];
        for _ in 0..WINDOWS {
            for (mean, cost) in means.iter_mut().zip(self.window()?) {
                *mean += cost.to_scalar::<f32>()? / WINDOWS as f32;
            }
        }
        Ok([-means[0], means[1]])
    }
}

impl Problem for Runner {
    fn objectives(&self) -> usize {
        2
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        self.differentiate(z, gradients).expect("the shapes fit");
    }
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let (model, weights) = (Model::from_mjcf(include_str!("../assets/robots/cheetah.xml"), "cheetah")?, VarMap::new());
    let builder = VarBuilder::from_varmap(&weights, DType::F32, &Device::Cpu);
    let (memory, motors) =
        (gru(17, MEMORY, Default::default(), builder.pp("memory"))?, linear(MEMORY, 6, builder.pp("motors"))?);
    let (physics, variables) = (Physics::new(model, 5), weights.all_vars());
    let mut runner = Runner { physics, memory, motors, variables, carried: fresh_start()?, windows: 0 };

    let mut settings = Rmgda::default();
    (settings.preference, settings.rho, settings.relative_rho) = (Some(vec![0.85, 0.15]), 1e6, true);
    (settings.sigma, settings.step_rule) = (10.0, StepRule::Adaptive { scale: 5.0, momentum: 0.9, memory: 0.99 });
    let mut optimiser =
        Optimiser::new(settings, Set::Free, runner.flat(|variable| variable.as_tensor().clone())?, &runner)?;
    for _ in 0..6 {
        (0..5 * WINDOWS).try_for_each(|_| optimiser.step(&mut runner).map(drop))?;
        let [speed, energy] = runner.score()?;
        println!("iteration {}: {speed:.2} m/s at energy {energy:.2}", optimiser.iterations());
    }
    Ok(())
}
