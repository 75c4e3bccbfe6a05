//! The ground under a robot, and the robot's stance on it.

use std::sync::Arc;

use gaitfront_model::anatomy::feet_among;
use gaitfront_model::ground::lowest_point;
use gaitfront_model::plane::{ALIGNMENT, is_planar, rotation_to_xz};
use gaitfront_model::{Description, Equality, EqualityKind, Geom, JointType, Kinematics, Pair, Shape};
use gaitfront_sim::Ground;
use nalgebra::{Isometry3, UnitQuaternion, Vector3};

use super::formula::{Floor, Foot, Posture};
use super::settings::Task;
use super::trunk::tree_of;

/// A robot has fallen once its trunk is below this share of its height.
const FALLEN_SHARE: f64 = 0.6;

/// The joint that an entry of `qpos` belongs to.
pub(super) fn joint_of(robot: &Description, index: usize) -> usize {
    robot.joints.partition_point(|joint| joint.qposadr <= index) - 1
}

/// How a robot gets about. Positions are entries of `qpos`.
#[derive(Clone, Debug)]
pub(super) struct Travel {
    /// A robot that is not planar has none.
    pub posture: Option<Posture>,
    /// The positions that carry it forward, each with how far; `None` if it has no `speed`.
    pub forward: Option<Vec<(usize, f64)>>,
    /// The positions that do not affect the physics, and those that the policy does not see.
    pub recentred: Vec<usize>,
    pub unobserved: Vec<usize>,
    /// On a slope in a plane: the forward and the upward slide, and how far the second moves for each metre of the first.
    pub climbing: Option<([usize; 2], f64)>,
    /// The position that lifts the trunk, if one does, with 1 if it grows upwards and else -1.
    pub rising: Option<(usize, f64)>,
    /// What `auto` stands for among the conditions of health.
    pub healthy: Vec<String>,
}

/// One tree of a robot in one pose, in a world whose x is forward and whose z is up.
pub(super) struct Stance<'a> {
    robot: &'a Description,
    trunk: usize,
    tree: Option<usize>,
    rotation: UnitQuaternion<f64>,
    placed: Kinematics,
    ground: Arc<Ground>,
}

impl<'a> Stance<'a> {
    pub fn new(robot: &'a Description, trunk: usize, qpos: &[f64]) -> Self {
        let rotation = if is_planar(robot) { rotation_to_xz(robot) } else { UnitQuaternion::identity() };
        let ground = Ground::turned(robot, rotation).into();
        Self { robot, trunk, tree: tree_of(robot, trunk), rotation, placed: robot.kinematics(qpos), ground }
    }

    pub fn point(&self, body: usize, pos: &Vector3<f64>) -> Vector3<f64> {
        self.rotation * (self.placed.bodies[body].translation.vector + self.placed.bodies[body].rotation * pos)
    }

    fn frame(&self, geom: &Geom) -> Isometry3<f64> {
        self.rotation * self.placed.bodies[geom.body] * geom.frame()
    }

    fn normal(&self, plane: &Geom) -> Vector3<f64> {
        self.frame(plane).rotation * Vector3::z()
    }

    fn geoms_of(&self, pair: &Pair) -> [&'a Geom; 2] {
        pair.geoms.map(|geom| &self.robot.geoms[geom])
    }

    fn is_own(&self, geom: &Geom) -> bool {
        tree_of(self.robot, geom.body) == self.tree
    }

    fn is_fixed(&self, geom: &Geom) -> bool {
        self.robot.bodies[geom.body].weld == 0
    }

    /// Each entry of `qpos` that slides the trunk, with its joint and its direction.
    pub fn slides(&self) -> Vec<(usize, usize, Vector3<f64>)> {
        let of_joint = |index: usize| match &self.robot.joints[index] {
            joint if joint.kind == JointType::Free => {
                (0..3).map(|axis| (joint.qposadr + axis, index, *Vector3::ith_axis(axis))).collect()
            }
            joint if joint.kind == JointType::Slide => {
                vec![(joint.qposadr, index, self.rotation * self.placed.xaxis[index])]
            }
            _ => Vec::new(),
        };
        self.robot.chain(self.trunk).flat_map(of_joint).collect()
    }

    /// How far `geom` reaches along a unit `direction`.
    fn reach(&self, geom: &Geom, direction: Vector3<f64>) -> f64 {
        let frame = self.frame(geom);
        frame.translation.vector.dot(&direction) + geom.support(frame.rotation.inverse() * direction)
    }

    /// What `task` measures heights from, if its trunk starts here with its point at `centre`.
    pub fn floor(&self, task: &Task, centre: &Vector3<f64>) -> Floor {
        let is_level = self.ground.planes().iter().all(|plane| plane[1..] == [0.0; 2]);
        let is_world = self.ground.is_empty() || task.trunk.is_empty() || (task.has_first_conventions() && is_level);
        Floor {
            plane: if is_world {
                Some([0.0; 3])
            } else {
                self.ground.only_plane().filter(|_| !task.has_uneven_ground())
            },
            fallback: self.ground_beneath(centre).unwrap_or(0.0),
            ground: self.ground.clone(),
            rotation: self.rotation,
        }
    }

    /// The ground's height beneath `centre`, a point of the trunk.
    pub fn ground_beneath(&self, centre: &Vector3<f64>) -> Option<f64> {
        self.ground.beneath(&self.point(self.trunk, centre), None).map(|ground| ground.height)
    }

    /// The robot's geoms that can touch something fixed.
    fn grounded(&self) -> Vec<usize> {
        self.tree.map_or(Vec::new(), |root| self.robot.grounded_geoms(self.robot.joints[root].body))
    }

    /// How far a geom could be lowered before it touched the ground, if there is any beneath it.
    fn gap(&self, geom: usize) -> Option<f64> {
        let (geom, trunk) = (&self.robot.geoms[geom], self.point(self.trunk, &Vector3::zeros()));
        // Asked from the trunk's height, a slab that a foot has sunk through is still the ground.
        let lowest = lowest_point(geom, &self.frame(geom)).coords;
        let ground = self.ground.beneath(&lowest.xy().push(lowest.z.max(trunk.z)), None)?;
        let normal = Vector3::new(-ground.slopes[0], -ground.slopes[1], 1.0).normalize();
        // A plane's slope holds under the whole geom, and other ground's only at that point.
        Some(match self.ground.only_plane() {
            Some(_) => (-self.reach(geom, -normal) - normal.dot(&lowest.xy().push(ground.height))) / normal.z,
            None => lowest.z - ground.height,
        })
    }

    /// How far the robot could be lowered before it touched the ground, if there is any. Below the ground it is negative.
    pub fn clearance(&self) -> Option<f64> {
        self.grounded().into_iter().filter_map(|geom| self.gap(geom)).reduce(f64::min)
    }

    /// How far the geoms that `counts` reach beyond `centre`, a point of the trunk, along what is down when the trunk has
    /// the orientation `upright` in the file's world.
    pub fn depth(&self, centre: &Vector3<f64>, upright: &UnitQuaternion<f64>, counts: impl Fn(&Geom) -> bool) -> f64 {
        let turn = self.rotation * self.placed.bodies[self.trunk].rotation * (self.rotation * upright).inverse();
        let (down, centre) = (turn * -Vector3::z(), self.point(self.trunk, centre));
        let geoms = self.robot.geoms.iter().filter(|geom| self.is_own(geom) && counts(geom));
        let depths = geoms.map(|geom| self.reach(geom, down) - centre.dot(&down));
        depths.filter(|depth| depth.is_finite()).reduce(f64::max).unwrap_or(0.0)
    }

    /// If the ground bears the robot: how far `centre`, a point of its trunk, is above the lowest geom that can touch
    /// the ground; and its feet, the links that have a geom about as low.
    ///
    /// A pose may have been made for the ground that it is on, or for a level floor. The reading with more feet holds.
    pub fn standing(&self, centre: &Vector3<f64>) -> Option<(f64, Vec<Foot>)> {
        let (geoms, top) = (self.grounded(), self.point(self.trunk, centre).z);
        let on_level = geoms.iter().map(|geom| (*geom, -self.reach(&self.robot.geoms[*geom], -Vector3::z())));
        let on_level = self.standing_on(on_level.collect(), top).filter(|_| self.is_borne())?;
        let on_ground = self.ground_beneath(centre).and_then(|ground| {
            self.standing_on(geoms.iter().filter_map(|geom| Some((*geom, self.gap(*geom)?))).collect(), top - ground)
        });
        Some(on_ground.filter(|(_, feet)| feet.len() > on_level.1.len()).unwrap_or(on_level))
    }

    /// The same, where each geom's sole and the trunk's point have these heights.
    fn standing_on(&self, soles: Vec<(usize, f64)>, top: f64) -> Option<(f64, Vec<Foot>)> {
        let frames: Vec<_> = self.placed.bodies.iter().map(|frame| self.rotation * frame).collect();
        feet_among(self.robot, &frames, soles, top)
    }

    /// If there is ground beneath `centre`, a point of the trunk: how far that point is above the robot's bottom, or
    /// above the ground if that is nearer; and the `height` on `floor` below which the robot has fallen.
    pub fn fallen_height(&self, centre: &Vector3<f64>, floor: &Floor) -> Option<[f64; 2]> {
        let (ground, point) = (self.ground_beneath(centre)?, self.point(self.trunk, centre));
        let standing = point.z - self.bounds()[1][0].max(ground);
        Some([standing, FALLEN_SHARE * standing + ground - floor.at(&point, None)[0]])
    }

    /// The least and greatest x, then height, of the robot's geoms.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        let robot_geoms =
            || self.robot.geoms.iter().filter(|geom| self.is_own(geom) && geom.bounding_radius().is_finite());
        let furthest =
            |direction| robot_geoms().map(|geom| self.reach(geom, direction)).reduce(f64::max).unwrap_or(0.0);
        [Vector3::x(), Vector3::z()].map(|axis| [-furthest(-axis), furthest(axis)])
    }

    /// Whether the trunk can sink, and there is ground for the robot to land on.
    pub fn is_borne(&self) -> bool {
        self.clearance().is_some() && self.slides().iter().any(|(_, _, direction)| direction.z.abs() > ALIGNMENT)
    }

    /// Whether gravity pulls the trunk down a free slide, with nothing fixed to land on and no fluid to swim in.
    pub fn falls_forever(&self) -> bool {
        let gravity = self.rotation * self.robot.options.gravity;
        let is_free =
            |joint: usize| self.robot.joints[joint].range.is_none() && self.robot.joints[joint].stiffness == 0.0;
        let is_pulled = self.slides().iter().any(|(_, joint, direction)| {
            is_free(*joint) && direction.z.abs() > ALIGNMENT && direction.dot(&gravity).abs() > 0.01
        });
        let lands = |[a, b]: [&Geom; 2]| (self.is_fixed(a) && self.is_own(b)) || (self.is_fixed(b) && self.is_own(a));
        is_pulled && !self.robot.options.has_fluid() && !self.robot.pairs.iter().any(|pair| lands(self.geoms_of(pair)))
    }

    /// Whether nothing changes when `slides` carry the robot along `direction`.
    pub fn is_alike_along(&self, slides: &[usize], direction: Vector3<f64>) -> bool {
        let robot = self.robot;
        let is_free = |joint: &usize| {
            let has_servo = robot.actuators.iter().any(|motor| motor.joint == *joint && motor.biasprm[1] != 0.0);
            robot.joints[*joint].range.is_none() && robot.joints[*joint].stiffness == 0.0 && !has_servo
        };
        let moved = |body: usize| robot.chain(body).filter(|joint| slides.contains(joint)).count();
        let carried = |geom: &Geom| moved(geom.body);
        let keeps = |[a, b]: [&Geom; 2]| {
            let is_parallel = a.shape == Shape::Plane && self.normal(a).dot(&direction).abs() < ALIGNMENT;
            carried(a) == carried(b) || (is_parallel && carried(b) == slides.len())
        };
        let holds = |equality: &Equality| match equality.kind {
            EqualityKind::Connect { bodies: [a, b], .. } => moved(a) == moved(b),
            EqualityKind::Joint { joint1, joint2, .. } => {
                !slides.iter().any(|slide| *slide == joint1 || Some(*slide) == joint2)
            }
        };
        slides.iter().all(is_free)
            && robot.equalities.iter().all(holds)
            && robot.pairs.iter().all(|pair| keeps(self.geoms_of(pair)))
    }
}
