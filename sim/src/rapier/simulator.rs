//! Rapier behind the seam: a world for each lane.

use std::sync::Arc;

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::{Description, ModelError, Variation};

use super::world::{self, World};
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
    actuators: Actuators<f64>,
    /// There is none until the lane is reset.
    world: Option<World>,
    /// What recentring has taken from each position.
    offsets: Vec<f64>,
}

fn in_lane<R: Real>(values: &[R], lane: usize) -> Vec<f64> {
    values.iter().map(|value| value.get(lane)).collect()
}

impl<R: Real> RapierSimulator<R> {
    pub fn new(description: Arc<Description>) -> Result<Self, ModelError> {
        world::check(&description)?;
        let lane = |_| Lane {
            description: description.clone(),
            actuators: Actuators::new(&description),
            world: None,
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
        let (qpos, qvel, scenario) = (in_lane(&state.qpos, lane), in_lane(&state.qvel, lane), &mut self.lanes[lane]);
        if let Some(variation) = variation {
            scenario.description = Arc::new(self.description.varied(variation));
            scenario.actuators.vary(0, variation);
            self.actuators.vary(lane, variation);
        }
        scenario.world = Some(World::new(scenario.description.clone(), scenario.actuators.clone(), &qpos, &qvel));
        scenario.offsets.fill(0.0);
    }

    fn recentre(&mut self, state: &mut State<R>, qposadr: usize) {
        for Lane { world, offsets, .. } in &mut self.lanes {
            offsets[qposadr] = world.as_ref().map_or(0.0, |world| world.qpos()[qposadr]);
        }
        state.qpos[qposadr] = R::zero();
    }

    fn step(&mut self, states: &mut [State<R>], ctrl: &[R], lanes: Mask) -> u64 {
        for (lane, Lane { world, offsets, .. }) in
            self.lanes.iter_mut().enumerate().filter(|(lane, _)| lanes.has(*lane))
        {
            let world = world.as_mut().expect("a lane is reset before it steps");
            for (step, state) in states.iter_mut().skip(1).enumerate() {
                world.step(&in_lane(self.actuators.controls_at(ctrl, step), lane));
                let qpos = world.qpos().iter().zip(&*offsets).map(|(position, offset)| position - offset);
                for (entry, value) in
                    state.qpos.iter_mut().chain(&mut state.qvel).zip(qpos.chain(world.qvel().iter().copied()))
                {
                    entry.set(lane, if world.diverged() { f64::NAN } else { value });
                }
            }
            for (force, geom) in states[states.len() - 1].contact_force.iter_mut().zip(&self.watched) {
                force.set(lane, world.contact_force(*geom));
            }
        }
        0
    }
}
