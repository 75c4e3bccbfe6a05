//! What the algorithms' tests share.

use std::sync::Arc;

use gaitfront_envs::random::{Purpose, stream};
use gaitfront_envs::robot::CompiledTask;
use gaitfront_optim::Rmgda;
use gaitfront_sim::Model;

use crate::actor::normaliser::Normaliser;
use crate::actor::spec::NetworkSpec;
use crate::agent::Agent;
use crate::learner::{CostWeights, Setup};
use crate::settings::Common;
use crate::task::PolicyTask;

/// For a built-in robot under the default task with some `changes`. Its optimiser's steps are tiny.
pub fn agent<S: serde::de::DeserializeOwned>(robot: &str, changes: &str, seed: u64) -> (Agent<f64>, S) {
    agent_with_dial(robot, changes, seed, 0)
}

/// The same, with this many `dial_inputs`.
pub fn agent_with_dial<S: serde::de::DeserializeOwned>(
    robot: &str,
    changes: &str,
    seed: u64,
    dial_inputs: usize,
) -> (Agent<f64>, S) {
    let read = |path: &str| std::fs::read_to_string(format!("{}/../assets/{path}", env!("CARGO_MANIFEST_DIR")));
    let mut all: toml::Table = read("tasks/robot.toml").unwrap().parse().unwrap();
    for (section, keys) in changes.parse::<toml::Table>().unwrap() {
        all[&section].as_table_mut().unwrap().extend(keys.as_table().unwrap().clone());
    }
    let settings: Common = all["training"].clone().try_into().unwrap();
    let algorithm = all["training"].clone().try_into().unwrap();
    let model = Model::from_mjcf(&read(&format!("robots/{robot}.xml")).unwrap(), robot).unwrap();
    let task = CompiledTask::for_robot(all["task"].clone().try_into().unwrap(), model.into()).unwrap();
    let task = task.with_penalty(&settings.penalty, settings.caution).unwrap();
    let inputs = task.observations() + dial_inputs;
    let spec = NetworkSpec::new::<f64>(&settings, [inputs, task.actions()], None, true).unwrap();
    let normaliser = Normaliser { mean: vec![0.1; inputs], scale: vec![0.7; inputs] };
    let parameters = spec.random_parameters(settings.output_gain, &mut stream(seed, Purpose::Weights, 0));
    let mut rmgda = Rmgda::default();
    rmgda.sigma = 1e9;
    let (method, solution, weights) = (rmgda.into(), normaliser.after(parameters), &CostWeights::default());
    let policy = Arc::new(PolicyTask { task, settings, spec, seed, mirror: None, is_exact: false, dial_inputs });
    (Agent::new(policy, Setup { method, solution, is_trained: true, weights, limits: &[] }).unwrap(), algorithm)
}

pub fn nudge(agent: &mut Agent<f64>, by: impl Fn(usize) -> f64) {
    agent.move_to(agent.variables().iter().enumerate().map(|(index, value)| value + by(index)).collect());
}

/// The gradient of each of `values` by the agent's variables.
pub fn central_differences(
    agent: &mut Agent<f64>,
    mut values: impl FnMut(&mut Agent<f64>) -> Vec<f64>,
) -> Vec<Vec<f64>> {
    let (centre, mut gradients) = (agent.variables().to_vec(), Vec::new());
    for index in 0..centre.len() {
        let [above, below] = [1e-7, -1e-7].map(|step| {
            nudge(agent, |other| if other == index { step } else { 0.0 });
            let values = values(agent);
            agent.move_to(centre.clone());
            values
        });
        gradients.resize(above.len(), Vec::new());
        gradients.iter_mut().zip(above.iter().zip(below)).for_each(|(row, (a, b))| row.push((a - b) / 2e-7));
    }
    gradients
}

pub fn relative_error(found: &[f64], wanted: &[f64]) -> f64 {
    let squares: f64 = found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).powi(2)).sum();
    (squares / wanted.iter().map(|value| value * value).sum::<f64>()).sqrt()
}
