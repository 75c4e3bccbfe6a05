//! Steps and their gradients on recorded robots, on every number type that this processor has.

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_sim::Model;
use gaitfront_sim::planar::{Cotangent, Engine};

use crate::common::{Recorded, Step, dealt, error, recorded};

const CHEETAH: &str = include_str!("../../assets/robots/cheetah.xml");

/// Finds the state after each step, and the gradient of its [`weighed`] sum.
struct Take<'a>(&'a Model, &'a [Step]);

fn weight(index: usize) -> f64 {
    (1.0 + 2.0 * index as f64).sin()
}

fn weighed(after: &[f64]) -> f64 {
    after.iter().enumerate().map(|(index, value)| weight(index) * value).sum()
}

impl Kernel for Take<'_> {
    type Output = Vec<[Vec<f64>; 2]>;

    fn run<R: Real>(self) -> Self::Output {
        let (mut engine, mut results) = (Engine::<R>::new(self.0), Vec::new());
        for steps in self.1.chunks(R::LANES) {
            let (before, ctrl) = dealt(self.0, &engine, steps);
            let (mut after, mut slopes) = (before.clone(), Cotangent::<R>::zero(self.0));
            assert!(!engine.step(&mut after, &ctrl).unconverged.any() && !after.diverged().any());
            slopes.qpos.iter_mut().chain(&mut slopes.qvel).enumerate().for_each(|(at, own)| *own = R::of(weight(at)));
            engine.linearise(&before, &after, &ctrl);
            engine.pull_back(&mut slopes);
            let both = [[after.qpos, after.qvel].concat(), [slopes.qpos, slopes.qvel, slopes.ctrl].concat()];
            let of_lane = |lane| both.each_ref().map(|values| values.iter().map(|value| value.get(lane)).collect());
            results.extend((0..steps.len()).map(of_lane));
        }
        results
    }
}

#[test]
fn steps_match_mujoco() {
    for Recorded { name, model, steps, .. } in recorded() {
        for backend in Backend::available() {
            let tolerance = if backend == Backend::F64 { 1e-9 } else { 2e-4 };
            for ([after, _], step) in backend.run(Take(&model, &steps)).into_iter().zip(&steps) {
                let error = error(after, &step.after);
                assert!(error < tolerance, "{name} on {}: {error:e}", backend.name());
            }
        }
    }
}

#[test]
fn gradients_match_central_differences() {
    for Recorded { name, model, steps, .. } in recorded() {
        let differences = |step: &Step| {
            let difference = |input: usize| {
                let mut both = [step.clone(), step.clone()];
                both[0].inputs[input] += 1e-8;
                both[1].inputs[input] -= 1e-8;
                let taken = Backend::F64.run(Take(&model, &both));
                (weighed(&taken[0][0]) - weighed(&taken[1][0])) / 2e-8
            };
            (0..step.inputs.len()).map(difference).collect()
        };
        let wanted: Vec<Vec<f64>> = steps.iter().map(differences).collect();
        for backend in Backend::available() {
            let tolerance = if backend == Backend::F64 { 1e-5 } else { 5e-3 };
            for ([_, gradient], wanted) in backend.run(Take(&model, &steps)).into_iter().zip(&wanted) {
                let error = error(gradient, wanted);
                assert!(error < tolerance, "{name} on {}: {error:e}", backend.name());
            }
        }
    }
}

/// Gives each lane its own robot, and returns the worst difference from an engine that is built for that robot.
struct Vary<'a>(&'a Recorded);

impl Kernel for Vary<'_> {
    type Output = [f64; 2];

    fn run<R: Real>(self) -> [f64; 2] {
        let Recorded { model, steps, .. } = self.0;
        let steps = &steps[..steps.len().min(R::LANES)];
        let varied = |lane: usize| {
            let mut turns = (lane..).map(|turn| 1.0 + 0.4 * weight(turn));
            model.varied(|| turns.next().unwrap(), 0.6 + 0.05 * lane as f64, || 1.3 - 0.02 * lane as f64)
        };
        let mut engine = Engine::<R>::new(model);
        (0..steps.len()).for_each(|lane| engine.vary(lane, &varied(lane)));
        let (mut state, ctrl) = dealt(model, &engine, steps);
        engine.step(&mut state, &ctrl);
        let mut worst = [0.0_f64; 2];
        for (lane, step) in steps.iter().enumerate() {
            let got = || state.qpos.iter().chain(&state.qvel).map(|value| value.get(lane));
            let [alone, _] = &Backend::F64.run(Take(&varied(lane), &steps[lane..=lane]))[0];
            worst = [worst[0].max(error(got(), alone)), worst[1].max(error(got(), &step.after))];
        }
        worst
    }
}

#[test]
fn each_lane_can_have_its_own_masses_friction_and_motors() {
    for robot in recorded().iter().take(12) {
        let [from_its_own, from_the_original] = Backend::fastest().run(Vary(robot));
        assert!(from_its_own < 2e-4 && from_the_original > 1e-3, "{}: {from_its_own} {from_the_original}", robot.name);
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
