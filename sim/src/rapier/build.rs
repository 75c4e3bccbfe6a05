//! A [`Model`] as a Rapier world: one link for each joint, with its origin at the joint's anchor.

use rapier3d::prelude::*;

use super::coordinate;
use crate::model::{Base, Pair, Part, Softness};
use crate::{JointKind, Model};

/// Rapier's substeps would shorten the timestep, and so change the motion. Passes within one step do not.
const SOLVER_PASSES: usize = 4;
/// Each pair has a collision group of its own, so that it has its own friction. The floor takes the other two.
pub(super) const MOST_PAIRS: usize = 30;

pub(super) struct Built {
    pub world: PhysicsWorld,
    pub links: Vec<RigidBodyHandle>,
    joints: Vec<MultibodyJointHandle>,
}

pub(super) fn vector([x, z]: [f64; 2]) -> Vector {
    Vector::new(x as f32, z as f32, 0.0)
}

/// The spring under which Rapier's step lets as much of a load through as MuJoCo's, and undoes a depth as fast.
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

impl Built {
    pub fn new(model: &Model) -> Self {
        let mut built = Self { world: PhysicsWorld::new(), links: Vec::new(), joints: Vec::new() };
        built.world.gravity = vector(model.gravity);
        let settings = &mut built.world.integration_parameters;
        (settings.dt, settings.num_solver_iterations) = (model.timestep as f32, 1);
        (settings.num_internal_pgs_iterations, settings.max_ccd_substeps) = (SOLVER_PASSES, 0);
        (settings.friction_model, settings.contact_recycling) = (FrictionModel::Coulomb, false);
        // MuJoCo's friction creeps under a steady load, and so does Rapier's once it forgets the last step's impulses.
        settings.warmstart_coefficient = 0.0;
        // Rapier has one softness for all contacts.
        let on_floor = model.shapes.iter().find_map(|shape| shape.floor_contact.as_ref());
        if let Some(contact) = on_floor.or(model.pairs.first().map(|pair| &pair.surface)) {
            settings.contact_softness = spring(&contact.softness, model.timestep);
            settings.static_contact_softness = settings.contact_softness;
        }
        (0..model.joints.len()).for_each(|index| built.add_link(model, index));
        built.add_shapes(model);
        model.pairs.iter().enumerate().for_each(|(index, pair)| built.add_pair(model, pair, index));
        built
    }

    fn add_link(&mut self, model: &Model, index: usize) {
        let joint = &model.joints[index];
        let mass = |body: &crate::Body| {
            // Only the inertia about the plane's normal can act.
            let centre = vector(body.centre_of_mass) - vector(joint.anchor);
            MassProperties::new(centre, body.mass as f32, Vector::splat(body.inertia as f32))
        };
        let carried: MassProperties = model.bodies.iter().filter(|body| body.joint == index).map(mass).sum();
        let body = RigidBodyBuilder::dynamic().translation(vector(joint.anchor)).additional_mass_properties(carried);
        let link = self.world.insert_body(body.can_sleep(false));
        self.world.bodies[link].recompute_mass_properties_from_colliders(&self.world.colliders);
        let (parent, origin) = match joint.parent {
            Some(parent) => (self.links[parent], vector(model.joints[parent].anchor)),
            None => (self.world.insert_body(RigidBodyBuilder::fixed()), Vector::ZERO),
        };

        let (sign, axis) = coordinate(joint.kind);
        let turn = Rotation::from_rotation_z(match joint.kind {
            JointKind::Hinge { .. } => 0.0,
            JointKind::Slide { axis: [x, z] } => z.atan2(x) as f32,
        });
        let mut freedom = GenericJointBuilder::new(JointAxesMask::LOCKED_FIXED_AXES - JointAxesMask::from(axis))
            .local_frame1(Pose::from_parts(vector(joint.anchor) - origin, turn))
            .local_frame2(Pose::from_rotation(turn));
        if let Some(limit) = &joint.limit {
            let ends = [limit.range[0] + limit.margin, limit.range[1] - limit.margin];
            let [a, b] = ends.map(|end| (sign * (end - joint.reference)) as f32);
            freedom = freedom.limits(axis, [a.min(b), a.max(b)]).softness(spring(&limit.softness, model.timestep));
        }
        self.links.push(link);
        self.joints.push(self.world.insert_multibody_joint(parent, link, freedom).expect("joints form a tree"));
    }

    fn add_shapes(&mut self, model: &Model) {
        let Some(height) = model.floor else { return };
        let touching = |own, other| InteractionGroups::all().with_memberships(own).with_filter(other);
        let floor =
            ColliderBuilder::new(SharedShape::halfspace(Vector::Y)).translation(vector([0.0, height])).friction(0.0);
        self.world.insert_collider(floor.collision_groups(touching(Group::GROUP_1, Group::GROUP_2)), None);
        for shape in &model.shapes {
            let Some(contact) = &shape.floor_contact else { continue };
            let ends: Vec<Vector> =
                shape.ends.iter().map(|end| vector(*end) - vector(model.joints[shape.joint].anchor)).collect();
            let radius = (shape.radius + contact.margin) as f32;
            let collider = match ends[..] {
                [from, to] if from != to => ColliderBuilder::capsule_from_endpoints(from, to, radius),
                _ => ColliderBuilder::ball(radius).translation(ends[0]),
            };
            let collider = collider.density(0.0).collision_groups(touching(Group::GROUP_2, Group::GROUP_1));
            let collider = collider
                .friction(contact.friction.unwrap_or(0.0) as f32)
                .friction_combine_rule(CoefficientCombineRule::Max);
            self.world.insert_collider(collider, Some(self.links[shape.joint]));
        }
    }

    fn add_pair(&mut self, model: &Model, pair: &Pair, index: usize) {
        let in_depth = |[x, z, depth]: [f64; 3]| vector([x, z]).with_z(depth as f32);
        let solid = |part: &Part, has_axis: bool| {
            let centre =
                in_depth(part.centre) - vector(part.joint.map_or([0.0; 2], |joint| model.joints[joint].anchor));
            let (half_axis, radius) = (in_depth(part.half_axis), (part.radius + pair.surface.margin / 2.0) as f32);
            let collider = match has_axis && half_axis != Vector::ZERO {
                true => ColliderBuilder::capsule_from_endpoints(centre - half_axis, centre + half_axis, radius),
                false => ColliderBuilder::ball(radius).translation(centre),
            };
            (collider, part.joint)
        };
        let colliders = match &pair.base {
            Base::Part(base) => [solid(base, true), solid(&pair.part, true)],
            Base::Plane { normal, offset } => {
                let place = in_depth(*normal) * (offset + pair.surface.margin / 2.0) as f32;
                [
                    (ColliderBuilder::new(SharedShape::halfspace(in_depth(*normal))).translation(place), None),
                    solid(&pair.part, false),
                ]
            }
        };
        let group = Group::from_bits_retain(4 << index);
        for (collider, joint) in colliders {
            let collider = collider.density(0.0).friction(pair.surface.friction.unwrap_or(0.0) as f32);
            let groups = InteractionGroups::all().with_memberships(group).with_filter(group);
            self.world.insert_collider(collider.collision_groups(groups), joint.map(|joint| self.links[joint]));
        }
    }

    /// A joint's link, and the multibody that it is in.
    pub fn link(&self, joint: usize) -> (&Multibody, &MultibodyLink) {
        let (tree, index) = self.world.multibody_joints.get(self.joints[joint]).expect("no joint is removed");
        (tree, tree.link(index).expect("no link is removed"))
    }

    /// Gives each joint its armature and damping, and moves it from rest to its position and velocity.
    pub fn place(&mut self, model: &Model, qpos: &[f64], qvel: &[f64]) {
        let PhysicsWorld { multibody_joints, bodies, .. } = &mut self.world;
        for (index, joint) in model.joints.iter().enumerate() {
            let ((tree, link), (sign, _)) =
                (multibody_joints.get_mut(self.joints[index]).expect("no joint is removed"), coordinate(joint.kind));
            // A new multibody counts six freedoms for its root until this has seen that the root is fixed.
            if joint.parent.is_none() {
                tree.forward_kinematics(bodies, true);
            }
            let link = tree.link_mut(link).expect("no link is removed");
            link.joint.apply_displacement(&[(sign * (qpos[index] - joint.reference)) as f32]);
            let freedom = link.assembly_id();
            (tree.armature_mut()[freedom], tree.damping_mut()[freedom]) = (joint.armature as f32, joint.damping as f32);
            tree.generalized_velocity_mut()[freedom] = (sign * qvel[index]) as f32;
        }
        for (handle, _) in self.joints.iter().zip(&model.joints).filter(|(_, joint)| joint.parent.is_none()) {
            let (tree, _) = multibody_joints.get_mut(*handle).expect("no joint is removed");
            tree.forward_kinematics(bodies, false);
            tree.update_rigid_bodies(bodies, true);
        }
    }
}
