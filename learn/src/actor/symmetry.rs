//! Perceptrons that commute with a mirror: given the image of an input, they give the image of their output.
//!
//! Neighbouring hidden units are each other's images, which ties each weight to one other. Such a network is still a
//! plain perceptron, and each sample teaches it its image too.

use gaitfront_envs::robot::Reflection;

/// The reflection of a perceptron's flat parameters, for layers of these `widths`.
pub(crate) fn of_parameters(widths: &[usize], inputs: &Reflection, outputs: &Reflection) -> Reflection {
    let of_units = |layer: usize| match layer {
        0 => inputs.clone(),
        _ if layer + 1 == widths.len() => outputs.clone(),
        _ => (0..widths[layer]).map(|unit| ((unit ^ 1).min(widths[layer] - 1), 1.0)).collect(),
    };
    let mut all = Reflection::new();
    for layer in 1..widths.len() {
        let (first, columns, rows) = (all.len(), of_units(layer - 1), of_units(layer));
        for (row, of_row) in &rows {
            all.extend(columns.iter().map(|(column, sign)| (first + row * columns.len() + column, of_row * sign)));
        }
        let first = all.len();
        all.extend(rows.iter().map(|(row, sign)| (first + row, *sign)));
    }
    all
}

/// Replaces `values` by the mean of them and their image.
pub(crate) fn project(reflection: &Reflection, values: &mut [f64]) {
    for (index, (other, sign)) in reflection.iter().enumerate().filter(|(index, (other, _))| index <= other) {
        values[index] = (values[index] + sign * values[*other]) / 2.0;
        values[*other] = sign * values[index];
    }
}

/// Gives each weight's image that weight, so that random ones keep their size.
pub(crate) fn copy_across(reflection: &Reflection, values: &mut [f64]) {
    for (index, (other, sign)) in reflection.iter().enumerate().filter(|(index, (other, _))| index < other) {
        values[*other] = sign * values[index];
    }
    project(reflection, values);
}

#[cfg(test)]
mod tests {
    use gaitfront_envs::random::{Purpose, stream};
    use gaitfront_policies::Perceptron;
    use gaitfront_policies::kernels::Parameters;

    use super::*;

    #[test]
    fn the_image_of_an_input_gives_the_image_of_the_output() {
        let (inputs, outputs) = (vec![(0, 1.0), (2, -1.0), (1, -1.0), (3, -1.0)], vec![(1, 1.0), (0, 1.0), (2, -1.0)]);
        let image =
            |of: &Reflection, values: &[f64]| of.iter().map(|(at, sign)| sign * values[*at]).collect::<Vec<_>>();
        for (seed, widths) in [&[4, 3][..], &[4, 5, 3], &[4, 8, 6, 3]].into_iter().enumerate() {
            let perceptron = Perceptron::new(widths);
            let mut z = perceptron.random_parameters(1.0, &mut stream(seed as u64, Purpose::Weights, 0));
            z.iter_mut().enumerate().for_each(|(index, value)| *value += 0.01 * index as f64);
            project(&of_parameters(widths, &inputs, &outputs), &mut z);
            let mut network = Parameters::<f64>::zeros(&perceptron);
            network.assign(&z);
            let run = |input: &[f64]| {
                let mut pass = network.pass();
                pass.input_mut().copy_from_slice(input);
                network.forward([&mut pass]);
                pass.output().to_vec()
            };
            let input = [0.3, -0.7, 0.2, 0.9];
            let (direct, mirrored) = (run(&input), run(&image(&inputs, &input)));
            assert!(direct[0] != direct[1] && direct[2] != 0.0);
            assert!(image(&outputs, &direct).iter().zip(&mirrored).all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }
}
