//! Rapier behind the seam: a world for each lane.

use std::sync::Arc;

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::{Description, ModelError, Variation};

use super::engine::{self, Engine};
use crate::actuators::Actuators;
use crate::seam::Simulator;
use crate::state::State;

pub(crate) struct RapierSimulator<R> {
    actuators: Actuators<R>,
    description: Arc<Description>,
    lanes: Vec<Lane>,
    watched: Vec<usize>,
}

struct Lane {
    /// With the lane's variation.
    description: Arc<Description>,
    strength: Vec<f64>,
    /// There is none until the lane is reset.
    engine: Option<Engine>,
    /// What recentring has taken from each position.
    offsets: Vec<f64>,
}

fn in_lane<R: Real>(values: &[R], lane: usize) -> Vec<f64> {
    values.iter().map(|value| value.get(lane)).collect()
}

impl<R: Real> RapierSimulator<R> {
    pub fn new(description: Arc<Description>) -> Result<Self, ModelError> {
        engine::check(&description)?;
        let lane = |_| Lane {
            description: description.clone(),
            strength: vec![1.0; description.actuators.len()],
            engine: None,
            offsets: vec![0.0; description.qpos0.len()],
        };
        let (actuators, lanes) = (Actuators::new(&description), (0..R::LANES).map(lane).collect());
        Ok(Self { actuators, lanes, description, watched: Vec::new() })
    }
}

impl<R: Real> Simulator<R> for RapierSimulator<R> {
    fn rest_state(&self) -> State<R> {
        let mut state = State::zero([self.description.qpos0.len(), self.description.nv()], 0);
        state.qpos.iter_mut().zip(&self.description.qpos0).for_each(|(position, rest)| *position = R::of(*rest));
        state.watching(self.watched.len())
    }

    fn actuators(&self) -> &Actuators<R> {
        &self.actuators
    }

    fn watch(&mut self, geoms: &[usize]) {
        self.watched = geoms.into();
    }

    fn reset(&mut self, lane: usize, state: &State<R>, variation: Option<&Variation>) {
        let (qpos, qvel, own) = (in_lane(&state.qpos, lane), in_lane(&state.qvel, lane), &mut self.lanes[lane]);
        if let Some(variation) = variation {
            own.description = Arc::new(self.description.varied(variation));
            own.strength.clone_from(&variation.strength);
            self.actuators.vary(lane, &variation.strength);
        }
        own.engine = Some(Engine::from_description(own.description.clone(), &own.strength, &qpos, &qvel));
        own.offsets.fill(0.0);
    }

    fn recentre(&mut self, state: &mut State<R>, qposadr: usize) {
        for Lane { engine, offsets, .. } in &mut self.lanes {
            offsets[qposadr] = engine.as_ref().map_or(0.0, |engine| engine.qpos()[qposadr]);
        }
        state.qpos[qposadr] = R::zero();
    }

    fn step(&mut self, states: &mut [State<R>], ctrl: &[R], lanes: Mask) -> u64 {
        for (lane, Lane { engine, offsets, .. }) in
            self.lanes.iter_mut().enumerate().filter(|(lane, _)| lanes.has(*lane))
        {
            let (engine, ctrl) = (engine.as_mut().expect("a lane is reset before it steps"), in_lane(ctrl, lane));
            for state in states.iter_mut().skip(1) {
                engine.step(&ctrl);
                let qpos = engine.qpos().iter().zip(&*offsets).map(|(position, offset)| position - offset);
                for (own, value) in
                    state.qpos.iter_mut().chain(&mut state.qvel).zip(qpos.chain(engine.qvel().iter().copied()))
                {
                    own.set(lane, if engine.diverged() { f64::NAN } else { value });
                }
            }
            for (force, geom) in states[states.len() - 1].contact_force.iter_mut().zip(&self.watched) {
                force.set(lane, engine.contact_force(*geom));
            }
        }
        0
    }
}
