//! Where each link is and how it moves, and the mass matrix and inertial forces that follow.

use gaitfront_lanes::Real;

use super::matrix::Matrix;
use super::model::{Model, Motion};
use super::parameters::Parameters;
use super::pattern::{Pattern, ROOT};
use crate::algebra::{Inertia, Linear, Mat3, Spatial, Vec3};
use crate::quaternion::Quaternion;

#[derive(Clone, Copy)]
pub(super) struct Frame<R> {
    /// From its tree's origin.
    pub position: Vec3<R>,
    pub rotation: Mat3<R>,
}

impl<R: Real> Frame<R> {
    #[inline(always)]
    pub fn point(&self, local: Vec3<R>) -> Vec3<R> {
        let Mat3 { x, y, z } = self.rotation;
        self.position.plus(x, local.x).plus(y, local.y).plus(z, local.z)
    }
}

/// The world's entries come first, and never change.
pub(super) struct Kinematics<R> {
    pub origins: Vec<Vec3<R>>,
    pub frames: Vec<Frame<R>>,
    /// Each degree of freedom's twist: MuJoCo's `cdof`.
    pub cdof: Vec<Spatial<R>>,
    pub velocities: Vec<Spatial<R>>,
    /// Each link's acceleration when its joints have none, less gravity.
    pub bias_accelerations: Vec<Spatial<R>>,
    pub inertias: Vec<Inertia<R>>,
    /// The wrench that gives each link that acceleration.
    pub wrenches: Vec<Spatial<R>>,
    composite: Vec<Inertia<R>>,
    /// The sine and the cosine of each hinge's angle.
    turns: Vec<(R, R)>,
}

impl<R: Real> Kinematics<R> {
    pub fn new(model: &Model) -> Self {
        let links = model.links.len();
        Self {
            origins: vec![Vec3::zero(); model.trees.len()],
            frames: vec![Frame { position: Vec3::zero(), rotation: Mat3::identity() }; links],
            cdof: vec![Spatial::zero(); model.nv()],
            velocities: vec![Spatial::zero(); links],
            bias_accelerations: vec![Spatial::new(Vec3::zero(), -model.gravity.get()); links],
            inertias: vec![Inertia::zero(); links],
            wrenches: vec![Spatial::zero(); links],
            composite: vec![Inertia::zero(); links],
            turns: vec![(R::zero(), R::zero()); links],
        }
    }

    #[inline(never)]
    pub fn update(&mut self, model: &Model, parameters: &Parameters<R>, qpos: &[R], qvel: &[R]) {
        R::compiled(
            #[inline(always)]
            || {
                for (origin, tree) in self.origins.iter_mut().zip(&model.trees) {
                    *origin = tree.rest.get();
                    for (qposadr, zero, axis) in &tree.slides {
                        *origin = origin.plus(axis.get(), qpos[*qposadr] - zero.get());
                    }
                }
                // These depend on no other link, so in a loop of their own they overlap.
                for (turn, link) in self.turns.iter_mut().zip(&model.links) {
                    if link.motion == Motion::Hinge {
                        *turn = (qpos[link.qposadr] - link.zero.get()).sin_cos();
                    }
                }
                for index in 1..model.links.len() {
                    self.place(model, index, qpos);
                    self.accelerate(model, parameters, index, qvel);
                }
            },
        );
    }

    #[inline(always)]
    fn place(&mut self, model: &Model, index: usize, qpos: &[R]) {
        let link = &model.links[index];
        let (joint_qpos, cdof) = (&qpos[link.qposadr..], &mut self.cdof[link.dofs.clone()]);
        let mut frame = match link.parent {
            0 => Frame { position: link.offset.get() - self.origins[link.tree], rotation: link.turn.get() },
            parent => {
                let above = &self.frames[parent];
                Frame { position: above.point(link.offset.get()), rotation: above.rotation.then(&link.turn.get()) }
            }
        };
        let Mat3 { x, y, z } = frame.rotation;
        match link.motion {
            Motion::Hinge => {
                let (sin, cos) = self.turns[index];
                (frame.rotation.x, frame.rotation.y) = ((x * cos).plus(y, sin), (y * cos).plus(x, -sin));
                cdof[0] = Spatial::turning(z, frame.position);
            }
            Motion::Slide => {
                frame.position = frame.position.plus(z, joint_qpos[0] - link.zero.get());
                cdof[0] = Spatial::new(Vec3::zero(), z);
            }
            Motion::Ball => {
                frame.rotation = frame.rotation.then(&Quaternion::read(joint_qpos).matrix());
                for (twist, axis) in cdof.iter_mut().zip([frame.rotation.x, frame.rotation.y, frame.rotation.z]) {
                    *twist = Spatial::turning(axis, frame.position);
                }
            }
            Motion::Translation => {
                frame.position = Vec3::zero();
                for (twist, axis) in cdof.iter_mut().zip([x, y, z]) {
                    *twist = Spatial::new(Vec3::zero(), axis);
                }
            }
        }
        self.frames[index] = frame;
    }

    #[inline(always)]
    fn accelerate(&mut self, model: &Model, parameters: &Parameters<R>, index: usize, qvel: &[R]) {
        let link = &model.links[index];
        let (relative, above) = (self.twist_of(model, index, qvel, Spatial::zero()), self.velocities[link.parent]);
        let (velocity, acceleration) =
            (above + relative, self.bias_accelerations[link.parent] + above.cross_twist(&relative));
        (self.velocities[index], self.bias_accelerations[index]) = (velocity, acceleration);
        if link.bodies.is_empty() {
            (self.wrenches[index], self.composite[index]) = (Spatial::zero(), Inertia::zero());
            return;
        }
        let (frame, body) = (&self.frames[index], &parameters.masses[index]);
        let inertia = Inertia::new(body.mass, frame.point(body.centre), &body.inertia, &frame.rotation);
        self.wrenches[index] = inertia.apply(&acceleration) + velocity.cross_wrench(&inertia.apply(&velocity));
        (self.inertias[index], self.composite[index]) = (inertia, inertia);
    }

    /// `start` plus the twist of a link's joint at these `rates`.
    #[inline(always)]
    pub fn twist_of(&self, model: &Model, link: usize, rates: &[R], mut start: Spatial<R>) -> Spatial<R> {
        for dof in model.links[link].dofs.clone() {
            start = start.plus(self.cdof[dof], rates[dof]);
        }
        start
    }

    /// The first links' `twists` under these `rates` of the joints.
    #[inline(always)]
    pub fn spread(&self, model: &Model, rates: &[R], twists: &mut [Spatial<R>]) {
        for (index, link) in model.links[..twists.len()].iter().enumerate().skip(1) {
            twists[index] = self.twist_of(model, index, rates, twists[link.parent]);
        }
    }

    /// Projects `wrench` on a degree of freedom and each of its ancestors, and calls `take` with each result and its entry
    /// in a `row` of this `pattern`.
    #[inline(always)]
    pub fn project(
        &self,
        (model, pattern): (&Model, &Pattern),
        dof: usize,
        wrench: &Spatial<R>,
        row: &mut [R],
        take: impl Fn(&mut R, R),
    ) {
        let (mut columns, cdof, depths) =
            (&model.ancestors[dof][..], &self.cdof[..], &pattern.depths[..self.cdof.len()]);
        // A free root slides along the world's axes, and turns about the origin.
        if let (Some([x, y, z, turning @ ..]), true) =
            (row.first_chunk_mut::<ROOT>(), model.on_free_root.contains(&dof))
        {
            for (entry, work) in [(x, wrench.linear.x), (y, wrench.linear.y), (z, wrench.linear.z)] {
                take(entry, work);
            }
            for (entry, twist) in turning.iter_mut().zip(&cdof[3..ROOT]) {
                take(entry, twist.angular.dot(wrench.angular));
            }
            columns = &columns[ROOT..];
        }
        if row.len() == model.ancestors[dof].len() + 1 {
            // The row has no other columns than these.
            let first = row.len() - 1 - columns.len();
            for (entry, &column) in row[first..].iter_mut().zip(columns) {
                take(entry, cdof[column].dot(wrench));
            }
        } else {
            for &column in columns {
                take(&mut row[depths[column]], cdof[column].dot(wrench));
            }
        }
        take(&mut row[row.len() - 1], cdof[dof].dot(wrench));
    }

    /// Subtracts the generalised forces of `wrenches` from `qfrc`. It overwrites `wrenches`.
    #[inline(never)]
    pub fn reduce_wrenches(&mut self, model: &Model, qfrc: &mut [R]) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, link) in model.links.iter().enumerate().skip(1).rev() {
                    let wrench = self.wrenches[index];
                    for dof in link.dofs.clone() {
                        qfrc[dof] -= self.cdof[dof].dot(&wrench);
                    }
                    if link.parent > 0 {
                        self.wrenches[link.parent] += wrench;
                    }
                }
            },
        );
    }

    /// The same, and finds the mass matrix by composite rigid bodies.
    #[inline(never)]
    pub fn reduce(&mut self, model: &Model, armature: &[R], mass: &mut Matrix<R>, qfrc: &mut [R]) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, link) in model.links.iter().enumerate().skip(1).rev() {
                    let (composite, wrench) = (self.composite[index], self.wrenches[index]);
                    for dof in link.dofs.clone() {
                        let (row, momentum) =
                            (mass.row_mut(&model.pattern.rows[dof]), composite.apply(&self.cdof[dof]));
                        self.project((model, &model.pattern), dof, &momentum, row, |entry, work| *entry = work);
                        row[row.len() - 1] += armature[dof];
                        qfrc[dof] -= self.cdof[dof].dot(&wrench);
                    }
                    if link.parent > 0 {
                        self.composite[link.parent] += composite;
                        self.wrenches[link.parent] += wrench;
                    }
                }
            },
        );
    }
}
