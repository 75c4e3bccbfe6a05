//! Places a warehouse on a plot of land so that it is near the customers of two regions.
//!
//! Run with `cargo run --release --example warehouse`.

use gaitfront_optim::{Batch, Error, Optimiser, Problem, Rmgda, Schedule, Set, Stop};

/// One objective per region: the mean distance to its customers.
struct Regions(Vec<Vec<[f64; 2]>>);

impl Problem for Regions {
    fn objectives(&self) -> usize {
        self.0.len()
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        for (gradient, customers) in gradients.iter_mut().zip(&self.0) {
            for [x, y] in customers {
                let scale = (z[0] - x).hypot(z[1] - y) * customers.len() as f64;
                gradient[0] += (z[0] - x) / scale;
                gradient[1] += (z[1] - y) / scale;
            }
        }
    }
}

fn main() -> Result<(), Error> {
    let mut regions = Regions(vec![vec![[-4.0, 3.0], [-5.0, 1.0], [-3.0, 2.5]], vec![[4.0, 4.0], [6.0, 2.0]]]);
    let plot = Set::Ball { centre: vec![0.0, 0.0], radius: 2.0 };
    for west in [0.2, 0.5, 0.8] {
        let mut settings = Rmgda::default();
        settings.preference = Some(vec![west, 1.0 - west]);
        // A large ρ that falls slowly keeps the weights near the preference.
        (settings.rho, settings.schedule) = (100.0, Schedule::Polynomial { beta: 0.5 });

        let mut optimiser = Optimiser::new(settings, plot.clone(), vec![0.0, 0.0], &regions)?;
        let stopped = optimiser.minimise(&mut regions, Stop::after(10_000).or_residual(1e-8))?;
        let (point, steps) = (optimiser.point(), optimiser.iterations());
        println!("{west} on the west: build at {point:.3?} ({stopped:?} after {steps} iterations)");
    }
    Ok(())
}
