//! Trains the cheetah with a Candle network of your own: residual blocks with LayerNorm.
//!
//! `RAYON_NUM_THREADS=1 cargo run --release --example residual_policy [SEED]`

use gaitfront::candle_core::{Module, Result, Tensor};
use gaitfront::candle_nn::{LayerNorm, Linear, VarBuilder, layer_norm_no_bias, linear};
use gaitfront::{Architecture, Settings};

const WIDTH: usize = 48;
const BLOCKS: usize = 2;

struct Residual {
    input: Linear,
    blocks: Vec<(LayerNorm, Linear)>,
    output: Linear,
}

impl Residual {
    fn new(variables: VarBuilder, observations: usize, actions: usize) -> Result<Self> {
        // With a bias, Candle's LayerNorm has no backward pass.
        let block = |own: VarBuilder| {
            Ok((layer_norm_no_bias(WIDTH, 1e-5, own.pp("norm"))?, linear(WIDTH, WIDTH, own.pp("linear"))?))
        };
        Ok(Self {
            input: linear(observations, WIDTH, variables.pp("input"))?,
            blocks: (0..BLOCKS).map(|index| block(variables.pp("blocks").pp(index))).collect::<Result<_>>()?,
            output: linear(WIDTH, actions, variables.pp("output"))?,
        })
    }
}

impl Module for Residual {
    fn forward(&self, observations: &Tensor) -> Result<Tensor> {
        let mut hidden = self.input.forward(observations)?.tanh()?;
        for (norm, layer) in &self.blocks {
            hidden = (&hidden + layer.forward(&norm.forward(&hidden)?)?.tanh()?)?;
        }
        self.output.forward(&hidden)
    }
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let seed = std::env::args().nth(1).map_or(Ok(0), |seed| seed.parse())?;
    let settings = Settings::new("cheetah").architecture(Architecture::new(Residual::new)).seed(seed).iterations(3000);
    let run = gaitfront::train(&settings, &mut ())?;
    let scores = run.scores()?;
    let [speed, falls] = ["speed", "fall_rate"].map(|name| scores.metric(name).unwrap_or_default());
    println!("{speed:.2} m/s with a fall rate of {falls}, in {}", run.folder().display());
    assert!(speed >= 5.0);
    Ok(())
}
