//! Steps and their gradients on recorded robots, on every number type that this processor has.

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_model::Variation;
use gaitfront_sim::{Cotangent, Robot, Simulator, State};

use crate::common::{Recorded, Step, error, planar, read_robot, recorded};

const CHEETAH: &str = include_str!("../../assets/robots/cheetah.xml");

/// Finds the state after each step, and the gradient of its [`weighed`] sum.
struct Take<'a>(&'a Robot, &'a [Step]);

fn weight(index: usize) -> f64 {
    (1.0 + 2.0 * index as f64).sin()
}

fn weighed(after: &[f64]) -> f64 {
    after.iter().enumerate().map(|(index, value)| weight(index) * value).sum()
}

/// Two copies of a state, and the controls, with one of `steps` in each lane, so that a leak between lanes would show.
fn in_lanes<R: Real>(robot: &Robot, simulator: &dyn Simulator<R>, steps: &[Step]) -> ([State<R>; 2], Vec<R>) {
    let (mut state, mut ctrl) = (simulator.rest_state(), vec![R::zero(); robot.description().actuators.len()]);
    for (lane, step) in steps.iter().enumerate() {
        let values = state.qpos.iter_mut().chain(&mut state.qvel).chain(&mut ctrl);
        values.zip(&step.inputs).for_each(|(value, given)| value.set(lane, *given));
    }
    ([state.clone(), state], ctrl)
}

impl Kernel for Take<'_> {
    type Output = Vec<[Vec<f64>; 2]>;

    fn run<R: Real>(self) -> Self::Output {
        let (mut simulator, mut results) = (planar::<R>(self.0), Vec::new());
        for steps in self.1.chunks(R::LANES) {
            let (mut states, ctrl) = in_lanes(self.0, &*simulator, steps);
            assert!(simulator.step(&mut states, &ctrl, R::ALL) == 0 && !states[1].diverged().any());
            let mut cotangent = Cotangent::<R>::zero_for(self.0.description());
            let partials = cotangent.qpos.iter_mut().chain(&mut cotangent.qvel);
            partials.enumerate().for_each(|(at, partial)| *partial = R::of(weight(at)));
            simulator.differentiable().unwrap().pull_back(&states, &ctrl, std::slice::from_mut(&mut cotangent), &[]);
            let ([_, after], Cotangent { qpos, qvel, ctrl }) = (states, cotangent);
            let both = [[after.qpos, after.qvel].concat(), [qpos, qvel, ctrl].concat()];
            let of_lane = |lane| both.each_ref().map(|values| values.iter().map(|value| value.get(lane)).collect());
            results.extend((0..steps.len()).map(of_lane));
        }
        results
    }
}

#[test]
fn steps_match_mujoco() {
    for Recorded { name, robot, steps, .. } in recorded() {
        for backend in Backend::available() {
            let tolerance = if backend == Backend::F64 { 1e-9 } else { 2e-4 };
            for ([after, _], step) in backend.run(Take(&robot, &steps)).into_iter().zip(&steps) {
                let error = error(after, &step.after);
                assert!(error < tolerance, "{name} on {}: {error:e}", backend.name());
            }
        }
    }
}

#[test]
fn gradients_match_central_differences() {
    for Recorded { name, robot, steps, .. } in recorded() {
        let differences = |step: &Step| {
            let difference = |input: usize| {
                let mut both = [step.clone(), step.clone()];
                both[0].inputs[input] += 1e-8;
                both[1].inputs[input] -= 1e-8;
                let taken = Backend::F64.run(Take(&robot, &both));
                (weighed(&taken[0][0]) - weighed(&taken[1][0])) / 2e-8
            };
            (0..step.inputs.len()).map(difference).collect()
        };
        let wanted: Vec<Vec<f64>> = steps.iter().map(differences).collect();
        for backend in Backend::available() {
            let tolerance = if backend == Backend::F64 { 1e-5 } else { 5e-3 };
            for ([_, gradient], wanted) in backend.run(Take(&robot, &steps)).into_iter().zip(&wanted) {
                let error = error(gradient, wanted);
                assert!(error < tolerance, "{name} on {}: {error:e}", backend.name());
            }
        }
    }
}

/// A robot that has the masses and friction of `variation` built in, and `strength` times its forces.
fn rebuilt(robot: &Robot, variation: &Variation, strength: f64) -> Robot {
    let mut description = robot.description().varied(variation);
    let scaled = |range: Option<[f64; 2]>| range.map(|ends| ends.map(|end| strength * end));
    for actuator in &mut description.actuators {
        actuator.gainprm *= strength;
        actuator.biasprm = actuator.biasprm.map(|term| strength * term);
        actuator.forcerange = scaled(actuator.forcerange);
    }
    description.joints.iter_mut().for_each(|joint| joint.actfrcrange = scaled(joint.actfrcrange));
    description.into()
}

/// Gives each lane its own robot, and returns the worst difference from an engine that is built for that robot.
struct Vary<'a>(&'a Recorded);

impl Kernel for Vary<'_> {
    type Output = [f64; 2];

    fn run<R: Real>(self) -> [f64; 2] {
        let Recorded { robot, steps, .. } = self.0;
        let steps = &steps[..steps.len().min(R::LANES)];
        let strength = |lane: usize| 1.3 - 0.02 * lane as f64;
        let variation = |lane: usize| {
            let mut masses = (lane..).map(|turn| 1.0 + 0.4 * weight(turn));
            robot.description().variation(|| masses.next().unwrap(), 0.6 + 0.05 * lane as f64, || strength(lane))
        };
        let mut simulator = planar::<R>(robot);
        let (mut states, ctrl) = in_lanes(robot, &*simulator, steps);
        (0..steps.len()).for_each(|lane| simulator.reset(lane, &states[0], Some(&variation(lane))));
        simulator.step(&mut states, &ctrl, R::ALL);
        let [_, state] = states;
        let mut worst = [0.0_f64; 2];
        for (lane, step) in steps.iter().enumerate() {
            let got = || state.qpos.iter().chain(&state.qvel).map(|value| value.get(lane));
            let varied = rebuilt(robot, &variation(lane), strength(lane));
            let [alone, _] = &Backend::F64.run(Take(&varied, &steps[lane..=lane]))[0];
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
    let cheetah = read_robot(CHEETAH, "cheetah");
    assert_eq!(cheetah.description().moving_bodies().count(), wanted.len());
    for ((_, body), wanted) in cheetah.description().moving_bodies().zip(wanted) {
        assert!((body.mass - wanted).abs() < 1e-6, "{}: {}", body.name, body.mass);
    }
}
