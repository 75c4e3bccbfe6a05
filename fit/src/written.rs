//! The robot's file with the fitted values in it.

use gaitfront_model::{Actuator, Body, Description, Joint, Mjcf};

use crate::error::Result;
use crate::parameters::{Kind, Parameter, value_of};
use crate::setup::Setup;

/// Only what has changed is written.
pub fn file_with(setup: &Setup, parameters: &[Parameter], values: &[f64]) -> Result<Description> {
    let (mut file, mut wanted) = (setup.file.clone(), setup.file.clone());
    parameters.iter().zip(values).for_each(|(parameter, value)| parameter.set(&mut wanted, *value));
    file = Mjcf::of(&file).with_joints(&file, &wanted.joints)?.describe()?;
    file = Mjcf::of(&file).with_inertials(&file, &wanted.bodies)?.describe()?;
    let is_new_friction =
        |(parameter, value): &(&Parameter, &f64)| parameter.kind == Kind::Friction && **value != parameter.before;
    if let Some((friction, value)) = parameters.iter().zip(values).find(is_new_friction) {
        file = Mjcf::of(&file).with_friction(value / friction.before)?.describe()?;
    }
    // This also keeps a `kv` that the file gives as a damping ratio from following the new inertias.
    let differs = |(new, old): (&Actuator, &Actuator)| (new.biasprm != old.biasprm).then(|| new.clone());
    let servos: Vec<_> = wanted.actuators.iter().zip(&file.actuators).map(differs).collect();
    file = Mjcf::of(&file).with_actuators(&file, &servos)?.describe()?;
    let delay = value_of(Kind::Delay, parameters, values).unwrap_or(setup.delay);
    file = Mjcf::of(&file).with_delay(&file, delay)?.describe()?;
    check(&file, &wanted)?;
    Ok(file)
}

/// A file can override what is written into it, as `springdamper` does a joint's damping.
fn check(file: &Description, wanted: &Description) -> Result<()> {
    let of_joint = |joint: &Joint| [joint.damping, joint.frictionloss, joint.armature];
    let of_body = |body: &Body| [body.mass, body.ipos.sum(), body.inertia.sum()];
    let differ = |a: [f64; 3], b: [f64; 3]| a.iter().zip(b).any(|(a, b)| (a - b).abs() > 1e-6 * (1.0 + b.abs()));
    let joint = file.joints.iter().zip(&wanted.joints).find(|(own, wanted)| differ(of_joint(own), of_joint(wanted)));
    let body = file.moving_bodies().find(|(index, own)| differ(of_body(own), of_body(&wanted.bodies[*index])));
    let problem = "does not take its fitted values; remove its springdamper, or the <flag> or <compiler> setting that overrides them";
    let origin = joint.map(|(own, _)| &own.origin).or(body.map(|(_, own)| &own.origin));
    origin.map_or(Ok(()), |origin| Err(origin.invalid(problem).into()))
}
