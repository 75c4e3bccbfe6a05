//! What a picture of a stance shows, in a frame whose x is forward and whose origin is on the floor below the robot.

use gaitfront_model::{Description, JointType};
use gaitfront_sim::Ground;
use gaitfront_train::{Error, Result};
use nalgebra::{Isometry3, Point3, Vector3};

use crate::space::{Solid, bounds, solids};

/// In sizes of the robot: how far above the lowest sole a point still supports it.
const TOUCHING_SHARE: f64 = 0.01;
/// In the same: how far ahead of it the arrow begins and ends.
const ARROW: [f64; 2] = [0.05, 0.3];
/// An upright robot is this many times as high as it is long.
const UPRIGHT: f64 = 1.5;
/// Of the trunk, the right side and the left. They replace the file's colours, so that the marks stand out.
const COLOURS: [[f64; 3]; 3] = [[0.93, 0.8, 0.52], [0.7, 0.73, 0.78], [0.52, 0.56, 0.63]];

pub struct Subject<'a> {
    pub solids: Vec<Solid>,
    /// From each joint to the one before, and to its link's nearest geom. It shows what holds solids that do not touch.
    pub skeleton: Vec<[Point3<f64>; 2]>,
    /// Each body's.
    pub frames: Vec<Isometry3<f64>>,
    /// The longest side of a box around the robot.
    pub size: f64,
    pub is_upright: bool,
    /// Whether there is ground below it. If not, the origin is level with its lowest point.
    pub has_floor: bool,
    pub feet: Vec<(&'a str, Point3<f64>)>,
    /// The support polygon, on the floor.
    pub support: Vec<Point3<f64>>,
    pub centre_of_mass: Option<Point3<f64>>,
    /// The tail and the tip of the arrow that points forward.
    pub arrow: [Point3<f64>; 2],
}

/// A picture of a robot in one pose.
pub struct StancePicture<'a> {
    /// The robot and its world.
    pub robot: &'a Description,
    /// The pose.
    pub qpos: &'a [f64],
    /// The trunk's body.
    pub trunk: usize,
    /// Each foot's body name, and the middle of its sole in the world. With none, there is no support polygon.
    pub feet: Vec<(String, Vector3<f64>)>,
    /// A level unit vector in the world.
    pub forward: Vector3<f64>,
    /// One line above the panels.
    pub title: String,
    /// The text below them. The picture grows to hold it.
    pub caption: String,
}

fn check(picture: &StancePicture) -> Result<()> {
    let StancePicture { robot, qpos, trunk, feet, forward, .. } = picture;
    let problem = if qpos.len() != robot.qpos0.len() {
        format!("the pose has {} positions, and the robot has {}", qpos.len(), robot.qpos0.len())
    } else if *trunk >= robot.bodies.len() {
        format!("the trunk is body {trunk}, and there are only {}", robot.bodies.len())
    } else if !qpos.iter().chain(feet.iter().flat_map(|(_, sole)| sole)).all(|number| number.is_finite()) {
        "a position is not a finite number".into()
    } else if !forward.xy().norm().is_normal() {
        "forward is not a level direction".into()
    } else {
        return Ok(());
    };
    Err(Error::Input(format!("cannot draw the stance: {problem}")))
}

impl<'a> Subject<'a> {
    pub fn new(picture: &'a StancePicture) -> Result<Self> {
        check(picture)?;
        let StancePicture { robot, trunk, forward, .. } = *picture;
        // A robot that is not free is drawn with whatever it is mounted on.
        let free = robot.chain(trunk).last().filter(|root| robot.joints[*root].kind == JointType::Free);
        let is_robot = |body: usize| body > 0 && (free.is_none() || robot.chain(body).last() == free);

        let in_world = robot.kinematics(picture.qpos).bodies;
        let [low, high] = bounds(robot, &in_world, is_robot);
        let middle = (low + high) / 2.0;
        let floor = Ground::new(robot).beneath(&middle, None).map(|ground| ground.height);
        let origin = Vector3::new(middle.x, middle.y, floor.unwrap_or(low.z));
        let from_world = Isometry3::new(origin, Vector3::z() * forward.y.atan2(forward.x)).inverse();
        let frames: Vec<_> = in_world.iter().map(|frame| from_world * frame).collect();
        let [low, high] = bounds(robot, &frames, is_robot);
        let (sides, size) = (high - low, (high - low).max().max(1e-3));

        let mut solids = solids(robot, trunk, size);
        // A fixed base may be a part of the world's body.
        let is_fixed = robot.joints.first().is_none_or(|root| matches!(root.kind, JointType::Hinge | JointType::Ball));
        let is_near = |point: &Point3<f64>| (point.coords - middle).norm() < size;
        solids.retain(|solid| {
            is_robot(solid.body) || (is_fixed && solid.body == 0 && solid.form.points().0.iter().all(is_near))
        });
        for solid in &mut solids {
            let is_limb = robot.bodies[solid.body].weld != robot.bodies[trunk].weld;
            let is_left = frames[solid.body].translation.y > frames[trunk].translation.y + 1e-3 * size;
            solid.colour = COLOURS[if is_limb { 1 + usize::from(is_left) } else { 0 }];
        }
        let feet: Vec<_> =
            picture.feet.iter().map(|(name, sole)| (name.as_str(), from_world * Point3::from(*sole))).collect();
        let soles = || feet.iter().map(|(_, sole)| *sole);
        let level = soles().map(|sole| sole.z).reduce(f64::min);
        let touching = solids.iter().filter(|solid| solid.foot.is_some()).flat_map(|solid| {
            let ((points, radius), frame) = (solid.form.points(), frames[solid.body]);
            let is_down =
                move |point: &Point3<f64>| level.is_some_and(|level| point.z - radius < level + TOUCHING_SHARE * size);
            points.iter().map(move |point| frame * point).filter(is_down)
        });
        let support = convex_hull(touching.chain(soles()).map(|point| Point3::new(point.x, point.y, 0.0)).collect());

        let bodies = || robot.moving_bodies().filter(|(index, _)| is_robot(*index));
        let mass: f64 = bodies().map(|(_, body)| body.mass).sum();
        let moment: Vector3<f64> =
            bodies().map(|(index, body)| (frames[index] * Point3::from(body.ipos)).coords * body.mass).sum();
        Ok(Self {
            solids,
            skeleton: skeleton(robot, &frames, is_robot),
            frames,
            size,
            is_upright: sides.z > UPRIGHT * sides.x,
            has_floor: floor.is_some(),
            feet,
            support,
            centre_of_mass: (mass > 0.0).then(|| (moment / mass).into()),
            arrow: ARROW.map(|share| Point3::new(high.x + share * size, low.y.midpoint(high.y), 0.0)),
        })
    }

    /// Balls that hold all that is drawn, each as its centre and its radius.
    pub fn balls(&self) -> impl Iterator<Item = (Point3<f64>, f64)> {
        let of_solids = self.solids.iter().flat_map(move |solid| {
            let (points, radius) = solid.form.points();
            points.iter().map(move |point| (self.frames[solid.body] * point, radius))
        });
        let marks = self.feet.iter().map(|(_, sole)| sole).chain(&self.support).chain(&self.centre_of_mass);
        of_solids.chain(marks.chain(&self.arrow).map(|point| (*point, 0.0)))
    }
}

fn skeleton(robot: &Description, frames: &[Isometry3<f64>], is_robot: impl Fn(usize) -> bool) -> Vec<[Point3<f64>; 2]> {
    let anchor = |joint: usize| frames[robot.joints[joint].body] * Point3::from(robot.joints[joint].pos);
    let lines = (0..robot.joints.len()).filter(|joint| is_robot(robot.joints[*joint].body)).flat_map(|joint| {
        let geoms = robot.geoms.iter().filter(|geom| robot.last_joint(geom.body) == Some(joint));
        let centres = geoms
            .filter(|geom| geom.bounding_radius().is_finite())
            .map(|geom| frames[geom.body] * Point3::from(geom.pos));
        let start = anchor(joint);
        let nearest = centres.min_by(|a, b| (a - start).norm().total_cmp(&(b - start).norm()));
        robot.parent_joint(joint).map(anchor).into_iter().chain(nearest).map(move |end| [start, end])
    });
    lines.collect()
}

/// Andrew's monotone chain, in x and y. The corners are anticlockwise.
fn convex_hull(mut points: Vec<Point3<f64>>) -> Vec<Point3<f64>> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let chain = |points: &mut dyn Iterator<Item = &Point3<f64>>| {
        let mut kept: Vec<Point3<f64>> = Vec::new();
        for point in points {
            while matches!(kept[..], [.., before, last] if (last - before).cross(&(point - before)).z <= 0.0) {
                kept.pop();
            }
            kept.push(*point);
        }
        kept.pop();
        kept
    };
    [chain(&mut points.iter()), chain(&mut points.iter().rev())].concat()
}
