//! What acts on joints and bodies, other than contact: springs, drag, limits, equalities and friction loss.

use std::f64::consts::PI;

use gaitfront_model::{Description, JointType, Softness};
use nalgebra::Vector3;

use super::links::Layout;
use crate::algebra::{Constant, Mat3, Vec3};
use crate::spatial::pattern::DofSet;

#[derive(Debug)]
pub(in crate::spatial) struct Spring {
    pub qposadr: usize,
    pub dofadr: usize,
    pub stiffness: Constant,
    /// One position, or a quaternion.
    pub rest: Vec<Constant>,
}

/// MuJoCo's fluid model, on the box that has a body's inertia.
#[derive(Debug)]
pub(in crate::spatial) struct Drag {
    pub link: usize,
    pub centre: Vec3<Constant>,
    pub axes: Mat3<Constant>,
    /// Each for turning, and then for moving.
    pub viscous: [Constant; 2],
    pub quadratic: [Vec3<Constant>; 2],
}

/// Two points that are held together.
#[derive(Debug)]
pub(in crate::spatial) struct Connect {
    pub bodies: [usize; 2],
    pub links: [usize; 2],
    /// Each in its link's frame.
    pub anchors: [Vec3<Constant>; 2],
    /// The degrees of freedom that move each point, without those that slide both alike.
    pub dofs: [DofSet; 2],
}

/// A hinge or a slide that is held at a polynomial of another, or at its constant term.
#[derive(Debug)]
pub(in crate::spatial) struct Coupling {
    pub joint1: Coordinate,
    pub joint2: Option<Coordinate>,
    pub polycoef: [Constant; 5],
}

#[derive(Debug)]
pub(in crate::spatial) struct Coordinate {
    pub qposadr: usize,
    pub dofadr: usize,
    pub qpos0: Constant,
}

#[derive(Debug)]
pub(in crate::spatial) enum LimitKind {
    /// Friction loss, with its greatest force.
    Friction(Constant),
    /// The ends of a hinge's or a slide's travel, less the margin.
    Range([Constant; 2]),
    /// A ball joint's greatest angle, less the margin.
    Cone(Constant),
    /// The ends of a sum of positions, each with its `qposadr`, `dofadr` and coefficient, by ascending address.
    Tendon([Constant; 2], Vec<(usize, usize, Constant)>),
    /// The two kinds of equality.
    Connect(Connect),
    Coupling(Coupling),
}

#[derive(Debug)]
pub(in crate::spatial) struct Limit {
    pub kind: LimitKind,
    pub qposadr: usize,
    pub dofadr: usize,
    pub softness: Softness,
    pub invweight: f64,
}

pub(super) fn springs(description: &Description) -> Vec<Spring> {
    let mut springs = Vec::new();
    for joint in description.joints.iter().filter(|joint| joint.stiffness != 0.0) {
        let at_rest = &description.qpos0[joint.qposadr..];
        let spring = |offset: usize, rest: &[f64]| Spring {
            qposadr: joint.qposadr + offset,
            dofadr: joint.dofadr + offset,
            stiffness: joint.stiffness.into(),
            rest: rest.iter().map(|position| (*position).into()).collect(),
        };
        match joint.kind {
            JointType::Free => {
                springs.extend([0..1, 1..2, 2..3, 3..7].map(|entries| spring(entries.start, &at_rest[entries])))
            }
            JointType::Ball => springs.push(spring(0, &at_rest[..4])),
            _ => springs.push(spring(0, &[joint.springref])),
        }
    }
    springs
}

pub(super) fn drags(description: &Description, layout: &Layout) -> Vec<Drag> {
    let options = &description.options;
    let drag = |(index, body): (usize, &gaitfront_model::Body)| {
        let (sides, (link, frame)) = (body.inertia_box()?, layout.place(index, &body.inertial_frame()));
        let fourths = sides.map(|side| side.powi(4));
        let turning = Vector3::from_fn(|axis, _| sides[axis] * (fourths.sum() - fourths[axis]) / 64.0);
        let moving = sides.map(|side| sides.product() / side / 2.0);
        Some(Drag {
            link,
            centre: frame.translation.vector.into(),
            axes: frame.rotation.into(),
            viscous: [sides.mean().powi(3), 3.0 * sides.mean()].map(|factor| (PI * factor * options.viscosity).into()),
            quadratic: [turning, moving].map(|factors| (factors * options.density).into()),
        })
    };
    description.moving_bodies().filter(|_| options.has_fluid()).filter_map(drag).collect()
}

pub(super) fn limits(description: &Description) -> Vec<Limit> {
    let (mut limits, within) =
        (Vec::new(), |[low, high]: [f64; 2], margin: f64| [low + margin, high - margin].map(Into::into));
    for joint in &description.joints {
        let limit = |kind, dofadr: usize, softness| Limit {
            kind,
            qposadr: joint.qposadr,
            dofadr,
            softness,
            invweight: description.dof_invweight0[dofadr],
        };
        let rubbing = (joint.dofadr..joint.dofadr + joint.kind.nv()).filter(|_| joint.frictionloss > 0.0);
        limits.extend(
            rubbing.map(|dof| limit(LimitKind::Friction(joint.frictionloss.into()), dof, joint.friction_softness)),
        );
        let kind = joint.range.map(|range| match joint.kind {
            JointType::Ball => LimitKind::Cone((range[1] - joint.margin).into()),
            _ => LimitKind::Range(within(range, joint.margin)),
        });
        limits.extend(kind.map(|kind| limit(kind, joint.dofadr, joint.softness)));
    }
    for tendon in &description.tendons {
        let term = |(joint, coefficient): &(usize, f64)| {
            (description.joints[*joint].qposadr, description.joints[*joint].dofadr, (*coefficient).into())
        };
        let kind = LimitKind::Tendon(within(tendon.range, tendon.margin), tendon.joints.iter().map(term).collect());
        limits.push(Limit { kind, qposadr: 0, dofadr: 0, softness: tendon.softness, invweight: tendon.invweight0 });
    }
    limits
}
