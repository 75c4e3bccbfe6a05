//! The adjoint's inputs and accumulators.

use gaitfront_lanes::Real;

use crate::algebra::Spatial;
use crate::spatial::deep_hessian::Workspace;
use crate::spatial::model::Model;
use crate::state::VariationCotangent;

/// Derivatives with respect to one link's twists and pose.
#[derive(Clone, Copy)]
pub(super) struct LinkAdjoint<R> {
    /// With respect to its twist under μ, its velocity, its twist under `qacc`, and its bias acceleration.
    pub(super) weights: Spatial<R>,
    pub(super) velocity: Spatial<R>,
    pub(super) acceleration: Spatial<R>,
    pub(super) bias: Spatial<R>,
    pub(super) pose: Spatial<R>,
}

/// What a stage's derivatives are added to. Positions are in the tangent space.
pub(crate) struct Partials<'a, R> {
    pub qpos: &'a mut [R],
    pub qvel: &'a mut [R],
    pub ctrl: &'a mut [R],
    pub parameters: &'a mut ParameterPartials<R>,
    /// Whether the derivatives by all parameters are wanted. Some cost nothing, and are found anyway.
    pub wants_parameters: bool,
}

pub(crate) struct ParameterPartials<R> {
    /// Its `friction` is with respect to the logarithm of that factor.
    pub variation: VariationCotangent<R>,
    /// With respect to the logarithm of the stiffness of each pair, and of each limit.
    pub pair_stiffness: Vec<R>,
    pub limit_stiffness: Vec<R>,
}

impl<R: Real> ParameterPartials<R> {
    pub fn new(model: &Model) -> Self {
        Self {
            variation: VariationCotangent::zero_for(&model.description),
            pair_stiffness: vec![R::zero(); model.pairs.len()],
            limit_stiffness: vec![R::zero(); model.limits.len()],
        }
    }
}

pub(crate) struct Adjoint<R> {
    /// μ, and its negative.
    pub(super) weights: Vec<R>,
    pub(super) negated: Vec<R>,
    /// Each link's twist under μ, and under `qacc`.
    pub(super) weight_twists: Vec<Spatial<R>>,
    pub(super) accelerations: Vec<Spatial<R>>,
    pub(super) links: Vec<LinkAdjoint<R>>,
    pub(super) room: Workspace<R>,
}

impl<R: Real> Adjoint<R> {
    pub fn new(model: &Model) -> Self {
        let (none, links) = (Spatial::zero(), model.links.len());
        Self {
            room: Workspace::new(model),
            weights: vec![R::zero(); model.nv()],
            negated: vec![R::zero(); model.nv()],
            weight_twists: vec![none; links],
            accelerations: vec![none; links],
            links: vec![
                LinkAdjoint { weights: none, velocity: none, acceleration: none, bias: none, pose: none };
                links
            ],
        }
    }
}
