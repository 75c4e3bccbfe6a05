//! One set of weights, ready for lanes: the forward pass, and the backward pass to the inputs and the weights.

use std::sync::{Arc, OnceLock};

use gaitfront_lanes::Real;
use gaitfront_policies::kernels::{Parameters, Pass};
use gaitfront_policies::{Instance, Perceptron, Tape};

#[derive(Clone)]
pub(crate) enum Network<R> {
    Fused(Parameters<R>),
    Candle(CandleNetwork),
}

/// The first error that Candle gave. The pass that had it gives NaN, which training counts and stops on.
pub(crate) type FirstError = Arc<OnceLock<String>>;

#[derive(Clone)]
pub(crate) struct CandleNetwork {
    /// There is none if the module could not be built.
    pub instance: Option<Instance>,
    /// The numbers of inputs and of outputs.
    pub sizes: [usize; 2],
    pub parameters: usize,
    pub error: FirstError,
}

/// A gradient by the weights, summed over lanes, in the precision of its [`Network`].
#[derive(Clone)]
pub(crate) enum WeightGradient<R> {
    Fused(Parameters<R>),
    Flat(Vec<f64>),
}

/// A row for each lane, one after another.
fn rows<R: Real>(values: &[R]) -> Vec<f64> {
    (0..R::LANES).flat_map(|lane| values.iter().map(move |value| value.get(lane))).collect()
}

/// Writes `rows` to the lanes from `first` on.
pub(super) fn set_rows<R: Real>(values: &mut [R], first: usize, rows: Option<Vec<f64>>) {
    let Some(rows) = rows else { return values.fill(R::of(f64::NAN)) };
    for (lane, row) in (first..).zip(rows.chunks_exact(values.len())) {
        values.iter_mut().zip(row).for_each(|(value, entry)| value.set(lane, *entry));
    }
}

impl CandleNetwork {
    pub fn attempt<T>(&self, work: impl FnOnce(&Instance) -> candle_core::Result<T>) -> Option<T> {
        work(self.instance.as_ref()?).inspect_err(|error| _ = self.error.set(error.to_string())).ok()
    }
}

impl<R: Real> Network<R> {
    /// Room for one pass. Candle keeps its own hidden units.
    pub fn pass(&self) -> Pass<R> {
        match self {
            Self::Fused(fused) => fused.pass(),
            Self::Candle(candle) => Parameters::zeros(&Perceptron::new(&candle.sizes)).pass(),
        }
    }

    /// Room for a gradient, which has to be cleared before use.
    pub fn gradient(&self) -> WeightGradient<R> {
        match self {
            Self::Fused(fused) => WeightGradient::Fused(fused.clone()),
            Self::Candle(candle) => WeightGradient::Flat(vec![0.0; candle.parameters]),
        }
    }

    /// Fills in the output of `pass` from its input.
    pub fn forward(&self, pass: &mut Pass<R>) {
        match self {
            Self::Fused(fused) => fused.forward([pass]),
            Self::Candle(candle) => {
                let outputs = candle.attempt(|instance| instance.forward(&rows(pass.input())));
                set_rows(pass.output_mut(), 0, outputs);
            }
        }
    }

    /// The same for two passes, which the kernels do faster together.
    pub fn forward_pair(&self, passes: &mut [Pass<R>; 2]) {
        match self {
            Self::Fused(fused) => fused.forward(passes.each_mut()),
            Self::Candle(_) => passes.iter_mut().for_each(|pass| self.forward(pass)),
        }
    }

    /// From the outputs of `deltas`, adds to `gradient`.
    pub fn backward_pair(&self, passes: &[Pass<R>; 2], deltas: &mut [Pass<R>; 2], gradient: &mut WeightGradient<R>) {
        if let (Self::Fused(fused), WeightGradient::Fused(gradient)) = (self, &mut *gradient) {
            fused.backward(passes.each_ref(), deltas.each_mut(), false);
            return gradient.accumulate(passes.each_ref(), deltas.each_ref());
        }
        for (pass, deltas) in passes.iter().zip(deltas) {
            self.backward(pass, self.tape(pass).as_ref(), deltas, false, gradient);
        }
    }

    /// What [`Self::backward`] needs besides `pass`. Candle repeats the pass, so that lanes zeroed since add nothing.
    pub fn tape(&self, pass: &Pass<R>) -> Option<Tape> {
        let Self::Candle(candle) = self else { return None };
        candle.attempt(|instance| instance.record(&rows(pass.input())))
    }

    /// From the output of `deltas`, adds to `gradient` and, if `to_input`, fills in the input of `deltas`.
    pub fn backward(
        &self,
        pass: &Pass<R>,
        tape: Option<&Tape>,
        deltas: &mut Pass<R>,
        to_input: bool,
        gradient: &mut WeightGradient<R>,
    ) {
        match (self, gradient) {
            (Self::Fused(fused), WeightGradient::Fused(gradient)) => {
                fused.backward([pass], [deltas], to_input);
                gradient.accumulate([pass], [deltas]);
            }
            (Self::Candle(candle), WeightGradient::Flat(gradient)) => {
                let inputs = tape
                    .and_then(|tape| candle.attempt(|module| module.backward(tape, &rows(deltas.output()), gradient)));
                if inputs.is_none() {
                    gradient.fill(f64::NAN);
                }
                set_rows(deltas.input_mut(), 0, inputs);
            }
            _ => unreachable!("a gradient comes from its network"),
        }
    }
}

impl<R: Real> WeightGradient<R> {
    #[inline(always)]
    pub fn clear(&mut self) {
        match self {
            Self::Fused(fused) => fused.values_mut().fill(R::zero()),
            Self::Flat(flat) => flat.fill(0.0),
        }
    }

    /// The sum of `parts` times `factor`. The first part is used up.
    pub fn total<'a>(mut parts: impl Iterator<Item = &'a mut Self>, factor: f64) -> Vec<f64> {
        match parts.next().expect("there is a part") {
            Self::Fused(sums) => {
                let terms = parts.filter_map(|part| if let Self::Fused(terms) = part { Some(terms) } else { None });
                sums.add_all(&mut terms.collect::<Vec<_>>());
                sums.to_vec(factor)
            }
            Self::Flat(sums) => {
                for terms in parts.filter_map(|part| if let Self::Flat(terms) = part { Some(terms) } else { None }) {
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += *term);
                }
                sums.iter().map(|sum| factor * sum).collect()
            }
        }
    }
}
