//! The inverse weights at `qpos0` that scale every constraint's softness, as MuJoCo's `mj_setConst` finds them.

use nalgebra::{DMatrix, DVector, Matrix3, Matrix6, Matrix6xX, UnitQuaternion, Vector3};

use crate::description::{Body, Description, Joint, JointType, Tendon};
use crate::error::Result;
use crate::variation::Variation;

/// MuJoCo's tolerance for calling two frames the same.
pub(crate) const SAME_FRAME: f64 = 1e-6;
/// A smaller part of an axis counts as zero.
const NEGLIGIBLE: f64 = 1e-14;

struct InverseWeights {
    /// Of each body, for moving and for turning.
    bodies: Vec<[f64; 2]>,
    dofs: Vec<f64>,
    tendons: Vec<f64>,
}

/// The parts of the mass matrix at `qpos0`, from which the inverse weights follow under any variation.
#[derive(Debug)]
pub struct RestInertia(Vec<MovingBody>);

#[derive(Clone, Debug)]
struct MovingBody {
    index: usize,
    rotation: UnitQuaternion<f64>,
    /// At its centre of mass.
    jacobian: Matrix6xX<f64>,
    inertia: Matrix6<f64>,
    is_simple_slider: bool,
}

impl Description {
    /// The inverse weights that constraints use, as one list: each body's for moving, then each degree of freedom's, and
    /// then each tendon's.
    pub fn inverse_weights(&self) -> Vec<f64> {
        let (bodies, tendons) = (self.bodies.iter(), self.tendons.iter().map(|tendon| tendon.invweight0));
        bodies.map(|body| body.invweight0[0]).chain(self.dof_invweight0.iter().copied()).chain(tendons).collect()
    }

    /// Works out the inverse weights from the bodies and the armature. Returns the diagonal of the inverse mass matrix.
    pub fn set_inverse_weights(&mut self) -> Result<DVector<f64>> {
        let inertia = RestInertia::new(self);
        let inverse = inertia.inverse(self, &[])?;
        let InverseWeights { bodies, dofs, tendons } = inertia.weights_from(self, &inverse);
        self.bodies.iter_mut().zip(bodies).for_each(|(body, weights)| body.invweight0 = weights);
        self.tendons.iter_mut().zip(tendons).for_each(|(tendon, weight)| tendon.invweight0 = weight);
        self.dof_invweight0 = dofs;
        Ok(inverse.diagonal())
    }
}

impl RestInertia {
    /// The other methods have to be given the same `description`.
    pub fn new(description: &Description) -> Self {
        let placed = description.kinematics(&description.qpos0);
        let of = |(index, body): (usize, &Body)| {
            let (frame, mut inertia) = (placed.bodies[index], Matrix6::from_diagonal_element(body.mass));
            inertia.fixed_view_mut::<3, 3>(3, 3).copy_from(&body.inertia_tensor(&frame.rotation));
            let jacobian = description.jacobian(&placed, index, &(frame * body.inertial_frame()).translation.vector);
            let is_simple_slider = is_simple_slider(description, index, body);
            MovingBody { index, rotation: frame.rotation, jacobian, inertia, is_simple_slider }
        };
        Self(description.moving_bodies().map(of).collect())
    }

    fn varied(&self, variation: &Variation) -> Self {
        let mut bodies = self.0.clone();
        for (place, MovingBody { rotation, jacobian, inertia, .. }) in bodies.iter_mut().enumerate() {
            *inertia *= variation.mass[place];
            (0..3).for_each(|axis| inertia[(axis, axis)] += variation.added_mass.get(place).unwrap_or(&0.0));
            if let Some(offset) = variation.centre_of_mass.get(place) {
                let linear =
                    jacobian.fixed_rows::<3>(0) - (*rotation * offset).cross_matrix() * jacobian.fixed_rows::<3>(3);
                jacobian.fixed_rows_mut::<3>(0).copy_from(&linear);
            }
        }
        Self(bodies)
    }

    /// [`Description::inverse_weights`] under `variation`.
    pub fn inverse_weights(&self, description: &Description, variation: &Variation) -> Result<Vec<f64>> {
        let varied = self.varied(variation);
        let weights = varied.weights_from(description, &varied.inverse(description, &variation.added_armature)?);
        Ok(weights.bodies.iter().map(|both| both[0]).chain(weights.dofs).chain(weights.tendons).collect())
    }

    /// Of the mass matrix: armature, and Jᵀ I J of each body.
    fn inverse(&self, description: &Description, added_armature: &[f64]) -> Result<DMatrix<f64>> {
        let mut mass_matrix = DMatrix::zeros(description.nv(), description.nv());
        for (index, joint) in description.joints.iter().enumerate() {
            let armature = joint.armature + added_armature.get(index).unwrap_or(&0.0);
            (joint.dofadr..joint.dofadr + joint.kind.nv()).for_each(|dof| mass_matrix[(dof, dof)] = armature);
        }
        for MovingBody { jacobian, inertia, .. } in &self.0 {
            mass_matrix += jacobian.transpose() * inertia * jacobian;
        }
        invert(&mass_matrix, description)
    }

    fn weights_from(&self, description: &Description, inverse: &DMatrix<f64>) -> InverseWeights {
        // Degrees of freedom: the diagonal of M⁻¹.
        let mut dofs: Vec<f64> = inverse.diagonal().data.into();
        average_triples(description, &mut dofs);

        let of_tendon = |tendon| entries_of(description, tendon).map(|(entry, factor)| factor * inverse[entry]).sum();
        let tendons = description.tendons.iter().map(of_tendon).collect();

        // Bodies: the mean diagonal of J M⁻¹ Jᵀ, over all three directions even if some cannot move.
        let mut bodies = vec![[0.0; 2]; description.bodies.len()];
        for MovingBody { index, jacobian, inertia, is_simple_slider, .. } in &self.0 {
            let diagonal = (jacobian * inverse * jacobian.transpose()).diagonal();
            bodies[*index] = [0, 3].map(|first| diagonal.rows(first, 3).sum() / 3.0);
            if *is_simple_slider {
                bodies[*index] = [1.0 / inertia.m11, 0.0];
                let joints = &description.joints[description.bodies[*index].joints.clone()];
                joints.iter().for_each(|joint| dofs[joint.dofadr] = 1.0 / inertia.m11);
            }
        }
        InverseWeights { bodies, dofs, tendons }
    }

    /// From derivatives with respect to [`Self::inverse_weights`] to those with respect to the variation's `mass`,
    /// `added_mass`, `centre_of_mass` and `added_armature`.
    pub fn pull_back(
        &self,
        description: &Description,
        variation: &Variation,
        mut of: Vec<f64>,
    ) -> Result<[Vec<f64>; 4]> {
        let (varied, nv) = (self.varied(variation), description.nv());
        let (of_bodies, rest) = of.split_at_mut(description.bodies.len());
        let (of_dofs, of_tendons) = rest.split_at_mut(nv);
        let (mut of_sliders, mut of_inverse) = (vec![0.0; self.0.len()], DMatrix::zeros(nv, nv));
        for (MovingBody { index, jacobian, inertia, is_simple_slider, .. }, of_mass) in
            varied.0.iter().zip(&mut of_sliders)
        {
            if *is_simple_slider {
                let of_dof = |joint: usize| std::mem::take(&mut of_dofs[description.joints[joint].dofadr]);
                let of_joints: f64 = description.bodies[*index].joints.clone().map(of_dof).sum();
                *of_mass = -(std::mem::take(&mut of_bodies[*index]) + of_joints) / inertia.m11.powi(2);
            }
            of_inverse += jacobian.fixed_rows::<3>(0).tr_mul(&jacobian.fixed_rows::<3>(0)) * (of_bodies[*index] / 3.0);
        }
        for (of_weight, tendon) in of_tendons.iter().zip(&description.tendons) {
            entries_of(description, tendon).for_each(|(entry, factor)| of_inverse[entry] += factor * of_weight);
        }
        average_triples(description, of_dofs);
        of_dofs.iter().enumerate().for_each(|(dof, of_dof)| of_inverse[(dof, dof)] += of_dof);

        // d(M⁻¹) = −M⁻¹ dM M⁻¹.
        let inverse = varied.inverse(description, &variation.added_armature)?;
        let of_matrix = -(&inverse * of_inverse * &inverse);
        let [mut of_factors, mut of_added, mut of_centres] = [const { Vec::new() }; 3];
        for ((body, written), of_slider) in varied.0.iter().zip(&self.0).zip(of_sliders) {
            let of_inertia = &body.jacobian * &of_matrix * body.jacobian.transpose();
            of_factors.push(of_inertia.dot(&written.inertia) + of_slider * written.inertia.m11);
            of_added.push(of_inertia.fixed_view::<3, 3>(0, 0).trace() + of_slider);

            // Moving the centre by r adds ω × r to each column of the linear Jacobian.
            let of_gram = &of_matrix * body.inertia.m11 + &inverse * (of_bodies[body.index] / 3.0);
            let of: Matrix3<f64> =
                body.jacobian.fixed_rows::<3>(0) * of_gram * body.jacobian.fixed_rows::<3>(3).transpose();
            let of_centre = Vector3::new(of.m23 - of.m32, of.m31 - of.m13, of.m12 - of.m21) * 2.0;
            of_centres.extend((body.rotation.inverse() * of_centre).iter());
        }
        let of_armature = |joint: &Joint| of_matrix.diagonal().rows(joint.dofadr, joint.kind.nv()).sum();
        Ok([of_factors, of_added, of_centres, description.joints.iter().map(of_armature).collect()])
    }
}

/// Gives each triple of a ball or a free joint its mean.
fn average_triples(description: &Description, dofs: &mut [f64]) {
    for joint in &description.joints {
        for triple in dofs[joint.dofadr..][..joint.kind.nv()].chunks_exact_mut(3) {
            triple.fill(triple.iter().sum::<f64>() / 3.0);
        }
    }
}

/// The entries of M⁻¹ that make up a tendon's inverse weight, each with its factor.
fn entries_of(description: &Description, tendon: &Tendon) -> impl Iterator<Item = ((usize, usize), f64)> {
    let terms = || tendon.joints.iter().map(|(joint, coefficient)| (description.joints[*joint].dofadr, coefficient));
    terms().flat_map(move |a| terms().map(move |b| ((a.0, b.0), a.1 * b.1)))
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
        joint.origin.invalid(why_singular(description, joint, mass_matrix[(dof, dof)]))
    })
}

/// `inertia` is the joint's entry on the diagonal of the mass matrix.
fn why_singular(description: &Description, joint: &Joint, inertia: f64) -> &'static str {
    let moves = |body: usize| description.chain(body).any(|index| description.joints[index].dofadr == joint.dofadr);
    let mass: f64 = description.moving_bodies().filter(|(index, _)| moves(*index)).map(|(_, body)| body.mass).sum();
    let is_weightless = description.moving_bodies().all(|(_, body)| body.weld != joint.body || body.mass == 0.0);
    match (mass > 0.0 && (inertia < 1e-12 * mass || !is_weightless), joint.origin.is_urdf()) {
        (true, true) => {
            "turns a mass that has no moment of inertia about its axis; give the link's <inertia> positive moments"
        }
        (true, false) if inertia < 1e-12 * mass => {
            "turns a mass that has no moment of inertia about its axis; give its body's <inertial> a positive diaginertia"
        }
        (_, true) => "moves no mass of its own; give its child link an <inertial> with a mass, or make the joint fixed",
        (_, false) => "moves no mass of its own; give its body a geom, or remove a repeated joint",
    }
}

/// MuJoCo's `body_simple == 2`, for which it takes a shortcut that gives other weights: a childless body, on the world
/// or on a fixed child of it, that only slides along its own axes and whose inertial frame is its own.
fn is_simple_slider(description: &Description, index: usize, body: &Body) -> bool {
    let (joints, parent) = (&description.joints[body.joints.clone()], &description.bodies[body.parent]);
    let slides_along_an_axis = joints.iter().all(|joint| {
        let along_one_axis = joint.axis.iter().filter(|part| part.abs() > NEGLIGIBLE).count() == 1;
        joint.kind == JointType::Slide && along_one_axis && joint.pos.amax() < SAME_FRAME
    });
    let share_an_axis = (1..joints.len())
        .any(|later| joints[..later].iter().any(|other| other.axis.iamax() == joints[later].axis.iamax()));
    !joints.is_empty()
        && !share_an_axis
        && body.may_be_simple
        && body.mass > 0.0
        && (parent.weld, parent.parent) == (0, 0)
        && description.bodies.iter().all(|other| other.parent != index)
        && slides_along_an_axis
        && body.ipos.amax().max(body.iquat.imag().amax()) < SAME_FRAME
}
