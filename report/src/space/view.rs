//! A robot and its world in three dimensions. It needs only the description, so it is the same for every engine.

use gaitfront_envs::robot::CompiledTask;
use gaitfront_model::ground::lowest_point;
use gaitfront_model::{Description, Terrain};
use gaitfront_sim::Ground;
use nalgebra::{Isometry3, Point3};

use super::solids::{Solid, bounds, solids};

/// A foot within this share of the robot's size from the ground is on it.
const TOUCHING_SHARE: f64 = 2e-3;

pub struct SpaceView<'a> {
    pub description: &'a Description,
    pub ground: Ground,
    /// What takes the place of its level floor.
    pub terrain: Option<Terrain>,
    /// Those that move, and those that are fixed.
    pub solids: Vec<Solid>,
    pub scenery: Vec<Solid>,
    pub trunk: usize,
    /// Whether the robot goes anywhere. If not, the camera stands still.
    pub travels: bool,
    /// Whether it takes commands, and so has no one way that is forward.
    pub is_steered: bool,
    /// The longest side of a box around the robot at its start, and that box's middle.
    pub size: f64,
    pub middle: Point3<f64>,
    /// Each body's frame there.
    pub start: Vec<Isometry3<f64>>,
}

impl<'a> SpaceView<'a> {
    pub fn new(task: &'a CompiledTask) -> Self {
        let (description, trunk) = (task.description(), task.trunk());
        let start = description.kinematics(&task.start_state()[0]).bodies;
        let is_robot = |body: usize| description.chain(body).last() == description.chain(trunk).last();
        let [low, high] = bounds(description, &start, is_robot);
        let size = (high - low).max().max(1e-3);
        let (solids, scenery) =
            solids(description, trunk, size).into_iter().partition(|solid| description.bodies[solid.body].weld > 0);
        let (ground, middle) = (Ground::new(description), ((low + high) / 2.0).into());
        Self {
            description,
            ground,
            terrain: None,
            solids,
            scenery,
            trunk,
            travels: task.travels(),
            is_steered: !task.commands().is_empty(),
            size,
            middle,
            start,
        }
    }

    pub fn timestep(&self) -> f64 {
        self.description.options.timestep
    }

    /// The height of the floor, without the boxes on it. Where there is none, that of a floor below the robot.
    pub fn floor(&self, x: f64, y: f64) -> f64 {
        let at = |x, y| self.height(Point3::new(x, y, f64::NEG_INFINITY));
        at(x, y).or_else(|| at(self.middle.x, self.middle.y)).unwrap_or(self.middle.z - 0.75 * self.size)
    }

    fn height(&self, point: Point3<f64>) -> Option<f64> {
        self.ground.beneath(&point.coords, self.terrain.as_ref()).map(|ground| ground.height)
    }

    /// The height of whatever is beneath `point`.
    pub fn beneath(&self, point: &Point3<f64>) -> f64 {
        self.height(*point).unwrap_or_else(|| self.floor(point.x, point.y))
    }

    /// Where a solid is on the ground, if it is, when the bodies have these frames.
    pub fn footfall(&self, solid: &Solid, frames: &[Isometry3<f64>]) -> Option<Point3<f64>> {
        let (geom, margin) = solid.foot.map(|(geom, margin)| (&self.description.geoms[geom], margin))?;
        let lowest = lowest_point(geom, &(frames[geom.body] * geom.frame()));
        let level = self.height(lowest)?;
        (lowest.z - level < margin + TOUCHING_SHARE * self.size).then_some(Point3::new(lowest.x, lowest.y, level))
    }
}
