//! The lane kernels against Candle's forward pass and autograd, on every instruction set that this machine has.

use candle_core::{DType, Device, Result, Tensor, Var};
use gaitfront_lanes::{Backend, Kernel, Real, Scalar};
use gaitfront_policies::kernels::Parameters;
use gaitfront_policies::{Network, Perceptron, Symmetric};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ROWS: usize = 32;

/// The kernels run the folded form, if there is one.
struct Comparison(Perceptron, Option<Symmetric>);

struct Results {
    outputs: Vec<f64>,
    input_gradient: Vec<f64>,
    parameter_gradient: Vec<f64>,
}

/// The network's outputs, and the gradients of their sum weighted by `seeds`.
fn with_candle(perceptron: &Perceptron, parameters: &[f64], inputs: &[f64], seeds: &[f64]) -> Result<Results> {
    let (cpu, width) = (&Device::Cpu, perceptron.widths()[0]);
    let (parameters, inputs) = (Var::new(parameters, cpu)?, Var::from_slice(inputs, (ROWS, width), cpu)?);
    let (mean, scale) = (Tensor::zeros(width, DType::F64, cpu)?, Tensor::ones(width, DType::F64, cpu)?);
    let outputs = Network::new(perceptron, &parameters, mean, scale)?.unsquashed(&inputs)?.flatten_all()?;
    let gradients = (&outputs * Tensor::new(seeds, cpu)?)?.sum_all()?.backward()?;
    let gradient = |variable: &Var| gradients.get(variable).unwrap().flatten_all()?.to_vec1();
    Ok(Results {
        outputs: outputs.to_vec1()?,
        input_gradient: gradient(&inputs)?,
        parameter_gradient: gradient(&parameters)?,
    })
}

/// It takes `N` passes at once.
fn with_lanes<R: Real, const N: usize>(
    zeros: &Parameters<R>,
    parameters: &[f64],
    inputs: &[f64],
    seeds: &[f64],
) -> Results {
    let (network, mut gradient) = (zeros.clone().with(parameters), zeros.clone());
    let [mut passes, mut deltas] = [0; 2].map(|_| [0; N].map(|_| network.pass()));
    let mut results = Results { outputs: vec![], input_gradient: vec![], parameter_gradient: vec![] };
    let fill = |units: &mut [R], rows: &[f64], first: usize| {
        for (lane, row) in rows.chunks(units.len()).skip(first).take(R::LANES).enumerate() {
            units.iter_mut().zip(row).for_each(|(unit, value)| unit.set(lane, *value));
        }
    };
    for first in (0..ROWS).step_by(N * R::LANES) {
        for index in 0..N {
            fill(passes[index].input_mut(), inputs, first + index * R::LANES);
            fill(deltas[index].output_mut(), seeds, first + index * R::LANES);
        }
        network.forward(passes.each_mut());
        network.backward(passes.each_ref(), deltas.each_mut(), true);
        gradient.accumulate(passes.each_ref(), deltas.each_ref());
        for (pass, deltas) in passes.iter().zip(&deltas) {
            for lane in 0..R::LANES {
                results.outputs.extend(pass.output().iter().map(|unit| unit.get(lane)));
                results.input_gradient.extend(deltas.input().iter().map(|unit| unit.get(lane)));
            }
        }
    }
    results.parameter_gradient = gradient.to_vec(1.0);
    assert!(R::flatten(gradient.values())[parameters.len()..].iter().all(|value| value.to_f64() == 0.0));
    results
}

impl Kernel for Comparison {
    type Output = ();

    fn run<R: Real>(self) {
        let (perceptron, mut random) = (&self.0, ChaCha8Rng::seed_from_u64(1));
        let widths = perceptron.widths();
        let mut parameters = perceptron.random_parameters(1.0, &mut random);
        parameters.iter_mut().for_each(|parameter| *parameter += random.random_range(-0.1..0.1));
        let mut rows = |width: usize| (0..ROWS * width).map(|_| random.random_range(-2.0..2.0)).collect::<Vec<f64>>();
        let (inputs, seeds) = (rows(widths[0]), rows(widths[widths.len() - 1]));

        let (zeros, want) = match &self.1 {
            None => (Parameters::zeros(perceptron), with_candle(perceptron, &parameters, &inputs, &seeds).unwrap()),
            Some(symmetric) => {
                // The odd blocks' biases, which must have no effect, get values too.
                parameters = symmetric.fold(&parameters).iter().map(|parameter| parameter + 0.01).collect();
                let want = with_candle(perceptron, &symmetric.unfold(&parameters), &inputs, &seeds).unwrap();
                let parameter_gradient = symmetric.fold(&want.parameter_gradient);
                (Parameters::folded_zeros(symmetric), Results { parameter_gradient, ..want })
            }
        };
        let (one, two) = (
            with_lanes::<R, 1>(&zeros, &parameters, &inputs, &seeds),
            with_lanes::<R, 2>(&zeros, &parameters, &inputs, &seeds),
        );
        assert!(one.outputs == two.outputs && one.input_gradient == two.input_gradient, "two at once differ");
        for (name, want, got) in [
            ("outputs", &want.outputs, one.outputs),
            ("input gradient", &want.input_gradient, one.input_gradient),
            ("parameter gradient", &want.parameter_gradient, one.parameter_gradient),
            ("parameter gradient of two at once", &want.parameter_gradient, two.parameter_gradient),
        ] {
            assert_eq!(want.len(), got.len());
            let tolerance = 30.0 * R::Scalar::EPSILON * want.iter().fold(0.0, |most, value| value.abs().max(most));
            for (want, got) in want.iter().zip(got) {
                assert!((want - got).abs() <= tolerance, "{name} of {widths:?}: {got} for {want}");
            }
        }
    }
}

#[test]
fn kernels_match_candle() {
    let shapes: [&[usize]; 6] =
        [&[17, 64, 64, 6], &[17, 16, 16, 6], &[1, 1], &[5, 33], &[8, 3, 21, 9, 2], &[40, 7, 17]];
    for backend in Backend::available() {
        shapes.iter().for_each(|widths| backend.run(Comparison(Perceptron::new(widths), None)));
    }
}

/// Some units are paired, and each has a random sign.
fn reflection(width: usize, random: &mut impl Rng) -> Vec<(usize, f64)> {
    let (mut units, mut reflection): (Vec<_>, _) = ((0..width).collect(), vec![(0, 0.0); width]);
    units.shuffle(random);
    while let Some(unit) = units.pop() {
        let (image, sign) =
            (units.pop_if(|_| random.random()).unwrap_or(unit), if random.random() { 1.0 } else { -1.0 });
        (reflection[unit], reflection[image]) = ((image, sign), (unit, sign));
    }
    reflection
}

#[test]
fn folded_kernels_match_candle_on_the_plain_perceptron_which_commutes_with_its_mirror() {
    let shapes: [&[usize]; 6] = [&[47, 64, 32, 12], &[1, 1], &[1, 1, 1], &[5, 33], &[8, 3, 21, 9, 2], &[40, 99, 1]];
    for (seed, widths) in (0..18).zip(shapes.iter().cycle()) {
        let (perceptron, random) = (Perceptron::new(widths), &mut ChaCha8Rng::seed_from_u64(seed));
        let [inputs, outputs] = [widths[0], widths[widths.len() - 1]].map(|width| reflection(width, random));
        let symmetric = Symmetric::new(perceptron.clone(), &inputs, &outputs);
        for backend in Backend::available() {
            backend.run(Comparison(perceptron.clone(), Some(symmetric.clone())));
        }

        let mut draw = |count: usize| (0..count).map(|_| random.random_range(-0.3..0.3)).collect::<Vec<f64>>();
        let (parameters, rows) =
            (symmetric.unfold(&symmetric.fold(&draw(perceptron.parameters()))), draw(ROWS * widths[0]));
        let again = symmetric.unfold(&symmetric.fold(&parameters));
        let image = |of: &[(usize, f64)], rows: &[f64]| -> Vec<f64> {
            rows.chunks(of.len()).flat_map(|row| of.iter().map(|(unit, sign)| sign * row[*unit])).collect()
        };
        let run = |rows: &[f64]| {
            with_candle(&perceptron, &parameters, rows, &vec![0.0; ROWS * outputs.len()]).unwrap().outputs
        };
        for (found, wanted) in
            [(run(&image(&inputs, &rows)), image(&outputs, &run(&rows))), (again, parameters.clone())]
        {
            assert!(found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-12), "seed {seed}");
        }
    }
}
