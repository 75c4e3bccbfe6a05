//! The softness of constraints under a variation, and its part in the derivatives by that.

use gaitfront_lanes::Real;
use gaitfront_model::Variation;

use super::adjoint::ParameterPartials;
use super::constraints::Constraints;
use super::model::{LimitKind, Model};
use crate::softness::Softness;
use crate::state::VariationCotangent;

pub(super) struct VariedSoftness {
    /// The variation of each lane whose inverse weights follow that.
    followed: Vec<Option<Variation>>,
    /// Each lane's factor on the time constants.
    factors: Vec<f64>,
}

impl VariedSoftness {
    pub fn new<R: Real>() -> Self {
        Self { followed: vec![None; R::LANES], factors: vec![1.0; R::LANES] }
    }

    /// Gives one lane's contacts and limits their softness under `variation`.
    pub fn vary<R: Real>(
        &mut self,
        model: &Model,
        constraints: &mut Constraints<R>,
        lane: usize,
        variation: &Variation,
    ) {
        let (had_own_weights, has_own_weights) = (self.followed[lane].is_some(), variation.updates_inverse_weights);
        self.followed[lane] = has_own_weights.then(|| variation.clone());
        let last_factor = std::mem::replace(&mut self.factors[lane], variation.softness);
        if last_factor == variation.softness && !had_own_weights && !has_own_weights {
            return;
        }
        // Masses that leave a joint with nothing to move give NaN.
        let weights = has_own_weights.then(|| model.rest_inertia.inverse_weights(&model.description, variation));
        let sum = |terms: &[usize], written: f64| match &weights {
            Some(Ok(weights)) => terms.iter().map(|term| weights[*term]).sum(),
            Some(Err(_)) => f64::NAN,
            None => written,
        };
        for (index, (softness, pair)) in constraints.of_pairs.iter_mut().zip(&model.pairs).enumerate() {
            let settings = model.description.pairs[pair.index].softness.softened(variation.softness);
            let weight = sum(&terms_of_pair(model, index), pair.invweight);
            softness.take_lane(lane, &Softness::new(&settings, weight, model.timestep));
        }
        if had_own_weights || has_own_weights {
            for (index, (softness, limit)) in constraints.of_limits.iter_mut().zip(&model.limits).enumerate() {
                let weight = sum(&terms_of_limit(model, index), limit.invweight);
                softness.take_lane(lane, &Softness::new(&limit.softness, weight, model.timestep));
            }
        }
    }

    /// Completes `partials` with what passes through the constraints' stiffness.
    pub fn pull_back<R: Real>(
        &self,
        model: &Model,
        constraints: &Constraints<R>,
        ParameterPartials { variation: mut of, pair_stiffness, limit_stiffness }: ParameterPartials<R>,
    ) -> VariationCotangent<R> {
        R::compiled(
            #[inline(always)]
            || {
                // A stiffness is in proportion to the reciprocal of its inverse weight.
                for (index, (of_log, softness)) in pair_stiffness.iter().zip(&constraints.of_pairs).enumerate() {
                    for term in terms_of_pair(model, index) {
                        of.inverse_weights[term] -= *of_log * softness.weight;
                    }
                }
                for (index, (of_log, softness)) in limit_stiffness.iter().zip(&constraints.of_limits).enumerate() {
                    for term in terms_of_limit(model, index) {
                        of.inverse_weights[term] -= *of_log * softness.weight;
                    }
                }
            },
        );
        for (lane, variation) in self.followed.iter().enumerate().filter_map(|(lane, own)| Some((lane, own.as_ref()?)))
        {
            let of_weights = of.inverse_weights.iter().map(|partial| partial.get(lane)).collect();
            let found = model.rest_inertia.pull_back(&model.description, variation, of_weights);
            let fields = [&mut of.mass, &mut of.added_mass, &mut of.centre_of_mass, &mut of.armature];
            for (field, partials) in fields.into_iter().enumerate() {
                for (index, partial) in partials.iter_mut().enumerate() {
                    partial.set(lane, partial.get(lane) + found.as_ref().map_or(f64::NAN, |found| found[field][index]));
                }
            }
        }
        of
    }
}

/// The places among the description's inverse weights of those that make up a pair's.
fn terms_of_pair(model: &Model, pair: usize) -> [usize; 2] {
    model.description.pairs[model.pairs[pair].index].geoms.map(|geom| model.description.geoms[geom].body)
}

/// The same for a limit. The tendons' limits come last, one for each.
fn terms_of_limit(model: &Model, limit: usize) -> Vec<usize> {
    let (bodies, tendons) = (model.description.bodies.len(), model.description.tendons.len());
    match (&model.limits[limit].kind, (limit + tendons).checked_sub(model.limits.len())) {
        (LimitKind::Connect(connect), _) => connect.bodies.into(),
        (LimitKind::Coupling(coupling), _) => {
            coupling.joint2.iter().chain([&coupling.joint1]).map(|joint| bodies + joint.dofadr).collect()
        }
        (_, Some(tendon)) => vec![bodies + model.nv() + tendon],
        (_, None) => vec![bodies + model.limits[limit].dofadr],
    }
}
