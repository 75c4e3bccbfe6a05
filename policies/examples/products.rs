//! Times the kernels on `joystick`'s policy, beside the processor's peak of multiply-adds and Candle's matrix products,
//! which are the `gemm` crate's.
//!
//! `RAYON_NUM_THREADS=1 cargo run --release -p gaitfront-policies --example products`

use std::hint::black_box;
use std::time::Instant;

use candle_core::{Device, Tensor};
use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_policies::Perceptron;
use gaitfront_policies::kernels::Parameters;
use rand::SeedableRng;

const WIDTHS: [usize; 4] = [141, 128, 96, 12];
/// The samples in a thread's part of a mini-batch.
const SAMPLES: usize = 96;
const ROUNDS: usize = 9;

/// How many of its `multiply_adds` some `work` does in a nanosecond.
fn rate(multiply_adds: usize, mut work: impl FnMut()) -> f64 {
    let (began, mut count) = (Instant::now(), 0);
    while began.elapsed().as_millis() < 50 {
        work();
        count += multiply_adds;
    }
    count as f64 / began.elapsed().as_nanos() as f64
}

/// A sample's multiply-adds: forwards, to the weights' gradient, and back through all but the first layer.
fn of_sample() -> usize {
    3 * WIDTHS.array_windows().map(|[inputs, outputs]| inputs * outputs).sum::<usize>() - WIDTHS[0] * WIDTHS[1]
}

/// Independent sums that never leave their registers.
fn peak<R: Real>() -> f64 {
    let count = R::REGISTERS.min(16) * 3 / 4;
    rate(10_000 * count * R::LANES, || {
        R::compiled(
            #[inline(always)]
            || {
                let (mut sums, factor) = (black_box([R::of(1.0); 12]), black_box(R::of(0.5)));
                for _ in 0..10_000 {
                    for sum in &mut sums[..R::REGISTERS.min(16) * 3 / 4] {
                        *sum = sum.mul_add(factor, factor);
                    }
                }
                black_box(sums);
            },
        );
    })
}

/// With the tanh, its derivative and the biases, whose operations do not count.
fn kernels<R: Real>() -> f64 {
    let perceptron = Perceptron::new(&WIDTHS);
    let (mut network, mut gradient) = (Parameters::<R>::zeros(&perceptron), Parameters::zeros(&perceptron));
    network.assign(&perceptron.random_parameters(1.0, &mut rand_chacha::ChaCha8Rng::seed_from_u64(0)));
    let [mut passes, mut deltas] = [0; 2].map(|_| [network.pass(), network.pass()]);
    passes.iter_mut().for_each(|pass| pass.input_mut().fill(R::of(0.5)));
    deltas.iter_mut().for_each(|deltas| deltas.output_mut().fill(R::of(0.5)));
    rate(2 * R::LANES * of_sample(), || {
        network.forward(passes.each_mut());
        network.backward(passes.each_ref(), deltas.each_mut(), false);
        gradient.accumulate(passes.each_ref(), deltas.each_ref());
    })
}

/// The products alone.
fn candle() -> candle_core::Result<f64> {
    let mut products = Vec::new();
    for (layer, &[inputs, outputs]) in WIDTHS.array_windows().enumerate() {
        let matrix = |rows: usize, columns: usize| Tensor::rand(-1_f32, 1.0, (rows, columns), &Device::Cpu);
        let (units, weights, deltas) = (matrix(SAMPLES, inputs)?, matrix(outputs, inputs)?, matrix(SAMPLES, outputs)?);
        products.extend([(units.clone(), weights.t()?), (deltas.t()?, units)]);
        products.extend((layer > 0).then_some((deltas, weights)));
    }
    let multiply = |(left, right): &(Tensor, Tensor)| drop(left.matmul(right).expect("the shapes fit"));
    Ok(rate(SAMPLES * of_sample(), || products.iter().for_each(multiply)))
}

struct Round;

impl Kernel for Round {
    type Output = candle_core::Result<[f64; 3]>;

    fn run<R: Real>(self) -> Self::Output {
        Ok([peak::<R>(), kernels::<R>(), candle()?])
    }
}

fn spread(values: impl Iterator<Item = f64>) -> String {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    format!("{:.2} ({:.2} to {:.2})", values[ROUNDS / 2], values[0], values[ROUNDS - 1])
}

fn main() -> candle_core::Result<()> {
    for backend in Backend::available().into_iter().filter(|backend| *backend != Backend::F64) {
        let rounds = (0..ROUNDS).map(|_| backend.run(Round)).collect::<Result<Vec<_>, _>>()?;
        println!(
            "{}: a peak of {} multiply-adds a nanosecond",
            backend.name(),
            spread(rounds.iter().map(|[peak, ..]| *peak))
        );
        println!("  kernels / peak: {}", spread(rounds.iter().map(|[peak, kernels, _]| kernels / peak)));
        println!("  kernels / Candle: {}", spread(rounds.iter().map(|[_, kernels, candle]| kernels / candle)));
    }
    Ok(())
}
