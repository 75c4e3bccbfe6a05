//! The inverse weights at `qpos0` that scale every constraint's softness, as MuJoCo's `mj_setConst` finds them.

use nalgebra::{DMatrix, DVector, Matrix6};

use crate::description::{Body, Description, JointType};
use crate::error::Result;

/// MuJoCo's tolerance for calling two frames the same.
pub(crate) const SAME_FRAME: f64 = 1e-6;
/// A smaller part of an axis counts as zero.
const NEGLIGIBLE: f64 = 1e-14;

/// Also returns the diagonal of the inverse mass matrix.
pub(crate) fn set_inverse_weights(description: &mut Description) -> Result<DVector<f64>> {
    let (placed, nv) = (description.kinematics(&description.qpos0), description.nv());

    // Mass matrix: armature, and Jᵀ I J of each body.
    let (mut mass_matrix, mut jacobians) = (DMatrix::zeros(nv, nv), Vec::new());
    for joint in &description.joints {
        (joint.dofadr..joint.dofadr + joint.kind.nv()).for_each(|dof| mass_matrix[(dof, dof)] = joint.armature);
    }
    for (index, body) in description.moving_bodies() {
        let (frame, mut inertia) = (placed.bodies[index], Matrix6::from_diagonal_element(body.mass));
        inertia.fixed_view_mut::<3, 3>(3, 3).copy_from(&body.inertia_tensor(&frame.rotation));
        let jacobian = description.jacobian(&placed, index, &(frame * body.inertial_frame()).translation.vector);
        mass_matrix += jacobian.transpose() * inertia * &jacobian;
        jacobians.push((index, jacobian));
    }
    let inverse = invert(&mass_matrix, description)?;

    // Degrees of freedom: the diagonal of M⁻¹, averaged over each triple of a ball or free joint.
    let mut dofs: Vec<f64> = inverse.diagonal().data.into();
    for joint in &description.joints {
        for triple in dofs[joint.dofadr..][..joint.kind.nv()].chunks_exact_mut(3) {
            triple.fill(triple.iter().sum::<f64>() / 3.0);
        }
    }

    for tendon in &mut description.tendons {
        let terms =
            || tendon.joints.iter().map(|(joint, coefficient)| (description.joints[*joint].dofadr, coefficient));
        tendon.invweight0 =
            terms().flat_map(|a| terms().map(move |b| (a, b))).map(|(a, b)| a.1 * b.1 * inverse[(a.0, b.0)]).sum();
    }

    // Bodies: the mean diagonal of J M⁻¹ Jᵀ, over all three directions even if some cannot move.
    for (index, jacobian) in jacobians {
        let (body, diagonal) = (&description.bodies[index], (&jacobian * &inverse * jacobian.transpose()).diagonal());
        let mut weights = [0, 3].map(|first| diagonal.rows(first, 3).sum() / 3.0);
        if is_simple_slider(description, index, body) {
            weights = [1.0 / body.mass, 0.0];
            body.joints.clone().for_each(|joint| dofs[description.joints[joint].dofadr] = weights[0]);
        }
        description.bodies[index].invweight0 = weights;
    }
    description.dof_invweight0 = dofs;
    Ok(inverse.diagonal())
}

fn invert(mass_matrix: &DMatrix<f64>, description: &Description) -> Result<DMatrix<f64>> {
    let factor = |size: usize| {
        let factor = mass_matrix.view((0, 0), (size, size)).into_owned().cholesky()?;
        let is_sound = |i| factor.l_dirty()[(i, i)].powi(2) > 1e-12 * mass_matrix[(i, i)];
        (0..size).all(is_sound).then_some(factor)
    };
    let nv = mass_matrix.nrows();
    factor(nv).map(|factor| factor.inverse()).ok_or_else(|| {
        let dof = (1..nv).find(|&size| factor(size).is_none()).unwrap_or(nv) - 1;
        let joint = &description.joints[description.joints.partition_point(|joint| joint.dofadr <= dof) - 1];
        joint.origin.invalid("moves no mass of its own; give its body a geom, or remove a repeated joint")
    })
}

/// MuJoCo's `body_simple == 2`, for which it takes a shortcut that gives other weights: a childless body, on the world
/// or on a fixed child of it, that only slides along its own axes and whose inertial frame is its own.
fn is_simple_slider(description: &Description, index: usize, body: &Body) -> bool {
    let (joints, parent) = (&description.joints[body.joints.clone()], &description.bodies[body.parent]);
    let slides_along_an_axis = joints.iter().all(|joint| {
        let along_one_axis = joint.axis.iter().filter(|part| part.abs() > NEGLIGIBLE).count() == 1;
        joint.kind == JointType::Slide && along_one_axis && joint.pos.amax() < SAME_FRAME
    });
    let share_an_axis =
        (1..joints.len()).any(|own| joints[..own].iter().any(|other| other.axis.iamax() == joints[own].axis.iamax()));
    !joints.is_empty()
        && !share_an_axis
        && body.may_be_simple
        && body.mass > 0.0
        && (parent.weld, parent.parent) == (0, 0)
        && description.bodies.iter().all(|other| other.parent != index)
        && slides_along_an_axis
        && body.ipos.amax().max(body.iquat.imag().amax()) < SAME_FRAME
}
