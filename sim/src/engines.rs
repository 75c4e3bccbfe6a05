//! The list of engines, and a robot that is ready for any of them. A new engine is added here, and nowhere above.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_model::{Description, Mjcf, ModelError};
use serde::{Deserialize, Serialize};

use crate::in_parts::InParts;
use crate::planar::model::Model;
use crate::planar::simulator::PlanarSimulator;
use crate::seam::Simulator;
use crate::spatial::{self, SpatialSimulator};

/// What simulates the robot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EngineKind {
    /// gaitfront's differentiable engine for robots that move in a plane.
    #[default]
    Planar,
    /// Rapier, which is independent of it and cannot be differentiated. It needs the feature `rapier`.
    Rapier,
    /// gaitfront's differentiable engine for robots in three dimensions.
    Spatial,
}

impl EngineKind {
    /// Every engine.
    pub const ALL: &[Self] = &[Self::Planar, Self::Spatial, Self::Rapier];

    /// Its name in settings and flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::Planar => "planar",
            Self::Spatial => "spatial",
            Self::Rapier => "rapier",
        }
    }

    /// Whether its simulators are [`Differentiable`](crate::Differentiable).
    pub fn is_differentiable(self) -> bool {
        self != Self::Rapier
    }

    /// Whether it steps all of a group's lanes at once, in their own precision. One that does not computes in `f32`,
    /// and takes about a hundred times as long for each scenario.
    pub fn is_batched(self) -> bool {
        self != Self::Rapier
    }

    /// `wanted`, or the one-lane backend for an engine that is not batched.
    pub fn backend(self, wanted: Backend) -> Backend {
        if self.is_batched() { wanted } else { Backend::F64 }
    }
}

/// A robot's description, with what the engines have built from it. Clones share all of that.
#[derive(Clone, Debug)]
pub struct Robot {
    description: Arc<Description>,
    planar: Result<Arc<Model>, ModelError>,
    /// Built when it is first asked for.
    spatial: Arc<OnceLock<Result<Arc<spatial::Model>, ModelError>>>,
}

impl From<Description> for Robot {
    fn from(description: Description) -> Self {
        let description = Arc::new(description);
        Self { planar: Model::new(description.clone()).map(Arc::new), spatial: Arc::default(), description }
    }
}

impl From<Model> for Robot {
    fn from(model: Model) -> Self {
        Self { description: model.description.clone(), planar: Ok(Arc::new(model)), spatial: Arc::default() }
    }
}

impl Robot {
    /// The robot in an MJCF file.
    pub fn read(file: &Mjcf) -> Result<Self, ModelError> {
        file.describe().map(Self::from)
    }

    /// The robot and its world.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The robot in its plane of motion, or why it cannot be simulated there.
    pub fn planar(&self) -> Result<&Model, ModelError> {
        self.planar.as_deref().map_err(Clone::clone)
    }

    fn spatial(&self) -> Result<&Arc<spatial::Model>, ModelError> {
        self.spatial
            .get_or_init(|| spatial::Model::new(self.description.clone()).map(Arc::new))
            .as_ref()
            .map_err(Clone::clone)
    }

    /// The fastest differentiable engine that can simulate it, or what the most general one lacks.
    pub fn fastest_engine(&self) -> Result<EngineKind, ModelError> {
        self.planar().map(|_| EngineKind::Planar).or_else(|_| self.spatial().map(|_| EngineKind::Spatial))
    }

    /// What the robot has that `engine` lacks, as an error.
    pub fn check(&self, engine: EngineKind) -> Result<(), ModelError> {
        self.simulator::<f64>(engine).map(drop)
    }

    /// A simulator for one group of scenarios.
    ///
    /// # Panics
    /// If `R` is not the number type of a [`Backend`].
    pub fn simulator<R: Real>(&self, engine: EngineKind) -> Result<Box<dyn Simulator<R>>, ModelError> {
        let backend = Backend::of::<R>().expect("the number type is a backend's");
        Ok(*self.erased_simulator(engine, backend)?.downcast().expect("a backend has one number type"))
    }

    /// This is not generic, so the engines are compiled in this crate and not again in each caller.
    #[inline(never)]
    fn erased_simulator(&self, engine: EngineKind, backend: Backend) -> Result<Box<dyn Any>, ModelError> {
        if let Some(late) = self.description.actuators.iter().find(|actuator| actuator.delay > 0.0) {
            let advice =
                "a step keeps no past controls, so set delay=\"0\" and delay them yourself; a task does that for you";
            return Err(late.origin.unsupported_attribute("delay", advice));
        }
        backend.run(Build { robot: self, engine })
    }
}

struct Build<'a> {
    robot: &'a Robot,
    engine: EngineKind,
}

impl Kernel for Build<'_> {
    type Output = Result<Box<dyn Any>, ModelError>;

    fn run<R: Real>(self) -> Self::Output {
        let Robot { description, planar, .. } = self.robot;
        let simulator: Box<dyn Simulator<R>> = match self.engine {
            EngineKind::Planar => Box::new(PlanarSimulator::new(planar.clone()?)),
            EngineKind::Spatial => {
                let model = self.robot.spatial()?;
                if const { R::Part::LANES < R::LANES } {
                    Box::new(InParts::new(description, || SpatialSimulator::<R::Part>::new(model.clone())))
                } else {
                    Box::new(SpatialSimulator::new(model.clone()))
                }
            }
            #[cfg(feature = "rapier")]
            EngineKind::Rapier => Box::new(crate::rapier::RapierSimulator::new(description.clone())?),
            #[cfg(not(feature = "rapier"))]
            EngineKind::Rapier => {
                let advice = "build gaitfront-sim with its feature `rapier`";
                return Err(description.bodies[0].origin.unsupported("the Rapier engine".into(), advice));
            }
        };
        Ok(Box::new(simulator))
    }
}
