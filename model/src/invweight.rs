//! The inverse weights at `qpos0` that scale every constraint's softness, as MuJoCo's `mj_setConst` finds them.

use nalgebra::{DMatrix, DVector, Matrix6, Matrix6xX, Vector6};

use crate::description::{Body, Description, Joint, JointType, Tendon};
use crate::error::Result;

/// MuJoCo's tolerance for calling two frames the same.
pub(crate) const SAME_FRAME: f64 = 1e-6;
/// A smaller part of an axis counts as zero.
const NEGLIGIBLE: f64 = 1e-14;

/// A robot's inverse weights, or derivatives with respect to them.
#[derive(Clone, Debug)]
pub struct InverseWeights {
    /// Of each body, for moving and for turning.
    pub bodies: Vec<[f64; 2]>,
    /// Of each degree of freedom.
    pub dofs: Vec<f64>,
    /// Of each tendon.
    pub tendons: Vec<f64>,
}

impl InverseWeights {
    /// All zeros, sized for `description`.
    pub fn zero_for(description: &Description) -> Self {
        Self {
            bodies: vec![[0.0; 2]; description.bodies.len()],
            dofs: vec![0.0; description.nv()],
            tendons: vec![0.0; description.tendons.len()],
        }
    }
}

/// The parts of the mass matrix at `qpos0`, from which the inverse weights follow for any factors on the masses.
#[derive(Debug)]
pub struct RestInertia(Vec<MovingBody>);

#[derive(Debug)]
struct MovingBody {
    index: usize,
    /// At its centre of mass.
    jacobian: Matrix6xX<f64>,
    inertia: Matrix6<f64>,
    is_simple_slider: bool,
}

/// Also returns the diagonal of the inverse mass matrix.
pub(crate) fn set_inverse_weights(description: &mut Description) -> Result<DVector<f64>> {
    let inertia = RestInertia::new(description);
    let factors = vec![1.0; inertia.0.len()];
    let inverse = inertia.inverse(description, &factors)?;
    let InverseWeights { bodies, dofs, tendons } = inertia.weights_from(description, &factors, &inverse);
    description.bodies.iter_mut().zip(bodies).for_each(|(body, weights)| body.invweight0 = weights);
    description.tendons.iter_mut().zip(tendons).for_each(|(tendon, weight)| tendon.invweight0 = weight);
    description.dof_invweight0 = dofs;
    Ok(inverse.diagonal())
}

impl RestInertia {
    /// The other methods have to be given the same `description`.
    pub fn new(description: &Description) -> Self {
        let placed = description.kinematics(&description.qpos0);
        let of = |(index, body): (usize, &Body)| {
            let (frame, mut inertia) = (placed.bodies[index], Matrix6::from_diagonal_element(body.mass));
            inertia.fixed_view_mut::<3, 3>(3, 3).copy_from(&body.inertia_tensor(&frame.rotation));
            let jacobian = description.jacobian(&placed, index, &(frame * body.inertial_frame()).translation.vector);
            MovingBody { index, jacobian, inertia, is_simple_slider: is_simple_slider(description, index, body) }
        };
        Self(description.moving_bodies().map(of).collect())
    }

    /// The inverse weights under a factor on each moving body's mass and inertia.
    pub fn inverse_weights(&self, description: &Description, factors: &[f64]) -> Result<InverseWeights> {
        Ok(self.weights_from(description, factors, &self.inverse(description, factors)?))
    }

    /// Of the mass matrix: armature, and Jᵀ I J of each body.
    fn inverse(&self, description: &Description, factors: &[f64]) -> Result<DMatrix<f64>> {
        let mut mass_matrix = DMatrix::zeros(description.nv(), description.nv());
        for joint in &description.joints {
            (joint.dofadr..joint.dofadr + joint.kind.nv()).for_each(|dof| mass_matrix[(dof, dof)] = joint.armature);
        }
        for (MovingBody { jacobian, inertia, .. }, factor) in self.0.iter().zip(factors) {
            mass_matrix += jacobian.transpose() * (inertia * *factor) * jacobian;
        }
        invert(&mass_matrix, description)
    }

    fn weights_from(&self, description: &Description, factors: &[f64], inverse: &DMatrix<f64>) -> InverseWeights {
        // Degrees of freedom: the diagonal of M⁻¹.
        let mut weights =
            InverseWeights { dofs: inverse.diagonal().data.into(), ..InverseWeights::zero_for(description) };
        average_triples(description, &mut weights.dofs);

        for (weight, tendon) in weights.tendons.iter_mut().zip(&description.tendons) {
            *weight = entries_of(description, tendon).map(|(entry, factor)| factor * inverse[entry]).sum();
        }

        // Bodies: the mean diagonal of J M⁻¹ Jᵀ, over all three directions even if some cannot move.
        for (MovingBody { index, jacobian, is_simple_slider, .. }, factor) in self.0.iter().zip(factors) {
            let (body, diagonal) =
                (&description.bodies[*index], (jacobian * inverse * jacobian.transpose()).diagonal());
            weights.bodies[*index] = [0, 3].map(|first| diagonal.rows(first, 3).sum() / 3.0);
            if *is_simple_slider {
                let weight = 1.0 / (factor * body.mass);
                weights.bodies[*index] = [weight, 0.0];
                body.joints.clone().for_each(|joint| weights.dofs[description.joints[joint].dofadr] = weight);
            }
        }
        weights
    }

    /// From derivatives with respect to [`Self::inverse_weights`] to those with respect to its `factors`.
    pub fn pull_back(&self, description: &Description, factors: &[f64], mut of: InverseWeights) -> Result<Vec<f64>> {
        let (mut of_factors, mut of_inverse) =
            (vec![0.0; factors.len()], DMatrix::zeros(description.nv(), description.nv()));
        for (place, MovingBody { index, jacobian, is_simple_slider, .. }) in self.0.iter().enumerate() {
            let body = &description.bodies[*index];
            if *is_simple_slider {
                let of_dof = |joint: usize| std::mem::take(&mut of.dofs[description.joints[joint].dofadr]);
                let of_weight = of.bodies[*index][0] + body.joints.clone().map(of_dof).sum::<f64>();
                of_factors[place] = -of_weight / (factors[place].powi(2) * body.mass);
            } else {
                let shares = Matrix6::from_diagonal(&Vector6::from_fn(|row, _| of.bodies[*index][row / 3] / 3.0));
                of_inverse += jacobian.transpose() * shares * jacobian;
            }
        }
        for (of_weight, tendon) in of.tendons.iter().zip(&description.tendons) {
            entries_of(description, tendon).for_each(|(entry, factor)| of_inverse[entry] += factor * of_weight);
        }
        average_triples(description, &mut of.dofs);
        of.dofs.iter().enumerate().for_each(|(dof, of_dof)| of_inverse[(dof, dof)] += of_dof);

        // d(M⁻¹) = −M⁻¹ dM M⁻¹.
        let inverse = self.inverse(description, factors)?;
        let of_matrix = -(&inverse * of_inverse * &inverse);
        for (of_factor, MovingBody { jacobian, inertia, .. }) in of_factors.iter_mut().zip(&self.0) {
            *of_factor += (jacobian * &of_matrix * jacobian.transpose()).dot(inertia);
        }
        Ok(of_factors)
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
