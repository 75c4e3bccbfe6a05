//! A network with different weights in each lane, for evolution strategies.

use gaitfront_lanes::Real;
use gaitfront_policies::kernels::Pass;

use super::network::{CandleNetwork, set_rows};
use super::spec::{Kind, NetworkSpec};

pub(crate) enum Perturbed<'a, R> {
    Fused(LanePerceptrons<'a, R>),
    /// A module for each lane in use.
    Candle(Vec<CandleNetwork>),
}

pub(crate) struct LanePerceptrons<'a, R> {
    widths: &'a [usize],
    /// In the order that a `Perceptron` describes.
    weights: Vec<R>,
    units: Vec<R>,
}

impl<'a, R: Real> Perturbed<'a, R> {
    /// Each of `lanes` is a radius and a direction, and gets the weights `z + radius × direction`.
    pub fn new<'d>(spec: &'a NetworkSpec, z: &[f64], lanes: impl Iterator<Item = (f64, &'d [f32])>) -> Self {
        let weights_of = |(radius, direction): (f64, &'d [f32])| {
            z.iter().zip(direction).map(move |(centre, along)| centre + radius * f64::from(*along))
        };
        match &spec.kind {
            Kind::Fused(perceptron) => {
                let (widths, mut weights) = (perceptron.widths(), vec![R::zero(); z.len()]);
                for (lane, values) in lanes.map(weights_of).enumerate() {
                    weights.iter_mut().zip(values).for_each(|(weight, value)| weight.set(lane, value));
                }
                Self::Fused(LanePerceptrons { widths, weights, units: vec![R::zero(); widths.iter().sum()] })
            }
            Kind::Candle(_, module) | Kind::Custom(_, module) => Self::Candle(
                lanes.map(|lane| spec.on_candle(module, &weights_of(lane).collect::<Vec<_>>(), false)).collect(),
            ),
        }
    }

    /// Fills in the output of `pass` from its input.
    pub fn forward(&mut self, pass: &mut Pass<R>) {
        match self {
            Self::Fused(perceptrons) => perceptrons.forward(pass),
            Self::Candle(networks) => {
                for (lane, network) in networks.iter().enumerate() {
                    let input: Vec<f64> = pass.input().iter().map(|value| value.get(lane)).collect();
                    set_rows(pass.output_mut(), lane, network.attempt(|instance| instance.forward(&input)));
                }
            }
        }
    }
}

impl<R: Real> LanePerceptrons<'_, R> {
    fn forward(&mut self, pass: &mut Pass<R>) {
        R::compiled(
            #[inline(always)]
            || {
                let (mut inputs, mut later) = self.units.split_at_mut(self.widths[0]);
                let mut parameters = &self.weights[..];
                inputs.copy_from_slice(pass.input());
                for &width in &self.widths[1..] {
                    let ((weights, rest), (outputs, beyond)) =
                        (parameters.split_at(width * inputs.len()), later.split_at_mut(width));
                    for ((output, row), bias) in outputs.iter_mut().zip(weights.chunks_exact(inputs.len())).zip(rest) {
                        let mut sum = *bias;
                        for (weight, input) in row.iter().zip(&*inputs) {
                            sum = weight.mul_add(*input, sum);
                        }
                        *output = if beyond.is_empty() { sum } else { sum.tanh() };
                    }
                    (inputs, later, parameters) = (outputs, beyond, &rest[width..]);
                }
                pass.output_mut().copy_from_slice(inputs);
            },
        );
    }
}
