//! How a mini-batch is cut into jobs for threads. That depends on its size alone, so the weights do not depend on them.

/// Enough to keep a large laptop busy. Each part has a gradient of its own to clear and add.
pub(crate) const MOST_PARTS: usize = 16;
/// The kernels take two rows at a time, and a part is worth its gradient from this many pairs.
const LEAST_PAIRS: usize = 3;

/// `rows` in parts whose numbers of pairs differ by at most one.
pub(crate) fn parts<T>(rows: &[T]) -> Vec<&[T]> {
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
            assert!(parts(&rows).concat() == rows && parts(&rows).iter().all(|part| !part.is_empty()), "{count}");
        }
        assert!(parts(&[0; 100]).iter().filter(|part| (6..=8).contains(&part.len())).count() == 16);
    }
}
