//! A link: one joint, with every body that it is the last joint of. Hinges are turned to run anticlockwise.

use std::ops::Range;

use gaitfront_lanes::{Real, Scalar};

use super::algebra::Vec2;
use super::model::{Integrator, JointKind, Model};

#[derive(Clone)]
pub(super) struct Link<R: Real> {
    pub mass: R,
    /// About the link's origin.
    pub inertia: R,
    /// Index into `qpos` and `qvel`.
    pub joint: usize,
    pub parent: usize,
    pub children: Range<usize>,
    pub spheres: Range<usize>,
    /// The axis at rest of a slide; `None` for a hinge.
    pub slide: Option<[R::Scalar; 2]>,
    /// The link's coordinate is `sign * (qpos - reference)`.
    pub sign: R::Scalar,
    pub reference: R::Scalar,
    /// From the parent's origin to this link's, at rest.
    pub offset: [R::Scalar; 2],
    /// The mass times the arm to the centre of mass, at rest.
    pub moment: Vec2<R>,
    pub spring_rest: R::Scalar,
    pub stiffness: R::Scalar,
    pub damping: R,
    /// The timestep times the damping that is treated implicitly.
    pub step_damping: R,
    pub armature: R::Scalar,
}

pub(super) fn round<T: Scalar>(value: f64) -> T {
    T::from_f64(value)
}

pub(super) fn difference<T: Scalar>(a: [f64; 2], b: [f64; 2]) -> [T; 2] {
    [round(a[0] - b[0]), round(a[1] - b[1])]
}

pub(super) fn sign_of(kind: JointKind) -> f64 {
    if let JointKind::Hinge { sign } = kind { sign } else { 1.0 }
}

impl<R: Real> Link<R> {
    pub fn world() -> Self {
        let zero = R::Scalar::default();
        Self {
            mass: R::zero(),
            inertia: R::zero(),
            joint: 0,
            parent: 0,
            children: 0..0,
            spheres: 0..0,
            slide: None,
            sign: zero,
            reference: zero,
            offset: [zero; 2],
            moment: Vec2::zero(),
            spring_rest: zero,
            stiffness: zero,
            damping: R::zero(),
            step_damping: R::zero(),
            armature: zero,
        }
    }

    pub fn new(model: &Model, index: usize, parent: usize, spheres: Range<usize>) -> Self {
        let joint = &model.joints[index];
        let (mut mass, mut moment, mut inertia) = (0.0, [0.0; 2], 0.0);
        for body in model.bodies.iter().filter(|body| body.joint == index) {
            let [x, y]: [f64; 2] = difference(body.centre_of_mass, joint.anchor);
            mass += body.mass;
            moment = [moment[0] + body.mass * x, moment[1] + body.mass * y];
            inertia += body.inertia + body.mass * (x * x + y * y);
        }
        let sign = sign_of(joint.kind);
        let implicit_damping = match model.integrator {
            Integrator::Euler | Integrator::ImplicitFast => joint.damping,
            Integrator::UndampedEuler | Integrator::RungeKutta => 0.0,
        };
        Self {
            mass: R::of(mass),
            inertia: R::of(inertia),
            joint: index,
            parent,
            children: 0..0,
            spheres,
            slide: if let JointKind::Slide { axis } = joint.kind { Some(axis.map(round)) } else { None },
            sign: round(sign),
            reference: round(joint.reference),
            offset: difference(joint.anchor, joint.parent.map_or([0.0; 2], |parent| model.joints[parent].anchor)),
            moment: Vec2::splat(moment.map(round)),
            spring_rest: round(sign * (joint.spring_reference - joint.reference)),
            stiffness: round(joint.stiffness),
            damping: R::of(joint.damping),
            step_damping: R::of(implicit_damping * model.timestep),
            armature: round(joint.armature),
        }
    }
}
