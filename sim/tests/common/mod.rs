//! Steps that MuJoCo took, recorded by checks/record_steps.py.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Mjcf;
use gaitfront_sim::{EngineKind, Robot, Simulator, State};
use serde_json::Value;

#[derive(Clone)]
pub struct Recorded {
    pub name: String,
    pub xml: String,
    pub robot: Robot,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub struct Step {
    /// Positions, then velocities, then controls.
    pub inputs: Vec<f64>,
    pub after: Vec<f64>,
    /// If they were recorded: each contact's distance, place and normal.
    pub contacts: Vec<[f64; 7]>,
}

/// The built-in planar robots, then random ones.
pub fn recorded() -> Vec<Recorded> {
    read(include_str!("../data/mujoco_steps.jsonl"))
}

/// Robots with equality constraints, the same as above in three dimensions, and then those.
pub fn recorded_for_any_engine() -> Vec<Recorded> {
    let lines = [
        include_str!("../data/mujoco_steps_loops.jsonl"),
        include_str!("../data/mujoco_steps_3d.jsonl"),
        include_str!("../data/mujoco_steps.jsonl"),
    ]
    .concat();
    read(&lines)
}

/// Pairs of shapes that have no closed form, and a snake.
pub fn recorded_contacts() -> Vec<Recorded> {
    read(include_str!("../data/mujoco_contacts.jsonl"))
}

pub fn read_robot(xml: &str, name: &str) -> Robot {
    Robot::read(&Mjcf::from_text(xml, name).unwrap()).unwrap()
}

fn read(lines: &str) -> Vec<Recorded> {
    let numbers = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
    let step = |step: &Value| Step {
        inputs: ["qpos", "qvel", "ctrl"].into_iter().flat_map(|name| numbers(&step[name])).collect(),
        after: numbers(&step["after"]),
        contacts: serde_json::from_value(step["contacts"].clone()).unwrap_or_default(),
    };
    let robot = |line| {
        let robot: Value = serde_json::from_str(line).unwrap();
        let name = robot["name"].as_str().unwrap().to_owned();
        let built_in =
            || std::fs::read_to_string(format!("{}/../assets/robots/{name}.xml", env!("CARGO_MANIFEST_DIR")));
        let xml = robot["xml"].as_str().map_or_else(|| built_in().unwrap(), Into::into);
        let steps = robot["steps"].as_array().unwrap().iter().map(step).collect();
        Recorded { robot: read_robot(&xml, &name), name, xml, steps }
    };
    let robots: Vec<_> = lines.lines().map(robot).collect();
    assert!(robots.len() > 20);
    robots
}

/// The state at rest, and those after each of `steps` steps under `ctrl`.
pub fn path_from_rest(robot: &Robot, ctrl: &[f64], steps: usize) -> Vec<State<f64>> {
    let mut simulator = planar(robot);
    let mut states = vec![simulator.rest_state(); steps + 1];
    simulator.step(&mut states, ctrl, Mask::lane(0));
    states
}

pub fn planar<R: Real>(robot: &Robot) -> Box<dyn Simulator<R>> {
    robot.simulator(EngineKind::Planar).unwrap()
}

/// The greatest difference, over 1 plus the greatest of `wanted`.
pub fn error(got: impl IntoIterator<Item = f64>, wanted: &[f64]) -> f64 {
    let worst = got.into_iter().zip(wanted).map(|(got, wanted)| (got - wanted).abs()).max_by(f64::total_cmp);
    worst.unwrap() / (1.0 + wanted.iter().fold(0.0_f64, |most, value| most.max(value.abs())))
}
