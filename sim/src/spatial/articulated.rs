//! The mass matrix of a deep tree, such as a long chain, without forming it. Its cost would grow as the cube of the depth.
//!
//! Products and solutions take a time that is linear in the links, by Featherstone's articulated-body algorithm. Each link's
//! quantities are about its own origin: about the tree's origin, `f32` would lose the inertia of a small, distant link.

use gaitfront_lanes::Real;

use super::kinematics::Kinematics;
use super::model::Model;
use super::parameters::Parameters;
use crate::algebra::{Inertia, Linear, Spatial, Sym6, Vec3};

/// What the mass matrix consists of, at one state.
pub(super) struct LinkInertias<R> {
    /// For each link: its inertia, and its origin from its parent's.
    links: Vec<(Inertia<R>, Vec3<R>)>,
    cdof: Vec<Spatial<R>>,
    armature: Vec<R>,
}

impl<R: Real> LinkInertias<R> {
    pub fn new(model: &Model) -> Self {
        Self {
            links: vec![(Inertia::zero(), Vec3::zero()); model.links.len()],
            cdof: vec![Spatial::zero(); model.nv()],
            armature: vec![R::zero(); model.nv()],
        }
    }

    #[inline(never)]
    pub fn update(&mut self, model: &Model, parameters: &Parameters<R>, kinematics: &Kinematics<R>) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, link) in model.links.iter().enumerate().skip(1) {
                    let (frame, mass) = (&kinematics.frames[index], &parameters.masses[index]);
                    let inertia =
                        Inertia::new(mass.mass, frame.rotation.apply(mass.centre), &mass.inertia, &frame.rotation);
                    self.links[index] = (inertia, frame.position - kinematics.frames[link.parent].position);
                    for dof in link.dofs.clone() {
                        self.cdof[dof] = kinematics.cdof[dof].twist_about(frame.position);
                        self.armature[dof] = parameters.armature[dof];
                    }
                }
            },
        );
    }

    /// `buffer` has an entry for each link.
    #[inline(never)]
    pub fn multiply(&self, model: &Model, vector: &[R], product: &mut [R], buffer: &mut [Spatial<R>]) {
        R::compiled(
            #[inline(always)]
            || {
                buffer[0] = Spatial::zero();
                for (index, link) in model.links.iter().enumerate().skip(1) {
                    let mut twist = buffer[link.parent].twist_about(self.links[index].1);
                    for dof in link.dofs.clone() {
                        twist = twist.plus(self.cdof[dof], vector[dof]);
                    }
                    buffer[index] = twist;
                }
                for (entry, (inertia, _)) in buffer.iter_mut().zip(&self.links) {
                    *entry = inertia.apply(entry);
                }
                for (index, link) in model.links.iter().enumerate().skip(1).rev() {
                    let wrench = buffer[index];
                    for dof in link.dofs.clone() {
                        product[dof] = vector[dof].mul_add(self.armature[dof], self.cdof[dof].dot(&wrench));
                    }
                    buffer[link.parent] += wrench.wrench_about(-self.links[index].1);
                }
            },
        );
    }
}

/// The factors of the mass matrix plus a diagonal, and plus a stiffness on each link.
pub(super) struct Articulated<R> {
    /// To be set before factoring.
    pub diagonal: Vec<R>,
    /// For each degree of freedom: the wrench that it hands to its parent for each unit of force, and its inverse inertia.
    gains: Vec<(Spatial<R>, R)>,
    /// Branches that wait for their parent.
    waiting: Vec<(usize, Sym6<R>)>,
}

impl<R: Real> Articulated<R> {
    pub fn new(nv: usize) -> Self {
        Self { diagonal: vec![R::zero(); nv], gains: vec![(Spatial::zero(), R::zero()); nv], waiting: Vec::new() }
    }

    /// Factors M + hB, for damping B.
    #[inline(never)]
    pub fn factor_damped(&mut self, model: &Model, mass: &LinkInertias<R>, damping: &[R]) {
        R::compiled(
            #[inline(always)]
            || {
                for (entry, damping) in self.diagonal.iter_mut().zip(damping) {
                    *entry = *damping * R::of(model.timestep);
                }
                self.factor(model, mass, |_, _| {});
            },
        );
    }

    /// `stiffen` adds to each link's inertia, about its origin, from the last link to the first.
    #[inline(always)]
    pub fn factor(&mut self, model: &Model, mass: &LinkInertias<R>, mut stiffen: impl FnMut(usize, &mut Sym6<R>)) {
        let mut inertia = Sym6::zero();
        for (index, link) in model.links.iter().enumerate().skip(1).rev() {
            while let Some((_, branch)) = self.waiting.pop_if(|(parent, _)| *parent == index) {
                inertia += branch;
            }
            inertia.add_inertia(&mass.links[index].0);
            stiffen(index, &mut inertia);
            for dof in link.dofs.clone().rev() {
                let wrench = inertia.apply(&mass.cdof[dof]);
                let inverse = R::of(1.0) / (mass.cdof[dof].dot(&wrench) + self.diagonal[dof] + mass.armature[dof]);
                self.gains[dof] = (wrench.scaled(inverse), inverse);
                inertia.add_outer(&-wrench, &self.gains[dof].0);
            }
            inertia = inertia.about(-mass.links[index].1);
            if link.parent + 1 != index {
                self.waiting.extend((link.parent > 0).then_some((link.parent, inertia)));
                inertia = Sym6::zero();
            }
        }
    }

    /// Replaces `vector` by the solution. `buffer` has an entry for each link.
    #[inline(never)]
    pub fn solve(&self, model: &Model, mass: &LinkInertias<R>, vector: &mut [R], buffer: &mut [Spatial<R>]) {
        R::compiled(
            #[inline(always)]
            || {
                for entry in buffer.iter_mut() {
                    *entry = Spatial::zero();
                }
                for (index, link) in model.links.iter().enumerate().skip(1).rev() {
                    let mut wrench = buffer[index];
                    for dof in link.dofs.clone().rev() {
                        vector[dof] -= mass.cdof[dof].dot(&wrench);
                        wrench = wrench.plus(self.gains[dof].0, vector[dof]);
                    }
                    buffer[link.parent] += wrench.wrench_about(-mass.links[index].1);
                }
                buffer[0] = Spatial::zero();
                for (index, link) in model.links.iter().enumerate().skip(1) {
                    let mut twist = buffer[link.parent].twist_about(mass.links[index].1);
                    for dof in link.dofs.clone() {
                        let (gain, inverse) = &self.gains[dof];
                        vector[dof] = vector[dof].mul_add(*inverse, -gain.dot(&twist));
                        twist = twist.plus(mass.cdof[dof], vector[dof]);
                    }
                    buffer[index] = twist;
                }
            },
        );
    }
}
