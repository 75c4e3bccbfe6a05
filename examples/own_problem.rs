//! Finds the front of a problem of your own: where to put a depot that should be near two towns.
//!
//! `cargo run --release --example own_problem`

use gaitfront::envs::{Environment, Estimate, Evaluation, Split};
use gaitfront::optim::{Batch, Problem};
use gaitfront::{Output, Settings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const TOWNS: [[f64; 2]; 2] = [[-1.0, 0.0], [1.0, 0.0]];
const CUSTOMERS: usize = 500;

/// Each objective is the mean squared distance to one town's customers.
struct Depot {
    /// For training and then held out: each town's customers.
    customers: [[Vec<[f64; 2]>; 2]; 2],
}

impl Depot {
    fn new(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut draw =
            |town: [f64; 2]| (0..CUSTOMERS).map(|_| town.map(|x| x + random.random_range(-0.3..0.3))).collect();
        Self { customers: [TOWNS.map(&mut draw), TOWNS.map(&mut draw)] }
    }
}

fn squared_distances(z: &[f64], customers: &[[f64; 2]]) -> Estimate {
    Estimate::of(customers.iter().map(|[x, y]| (z[0] - x).powi(2) + (z[1] - y).powi(2)))
}

impl Problem for Depot {
    fn objectives(&self) -> usize {
        TOWNS.len()
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        for (gradient, customers) in gradients.iter_mut().zip(&self.customers[0]) {
            for (axis, partial) in gradient.iter_mut().enumerate() {
                *partial =
                    customers.iter().map(|customer| 2.0 * (z[axis] - customer[axis])).sum::<f64>() / CUSTOMERS as f64;
            }
        }
    }

    /// A front steers by the objectives' values.
    fn values(&mut self, z: &[f64], _: &Batch) -> Option<Vec<f64>> {
        Some(self.customers[0].iter().map(|customers| squared_distances(z, customers).mean).collect())
    }
}

impl Environment for Depot {
    fn objective_names(&self) -> Vec<String> {
        vec!["west".into(), "east".into()]
    }

    fn start(&self) -> Vec<f64> {
        vec![0.0, 3.0]
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation> {
        let towns = match split {
            Split::Train => &self.customers[0],
            Split::Validation => return None,
            Split::Test => &self.customers[1],
        };
        let samples = limit.unwrap_or(CUSTOMERS).min(CUSTOMERS);
        let objectives = towns.iter().map(|customers| squared_distances(z, &customers[..samples])).collect();
        Some(Evaluation::new(samples, objectives, Vec::new()))
    }

    fn weights(&self, z: &[f64]) -> Vec<(String, f64)> {
        vec![("x".into(), z[0]), ("y".into(), z[1])]
    }
}

fn main() -> gaitfront::Result<()> {
    let settings = Settings::custom("depot", Depot::new).set("front.points", 100).set("front.reference", "[5, 5]");
    let run = gaitfront::front(&settings, &mut ())?;
    let (front, chosen) = (run.front()?, run.pick("west <= 0.5", Output::default())?);
    println!(
        "{} points, with a hypervolume of {:.2}, in {}",
        front.scores().len(),
        front.hypervolume()?,
        run.folder().display()
    );
    println!("Nearest to the east, within reach of the west: {:.2?}", chosen.scores()?.weights);

    // The exact front is (t² + c, (2 − t)² + c), for t from 0 to 2 and a variance c of 0.06.
    let exact = 4.94 * 4.94 - 8.0 / 3.0;
    assert!((front.hypervolume()? / exact - 1.0).abs() < 0.02);
    Ok(())
}
