//! The normal force on chosen geoms, as MuJoCo's touch sensor reads it, and its part in the adjoint.
//!
//! A contact's force is its stiffness K times `efc_aref − J a`. So a cotangent w on its normal part n adds JᵀK n w to the
//! right-hand side of λ, and is taken from the motion of the contact point under λ.

use gaitfront_lanes::Real;

use super::algebra::{Vec2, Wrench};
use super::robot::Robot;
use super::stage::Stage;

impl<R: Real> Stage<R> {
    /// The force on each of `geoms`, in a stage that has been linearised.
    pub fn read_contact_forces(&self, robot: &Robot<R>, geoms: &[usize], forces: &mut [R]) {
        for (geom, total) in geoms.iter().zip(forces) {
            let on_floor = self.constraints.contacts.iter().zip(&self.adjoint.contacts);
            let on_floor = on_floor.map(|(contact, linear)| (robot.spheres[contact.sphere].geoms, linear.force.y));
            let of_pairs = self.pairs.contacts.iter().zip(&self.pairs.linear);
            let of_pairs = of_pairs.map(|(contact, linear)| (robot.pairs[contact.pair].geoms, linear.normal.value));
            let on_geom = on_floor.chain(of_pairs).filter(|(pair, _)| pair.contains(geom));
            *total = on_geom.fold(R::zero(), |sum, (_, force)| sum + force);
        }
    }

    /// Gives the forces on `geoms` these cotangents, in every gradient until the next call.
    pub fn weigh_contact_forces(&mut self, robot: &Robot<R>, geoms: &[usize], cotangents: &[R]) {
        let Self { adjoint, frames, constraints, pairs, .. } = self;
        adjoint.force_weights.clear();
        adjoint.force_sources.fill(R::zero());
        if geoms.is_empty() {
            return;
        }
        let weight_of = |pair: [usize; 2]| {
            let in_pair = geoms.iter().zip(cotangents).filter(|(geom, _)| pair.contains(geom));
            in_pair.fold(R::zero(), |sum, (_, cotangent)| sum + *cotangent)
        };
        // Jᵀ times a force at a point of a link.
        let mut add_source = |mut link: usize, arm: Vec2<R>, force: Vec2<R>| {
            let mut wrench = Wrench::zero();
            wrench.add_force(arm, force);
            while link > 0 {
                let (frame, slides) = (&frames[link], robot.links[link].slide.is_some());
                adjoint.force_sources[link] += if slides { frame.axis.dot(force) } else { wrench.torque };
                (wrench.torque, link) = (frame.arm.cross_add(force, wrench.torque), robot.links[link].parent);
            }
        };
        for (contact, linear) in constraints.contacts.iter().zip(&adjoint.contacts) {
            let weight = weight_of(robot.spheres[contact.sphere].geoms);
            add_source(contact.link, contact.arm, Vec2 { x: linear.stiffness.xy, y: linear.stiffness.yy } * weight);
            adjoint.force_weights.push(weight);
        }
        for (contact, linear) in pairs.contacts.iter().zip(&pairs.linear) {
            let weight = weight_of(robot.pairs[contact.pair].geoms);
            add_source(contact.links[0], contact.arms[0], linear.normal_stiffness * -weight);
            add_source(contact.links[1], contact.arms[1], linear.normal_stiffness * weight);
            adjoint.force_weights.push(weight);
        }
    }
}
