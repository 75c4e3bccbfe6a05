//! The few operations on slices that the solvers share.

use gaitfront_lanes::thread_pool;

/// With fewer variables than this, waking a thread costs more than it saves.
const LEAST_SHARED: usize = 12_000;

/// Does `job` for each of `items`, on several threads if this many `variables` are worth it.
pub(crate) fn for_each<T: Send>(variables: usize, items: &mut [T], job: impl Fn(&mut T) + Sync) {
    if variables < LEAST_SHARED { items.iter_mut().for_each(job) } else { thread_pool::for_each_mut(items, job) }
}

/// Eight partial sums let the compiler vectorise without changing the result from one machine to the next.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for k in 0..8 {
            sums[k] += a[k] * b[k];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// `sum += factor * term`.
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// `−Hλ`, the gradients being the columns of H.
pub(crate) fn descent(gradients: &[Vec<f64>], lambda: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; gradients[0].len()];
    gradients.iter().zip(lambda).for_each(|(gradient, weight)| add_scaled(&mut sum, -weight, gradient));
    sum
}

/// The point a fraction `t` of the way from `from` to `to`.
pub(crate) fn between(from: &[f64], to: &[f64], t: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| (1.0 - t) * from + t * to).collect()
}
