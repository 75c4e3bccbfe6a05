//! Evenly spread positions of a dial (Das and Dennis, 1998). A position is a share for each objective, and those sum to 1.

/// The finest even lattice that has no more than `most` positions. It always has the corners.
pub fn lattice(objectives: usize, most: usize) -> Vec<Vec<f64>> {
    let size = |divisions: usize| (1..objectives).fold(1.0, |size, k| size * (divisions + k) as f64 / k as f64);
    let divisions = (1..).find(|divisions| size(divisions + 1) > most as f64).expect("lattices grow");
    let shares = |parts: Vec<usize>| parts.iter().map(|part| *part as f64 / divisions as f64).collect();
    compositions(divisions, objectives).into_iter().map(shares).collect()
}

/// Every way to write `total` as a sum of this many `parts`.
fn compositions(total: usize, parts: usize) -> Vec<Vec<usize>> {
    if parts == 1 {
        return vec![vec![total]];
    }
    let after =
        |first| compositions(total - first, parts - 1).into_iter().map(move |rest| [vec![first], rest].concat());
    (0..=total).flat_map(after).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lattice_is_the_finest_that_fits_and_keeps_its_corners() {
        assert_eq!(lattice(2, 3), [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]);
        assert_eq!(
            [(2, 33), (3, 27), (3, 28), (4, 2), (12, 33)].map(|(of, most)| lattice(of, most).len()),
            [33, 21, 28, 4, 12]
        );
        assert!(lattice(4, 100).iter().all(|shares| (shares.iter().sum::<f64>() - 1.0).abs() < 1e-12));
    }
}
