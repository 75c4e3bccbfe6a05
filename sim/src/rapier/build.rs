//! A description as a Rapier multibody: one link for each joint, with its origin at the joint's anchor.

use gaitfront_model::{Description, Joint, JointType, Kinematics, Softness};
use nalgebra::{UnitQuaternion, Vector3};
use rapier3d::prelude::*;

use super::convert::{pose, quaternion, vector, widened};

/// Rapier's substeps would shorten the timestep, and so change the motion. Passes within one step do not.
const SOLVER_PASSES: usize = 4;
const AXES: [[JointAxis; 3]; 2] =
    [[JointAxis::LinX, JointAxis::LinY, JointAxis::LinZ], [JointAxis::AngX, JointAxis::AngY, JointAxis::AngZ]];

pub(super) struct Link {
    pub body: RigidBodyHandle,
    joint: MultibodyJointHandle,
    /// For a hinge or a slide: which of Rapier's six coordinates is free, and the factor from the joint's position to that.
    axis: JointAxis,
    sign: f64,
    /// For a ball or a free joint: its body's orientation at rest. Rapier's angles are about the axes of the parent at rest.
    rest: UnitQuaternion<f64>,
}

/// The spring that gives Rapier's step the compliance and the rate of recovery of MuJoCo's soft constraint.
fn spring(softness: &Softness, timestep: f64) -> SpringCoefficients<f32> {
    let impedance = softness.solimp[1].clamp(0.01, 0.9999);
    let stiffness = match softness.solref {
        [time, ratio] if time > 0.0 => (time.max(2.0 * timestep) * ratio).powi(-2) / impedance,
        [stiffness, _] => (-stiffness / impedance).max(1.0),
    };
    let frequency = (impedance / (1.0 - impedance) * stiffness).sqrt();
    let damping_ratio = (frequency / (timestep * stiffness) - timestep * frequency).max(0.0) / 2.0;
    SpringCoefficients {
        natural_frequency: (frequency / std::f64::consts::TAU) as f32,
        damping_ratio: damping_ratio as f32,
    }
}

/// A world with the description's settings, and nothing in it.
pub(super) fn empty_world(description: &Description) -> PhysicsWorld {
    let (mut world, timestep) = (PhysicsWorld::new(), description.options.timestep);
    world.gravity = vector(&description.options.gravity);
    let settings = &mut world.integration_parameters;
    (settings.dt, settings.num_solver_iterations) = (timestep as f32, 1);
    (settings.num_internal_pgs_iterations, settings.max_ccd_substeps) = (SOLVER_PASSES, 0);
    (settings.friction_model, settings.contact_recycling) = (FrictionModel::Coulomb, false);
    // MuJoCo's friction creeps under a steady load. Rapier's does too without warm starting.
    settings.warmstart_coefficient = 0.0;
    // Rapier has one softness for all contacts. The floor's matters most.
    let on_plane =
        description.pairs.iter().find(|pair| description.geoms[pair.geoms[0]].shape == gaitfront_model::Shape::Plane);
    if let Some(pair) = on_plane.or(description.pairs.first()) {
        settings.contact_softness = spring(&pair.softness, timestep);
        settings.static_contact_softness = settings.contact_softness;
    }
    world
}

/// Adds every joint's link, in the rest pose.
pub(super) fn add_links(world: &mut PhysicsWorld, description: &Description, rest: &Kinematics) -> Vec<Link> {
    let mut links: Vec<Link> = Vec::new();
    for (index, joint) in description.joints.iter().enumerate() {
        let anchor = vector(&rest.xanchor[index]);
        let carried = description.moving_bodies().filter(|(body, _)| description.last_joint(*body) == Some(index));
        let masses = carried.map(|(body_id, body)| {
            let frame = pose(&(rest.bodies[body_id] * body.inertial_frame()));
            let (centre, moments) = (frame.translation - anchor, vector(&body.inertia));
            MassProperties::with_principal_inertia_frame(centre, body.mass as f32, moments, frame.rotation)
        });
        let body = RigidBodyBuilder::dynamic().translation(anchor).additional_mass_properties(masses.sum());
        let body = world.insert_body(body.can_sleep(false));
        world.bodies[body].recompute_mass_properties_from_colliders(&world.colliders);
        let (parent, origin) = match description.parent_joint(index) {
            Some(parent) => (links[parent].body, vector(&rest.xanchor[parent])),
            None => (world.insert_body(RigidBodyBuilder::fixed()), Vector::ZERO),
        };

        // The nearest of Rapier's axes is turned onto the joint's, so that one along the world's axes has no rounding.
        let nearest = rest.xaxis[index].iamax();
        let (sign, axis) =
            (rest.xaxis[index][nearest].signum(), AXES[usize::from(joint.kind == JointType::Hinge)][nearest]);
        let (from, to) = (Vector3::ith_axis(nearest), rest.xaxis[index] * sign);
        let turn = UnitQuaternion::rotation_between(&from, &to).unwrap_or_default();
        let turn = pose(&nalgebra::Isometry3::from_parts(Default::default(), turn)).rotation;
        let mut freedom = GenericJointBuilder::new(JointAxesMask::LOCKED_FIXED_AXES - JointAxesMask::from(axis))
            .local_frame1(Pose::from_parts(anchor - origin, turn))
            .local_frame2(Pose::from_rotation(turn));
        if joint.kind.nv() > 1 {
            let locked = if joint.kind == JointType::Ball { JointAxesMask::LIN_AXES } else { JointAxesMask::empty() };
            freedom = GenericJointBuilder::new(locked).local_anchor1(anchor - origin);
        } else if let Some([low, high]) = joint.range {
            let ends = [low + joint.margin, high - joint.margin];
            let [a, b] = ends.map(|end| (sign * (end - description.qpos0[joint.qposadr])) as f32);
            freedom = freedom
                .limits(axis, [a.min(b), a.max(b)])
                .softness(spring(&joint.softness, description.options.timestep));
        }
        let rest = rest.bodies[joint.body].rotation;
        let joint = world.insert_multibody_joint(parent, body, freedom).expect("joints form a tree");
        links.push(Link { body, joint, axis, sign, rest });
    }
    links
}

/// Gives each joint its armature, damping and friction, and moves it from rest to its position and velocity.
pub(super) fn place(world: &mut PhysicsWorld, links: &[Link], description: &Description, qpos: &[f64], qvel: &[f64]) {
    let PhysicsWorld { multibody_joints, bodies, .. } = world;
    for (index, (joint, built)) in description.joints.iter().zip(links).enumerate() {
        let (tree, link) = multibody_joints.get_mut(built.joint).expect("no joint is removed");
        // A new multibody gives its root six degrees of freedom until this call finds that the root is fixed.
        if description.parent_joint(index).is_none() {
            tree.forward_kinematics(bodies, true);
        }
        let link = tree.link_mut(link).expect("no link is removed");
        let [travel, rates] = built.to_rapier(joint, description, [&qpos[joint.qposadr..], &qvel[joint.dofadr..]]);
        link.joint.apply_displacement(&travel);
        for (dof, rate) in (link.assembly_id()..).zip(rates) {
            (tree.armature_mut()[dof], tree.damping_mut()[dof]) = (joint.armature as f32, joint.damping as f32);
            (tree.frictions_mut()[dof], tree.generalized_velocity_mut()[dof]) = (joint.frictionloss as f32, rate);
        }
    }
    for (_, root) in links.iter().enumerate().filter(|(index, _)| description.parent_joint(*index).is_none()) {
        let (tree, _) = multibody_joints.get_mut(root.joint).expect("no joint is removed");
        tree.forward_kinematics(bodies, false);
        tree.update_rigid_bodies(bodies, true);
    }
}

impl Link {
    /// The joint's displacement from rest and its velocity, in Rapier's coordinates, from its own part of the state.
    fn to_rapier(&self, joint: &Joint, description: &Description, [qpos, qvel]: [&[f64]; 2]) -> [Vec<f32>; 2] {
        let (sliding, rest) = (joint.kind.nq() % 4, &description.qpos0[joint.qposadr..]);
        let sign = if joint.kind.nv() == 1 { self.sign } else { 1.0 };
        let mut travel: Vec<f64> = (0..sliding).map(|axis| sign * (qpos[axis] - rest[axis])).collect();
        let mut rates: Vec<f64> = qvel[..sliding].iter().map(|rate| sign * rate).collect();
        if joint.kind.nv() > 1 {
            let orientation = self.rest * quaternion(&rest[sliding..]).inverse() * quaternion(&qpos[sliding..]);
            travel.extend(&(orientation * self.rest.inverse()).scaled_axis());
            rates.extend(&(orientation * Vector3::from_column_slice(&qvel[sliding..][..3])));
        }
        [travel, rates].map(|values| values.into_iter().map(|value| value as f32).collect())
    }

    /// Writes the joint's part of the state, from Rapier's coordinates.
    pub fn read(&self, world: &PhysicsWorld, joint: &Joint, description: &Description, [qpos, qvel]: [&mut [f64]; 2]) {
        let (tree, index) = world.multibody_joints.get(self.joint).expect("no joint is removed");
        let (link, rest) = (tree.link(index).expect("no link is removed"), &description.qpos0[joint.qposadr..]);
        let (coords, rates) = (link.joint.coords(), tree.joint_velocity(link).map(f64::from));
        if joint.kind.nv() == 1 {
            (qpos[0], qvel[0]) = (rest[0] + self.sign * f64::from(coords[self.axis as usize]), self.sign * rates[0]);
            return;
        }
        let (sliding, orientation) = (joint.kind.nq() % 4, widened(link.joint.joint_rot()) * self.rest);
        (0..sliding).for_each(|axis| (qpos[axis], qvel[axis]) = (rest[axis] + f64::from(coords[axis]), rates[axis]));
        let mut turned = (quaternion(&rest[sliding..]) * self.rest.inverse() * orientation).into_inner();
        // q and -q are the same rotation. Keep the sign continuous, as a policy expects.
        turned *= turned.dot(&quaternion(&qpos[sliding..])).signum();
        qpos[sliding..][..4].copy_from_slice(&[turned.w, turned.i, turned.j, turned.k]);
        qvel[sliding..][..3]
            .copy_from_slice((orientation.inverse() * rates.fixed_rows::<3>(sliding).into_owned()).as_slice());
    }
}
