//! The softness of constraints under varied masses, and its part in the derivatives by those masses.

use gaitfront_lanes::Real;
use gaitfront_model::{InverseWeights, Variation};

use super::constraints::Constraints;
use super::model::{LimitKind, Model};
use crate::softness::Softness;
use crate::state::VariationCotangent;

pub(super) struct VariedSoftness {
    /// For each lane whose inverse weights follow its masses: the factors on those.
    masses: Vec<Option<Vec<f64>>>,
    /// Each lane's factor on the time constants.
    factors: Vec<f64>,
}

impl VariedSoftness {
    pub fn new<R: Real>() -> Self {
        Self { masses: vec![None; R::LANES], factors: vec![1.0; R::LANES] }
    }

    /// Gives one lane's contacts and limits their softness under `variation`.
    pub fn vary<R: Real>(
        &mut self,
        model: &Model,
        constraints: &mut Constraints<R>,
        lane: usize,
        variation: &Variation,
    ) {
        let had_own_weights = self.masses[lane].is_some();
        self.masses[lane] = variation.updates_inverse_weights.then(|| variation.mass.clone());
        let weights = self.masses[lane].as_ref().map(|factors| weights_under(model, factors));
        let (last_factor, has_own_weights) =
            (std::mem::replace(&mut self.factors[lane], variation.softness), weights.is_some());
        if last_factor == variation.softness && !had_own_weights && !has_own_weights {
            return;
        }
        for (index, (softness, pair)) in constraints.of_pairs.iter_mut().zip(&model.pairs).enumerate() {
            let settings = model.description.pairs[pair.index].softness.softened(variation.softness);
            let weight = weights.as_ref().map_or(pair.invweight, |[of_pairs, _]| of_pairs[index]);
            softness.take_lane(lane, &Softness::new(&settings, weight, model.timestep));
        }
        if had_own_weights || has_own_weights {
            for (index, (softness, limit)) in constraints.of_limits.iter_mut().zip(&model.limits).enumerate() {
                let weight = weights.as_ref().map_or(limit.invweight, |[_, of_limits]| of_limits[index]);
                softness.take_lane(lane, &Softness::new(&limit.softness, weight, model.timestep));
            }
        }
    }

    /// Adds the part of the masses' gradient that passes through the constraints' stiffness.
    pub fn pull_back<R: Real>(
        &self,
        model: &Model,
        constraints: &Constraints<R>,
        cotangent: &mut VariationCotangent<R>,
    ) {
        for (lane, factors) in
            self.masses.iter().enumerate().filter_map(|(lane, masses)| Some((lane, masses.as_ref()?)))
        {
            // A stiffness is in proportion to the reciprocal of its inverse weight.
            let of_weight = |of_log: &R, softness: &Softness<R>| -of_log.get(lane) * softness.weight.get(lane);
            let mut of_weights = InverseWeights::zero_for(&model.description);
            for (index, softness) in constraints.of_pairs.iter().enumerate() {
                for body in bodies_of(model, index) {
                    of_weights.bodies[body][0] += of_weight(&cotangent.pair_stiffness[index], softness);
                }
            }
            for (index, softness) in constraints.of_limits.iter().enumerate() {
                let of_sum = of_weight(&cotangent.limit_stiffness[index], softness);
                visit_weights(model, index, &mut of_weights, |of_term| *of_term += of_sum);
            }
            let of_factors = model.rest_inertia.pull_back(&model.description, factors, of_weights);
            for (of_mass, more) in
                cotangent.mass.iter_mut().zip(of_factors.unwrap_or_else(|_| vec![f64::NAN; factors.len()]))
            {
                of_mass.set(lane, of_mass.get(lane) + more);
            }
        }
    }
}

/// The inverse weight of each pair, and of each limit. Masses that leave a joint with nothing to move give NaN.
fn weights_under(model: &Model, factors: &[f64]) -> [Vec<f64>; 2] {
    let Ok(mut weights) = model.rest_inertia.inverse_weights(&model.description, factors) else {
        return [model.pairs.len(), model.limits.len()].map(|count| vec![f64::NAN; count]);
    };
    let of_pair = |pair| bodies_of(model, pair).iter().map(|body| weights.bodies[*body][0]).sum();
    let of_pairs = (0..model.pairs.len()).map(of_pair).collect();
    let mut of_limits = vec![0.0; model.limits.len()];
    for (limit, sum) in of_limits.iter_mut().enumerate() {
        visit_weights(model, limit, &mut weights, |term| *sum += *term);
    }
    [of_pairs, of_limits]
}

fn bodies_of(model: &Model, pair: usize) -> [usize; 2] {
    model.description.pairs[model.pairs[pair].index].geoms.map(|geom| model.description.geoms[geom].body)
}

/// Visits the terms of a limit's inverse weight. The tendons' limits come last, one for each.
fn visit_weights(model: &Model, limit: usize, weights: &mut InverseWeights, mut visit: impl FnMut(&mut f64)) {
    match (&model.limits[limit].kind, (limit + weights.tendons.len()).checked_sub(model.limits.len())) {
        (LimitKind::Connect(connect), _) => connect.bodies.iter().for_each(|body| visit(&mut weights.bodies[*body][0])),
        (LimitKind::Coupling(coupling), _) => {
            coupling.joint2.iter().chain([&coupling.joint1]).for_each(|joint| visit(&mut weights.dofs[joint.dofadr]));
        }
        (_, Some(tendon)) => visit(&mut weights.tendons[tendon]),
        (_, None) => visit(&mut weights.dofs[model.limits[limit].dofadr]),
    }
}
