//! A servo for each joint, from its own load and inertia.

use nalgebra::{Point3, Vector3};

use super::feet::{Foot, corners, lowest};
use super::leg::SOLE;
use super::sag::{Sag, sag};
use super::support::Support;
use crate::description::{Integrator, Joint, JointType};
use crate::kinematics::Kinematics;

/// As a robot stands on three feet or more, it sinks by at most the first share of its height and leans by the second, and
/// no servo of a leg gives way by more than this many radians.
const SINKING: [f64; 2] = [0.1, 0.16];
const GIVING: f64 = 0.22;
/// Whether the floor is slippery, the factor on the load, and that on those bounds. Feet grip at first, and in time they
/// creep until nothing pushes them along. A robot that is heavier or weaker than its file says must still not buckle.
const TRIALS: [(bool, f64, f64); 3] = [(false, 1.0, 1.0), (true, 1.0, 1.6), (false, 1.4, 1.8)];
/// Gains that differ by less than this share are made the same, so that left and right are.
const SAME: f64 = 0.06;
/// A limb that is held out level droops by this many radians, or a slide by this share of the robot's height.
const DROOP: f64 = 0.15;
/// A servo swings its limb this many times as fast as a pendulum of the robot's height swings.
const BANDWIDTH: f64 = 4.0;
/// The damping ratio of a limb that swings freely.
const DAMPING_RATIO: f64 = 0.35;
/// A leg on the ground bears more than its own inertia. So its damping over its stiffness is at least this share of the
/// pendulum's time, √(height / gravity).
const DAMPING_TIME: f64 = 0.1;
/// The share of what one physics step can follow that a gain may take. The rest is for the joints' coupling, and for
/// lighter links and stronger motors.
const STABLE: f64 = 0.5;
/// No geared motor reaches its no-load speed in fewer seconds than this, even with nothing attached.
const SPIN_UP: f64 = 0.005;
/// Nor does one give more than this many times its robot's weight times its height.
const STRONGEST: f64 = 3.0;

impl Support<'_> {
    /// The rates that a wheel's servo may be asked for. It has to be asked for more than it is to reach.
    pub fn wheel_range(&self, joint: usize) -> [f64; 2] {
        [-1.5, 1.5].map(|share| three_digits(share * self.rolling_rate(joint)))
    }

    /// The stiffness and the damping of a servo for each joint. A wheel's has no stiffness.
    ///
    /// They are kept to what the file's timestep can follow even where a servo is at its torque limit, at which an
    /// implicit integrator no longer damps it.
    pub fn gains(&self) -> Vec<[f64; 2]> {
        let of_joint = |(index, wanted): (usize, [f64; 2])| {
            let (joint, options) = (&self.robot.joints[index], &self.robot.options);
            let is_implicit =
                options.integrator != Integrator::Rk4 && (options.eulerdamp || options.integrator != Integrator::Euler);
            let inertia = self.robot.dof_invweight0[joint.dofadr].recip()
                + if is_implicit { options.timestep * joint.damping } else { 0.0 };
            let most = STABLE * inertia / options.timestep;
            [wanted[0].min(most / options.timestep), wanted[1].min(most)]
        };
        let mut gains: Vec<[f64; 2]> = Vec::new();
        for new in self.wanted_gains().into_iter().enumerate().map(of_joint) {
            let is_same = |earlier: &&[f64; 2]| earlier.iter().zip(new).all(|(a, b)| (a - b).abs() <= SAME * b);
            gains.push(gains.iter().find(is_same).copied().unwrap_or(new.map(three_digits)));
        }
        gains
    }

    fn wanted_gains(&self) -> Vec<[f64; 2]> {
        let (robot, placed, transmission) =
            (self.robot, self.robot.kinematics(self.qpos), self.robot.transmission(self.qpos));
        let (size, weight) = (self.size(&placed), robot.mass() * self.gravity());
        // In a stride, half of the feet bear the robot.
        let (pendulum, borne) = ((size / self.gravity()).sqrt(), weight / (self.feet.len() / 2).max(1) as f64);
        let beyond: Vec<(f64, f64)> = (0..robot.joints.len()).map(|joint| self.beyond(&placed, joint)).collect();
        let (mut inertias, mut stiffness, mut arms) = (Vec::new(), Vec::new(), Vec::new());
        for (index, joint) in robot.joints.iter().enumerate() {
            let rates = || robot.joints.iter().map(|other| transmission[(other.dofadr, joint.dofadr)]).zip(&beyond);
            let inertia: f64 = rates().map(|(rate, (inertia, _))| rate * rate * inertia).sum();
            let load = rates().map(|(rate, (_, moment))| rate.abs() * moment * self.gravity()).sum::<f64>()
                + joint.frictionloss;
            let of_foot = |foot: &Foot| match robot.chain(foot.body).any(|other| other == index) {
                true if joint.kind == JointType::Slide => size.recip(),
                true => self.arm(&placed, foot, index),
                false => Some(self.lever(&placed, &transmission, foot, joint).norm())
                    .filter(|arm| *arm > 0.01 * size)
                    .unwrap_or(0.0),
            };
            let arm = self.feet.iter().map(of_foot).fold(0.0, f64::max);
            let droop = if joint.kind == JointType::Slide { DROOP * size } else { DROOP };
            // It holds its limb out, it swings that briskly, and it holds up the load on a foot, which would topple about it.
            stiffness.push((load / droop).max(inertia * (BANDWIDTH / pendulum).powi(2)).max(borne * arm));
            inertias.push(inertia);
            arms.push(arm);
        }
        if self.feet.len() > 2 {
            self.stiffen(&mut stiffness, &arms, size);
        }
        let of_joint = |index: usize| match self.feet.iter().find(|foot| robot.last_joint(foot.body) == Some(index)) {
            // A wheel that is stalled at the top speed's command pulls as hard as it is pressed down.
            Some(wheel) if self.wheels.contains(&index) => [0.0, borne * wheel.radius / self.rolling_rate(index)],
            _ => {
                let least = if arms[index] > 0.0 { DAMPING_TIME * pendulum * stiffness[index] } else { 0.0 };
                [stiffness[index], (2.0 * DAMPING_RATIO * (stiffness[index] * inertias[index]).sqrt()).max(least)]
            }
        };
        (0..robot.joints.len()).map(of_joint).collect()
    }

    /// Stiffens the servos that give way most, in all legs alike, until the robot stands. `arms` are 0 but in the legs.
    fn stiffen(&self, stiffness: &mut [f64], arms: &[f64], height: f64) {
        let robot = self.robot;
        let is_servo = |joint: &usize| arms[*joint] > 0.0 && robot.is_driven(*joint) && !self.wheels.contains(joint);
        let servos: Vec<usize> = (0..robot.joints.len()).filter(is_servo).collect();
        let depth = |joint: usize| std::iter::successors(Some(joint), |joint| robot.parent_joint(*joint)).count();
        let weakest = |stiffness: &[f64], (slippery, load, room): (bool, f64, f64)| {
            let is_in_loop = |joint: usize| !robot.equalities.is_empty() && !robot.is_driven(joint);
            let of_joint = |joint: usize| {
                servos.contains(&joint).then_some(stiffness[joint] / load).or(is_in_loop(joint).then_some(0.0))
            };
            let Sag { shift, deflections } =
                sag(self, height, &(0..robot.joints.len()).map(of_joint).collect::<Vec<_>>(), slippery);
            let giving = |joint: &usize| {
                let joint = &robot.joints[*joint];
                deflections[joint.dofadr].abs() / if joint.kind == JointType::Slide { height } else { 1.0 }
            };
            let most = servos.iter().map(giving).fold(0.0, f64::max);
            let is_in_place = -shift.z <= room * SINKING[0] * height && shift.xy().norm() <= room * SINKING[1] * height;
            // Where the servos hardly give way, the sinking is not their doing.
            let stands = most <= room * GIVING && (is_in_place || most < 0.2 * GIVING);
            (!stands).then(|| {
                servos.iter().filter(|joint| giving(joint) > 0.7 * most).map(|joint| depth(*joint)).collect::<Vec<_>>()
            })
        };
        for _ in 0..40 {
            let Some(depths) = TRIALS.into_iter().find_map(|trial| weakest(stiffness, trial)) else { break };
            servos.iter().filter(|joint| depths.contains(&depth(**joint))).for_each(|joint| stiffness[*joint] *= 1.07);
        }
    }

    /// How far from a hinge's axis the ground can push on `foot`. A leg that twists about its length still has a stride's
    /// worth.
    fn arm(&self, placed: &Kinematics, foot: &Foot, joint: usize) -> f64 {
        let corners = corners(self.robot, &placed.bodies, &foot.geoms);
        let (sole, _) = lowest(corners, SOLE * self.size(placed));
        let points = sole.into_iter().map(|point| point.coords).chain([self.contact(placed, foot)]);
        let arms = points.map(|point| (point - placed.xanchor[joint]).cross(&placed.xaxis[joint]).norm());
        arms.fold(0.25 * (self.contact(placed, foot) - placed.xanchor[joint]).norm(), f64::max)
    }

    /// Of all that a joint moves: its inertia about the joint, and its mass times its distance from the axis.
    fn beyond(&self, placed: &Kinematics, index: usize) -> (f64, f64) {
        let (joint, mut moment) = (&self.robot.joints[index], Vector3::zeros());
        let mut inertia = joint.armature;
        for (place, body) in self.robot.moving_bodies().filter(|(body, _)| self.robot.carries(joint.body, *body)) {
            let (frame, axis) = (placed.bodies[place], placed.xaxis[index]);
            let offset = (frame * Point3::from(body.ipos)).coords - placed.xanchor[index];
            let (motion, spin) =
                if joint.kind == JointType::Slide { (axis, Vector3::zeros()) } else { (axis.cross(&offset), axis) };
            inertia += body.mass * motion.norm_squared() + spin.dot(&(body.inertia_tensor(&frame.rotation) * spin));
            moment += motion * body.mass;
        }
        (inertia, moment.norm())
    }
}

/// The least inertia of a rotor, for each joint that has none and whose links are so light that one physics step at its
/// full torque, of `torques`, could take it far past its no-load speed.
pub fn missing_armature(support: &Support, torques: &[f64]) -> Vec<Option<f64>> {
    let (robot, size) = (support.robot, support.size(&support.robot.kinematics(support.qpos)));
    let of_joint = |(joint, torque): (&Joint, &f64)| {
        // Files often give a huge torque for want of a true one.
        let most =
            STRONGEST * robot.mass() * support.gravity() * if joint.kind == JointType::Slide { 1.0 } else { size };
        let rotor = SPIN_UP * torque.min(most) / joint.no_load_speed?;
        let is_light = rotor * robot.dof_invweight0[joint.dofadr] > 1.0;
        (joint.armature == 0.0 && torque.is_finite() && is_light).then(|| three_digits(rotor))
    };
    robot.joints.iter().zip(torques).map(of_joint).collect()
}

fn three_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
