//! Mass properties of the bodies, and the inverse weights at rest that scale every constraint's softness.

use nalgebra::{DMatrix, Matrix3, Vector3};

use super::Result;
use super::orientation::in_plane;
use super::settings::Settings;
use super::tree::Tree;
use crate::{Body, JointKind, Model};

/// MuJoCo's tolerance for calling two frames the same.
const SAME_FRAME: f64 = 1e-6;

/// Mass, centre of mass, and the inertia tensor about it in the world's axes.
fn mass_properties(tree: &Tree, body: usize) -> (f64, Vector3<f64>, Matrix3<f64>) {
    let mass: f64 = tree.geoms_with_mass(body).map(|geom| geom.mass).sum();
    let moment: Vector3<f64> = tree.geoms_with_mass(body).map(|geom| geom.frame.translation.vector * geom.mass).sum();
    let centre = if mass > 0.0 { moment / mass } else { tree.bodies[body].frame.translation.vector };
    (mass, centre, tree.geoms_with_mass(body).map(|geom| geom.inertia_about(&centre)).sum())
}

pub(super) fn moving_bodies(tree: &Tree, settings: &Settings) -> Vec<Body> {
    let unscaled_total: f64 = tree.geoms.iter().filter(|geom| geom.body != 0).map(|geom| geom.mass).sum();
    let scale = settings.total_mass.filter(|_| unscaled_total > 0.0).map_or(1.0, |total| total / unscaled_total);
    let body = |(index, joint)| {
        let (mass, centre, inertia) = mass_properties(tree, index);
        let name = tree.bodies[index].element.name().to_owned();
        Body {
            name,
            origin: in_plane(&tree.bodies[index].frame.translation.vector),
            mass: mass * scale,
            joint,
            centre_of_mass: in_plane(&centre),
            inertia: inertia.m22 * scale,
        }
    };
    tree.moving_bodies().map(body).collect()
}

/// MuJoCo's `dof_invweight0`, and the translational half of its `body_invweight0`.
pub(super) struct InverseWeights {
    pub joints: Vec<f64>,
    /// One for each of the tree's bodies.
    pub bodies: Vec<f64>,
}

pub(super) fn inverse_weights(tree: &Tree, model: &Model) -> Result<InverseWeights> {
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
        if is_simple_slider(tree, index) {
            weights.bodies[index] = 1.0 / body.mass;
            chain(model, body.joint).for_each(|joint| weights.joints[joint] = 1.0 / body.mass);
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

/// `joint` and its ancestors.
fn chain(model: &Model, joint: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(joint), |&joint| model.joints[joint].parent)
}

/// How fast the body's centre of mass moves along x and z, and how fast it turns, per unit rate of each joint.
fn jacobian_at_rest(model: &Model, body: &Body) -> nalgebra::Matrix3xX<f64> {
    let mut jacobian = nalgebra::Matrix3xX::zeros(model.joints.len());
    for index in chain(model, body.joint) {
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
fn is_simple_slider(tree: &Tree, index: usize) -> bool {
    let body = &tree.bodies[index];
    let near_zero = |values: &[f64]| values.iter().all(|value| value.abs() < SAME_FRAME);
    let joints = body.element.children_named("joint").count();
    let own_joints = body.joint.map_or(&[][..], |last| &tree.joints[last + 1 - joints..=last]);
    let slides_along_an_axis = own_joints.iter().all(|(element, joint)| {
        let list = |name| element.list(name).ok().flatten().unwrap_or_default();
        let along_one_axis = list("axis").iter().filter(|&&part| part != 0.0).count() <= 1;
        matches!(joint.kind, JointKind::Slide { .. }) && along_one_axis && near_zero(&list("pos"))
    });
    let (mass, centre, inertia) = mass_properties(tree, index);
    let to_body = body.frame.rotation.inverse().to_rotation_matrix();
    let principal_axes_are_own = match tree.geoms_with_mass(index).collect::<Vec<_>>()[..] {
        [only] => only.frame.rotation.angle_to(&body.frame.rotation) < SAME_FRAME,
        _ => {
            let own = to_body * inertia * to_body.inverse() / inertia.trace();
            near_zero(&[own.m12, own.m13, own.m23]) && own.m11 > own.m22 - SAME_FRAME && own.m22 > own.m33 - SAME_FRAME
        }
    };
    joints > 0
        && mass > 0.0
        && body.parent_joint.is_none()
        && body.element.children_named("body").next().is_none()
        && slides_along_an_axis
        && near_zero((centre - body.frame.translation.vector).as_slice())
        && principal_axes_are_own
}
