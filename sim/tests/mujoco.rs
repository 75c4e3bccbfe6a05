//! Steps that MuJoCo took, recorded by checks/record_steps.py, on every number type that this processor has.

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_sim::Model;
use gaitfront_sim::planar::Engine;
use serde_json::Value;

const CHEETAH: &str = include_str!("../../assets/robots/cheetah.xml");

struct WorstError<'a>(&'a Model, &'a [Value]);

impl Kernel for WorstError<'_> {
    type Output = f64;

    /// Each lane takes a different step, so that a leak between lanes would show.
    fn run<R: Real>(self) -> f64 {
        let (mut engine, mut worst) = (Engine::<R>::new(self.0), 0.0_f64);
        let numbers = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
        for steps in self.1.chunks(R::LANES) {
            let (mut state, mut ctrl) = (engine.rest_state(), vec![R::zero(); self.0.motors().len()]);
            for (lane, step) in steps.iter().enumerate() {
                for (name, values) in [("qpos", &mut *state.qpos), ("qvel", &mut *state.qvel), ("ctrl", &mut *ctrl)] {
                    values.iter_mut().zip(numbers(&step[name])).for_each(|(value, given)| value.set(lane, given));
                }
            }
            assert!(!engine.step(&mut state, &ctrl).unconverged.any());
            assert!(!state.diverged().any());
            for (lane, step) in steps.iter().enumerate() {
                let wanted = numbers(&step["after"]);
                let scale = 1.0 + wanted.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
                for (got, wanted) in state.qpos.iter().chain(&state.qvel).zip(wanted) {
                    worst = worst.max((got.get(lane) - wanted).abs() / scale);
                }
            }
        }
        worst
    }
}

#[test]
fn steps_match_mujoco() {
    let robots: Vec<&str> = include_str!("data/mujoco_steps.jsonl").lines().collect();
    assert_eq!(robots.len(), 9);
    for (index, line) in robots.into_iter().enumerate() {
        let robot: Value = serde_json::from_str(line).unwrap();
        let model = Model::from_mjcf(robot["xml"].as_str().unwrap_or(CHEETAH), "recorded.xml").unwrap();
        for backend in Backend::available() {
            let worst = backend.run(WorstError(&model, robot["steps"].as_array().unwrap()));
            let tolerance = if backend == Backend::F64 { 1e-9 } else { 2e-4 };
            assert!(worst < tolerance, "robot {index} on {}: {worst:e}", backend.name());
        }
    }
}

#[test]
fn the_cheetah_has_gymnasiums_masses() {
    let wanted = [6.250_209, 1.543_515, 1.587_448, 1.095_397, 1.438_075, 1.200_837, 0.884_519];
    let model = Model::from_mjcf(CHEETAH, "cheetah").unwrap();
    assert_eq!(model.bodies().len(), wanted.len());
    for (body, wanted) in model.bodies().iter().zip(wanted) {
        assert!((body.mass - wanted).abs() < 1e-6, "{}: {}", body.name, body.mass);
    }
}
