//! The measures of a front, against counting and against shapes whose answers are known.

use gaitfront_optim::front::{Front, covers};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SIDE: usize = 9;

/// Points on a lattice, so that ties and repeats are common. Some lie beyond the reference.
fn lattice_points(seed: u64, objectives: usize) -> Vec<Vec<f64>> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let count = random.random_range(1..30);
    (0..count).map(|_| (0..objectives).map(|_| random.random_range(0..SIDE + 2) as f64).collect()).collect()
}

fn dominated_cells(points: &[Vec<f64>], objectives: usize) -> usize {
    let corner =
        |cell: usize| (0..objectives).map(|axis| (cell / SIDE.pow(axis as u32) % SIDE) as f64).collect::<Vec<_>>();
    let is_dominated = |corner: &Vec<f64>| points.iter().any(|point| point.iter().zip(corner).all(|(a, b)| a <= b));
    (0..SIDE.pow(objectives as u32)).map(corner).filter(is_dominated).count()
}

#[test]
fn hypervolume_is_the_count_of_dominated_cells() {
    for (objectives, seed) in
        [1, 2, 3, 4].into_iter().flat_map(|objectives| (0..100).map(move |seed| (objectives, seed)))
    {
        let points = lattice_points(seed, objectives);
        let volume = Front::of(&points).unwrap().hypervolume(&vec![SIDE as f64; objectives]).unwrap();
        assert_eq!(volume, dominated_cells(&points, objectives) as f64, "{points:?}");
    }
}

#[test]
fn a_front_and_its_sparsity_match_a_search_of_every_pair() {
    for seed in 0..200 {
        let points = lattice_points(seed, 3);
        let beats = |a: usize, b: usize| covers(&points[a], &points[b]) && (points[a] != points[b] || a < b);
        let wanted: Vec<usize> =
            (0..points.len()).filter(|own| !(0..points.len()).any(|other| beats(other, *own))).collect();
        let front = Front::of(&points).unwrap();
        let mut found = front.indices().to_vec();
        found.sort();
        assert_eq!(found, wanted);

        let squared_gaps = |axis: usize| {
            let is_taken = |value: &usize| wanted.iter().any(|point| points[*point][axis] == *value as f64);
            let taken: Vec<usize> = (0..SIDE + 2).filter(is_taken).collect();
            taken.windows(2).map(|pair| (pair[1] - pair[0]).pow(2)).sum::<usize>() as f64
        };
        let squares: f64 = (0..3).map(squared_gaps).sum();
        assert_eq!(front.sparsity(), squares / (wanted.len() as f64 - 1.0).max(1.0));
    }
}

#[test]
fn the_estimate_is_near_the_exact_hypervolume() {
    for seed in 0..5 {
        let (front, reference) = (Front::of(&lattice_points(seed, 5)).unwrap(), [12.0; 5]);
        let ratio = front.estimated_hypervolume(&reference, 50_000).unwrap() / front.hypervolume(&reference).unwrap();
        assert!((ratio - 1.0).abs() < 0.02, "{ratio}");
    }
}

#[test]
fn the_knee_is_at_the_bend_or_else_in_the_middle_whatever_the_scale() {
    let knee = |curve: fn(f64) -> f64| {
        [1.0, 1000.0].map(|scale| {
            let points: Vec<_> = (0..=100).map(|step| step as f64 / 100.0).map(|x| [x, scale * curve(x)]).collect();
            Front::of(&points).unwrap().knee().unwrap()
        })
    };
    assert_eq!(knee(|x| f64::max(1.0 - 4.0 * x, (1.0 - x) / 4.0)), [20; 2]);
    assert_eq!(knee(|x| 1.0 - x), [50; 2]);
    assert_eq!(knee(|x| (1.0 - x * x).sqrt()), [71; 2]);
}

#[test]
fn points_that_are_not_finite_or_do_not_match_are_refused() {
    assert!(Front::of(&[[0.0, f64::NAN]]).is_err());
    assert!(Front::of(&[vec![0.0, 1.0], vec![1.0]]).is_err());
    assert!(Front::of(&[[0.0, 1.0]]).unwrap().hypervolume(&[2.0]).is_err());
}
