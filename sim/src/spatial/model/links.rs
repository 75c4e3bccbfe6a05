//! The tree of links: one for each joint, with every body that is fixed to it.

use std::ops::Range;

use gaitfront_model::{Description, JointType, Kinematics};
use nalgebra::{Isometry3, UnitQuaternion, Vector3};

use crate::algebra::{Constant, Mat3, Vec3};
use crate::spatial::pattern::{DofSet, ROOT, members};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::spatial) enum Motion {
    /// About its z axis.
    Hinge,
    /// Along its z axis.
    Slide,
    Ball,
    /// The first half of a free joint.
    Translation,
}

#[derive(Clone, Debug)]
pub(in crate::spatial) struct Link {
    pub parent: usize,
    pub tree: usize,
    pub motion: Motion,
    pub qposadr: usize,
    pub dofs: Range<usize>,
    /// The position of a hinge or a slide at rest.
    pub zero: Constant,
    /// Its frame at rest, within its parent's.
    pub offset: Vec3<Constant>,
    pub turn: Mat3<Constant>,
    /// Its bodies that have mass: each one's place among those that move, its index, and its inertial frame.
    pub bodies: Vec<(usize, usize, Isometry3<f64>)>,
}

/// Links that share an origin. The origin follows the root, so that `f32` stays accurate far from the world's.
#[derive(Clone, Debug, Default)]
pub(in crate::spatial) struct Tree {
    pub rest: Vec3<Constant>,
    /// The positions that move the origin, each with its value at rest and its direction.
    pub slides: Vec<(usize, Constant, Vec3<Constant>)>,
}

pub(super) struct Layout<'a> {
    description: &'a Description,
    rest: Kinematics,
    pub links: Vec<Link>,
    pub trees: Vec<Tree>,
    /// Each link's frame at rest.
    frames: Vec<Isometry3<f64>>,
    of_joint: Vec<usize>,
}

impl<'a> Layout<'a> {
    pub fn new(description: &'a Description) -> Self {
        let rest = description.kinematics(&description.qpos0);
        let mut layout =
            Self { description, rest, links: Vec::new(), trees: Vec::new(), frames: Vec::new(), of_joint: Vec::new() };
        layout.add(0, Motion::Translation, 0, 0..0, Isometry3::identity());
        for (index, joint) in description.joints.iter().enumerate() {
            let mut parent = description.parent_joint(index).map_or(0, |joint| layout.of_joint[joint]);
            let (axis, anchor) = (layout.rest.xaxis[index], layout.rest.xanchor[index]);
            let (mut qposadr, mut dofs) = (joint.qposadr, joint.dofadr..joint.dofadr + joint.kind.nv());
            if joint.kind == JointType::Free {
                parent = layout.add(0, Motion::Translation, qposadr, dofs.start..dofs.start + 3, anchor.into());
                (qposadr, dofs.start) = (qposadr + 3, dofs.start + 3);
            }
            let (motion, rotation) = match joint.kind {
                JointType::Hinge => (Motion::Hinge, turning_z_to(&axis)),
                JointType::Slide => (Motion::Slide, turning_z_to(&axis)),
                _ => (Motion::Ball, layout.rest.bodies[joint.body].rotation),
            };
            let link = layout.add(parent, motion, qposadr, dofs, Isometry3::from_parts(anchor.into(), rotation));
            if joint.kind == JointType::Free {
                // Its quaternion is its whole orientation.
                layout.links[link].turn = UnitQuaternion::identity().into();
            }
            layout.of_joint.push(link);
        }
        for (place, (index, body)) in description.moving_bodies().enumerate() {
            let (link, frame) = layout.place(index, &body.inertial_frame());
            layout.links[link].bodies.extend((body.mass + body.inertia.sum() > 0.0).then_some((place, index, frame)));
        }
        layout.trees = (0..layout.trees.len()).map(|tree| layout.origin_of(tree)).collect();
        layout
    }

    fn add(
        &mut self,
        parent: usize,
        motion: Motion,
        qposadr: usize,
        dofs: Range<usize>,
        frame: Isometry3<f64>,
    ) -> usize {
        self.trees.extend((parent == 0).then(Tree::default));
        let local = self.frames.get(parent).map_or(frame, |above| above.inverse() * frame);
        self.frames.push(frame);
        self.links.push(Link {
            parent,
            tree: self.trees.len() - 1,
            motion,
            qposadr,
            dofs,
            zero: self.description.qpos0[qposadr].into(),
            offset: local.translation.vector.into(),
            turn: local.rotation.into(),
            bodies: Vec::new(),
        });
        self.links.len() - 1
    }

    /// A tree's origin lies at its first link that turns, and follows the slides before that.
    fn origin_of(&self, tree: usize) -> Tree {
        let mut origin = Tree::default();
        let in_tree =
            self.links.iter().zip(&self.frames).enumerate().filter(|(_, (link, _))| link.tree == tree && tree > 0);
        for (index, (link, frame)) in in_tree {
            if link.parent > 0 && link.parent + 1 != index {
                break;
            }
            origin.rest = frame.translation.vector.into();
            let slide = |axis: usize, first: usize| {
                (first, self.description.qpos0[first].into(), (frame * *Vector3::ith_axis(axis)).into())
            };
            match link.motion {
                Motion::Slide => origin.slides.push(slide(2, link.qposadr)),
                Motion::Translation => origin.slides.extend((0..3).map(|axis| slide(axis, link.qposadr + axis))),
                Motion::Hinge | Motion::Ball => break,
            }
        }
        origin
    }

    /// The link that carries `body`, and a frame of the body's within that link's.
    pub fn place(&self, body: usize, frame: &Isometry3<f64>) -> (usize, Isometry3<f64>) {
        let link = self.description.last_joint(body).map_or(0, |joint| self.of_joint[joint]);
        (link, self.frames[link].inverse() * self.rest.bodies[body] * frame)
    }

    /// The degrees of freedom that move `link`.
    pub fn chain(&self, link: usize) -> DofSet {
        let links = std::iter::successors(Some(link), |ancestor| Some(self.links[*ancestor].parent))
            .take_while(|ancestor| *ancestor > 0);
        links.flat_map(|ancestor| self.links[ancestor].dofs.clone()).fold(0, |set, dof| set | 1 << dof)
    }

    pub fn on_free_root(&self) -> Range<usize> {
        let carried = self.links.iter().filter(|link| link.tree == 1 && self.links[1].motion == Motion::Translation);
        ROOT..carried.map(|link| link.dofs.end).max().unwrap_or(0)
    }

    pub fn ancestors(&self) -> Vec<DofSet> {
        let before = |link: usize, dof: usize| {
            members(self.chain(link)).filter(|member| *member < dof).map(|member| 1 << member).sum()
        };
        let sets =
            self.links.iter().enumerate().flat_map(|(index, link)| link.dofs.clone().map(move |dof| (index, dof)));
        sets.map(|(link, dof)| before(link, dof)).collect()
    }
}

fn turning_z_to(axis: &Vector3<f64>) -> UnitQuaternion<f64> {
    UnitQuaternion::face_towards(axis, &Vector3::ith_axis(axis.iamin()))
}
