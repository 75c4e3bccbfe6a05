//! Shots that are simulated together, and their residuals.

use gaitfront_lanes::{Mask, Real};
use gaitfront_sim::{EngineKind, Simulator, State};
use nalgebra::{DMatrix, DVector};

use super::model::Model;
use crate::log::{Channel, Quantity};
use crate::window::Window;

/// A window, and the positions and then the velocities at its start.
pub type Shot<'a> = (&'a Window<'a>, &'a [f64]);

#[derive(Clone)]
pub struct Rollout {
    /// The model less the log, for each channel of each row in turn. They are not finite if it has diverged.
    pub residuals: DVector<f64>,
    /// The state after its last step.
    pub end: Vec<f64>,
}

pub(super) struct Group<'a, R: Real> {
    pub(super) model: &'a Model<'a>,
    pub(super) shots: &'a [Shot<'a>],
    pub(super) simulator: Box<dyn Simulator<R>>,
    pub(super) states: Vec<State<R>>,
    /// A row for each step: the controls, and their derivatives by the delay.
    pub(super) ctrl: Vec<R>,
    pub(super) per_delay: Vec<R>,
}

impl<'a, R: Real> Group<'a, R> {
    pub(super) fn new(model: &'a Model, shots: &'a [Shot]) -> Self {
        let mut simulator = model.robot.simulator::<R>(EngineKind::Spatial).expect("the model was checked");
        let (steps, motors) =
            (shots.iter().map(|(window, _)| window.steps).max().unwrap_or(0), model.robot().actuators.len());
        let mut states = vec![simulator.rest_state(); steps + 1];
        let [mut ctrl, mut per_delay] = [(); 2].map(|()| vec![R::zero(); steps * motors]);
        for (lane, (window, start)) in shots.iter().enumerate() {
            let State { qpos, qvel, .. } = &mut states[0];
            qpos.iter_mut().chain(qvel).zip(*start).for_each(|(entry, value)| entry.set(lane, *value));
            for (at, [control, rate]) in (0..steps).flat_map(|step| model.controls(window, step)).enumerate() {
                ctrl[at].set(lane, control);
                per_delay[at].set(lane, rate);
            }
        }
        simulator.step(&mut states, &ctrl, Mask::first(shots.len()));
        Self { model, shots, simulator, states, ctrl, per_delay }
    }

    fn state(&self, lane: usize, step: usize) -> Vec<f64> {
        self.states[step].qpos.iter().chain(&self.states[step].qvel).map(|entry| entry.get(lane)).collect()
    }

    /// The state at a row, and the controls in force there with their derivatives by the delay.
    pub(super) fn at_row(&self, lane: usize, row: usize) -> [Vec<f64>; 3] {
        let ((step, share), motors) = (self.model.place(self.shots[lane].0, row), self.model.robot().actuators.len());
        let mut state = self.state(lane, step);
        state.iter_mut().zip(self.state(lane, step + 1)).for_each(|(entry, next)| *entry += share * (next - *entry));
        let of_step = |rows: &[R]| rows[step * motors..][..motors].iter().map(|entry| entry.get(lane)).collect();
        [state, of_step(&self.ctrl), of_step(&self.per_delay)]
    }

    pub(super) fn rollout(&self, lane: usize) -> Rollout {
        let (window, model, mut residuals) = (self.shots[lane].0, self.model, Vec::new());
        for row in window.rows.clone() {
            let [state, ctrl, _] = self.at_row(lane, row);
            let (qpos, qvel) = state.split_at(model.robot().qpos0.len());
            let modelled = |channel: &Channel| match model.entry(channel) {
                Some(entry) => state[entry],
                None if channel.quantity == Quantity::Torque => {
                    model.actuators.force(channel.index, [qpos, qvel, &ctrl])
                }
                None => channel.values[row],
            };
            residuals.extend(window.log.channels.iter().map(|channel| modelled(channel) - channel.values[row]));
        }
        let mut residuals = DMatrix::from_vec(1, residuals.len(), residuals);
        centre_positions(window, &mut residuals);
        Rollout { residuals: residuals.row(0).transpose(), end: self.state(lane, window.steps) }
    }
}

/// Takes the mean over its rows out of the columns of the root's position, since a log's origin is its own.
pub(super) fn centre_positions(window: &Window, columns: &mut DMatrix<f64>) {
    let channels = &window.log.channels;
    for index in (0..channels.len())
        .filter(|index| channels[*index].quantity == Quantity::RootPosition && !window.rows.is_empty())
    {
        let mut own = columns.columns_with_step_mut(index, window.rows.len(), channels.len() - 1);
        let mean = own.column_mean();
        own.column_iter_mut().for_each(|mut column| column -= &mean);
    }
}
