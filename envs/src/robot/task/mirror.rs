//! Whether a robot and its task are the same in a mirror that swaps left and right, and what that does to a policy's
//! inputs and outputs.
//!
//! The joints and the geoms are paired by where they are. The rest is found by trial: the formulas are evaluated at
//! random states and at their mirror images.

use std::collections::BTreeSet;
use std::mem::discriminant;

use gaitfront_model::{Description, JointType};
use gaitfront_sim::Actuators;
use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use rand::Rng;

use super::compiled::CompiledTask;
use super::formula::{Formulas, Input};
use crate::random::{Purpose, stream};

/// Two joints are each other's images if they are within this share of the robot's height, and this many radians.
const NEAR: f64 = 0.03;
/// Their bodies' masses may differ by this share.
const MASS_TOLERANCE: f64 = 0.1;
/// Two formulas are taken for the same if they agree to this share of their size.
const AGREEMENT: f64 = 0.02;
/// A contact is only on or off, so it takes many trials to tell two apart. They share a few states.
const TRIALS: usize = 48;
const STATES: usize = 4;
/// On level ground, all points of a height scan would pass for their own images.
const RELIEF: f64 = 0.3;
/// Every choice of signs is tried for this many commands at most.
const MOST_COMMANDS: usize = 6;

/// For each entry of a vector: the entry that its mirror image takes, and the sign that it takes it with.
pub type Reflection = Vec<(usize, f64)>;

/// What the mirror does to a policy and its critic.
#[derive(Clone, Debug)]
pub struct Mirror {
    /// Of the policy's inputs.
    pub observations: Reflection,
    /// Of its outputs before their tanh.
    pub actions: Reflection,
    /// Of the critic's inputs, if they have one.
    pub critic_inputs: Option<Reflection>,
}

/// The reflections of what formulas read.
struct Images<'a> {
    task: &'a CompiledTask,
    joints: Reflection,
    actions: Reflection,
    geoms: &'a [Option<usize>],
    commands: Vec<f64>,
    /// The control steps by which the image is ahead: none, or half of a stride.
    lead: f64,
}

/// A state, an action, commands and contacts, as a function of a formula's inputs.
#[derive(Clone)]
struct Trial {
    qpos: Vec<f64>,
    qvel: Vec<f64>,
    action: Vec<f64>,
    commands: Vec<f64>,
    steps: f64,
    /// For each geom, its contact force and its time in the air.
    contacts: Vec<[f64; 2]>,
}

impl CompiledTask {
    /// There is none unless the robot has a free root, and its joints, objectives and observations all have images.
    #[doc(hidden)]
    pub fn mirror(&self) -> Option<Mirror> {
        let (robot, count) = (self.description(), self.commands.len());
        let (axes, driven) = (self.mirror_axes(), self.driven_actuators());
        let joints = pair_joints(robot, &self.start_state()[0], (self.trunk(), axes), self.root.standing_height?)?;
        let of_motor = |(index, actuator): (usize, &usize)| {
            let actuator = &robot.actuators[*actuator];
            let (joint, sign) = joints[actuator.joint];
            let other = driven.iter().position(|other| robot.actuators[*other].joint == joint)?;
            let gains = [actuator, &robot.actuators[driven[other]]].map(|one| one.gear[0] * one.gainprm);
            let scaled_gains = [gains[0] * self.controls[index][1], gains[1] * self.controls[other][1]];
            agree(scaled_gains[0].abs(), scaled_gains[1].abs())
                .then_some((other, sign * (gains[0] * gains[1]).signum()))
        };
        let actions: Reflection = driven.iter().enumerate().map(of_motor).collect::<Option<_>>()?;
        let signs = |bits: usize| (0..count).map(|index| if bits >> index & 1 == 1 { -1.0 } else { 1.0 }).collect();
        let geoms =
            &pair_geoms(robot, &self.start_state()[0], (self.trunk(), axes), self.root.standing_height?, &joints);
        let half_stride = self.settings.gait_period / self.control_period() / 2.0;
        // Left and right feet take turns, so a legged robot's image is half of a stride ahead if it can be.
        let leads = if self.settings.legged { [half_stride, 0.0] } else { [0.0, half_stride] };
        let images = |bits: usize| Images {
            task: self,
            joints: joints.clone(),
            actions: actions.clone(),
            geoms,
            commands: signs(bits / 2),
            lead: leads[bits % 2],
        };
        let mirror = |images: Images| {
            let (values, width) = (images.values(&self.observed.formulas, RELIEF), self.observed.width);
            let latest = reflection(&values[..width])?;
            let earlier = |ago: usize| latest.iter().map(move |(other, sign)| (ago * width + other, *sign));
            let observations = (0..=self.settings.history).flat_map(earlier).collect();
            Some(Mirror { observations, actions: images.actions, critic_inputs: reflection(&values) })
        };
        let mut kept = (0..2 << count.min(MOST_COMMANDS)).map(images).filter(Images::keep_the_task);
        is_its_own_inverse(&actions).then(|| kept.find_map(mirror))?
    }

    /// From the trunk's frame to one whose y is across the mirror.
    fn mirror_axes(&self) -> UnitQuaternion<f64> {
        let trunk = &self.root.trunk;
        if self.settings.legged { trunk.heading.inverse() * trunk.level } else { UnitQuaternion::identity() }
    }
}

fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= AGREEMENT * (a.abs() + b.abs()) + 1e-9
}

fn is_its_own_inverse(reflection: &Reflection) -> bool {
    reflection.iter().enumerate().all(|(index, (other, sign))| reflection[*other] == (index, *sign))
}

/// The trunk, and [`CompiledTask::mirror_axes`].
type Axes = (usize, UnitQuaternion<f64>);

/// Each joint's image in the pose `start`. One that is not on the robot is its own.
fn pair_joints(robot: &Description, start: &[f64], (trunk, axes): Axes, height: f64) -> Option<Reflection> {
    let placed = robot.kinematics(start);
    let (root, others) = robot.joints.split_first()?;
    if root.kind != JointType::Free || root.body != trunk || others.iter().any(|joint| joint.kind != JointType::Hinge) {
        return None;
    }
    let to_trunk = axes * placed.bodies[trunk].inverse();
    let described = |index: usize| {
        let (joint, body) = (&robot.joints[index], robot.joints[index].body);
        let point = |local: Vector3<f64>| (to_trunk * placed.bodies[body]).transform_point(&local.into()).coords;
        (point(joint.pos), point(robot.bodies[body].ipos), to_trunk * placed.xaxis[index], robot.bodies[body].mass)
    };
    let image = |index: usize| {
        let (anchor, centre, axis, mass) = described(index);
        let flip = |vector: Vector3<f64>| Vector3::new(vector.x, -vector.y, vector.z);
        let matches = |other: usize| {
            let (its_anchor, its_centre, its_axis, its_mass) = described(other);
            // An axis of rotation is reflected with its sign changed.
            let cosine = -flip(axis).dot(&its_axis);
            let is_near = (flip(anchor) - its_anchor).norm() < NEAR * height
                && (flip(centre) - its_centre).norm() < 3.0 * NEAR * height;
            let is_alike = cosine.abs() > NEAR.cos() && (mass - its_mass).abs() <= MASS_TOLERANCE * mass;
            (is_near && is_alike).then_some((other, cosine.signum()))
        };
        let is_own_image = index == 0 || !robot.carries(trunk, robot.joints[index].body);
        if is_own_image { Some((index, 1.0)) } else { (1..robot.joints.len()).find_map(matches) }
    };
    (0..robot.joints.len()).map(image).collect::<Option<Reflection>>().filter(is_its_own_inverse)
}

/// The image of each geom that can touch something, if it has one: the nearest, on the image of its link.
fn pair_geoms(
    robot: &Description,
    start: &[f64],
    (trunk, axes): Axes,
    height: f64,
    joints: &Reflection,
) -> Vec<Option<usize>> {
    let (placed, mut images) = (robot.kinematics(start), vec![None; robot.geoms.len()]);
    let described = |index: usize| {
        let geom = &robot.geoms[index];
        let centre =
            (axes * placed.bodies[trunk].inverse() * placed.bodies[geom.body]).transform_point(&geom.pos.into());
        (index, robot.joints.iter().rposition(|joint| joint.body == robot.bodies[geom.body].weld), centre.coords)
    };
    let touching: BTreeSet<usize> = robot.pairs.iter().flat_map(|pair| pair.geoms).collect();
    let (geoms, mut candidates) = (touching.into_iter().map(described).collect::<Vec<_>>(), Vec::new());
    for (geom, joint, centre) in &geoms {
        let (link, image) = (joint.map(|joint| joints[joint].0), Vector3::new(centre.x, -centre.y, centre.z));
        for (other, _, its_centre) in geoms.iter().filter(|(_, its_joint, _)| *its_joint == link) {
            // World geoms match at any distance, since the robot moves among them.
            let distance = if link.is_none() { 0.0 } else { (image - its_centre).norm() };
            let is_alike = discriminant(&robot.geoms[*geom].shape) == discriminant(&robot.geoms[*other].shape);
            candidates.extend((is_alike && distance < 3.0 * NEAR * height).then_some((distance, *geom, *other)));
        }
    }
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, geom, other) in candidates {
        if images[geom].is_none() && images[other].is_none() {
            (images[geom], images[other]) = (Some(other), Some(geom));
        }
    }
    images
}

/// For each formula, the one whose values in the trials equal its values in the mirrored trials, up to sign.
fn reflection(values: &[[Vec<f64>; 2]]) -> Option<Reflection> {
    let image = |(index, [_, mirrored]): (usize, &[Vec<f64>; 2])| {
        let mut choices = [index].into_iter().chain(0..values.len()).flat_map(|other| [(other, 1.0), (other, -1.0)]);
        choices.find(|(other, sign)| mirrored.iter().zip(&values[*other][0]).all(|(a, b)| agree(*a, sign * b)))
    };
    values.iter().enumerate().map(image).collect::<Option<Reflection>>().filter(is_its_own_inverse)
}

impl Images<'_> {
    /// Whether the objectives and the conditions of health are the same in the mirror, and every command can be asked there.
    fn keep_the_task(&self) -> bool {
        let is_kept = |[original, mirrored]: &[Vec<f64>; 2]| original.iter().zip(mirrored).all(|(a, b)| agree(*a, *b));
        let mut ranges = self.task.commands.iter().zip(&self.commands);
        ranges.all(|(command, sign)| *sign > 0.0 || command.range.least == -command.range.most)
            && self.values(&self.task.costs, 0.0).iter().all(is_kept)
            && reflection(&self.values(&self.task.margins, 0.0)).is_some()
    }

    /// Each formula's values in the trials, and in their images. The ground is its own image, with hills that have this
    /// share of the standing height.
    fn values(&self, formulas: &Formulas, relief: f64) -> Vec<[Vec<f64>; 2]> {
        let mut all = vec![[Vec::new(), Vec::new()]; formulas.outputs.len()];
        let actuators = Actuators::new(self.task.description());
        let height = self.task.root.standing_height.unwrap_or(1.0);
        let ground = |point: [f64; 3]| {
            let place = self.task.root.trunk.heading.inverse() * Vector3::from(point) / height;
            [relief * height * ((5.0 * place.x).sin() + (7.0 * place.y).cos()), 0.0, 0.0]
        };
        for index in 0..TRIALS {
            let trial = self.trial(index);
            let image = self.image(&trial, self.contacts(TRIALS + index));
            for (side, Trial { qpos, qvel, action, commands, steps, contacts }) in
                [trial, image].into_iter().enumerate()
            {
                let (robot, mut values) = (self.task.description(), formulas.scratch::<f64>());
                let mut ctrl = self.task.held_controls().to_vec();
                self.task.driven_actuators().iter().zip(&action).for_each(|(actuator, value)| ctrl[*actuator] = *value);
                formulas.evaluate(&mut values, ground, |input| match input {
                    Input::Position(index) => qpos[index],
                    Input::Velocity(index) => qvel[index],
                    // Only hinges follow the root, whose quaternion is taken to be still.
                    Input::Rate(3..7) => 0.0,
                    Input::Rate(index) => qvel[if index < 3 { index } else { index + robot.nv() - qpos.len() }],
                    Input::Action(index) => action[index],
                    Input::Force(index) => actuators.force(index, [&qpos, &qvel, &ctrl]),
                    Input::Power => actuators.power([&qpos, &qvel, &ctrl]),
                    Input::PreviousAction(index) => self.task.idle_actions()[index],
                    Input::Command(index) => commands[index],
                    Input::Steps => steps,
                    Input::ContactForce(geom) => contacts[geom][0],
                    Input::AirTime(geom) => contacts[geom][1],
                    Input::Alive | Input::Privileged(_) => 1.0,
                });
                all.iter_mut().zip(&formulas.outputs).for_each(|(sides, node)| sides[side].push(values[*node]));
            }
        }
        all
    }

    fn trial(&self, index: usize) -> Trial {
        let (task, mut random) = (self.task, stream(0, Purpose::Benchmark, index % STATES));
        let mut near = |values: &[f64], half_width: f64| -> Vec<f64> {
            values.iter().map(|value| value + half_width * random.random_range(-1.0..1.0)).collect()
        };
        let mut qpos = near(&task.start_state()[0], 0.3);
        let turn = UnitQuaternion::from_scaled_axis(Vector3::from_vec(near(&[0.0; 3], 0.3)))
            * task.root.trunk.heading
            * task.mirror_axes();
        qpos[3..7].copy_from_slice(&[turn.w, turn.i, turn.j, turn.k]);
        let action = task.controls.iter().map(|[centre, action_scale]| near(&[*centre], *action_scale)[0]).collect();
        Trial {
            qpos,
            qvel: near(&task.start_state()[1], 2.0),
            action,
            commands: near(&vec![0.0; task.commands.len()], 1.0),
            steps: 3.7 * index as f64,
            contacts: self.contacts(index),
        }
    }

    /// Each geom is as often in the air as not. Forces range from a hundredth of the robot's weight to a hundred times it.
    fn contacts(&self, index: usize) -> Vec<[f64; 2]> {
        let (robot, mut random) = (self.task.description(), stream(1, Purpose::Benchmark, index));
        let contact = |_| match random.random_bool(0.5) {
            true => [robot.mass() * 10_f64.powf(random.random_range(-1.0..3.0)), 0.0],
            false => [0.0, random.random_range(0.0..2.0)],
        };
        robot.geoms.iter().map(contact).collect()
    }

    /// A geom with no image takes its part of the `unrelated` contacts.
    fn image(&self, trial: &Trial, unrelated: Vec<[f64; 2]>) -> Trial {
        let (robot, start, mut image) = (self.task.description(), &self.task.start_state()[0], trial.clone());
        let contact = |(other, unrelated): (&Option<usize>, _)| other.map_or(unrelated, |other| trial.contacts[other]);
        image.contacts = self.geoms.iter().zip(unrelated).map(contact).collect();
        // The root's turn and its spin are reflected in the frame of the mirror, and so are its place and its velocity.
        let (heading, axes) = (self.task.root.trunk.heading, self.task.mirror_axes());
        let reflected = |frame: UnitQuaternion<f64>, vector: &[f64], sign: f64| {
            frame.inverse()
                * (frame * Vector3::from_column_slice(vector)).component_mul(&Vector3::new(sign, -sign, sign))
        };
        let turn = UnitQuaternion::new_normalize(Quaternion::from_parts(
            trial.qpos[3],
            Vector3::from_column_slice(&trial.qpos[4..7]),
        ));
        let turn = (heading.inverse() * turn * axes.inverse()).scaled_axis();
        let turn = heading * UnitQuaternion::new(Vector3::new(-turn.x, turn.y, -turn.z)) * axes;
        image.qpos[..3].copy_from_slice(reflected(heading.inverse(), &trial.qpos[..3], 1.0).as_slice());
        image.qpos[3..7].copy_from_slice(&[turn.w, turn.i, turn.j, turn.k]);
        image.qvel[..3].copy_from_slice(reflected(heading.inverse(), &trial.qvel[..3], 1.0).as_slice());
        image.qvel[3..6].copy_from_slice(reflected(axes, &trial.qvel[3..6], -1.0).as_slice());
        for (joint, (other, sign)) in robot.joints.iter().zip(&self.joints).skip(1) {
            let other = &robot.joints[*other];
            image.qpos[joint.qposadr] =
                start[joint.qposadr] + sign * (trial.qpos[other.qposadr] - start[other.qposadr]);
            image.qvel[joint.dofadr] = sign * trial.qvel[other.dofadr];
        }
        for (motor, (other, sign)) in self.actions.iter().enumerate() {
            let ([centre, action_scale], [its_centre, its_action_scale]) =
                (self.task.controls[motor], self.task.controls[*other]);
            image.action[motor] = centre + sign * action_scale * (trial.action[*other] - its_centre) / its_action_scale;
        }
        image.commands.iter_mut().zip(&self.commands).for_each(|(command, sign)| *command *= sign);
        image.steps += self.lead;
        image
    }
}
