//! One physics step from a given state, with its Jacobian, in plain numbers.

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_model::{Description, ModelError};
use nalgebra::{Quaternion, Vector3};

use crate::engines::{EngineKind, Robot};
use crate::state::Cotangent;

/// The state after one step.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SingleStep {
    /// The positions.
    pub qpos: Vec<f64>,
    /// The velocities.
    pub qvel: Vec<f64>,
    /// Whether the state has blown up.
    pub diverged: bool,
    /// Whether the contact solver converged.
    pub converged: bool,
    /// The derivatives of `qpos` and then `qvel` by the state before, in rows, with positions in their tangent space.
    /// Empty unless asked for and available.
    pub d_state: Vec<Vec<f64>>,
    /// The derivatives of the same with respect to the controls.
    pub d_ctrl: Vec<Vec<f64>>,
}

impl Robot {
    /// Takes one step on `engine`, in the precision of `backend`, from `[qpos, qvel, ctrl]`.
    ///
    /// # Panics
    /// If a slice has the wrong size for the robot.
    pub fn single_step(
        &self,
        engine: EngineKind,
        backend: Backend,
        inputs: [&[f64]; 3],
        jacobian: bool,
    ) -> Result<SingleStep, ModelError> {
        engine.backend(backend).run(Request { robot: self, engine, inputs, jacobian })
    }
}

struct Request<'a> {
    robot: &'a Robot,
    engine: EngineKind,
    inputs: [&'a [f64]; 3],
    jacobian: bool,
}

impl Kernel for Request<'_> {
    type Output = Result<SingleStep, ModelError>;

    fn run<R: Real>(self) -> Self::Output {
        let first_lane = |values: &[R]| values.iter().map(|value| value.get(0)).collect::<Vec<_>>();
        let [qpos, qvel, ctrl] = self.inputs.map(|values| values.iter().map(|value| R::of(*value)).collect::<Vec<_>>());
        let mut simulator = self.robot.simulator::<R>(self.engine)?;
        let mut before = simulator.rest_state();
        before.qpos.copy_from_slice(&qpos);
        before.qvel.copy_from_slice(&qvel);
        (0..R::LANES).for_each(|lane| simulator.reset(lane, &before, None));
        let mut states = [before.clone(), before];
        let converged = simulator.step(&mut states, &ctrl, R::ALL) == 0;

        // One cotangent for each row of the Jacobian.
        let mut rows = Vec::new();
        if let Some(gradients) = simulator.differentiable().filter(|_| self.jacobian) {
            rows = vec![Cotangent::<R>::zero_for(self.robot.description()); 2 * qvel.len()];
            let directions = tangents(self.robot.description(), &first_lane(&states[1].qpos));
            for (row, direction) in rows.iter_mut().zip(&directions) {
                let square: f64 = direction.iter().map(|(_, part)| part * part).sum();
                direction.iter().for_each(|(index, part)| row.qpos[*index] = R::of(part / square));
            }
            rows[qvel.len()..].iter_mut().enumerate().for_each(|(index, row)| row.qvel[index] = R::of(1.0));
            gradients.pull_back(&states, &ctrl, &mut rows, &[]);
        }
        let directions = tangents(self.robot.description(), self.inputs[0]);
        let by_positions = |row: &Cotangent<R>| {
            let along = |direction: &Vec<(usize, f64)>| {
                direction.iter().map(|(index, part)| row.qpos[*index].get(0) * part).sum()
            };
            directions.iter().map(along).collect()
        };
        Ok(SingleStep {
            qpos: first_lane(&states[1].qpos),
            qvel: first_lane(&states[1].qvel),
            diverged: states[1].diverged().any(),
            converged,
            d_state: rows.iter().map(|row| [by_positions(row), first_lane(&row.qvel)].concat()).collect(),
            d_ctrl: rows.iter().map(|row| first_lane(&row.ctrl)).collect(),
        })
    }
}

/// For each degree of freedom, the entries of `qpos` that it moves, each with its rate.
pub fn tangents(description: &Description, qpos: &[f64]) -> Vec<Vec<(usize, f64)>> {
    let mut tangents = Vec::new();
    for joint in &description.joints {
        let first = joint.qposadr + joint.kind.nq() % 4;
        tangents.extend((joint.qposadr..first).map(|index| vec![(index, 1.0)]));
        if let ([w, x, y, z, ..], 3..) = (&qpos[first..], joint.kind.nv()) {
            let rate =
                |axis| Quaternion::new(*w, *x, *y, *z).normalize() * Quaternion::from_imag(Vector3::ith(axis, 0.5));
            tangents.extend((0..3).map(rate).map(|rate| (first..).zip([rate.w, rate.i, rate.j, rate.k]).collect()));
        }
    }
    tangents
}
