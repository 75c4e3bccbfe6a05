//! Stiffness and damping that a file gives in terms of the inertia that they act on.

use nalgebra::DVector;

use super::settings::Settings;
use crate::description::Description;

/// Sets the stiffness and the damping of the joints that have a time constant and a damping ratio.
pub(super) fn tune_joints(description: &mut Description, springdampers: &[(usize, [f64; 2])], settings: &Settings) {
    for (index, [seconds, ratio]) in springdampers {
        let joint = &mut description.joints[*index];
        let weights = &description.dof_invweight0[joint.dofadr..][..joint.kind.nv()];
        let inertia = weights.len() as f64 / weights.iter().sum::<f64>();
        if settings.has("spring") {
            joint.stiffness = inertia / (seconds * ratio).powi(2);
        }
        if settings.has("damper") {
            joint.damping += 2.0 * inertia / seconds;
        }
    }
}

/// Turns each position servo's damping ratio into its damping. `inverse_inertia` is the diagonal of M⁻¹.
pub(super) fn tune_servos(description: &mut Description, inverse_inertia: &DVector<f64>) {
    for actuator in &mut description.actuators {
        let [_, per_length, ratio] = actuator.biasprm;
        if ratio > 0.0 && per_length == -actuator.gainprm {
            let inverse = actuator.gear[0].powi(2) * inverse_inertia[description.joints[actuator.joint].dofadr];
            actuator.biasprm[2] =
                if inverse > 0.0 { -2.0 * ratio * (actuator.gainprm / inverse).abs().sqrt() } else { 0.0 };
        }
    }
}
