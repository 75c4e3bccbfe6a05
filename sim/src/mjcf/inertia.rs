//! The inverse weights at rest that scale every constraint's softness.

use nalgebra::{DMatrix, Matrix3, Vector3};

use super::Result;
use super::mass::Mass;
use super::tree::Tree;
use crate::{Body, JointKind, Model};

/// MuJoCo's tolerance for calling two frames the same.
const SAME_FRAME: f64 = 1e-6;

/// MuJoCo's `dof_invweight0`, and the translational half of its `body_invweight0`.
pub(super) struct InverseWeights {
    pub joints: Vec<f64>,
    /// One for each of the tree's bodies.
    pub bodies: Vec<f64>,
}

pub(super) fn inverse_weights(tree: &Tree, masses: &[Mass], model: &Model) -> Result<InverseWeights> {
    let count = model.joints.len();
    let jacobians: Vec<_> = model.bodies.iter().map(|body| jacobian_at_rest(model, body)).collect();
    let mut mass_matrix = DMatrix::from_fn(count, count, |i, j| if i == j { model.joints[i].armature } else { 0.0 });
    for (body, jacobian) in model.bodies.iter().zip(&jacobians) {
        let inertia = Matrix3::from_diagonal(&Vector3::new(body.mass, body.mass, body.inertia));
        mass_matrix += jacobian.transpose() * inertia * jacobian;
    }
    let inverse = invert(mass_matrix, tree)?;
    let mut weights = InverseWeights { joints: inverse.diagonal().data.into(), bodies: vec![0.0; tree.bodies.len()] };
    for (((index, _), body), jacobian) in tree.moving_bodies().zip(&model.bodies).zip(&jacobians) {
        let linear = jacobian.rows(0, 2);
        // The mean is over all three directions of space, although the third cannot move.
        weights.bodies[index] = (linear * &inverse * linear.transpose()).trace() / 3.0;
        if is_simple_slider(tree, index, &masses[index]) {
            weights.bodies[index] = 1.0 / body.mass;
            model.chain(body.joint).for_each(|joint| weights.joints[joint] = 1.0 / body.mass);
        }
    }
    Ok(weights)
}

fn invert(mass_matrix: DMatrix<f64>, tree: &Tree) -> Result<DMatrix<f64>> {
    let factor = |size: usize| {
        let factor = mass_matrix.view((0, 0), (size, size)).into_owned().cholesky()?;
        let is_sound = |i| factor.l_dirty()[(i, i)].powi(2) > 1e-12 * mass_matrix[(i, i)];
        (0..size).all(is_sound).then_some(factor)
    };
    let count = tree.joints.len();
    factor(count).map(|factor| factor.inverse()).ok_or_else(|| {
        let culprit = (1..count).find(|&size| factor(size).is_none()).unwrap_or(count) - 1;
        tree.joints[culprit].0.invalid("moves no mass of its own; give its body a geom, or remove a repeated joint")
    })
}

/// How fast the body's centre of mass moves along x and z, and how fast it turns, per unit rate of each joint.
fn jacobian_at_rest(model: &Model, body: &Body) -> nalgebra::Matrix3xX<f64> {
    let mut jacobian = nalgebra::Matrix3xX::zeros(model.joints.len());
    for index in model.chain(body.joint) {
        let ([x, z], [anchor_x, anchor_z]) = (body.centre_of_mass, model.joints[index].anchor);
        let column = match model.joints[index].kind {
            JointKind::Hinge { sign } => Vector3::new(anchor_z - z, x - anchor_x, 1.0) * sign,
            JointKind::Slide { axis } => Vector3::new(axis[0], axis[1], 0.0),
        };
        jacobian.set_column(index, &column);
    }
    jacobian
}

/// Whether MuJoCo takes its shortcut for this body, which gives other weights: a childless body on the world that
/// only slides, along its own axes, and whose principal frame of inertia is its own frame.
fn is_simple_slider(tree: &Tree, index: usize, mass: &Mass) -> bool {
    let body = &tree.bodies[index];
    let near_zero = |values: &[f64]| values.iter().all(|value| value.abs() < SAME_FRAME);
    let joints = body.element.children_named("joint").count();
    let own_joints = body.joint.map_or(&[][..], |last| &tree.joints[last + 1 - joints..=last]);
    let slides_along_an_axis = own_joints.iter().all(|(element, joint)| {
        let list = |name| element.list(name).ok().flatten().unwrap_or_default();
        let along_one_axis = list("axis").iter().filter(|&&part| part != 0.0).count() <= 1;
        matches!(joint.kind, JointKind::Slide { .. }) && along_one_axis && near_zero(&list("pos"))
    });
    let own_axes = body.frame.rotation.to_rotation_matrix().into_inner();
    let descends = mass.moments.as_slice().is_sorted_by(|a, b| *a > b - SAME_FRAME * mass.moments.sum());
    let principal_axes_are_own = near_zero((mass.axes - own_axes).as_slice()) && (descends || !mass.is_derived);
    joints > 0
        && mass.mass > 0.0
        && body.parent_joint.is_none()
        && body.element.children_named("body").next().is_none()
        && slides_along_an_axis
        && near_zero((mass.centre - body.frame.translation.vector).as_slice())
        && principal_axes_are_own
}
