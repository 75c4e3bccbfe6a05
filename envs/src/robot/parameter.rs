//! The robot's parameters that a differentiable step can be given, in MuJoCo's order and units.

use gaitfront_lanes::Real;
use gaitfront_model::{Body, Description, Joint, Variation};
use gaitfront_sim::VariationCotangent;
use nalgebra::Vector3;

/// An argument of the step, besides its state and its controls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// Each body's mass, with which its inertia scales.
    BodyMass,
    /// Each body's centre of mass, in its own frame.
    BodyIpos,
    /// Each joint's damping.
    JointDamping,
    /// Each joint's armature.
    JointArmature,
    /// Each joint's dry friction.
    JointFrictionloss,
    /// Each servo's stiffness.
    ActuatorKp,
    /// Each servo's damping.
    ActuatorKv,
    /// A factor on all friction.
    FrictionScale,
    /// A factor on each actuator's force.
    GainScale,
}

impl Parameter {
    /// Each, by its name.
    pub const ALL: [(&str, Self); 9] = [
        ("body_mass", Self::BodyMass),
        ("body_ipos", Self::BodyIpos),
        ("joint_damping", Self::JointDamping),
        ("joint_armature", Self::JointArmature),
        ("joint_frictionloss", Self::JointFrictionloss),
        ("actuator_kp", Self::ActuatorKp),
        ("actuator_kv", Self::ActuatorKv),
        ("friction_scale", Self::FrictionScale),
        ("gain_scale", Self::GainScale),
    ];

    /// Its values in the robot's file.
    pub fn of(self, robot: &Description) -> Vec<f64> {
        let of_joints = |value: fn(&Joint) -> f64| robot.joints.iter().map(value).collect();
        let gains = |term: usize| robot.actuators.iter().map(|actuator| actuator.gains()[term]).collect();
        match self {
            Self::BodyMass => robot.bodies.iter().map(|body| body.mass).collect(),
            Self::BodyIpos => robot.bodies.iter().flat_map(|body| <[f64; 3]>::from(body.ipos)).collect(),
            Self::JointDamping => of_joints(|joint| joint.damping),
            Self::JointArmature => of_joints(|joint| joint.armature),
            Self::JointFrictionloss => of_joints(|joint| joint.frictionloss),
            Self::ActuatorKp => gains(0),
            Self::ActuatorKv => gains(1),
            Self::FrictionScale => vec![1.0],
            Self::GainScale => vec![1.0; robot.actuators.len()],
        }
    }

    /// Has `variation` give `robot` these `values`.
    pub(super) fn vary(self, robot: &Description, values: &[f64], variation: &mut Variation) {
        let added: Vec<f64> = values.iter().zip(self.of(robot)).map(|(value, own)| value - own).collect();
        let factor = |(index, body): (usize, &Body)| if body.mass > 0.0 { values[index] / body.mass } else { 1.0 };
        match self {
            Self::BodyMass => variation.mass = robot.moving_bodies().map(factor).collect(),
            Self::BodyIpos => {
                let offset = |(index, _)| Vector3::from_row_slice(&added[3 * index..][..3]);
                variation.centre_of_mass = robot.moving_bodies().map(offset).collect();
            }
            Self::JointDamping => variation.added_damping = added,
            Self::JointArmature => variation.added_armature = added,
            Self::JointFrictionloss => variation.added_frictionloss = added,
            Self::ActuatorKp | Self::ActuatorKv => {
                variation.added_gains.resize(added.len(), [0.0; 2]);
                let term = usize::from(self == Self::ActuatorKv);
                variation.added_gains.iter_mut().zip(added).for_each(|(gains, added)| gains[term] = added);
            }
            Self::FrictionScale => variation.friction = values[0],
            Self::GainScale => variation.strength = values.into(),
        }
    }

    /// The derivatives by its values.
    pub(super) fn partials<R: Real>(self, robot: &Description, of: &VariationCotangent<R>) -> Vec<R> {
        let by_body = |width: usize, partial: &dyn Fn(usize, &Body) -> R| {
            let mut partials = vec![R::zero(); width * robot.bodies.len()];
            for (place, (index, body)) in robot.moving_bodies().enumerate().filter(|(_, (_, body))| body.mass > 0.0) {
                (0..width).for_each(|axis| partials[width * index + axis] = partial(width * place + axis, body));
            }
            partials
        };
        match self {
            Self::BodyMass => by_body(1, &|place, body| of.mass[place] / R::of(body.mass)),
            Self::BodyIpos => by_body(3, &|place, _| of.centre_of_mass[place]),
            Self::JointDamping => of.damping.to_vec(),
            Self::JointArmature => of.armature.to_vec(),
            Self::JointFrictionloss => of.frictionloss.to_vec(),
            Self::ActuatorKp => of.gains.iter().copied().step_by(2).collect(),
            Self::ActuatorKv => of.gains.iter().copied().skip(1).step_by(2).collect(),
            Self::FrictionScale => vec![of.friction],
            Self::GainScale => of.strength.to_vec(),
        }
    }
}
