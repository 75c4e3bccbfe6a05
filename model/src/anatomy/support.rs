//! A robot on its feet: the loads on its joints, and the pace that it can keep.

use nalgebra::{DMatrix, DVector, Point2, Point3, Vector3};

use super::feet::Foot;
use crate::description::{Description, Joint};
use crate::kinematics::Kinematics;

/// The Froude numbers, speed² / (gravity × height), of a biped's brisk walk and of an easy trot.
const FROUDE: [f64; 2] = [0.25, 0.5];
/// How far a biped's joint turns either way in a stride, in radians, if its axis points forward, left or up.
const SWINGS: [f64; 3] = [0.3, 0.6, 0.35];
/// The share of its no-load speed at which a joint carries the robot. A leg has to swing forward twice as fast.
const CRUISING: f64 = 0.45;

/// A robot in a pose, with the feet that bear it there. A robot with a fixed base has none.
#[derive(Clone, Debug)]
pub struct Support<'a> {
    /// The robot.
    pub robot: &'a Description,
    /// Its positions.
    pub qpos: &'a [f64],
    /// Its feet.
    pub feet: &'a [Foot],
    /// Its trunk's height above them.
    pub height: Option<f64>,
    /// The joints that turn wheels.
    pub wheels: Vec<usize>,
}

impl Support<'_> {
    /// The file's, or the Earth's where it has none.
    pub(super) fn gravity(&self) -> f64 {
        Some(self.robot.options.gravity.norm()).filter(|gravity| *gravity > 0.0).unwrap_or(9.81)
    }

    /// Its standing height, or else how far its parts reach from its first joint.
    pub(super) fn size(&self, placed: &Kinematics) -> f64 {
        let centres = self.robot.moving_bodies().map(|(index, body)| placed.bodies[index] * Point3::from(body.ipos));
        self.height
            .unwrap_or_else(|| centres.map(|centre| (centre.coords - placed.xanchor[0]).norm()).fold(0.1, f64::max))
    }

    pub(super) fn contact(&self, placed: &Kinematics, foot: &Foot) -> Vector3<f64> {
        (placed.bodies[foot.body] * Point3::from(foot.centre)).coords - Vector3::z() * foot.radius
    }

    /// How fast a foot's point of contact moves for each unit of a joint's rate, under this `transmission`.
    pub(super) fn lever(
        &self,
        placed: &Kinematics,
        transmission: &DMatrix<f64>,
        foot: &Foot,
        joint: &Joint,
    ) -> Vector3<f64> {
        self.robot.jacobian(placed, foot.body, &self.contact(placed, foot)).fixed_rows::<3>(0)
            * transmission.column(joint.dofadr)
    }

    /// What holds up the bodies at each degree of freedom, where `up` is against gravity.
    pub(super) fn weights(&self, placed: &Kinematics, up: Vector3<f64>) -> DVector<f64> {
        let mut forces = DVector::zeros(self.robot.nv());
        for (index, body) in self.robot.moving_bodies() {
            let jacobian = self.robot.jacobian(placed, index, &(placed.bodies[index] * Point3::from(body.ipos)).coords);
            forces += jacobian.fixed_rows::<3>(0).tr_mul(&up) * (body.mass * self.gravity());
        }
        forces
    }

    /// What holds each driven degree of freedom still, when the feet share the weight as evenly as balances it.
    pub fn standing_torques(&self) -> DVector<f64> {
        let (robot, placed) = (self.robot, self.robot.kinematics(self.qpos));
        let mut torques = self.weights(&placed, Vector3::z());
        if let Some(root) = self.feet.first().and_then(|foot| robot.chain(foot.body).last()) {
            let upward =
                |foot: &Foot| robot.jacobian(&placed, foot.body, &self.contact(&placed, foot)).row(2).transpose();
            let (pushes, root) =
                (DMatrix::from_columns(&self.feet.iter().map(upward).collect::<Vec<_>>()), &robot.joints[root]);
            let balance =
                pushes.rows(root.dofadr, root.kind.nv()).into_owned().pseudo_inverse(0.02 * self.size(&placed));
            torques -= balance
                .map_or(torques.clone(), |balance| &pushes * (balance * torques.rows(root.dofadr, root.kind.nv())));
        }
        robot.transmission(self.qpos).tr_mul(&torques)
    }

    /// For each joint, whether its motor moves a foot against the trunk. An arm's or a head's does not.
    pub fn moves_feet(&self) -> Vec<bool> {
        let (robot, transmission) = (self.robot, self.robot.transmission(self.qpos));
        let in_legs = || self.feet.iter().flat_map(|foot| robot.chain(foot.body)).map(|joint| &robot.joints[joint]);
        let dofs = || in_legs().flat_map(|joint| joint.dofadr..joint.dofadr + joint.kind.nv());
        robot.joints.iter().map(|joint| dofs().any(|dof| transmission[(dof, joint.dofadr)].abs() > 0.01)).collect()
    }

    /// For each joint: its torque while `foot` alone bears the robot, and how much more that can be on a corner of the sole.
    /// The ground pushes towards the centre of mass, as it does in a stride.
    pub fn loads_on_one_foot(&self, foot: &Foot) -> Vec<[f64; 2]> {
        let (robot, placed) = (self.robot, self.robot.kinematics(self.qpos));
        let (contact, weight) = (self.contact(&placed, foot), robot.mass() * self.gravity());
        let root = robot.chain(foot.body).last().map_or(0, |joint| robot.joints[joint].body);
        let towards = robot.centre_of_mass(root, &placed) - contact;
        let motions = robot.jacobian(&placed, foot.body, &contact) * robot.transmission(self.qpos);
        let of_joint = |joint: &Joint| {
            let motion = motions.column(joint.dofadr);
            let sides = foot.half_sides.iter().flatten().map(|side| placed.bodies[foot.body] * side);
            let on_corner: f64 = sides.map(|side| motion.fixed_rows::<3>(3).cross(&side).z.abs()).sum();
            [-weight * motion.fixed_rows::<3>(0).dot(&towards) / towards.z, weight * on_corner]
        };
        robot.joints.iter().map(of_joint).collect()
    }

    /// For each joint of a biped that heads `forward`: how far it turns either way in a stride, and the most torque that
    /// the ground puts on it while one sole bears the robot.
    pub fn stride_demands(&self, forward: Vector3<f64>) -> Vec<[f64; 2]> {
        let (placed, axes) = (self.robot.kinematics(self.qpos), [forward, Vector3::z().cross(&forward), Vector3::z()]);
        let loads: Vec<_> = self.feet.iter().map(|foot| self.loads_on_one_foot(foot)).collect();
        let of_joint = |joint: usize| {
            let swing = Vector3::from_fn(|axis, _| SWINGS[axis] * placed.xaxis[joint].dot(&axes[axis])).norm();
            [swing, loads.iter().map(|loads| loads[joint][0].abs() + loads[joint][1]).fold(0.0, f64::max)]
        };
        (0..self.robot.joints.len()).map(of_joint).collect()
    }

    /// The speed at which its size lets it trot, or walk if it is a biped; or less, if its motors are too slow for that.
    pub fn top_speed(&self) -> f64 {
        let (robot, placed) = (self.robot, self.robot.kinematics(self.qpos));
        let of_size = (FROUDE[usize::from(self.feet.len() > 2)] * self.gravity() * self.size(&placed)).sqrt();
        let transmission = robot.transmission(self.qpos);
        let of_foot = |foot: &Foot| {
            let of_joint = |(index, joint): (usize, &Joint)| {
                let (lever, share) = (
                    self.lever(&placed, &transmission, foot, joint),
                    if self.wheels.contains(&index) { 2.0 } else { 1.0 },
                );
                let speed = joint.no_load_speed.map_or(of_size, |speed| share * CRUISING * speed * lever.xy().norm());
                (robot.is_driven(index) && lever.norm() > 0.01 * self.size(&placed)).then_some(speed)
            };
            robot.joints.iter().enumerate().filter_map(of_joint).reduce(f64::max)
        };
        self.feet.iter().filter_map(of_foot).filter(|speed| *speed > 0.0).fold(of_size, f64::min)
    }

    /// The level speed that would tip it over its feet if it were rigid: across the narrowest way of more than two feet,
    /// or from one foot of two towards the other. With fewer it has none.
    pub fn tipping_speed(&self) -> Option<f64> {
        let placed = self.robot.kinematics(self.qpos);
        let feet: Vec<_> =
            self.feet.iter().map(|foot| (placed.bodies[foot.body] * Point3::from(foot.centre)).xy()).collect();
        let width = |(a, b): (&Point2<f64>, &Point2<f64>)| {
            let along = (b - a).try_normalize(1e-9)?;
            let offsets = || feet.iter().map(|foot| along.perp(&(foot - a)));
            Some(if feet.len() == 2 {
                (b - a).norm()
            } else {
                offsets().fold(0.0, f64::max) - offsets().fold(0.0, f64::min)
            })
        };
        let narrowest =
            feet.iter().flat_map(|a| feet.iter().map(move |b| (a, b))).filter_map(width).reduce(f64::min)?;
        let height = self.size(&placed);
        Some((2.0 * self.gravity() * (height.hypot(narrowest / 2.0) - height)).sqrt()).filter(|speed| *speed > 0.0)
    }

    /// The rate at which a wheel's `joint` carries the robot at its top speed.
    pub(super) fn rolling_rate(&self, joint: usize) -> f64 {
        let foot = self.feet.iter().find(|foot| self.robot.last_joint(foot.body) == Some(joint));
        self.top_speed() / foot.map_or(1.0, |foot| foot.radius)
    }
}
