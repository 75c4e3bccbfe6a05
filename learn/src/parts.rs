//! How a mini-batch is cut into jobs for threads. That depends on its size alone, so the weights do not depend on them.

use gaitfront_lanes::thread_pool;

/// Enough to keep a large laptop busy. Each part has a gradient of its own to clear and add.
const MOST_PARTS: usize = 16;
/// The kernels take two rows at a time, and a part is worth its gradient from this many pairs.
const LEAST_PAIRS: usize = 3;

/// Does `job` for each part of a mini-batch's `rows`, with one of `parts` for its room. Returns those that it used.
pub(crate) fn for_each_part<'a, P: Clone + Send, T: Sync>(
    parts: &'a mut Vec<P>,
    rows: &[T],
    job: impl Fn(&mut P, &[T]) + Sync,
) -> &'a mut [P] {
    let chunks = split(rows);
    while parts.len() < chunks.len() {
        parts.push(parts[0].clone());
    }
    thread_pool::for_each_mut(&mut parts.iter_mut().zip(&chunks).collect::<Vec<_>>(), |(part, rows)| job(part, rows));
    &mut parts[..chunks.len()]
}

/// `rows` in parts whose numbers of pairs differ by at most one.
fn split<T>(rows: &[T]) -> Vec<&[T]> {
    let pairs = rows.len().div_ceil(2);
    let count = (pairs / LEAST_PAIRS).clamp(1, MOST_PARTS);
    let start = |part: usize| (2 * (part * pairs).div_ceil(count)).min(rows.len());
    (0..count).map(|part| &rows[start(part)..start(part + 1)]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_is_in_one_part_and_a_usual_mini_batch_has_sixteen() {
        for count in 1..300 {
            let rows: Vec<_> = (0..count).collect();
            assert!(split(&rows).concat() == rows && split(&rows).iter().all(|part| !part.is_empty()), "{count}");
        }
        assert!(split(&[0; 100]).iter().filter(|part| (6..=8).contains(&part.len())).count() == 16);
    }
}
