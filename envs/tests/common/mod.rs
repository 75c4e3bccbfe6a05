//! Small made-up data sets, and environments built from them with the built-in settings.

use gaitfront_envs::{BuildError, Environment, Source, logistic, portfolio, qm9, synthetic};
use gaitfront_lanes::Backend;
use gaitfront_optim::Batch;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use toml::Table;

pub type Built = Result<Box<dyn Environment>, BuildError>;

/// The environment `name`, with `changes` to its settings, on the files `data`.
pub fn build(name: &str, changes: &str, data: &[&str]) -> Built {
    let path = format!("{}/../assets/tasks/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    let mut settings: Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    for (section, keys) in changes.parse::<Table>().unwrap() {
        settings[&section].as_table_mut().unwrap().extend(keys.as_table().unwrap().clone());
    }
    macro_rules! section {
        ($name:expr) => {
            settings[$name].clone().try_into().unwrap()
        };
    }
    let sources: Vec<Source> =
        data.iter().zip(["my.csv", "my.sdf"]).map(|(text, name)| Source::new(name, text)).collect();
    let (first, backend) = (sources.first(), backend());
    match name {
        "logistic" => logistic::environment(&section!(name), first, &section!("table"), 0, backend),
        "portfolio" => {
            portfolio::environment(&section!(name), &section!("market"), first, &section!("table"), 0, backend)
        }
        "qm9" => qm9::environment(&section!(name), &sources[0], sources.get(1), &section!("table"), 0),
        _ => Ok(synthetic::environment(section!("synthetic"), 0, backend)?),
    }
}

pub fn gradients(environment: &mut dyn Environment, z: &[f64]) -> Vec<Vec<f64>> {
    let mut gradients = vec![vec![0.0; z.len()]; environment.objectives()];
    environment.gradients(z, &Batch::FULL, &mut gradients);
    gradients
}

fn table(header: &str, rows: usize, mut row: impl FnMut(usize, &mut ChaCha8Rng) -> String) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    (0..rows).fold(format!("{header}\n"), |text, index| text + &row(index, &mut random) + "\n")
}

pub fn patients() -> String {
    table("age,dose,sex,weight,label", 60, |index, random| {
        let (age, dose, weight) =
            (random.random_range(20..80), random.random_range(-2.0..2.0), random.random_range(50.0..90.0));
        let label = u8::from(dose + random.random_range(-1.0..1.0) > 0.0);
        format!("{age},{dose:.2},{},{weight:.1},{label}", ["female", "male"][index % 2])
    })
}

pub fn returns() -> String {
    table("Date,AAA,BBB,CCC", 56, |index, random| {
        let [a, b, c] = [0.01, 0.03, 0.06].map(|reach| reach * random.random_range(-1.0..1.3));
        format!("2024-{:02}-{:02},{a:.4},{b:.4},{c:.4}", 1 + index / 28, 1 + index % 28)
    })
}

pub const SMILES: [&str; 8] = ["C", "CO", "C#N", "CC=O", "c1ccccc1", "C1CC1", "FCC[NH3+]", "NC(=O)C1CO1"];

pub fn molecules() -> String {
    table("mol_id,smiles,mu,alpha,homo,lumo,r2,zpve,u0,u298,h298,g298,cv", 100, |index, random| {
        let targets = (0..11).map(|target| {
            format!("{:.4}", ((index % 8 * (target % 7 + 1)) % 11) as f64 + random.random_range(0.0..0.1))
        });
        format!("m{index},{},{}", SMILES[index % 8], targets.collect::<Vec<_>>().join(","))
    })
}

/// The one that `GAITFRONT_SIMD` names, as for the binary, or else the fastest.
pub fn backend() -> Backend {
    let named = |name: String| Backend::available().into_iter().find(|own| own.name() == name).unwrap();
    std::env::var("GAITFRONT_SIMD").map_or(Backend::fastest(), named)
}
