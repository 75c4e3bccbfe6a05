//! A robot and its world seen across the plane of motion, with each geom as a capsule. It needs only the description,
//! so it is the same for every engine.

use gaitfront_envs::robot::CompiledTask;
use gaitfront_model::plane::{LEAST_RISE, ground_lines, outline, plane_edges, rotation_to_xz};
use gaitfront_model::{Description, Geom};
use nalgebra::{Point3, UnitQuaternion, Vector2};

/// A fixed shape that nothing touches is left out if it is this many times the robot's size, as it would hide the scene.
const LARGEST_SCENERY: f64 = 3.0;

/// A capsule's two ends, each as forward and up.
pub type Ends = [[f64; 2]; 2];

pub struct SideView<'a> {
    description: &'a Description,
    rotation: UnitQuaternion<f64>,
    start: &'a [f64],
    /// The geoms that move.
    pub shapes: Vec<Capsule<'a>>,
    /// Those that are fixed, with their ends.
    pub scenery: Vec<(Capsule<'a>, Ends)>,
    /// Each plane of the ground, as its height at x = 0 and its slope.
    pub ground: Vec<[f64; 2]>,
    /// Each other plane that something can touch, as its normal and its offset along that.
    pub walls: Vec<(Vector2<f64>, f64)>,
    /// Whether the robot goes anywhere. If not, the camera stands still.
    pub travels: bool,
}

pub struct Capsule<'a> {
    /// The geom's name, or else its body's.
    pub name: &'a str,
    pub radius: f64,
    pub colour: [f64; 4],
    /// Whether it is a part of the robot, and not a loose thing.
    pub is_robot: bool,
    pub touches: bool,
    body: usize,
    /// In the body's frame.
    ends: [Point3<f64>; 2],
}

impl<'a> SideView<'a> {
    pub fn new(task: &'a CompiledTask) -> Self {
        let description = task.description();
        let (rotation, rest) = (rotation_to_xz(description), description.kinematics(&description.qpos0));
        let capsule = |(index, geom): (usize, &'a Geom)| {
            let (body, placed) = (&description.bodies[geom.body], rotation * rest.bodies[geom.body]);
            let frame = placed * geom.frame();
            let (half_axis, radius) = outline(geom.shape, &frame)?;
            let end =
                |side: f64| placed.inverse_transform_point(&Point3::from(frame.translation.vector + half_axis * side));
            Some(Capsule {
                name: if geom.name.is_empty() { &body.name } else { &geom.name },
                radius,
                colour: geom.rgba,
                is_robot: description.chain(geom.body).last() == description.chain(task.trunk()).last(),
                touches: description.pairs.iter().any(|pair| pair.geoms.contains(&index)),
                body: geom.body,
                ends: [1.0, -1.0].map(end),
            })
        };
        let capsules = description.geoms.iter().enumerate().filter_map(capsule);
        let (shapes, fixed): (_, Vec<_>) = capsules.partition(|shape| description.bodies[shape.body].weld > 0);
        let walls = plane_edges(description).into_iter().filter(|(normal, _)| normal.y <= LEAST_RISE).collect();
        let (start, ground, travels) = (&task.start_state()[0], ground_lines(description), task.travels());
        let mut view = Self { description, rotation, start, shapes, scenery: Vec::new(), ground, walls, travels };
        let shows =
            |shape: &Capsule| shape.touches || (shape.colour[3] > 0.0 && shape.radius < LARGEST_SCENERY * view.size());
        let fixed: Vec<Capsule> = fixed.into_iter().filter(shows).collect();
        let ends = view.ends_of(&fixed, start);
        view.scenery = fixed.into_iter().zip(ends).collect();
        view
    }

    pub fn timestep(&self) -> f64 {
        self.description.options.timestep
    }

    /// The height of the ground at `x`, if there is any.
    pub fn ground_at(&self, x: f64) -> Option<f64> {
        self.ground.iter().map(|[level, slope]| level + slope * x).reduce(f64::max)
    }

    /// The ends of each shape when the joints are at `qpos`.
    pub fn shape_ends(&self, qpos: &[f64]) -> Vec<Ends> {
        self.ends_of(&self.shapes, qpos)
    }

    fn ends_of(&self, shapes: &[Capsule], qpos: &[f64]) -> Vec<Ends> {
        let placed = self.description.kinematics(qpos);
        let ends =
            |shape: &Capsule| shape.ends.map(|end| (self.rotation * (placed.bodies[shape.body] * end)).xz().into());
        shapes.iter().map(ends).collect()
    }

    /// The same at the start.
    pub fn start_ends(&self) -> Vec<Ends> {
        self.shape_ends(self.start)
    }

    /// The least and greatest x, then height, that the robot reaches at the start.
    pub fn bounds(&self) -> Ends {
        self.bounds_of([self.start].into_iter())
    }

    /// The same over several poses.
    pub fn bounds_of<'p>(&self, poses: impl Iterator<Item = &'p [f64]>) -> Ends {
        let balls: Vec<([f64; 2], f64)> = poses.flat_map(|qpos| self.balls(qpos)).collect();
        [0, 1].map(|axis| {
            let reach = |side: f64| balls.iter().map(move |(centre, radius)| centre[axis] + side * radius);
            [reach(-1.0).reduce(f64::min).unwrap_or(-0.5), reach(1.0).reduce(f64::max).unwrap_or(0.5)]
        })
    }

    /// The centre and the radius of each end of each of the robot's own shapes.
    pub fn balls(&self, qpos: &[f64]) -> Vec<([f64; 2], f64)> {
        let of_robot = self.shapes.iter().zip(self.shape_ends(qpos)).filter(|(shape, _)| shape.is_robot);
        of_robot.flat_map(|(shape, ends)| ends.map(|end| (end, shape.radius))).collect()
    }

    pub fn size(&self) -> f64 {
        self.bounds().iter().map(|[least, most]| most - least).fold(1e-3, f64::max)
    }

    /// How far a capsule with these `ends` is from the ground, or from the nearest fixed shape that can be touched.
    pub fn gap(&self, ends: Ends, radius: f64) -> f64 {
        let above = ends.iter().flat_map(|[x, z]| {
            self.ground.iter().map(move |[level, slope]| (z - level - slope * x) / slope.hypot(1.0))
        });
        let solid = self.scenery.iter().filter(|(shape, _)| shape.touches);
        let beside = solid.flat_map(|(shape, fixed)| {
            let pairs = [(ends[0], *fixed), (ends[1], *fixed), (fixed[0], ends), (fixed[1], ends)];
            pairs.map(|(point, segment)| distance(point, segment) - shape.radius)
        });
        above.chain(beside).fold(f64::INFINITY, f64::min) - radius
    }
}

fn distance(point: [f64; 2], segment: Ends) -> f64 {
    let [point, from, to] = [point, segment[0], segment[1]].map(Vector2::from);
    let along = ((point - from).dot(&(to - from)) / (to - from).norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (point - from.lerp(&to, along)).norm()
}
