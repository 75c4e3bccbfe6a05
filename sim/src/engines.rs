//! The list of engines, and a robot that is ready for any of them. A new engine is added here, and nowhere above.

use std::any::Any;
use std::sync::Arc;

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_model::{Description, Mjcf, ModelError};
use serde::{Deserialize, Serialize};

use crate::planar::model::{ADVICE, Model};
use crate::planar::simulator::PlanarSimulator;
use crate::seam::Simulator;

/// What simulates the robot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EngineKind {
    /// gaitfront's differentiable engine.
    #[default]
    Planar,
    /// Rapier, which is independent of it and cannot be differentiated. It needs the feature `rapier`.
    Rapier,
}

impl EngineKind {
    /// Every engine.
    pub const ALL: &[Self] = &[Self::Planar, Self::Rapier];

    /// Its name in settings and flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::Planar => "planar",
            Self::Rapier => "rapier",
        }
    }

    /// Whether its simulators are [`Differentiable`](crate::Differentiable).
    pub fn is_differentiable(self) -> bool {
        self == Self::Planar
    }

    /// Whether it steps all of a group's lanes at once, in their own precision. One that does not computes in `f32`,
    /// and takes about a hundred times as long for each scenario.
    pub fn is_batched(self) -> bool {
        self == Self::Planar
    }

    /// `wanted`, or one lane if more would gain nothing.
    pub fn backend(self, wanted: Backend) -> Backend {
        if self.is_batched() { wanted } else { Backend::F64 }
    }
}

/// A robot's description, with what the engines have built from it. Clones share all of that.
#[derive(Clone, Debug)]
pub struct Robot {
    description: Arc<Description>,
    planar: Result<Arc<Model>, ModelError>,
}

impl From<Description> for Robot {
    fn from(description: Description) -> Self {
        let description = Arc::new(description);
        Self { planar: Model::new(description.clone()).map(Arc::new), description }
    }
}

impl From<Model> for Robot {
    fn from(model: Model) -> Self {
        Self { description: model.description.clone(), planar: Ok(Arc::new(model)) }
    }
}

impl Robot {
    /// The robot in an MJCF file.
    pub fn read(file: &Mjcf) -> Result<Self, ModelError> {
        // Nobody should remove a robot's tendons only to learn that no engine takes its joints.
        file.describe().map(Self::from).or_else(|error| file.refuse_free_and_ball_joints(ADVICE).and(Err(error)))
    }

    /// The robot and its world.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The robot in its plane of motion, or why it cannot be simulated there.
    pub fn planar(&self) -> Result<&Model, ModelError> {
        self.planar.as_deref().map_err(Clone::clone)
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
        let Robot { description, planar } = self.robot;
        let simulator: Box<dyn Simulator<R>> = match self.engine {
            EngineKind::Planar => Box::new(PlanarSimulator::new(planar.clone()?)),
            #[cfg(feature = "rapier")]
            EngineKind::Rapier => Box::new(crate::rapier::RapierSimulator::new(description.clone(), R::LANES)?),
            #[cfg(not(feature = "rapier"))]
            EngineKind::Rapier => {
                let advice = "build gaitfront-sim with its feature `rapier`";
                return Err(description.bodies[0].origin.unsupported("the Rapier engine".into(), advice));
            }
        };
        Ok(Box::new(simulator))
    }
}
