//! The graph network, in Candle: rounds of NNConv and a GRU with shared weights, pooling, and two linear layers.
//!
//! NNConv makes a matrix from each edge's features. An edge here is one of four kinds of bond, so there are only four
//! matrices: an atom's neighbours are summed by kind, and one product applies them all.

use candle_core::{DType, Device, Result, Tensor};
use rand::Rng;
use rand_distr::StandardNormal;

use super::activation::Activation::{Sigmoid, Softplus, Tanh};
use super::dataset::TARGETS;
use super::molecule::{ATOM_FEATURES, BOND_KINDS, Molecule};
use crate::random::Random;

pub(super) const SHAPES_FIT: &str = "the network's shapes fit each other";

/// The atom itself, then its neighbours by each kind of bond.
const SLOTS: usize = 1 + BOND_KINDS;
/// The sums over a molecule of its atoms' features and of its bonds' kinds.
pub(super) const TOTALS: usize = ATOM_FEATURES + BOND_KINDS;

pub(super) fn totals(molecule: &Molecule) -> [f64; TOTALS] {
    std::array::from_fn(|index| match index.checked_sub(ATOM_FEATURES) {
        None => molecule.features.iter().map(|atom| f64::from(atom[index])).sum(),
        Some(wanted) => molecule.bonds.iter().filter(|[.., kind]| *kind == wanted).count() as f64,
    })
}

/// Several molecules as one graph.
pub(super) struct Graph {
    features: Tensor,
    /// For each message, the atom that sends it and the slot of the atom that receives it.
    senders: Tensor,
    slots: Tensor,
    /// For each atom, its molecule.
    owners: Tensor,
    /// Each molecule's standardised totals.
    totals: Tensor,
}

impl Graph {
    pub fn new(molecules: &[&Molecule], totals: Vec<f32>) -> Result<Self> {
        let (mut features, mut senders, mut slots, mut owners) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (molecule, owner) in molecules.iter().zip(0_u32..) {
            let (first, count) = (owners.len(), molecule.features.len());
            let bonds = molecule.bonds.iter().flat_map(|&[a, b, kind]| [[a, b, 1 + kind], [b, a, 1 + kind]]);
            for [from, to, slot] in (0..count).map(|atom| [atom, atom, 0]).chain(bonds) {
                senders.push((first + from) as u32);
                slots.push(((first + to) * SLOTS + slot) as u32);
            }
            features.extend(molecule.features.as_flattened());
            owners.resize(first + count, owner);
        }
        Ok(Self {
            features: Tensor::from_vec::<_, f32>(features, (owners.len(), ATOM_FEATURES), &Device::Cpu)?,
            senders: Tensor::new(senders, &Device::Cpu)?,
            slots: Tensor::new(slots, &Device::Cpu)?,
            owners: Tensor::new(owners, &Device::Cpu)?,
            totals: Tensor::from_vec(totals, (molecules.len(), TOTALS), &Device::Cpu)?,
        })
    }
}

/// One tensor of weights. A matrix is inputs × outputs.
pub(super) struct Part {
    pub name: &'static str,
    pub shape: Vec<usize>,
    /// Its first values have this variance, over the number of inputs.
    variance: f64,
}

impl Part {
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }
}

pub(super) struct Network {
    pub parts: [Part; 18],
    width: usize,
    rounds: usize,
}

impl Network {
    pub fn new(width: usize, rounds: usize) -> Self {
        let matrix = |name, inputs, outputs, variance| Part { name, shape: vec![inputs, outputs], variance };
        let square = |name| matrix(name, width, width, 0.5);
        let bias = |name, outputs| Part { name, shape: vec![outputs], variance: 0.0 };
        let parts = [
            matrix("embed.weight", ATOM_FEATURES, width, 8.0),
            bias("embed.bias", width),
            matrix("conv.weight", SLOTS * width, width, 4.0),
            bias("conv.bias", width),
            square("reset.message"),
            square("reset.state"),
            bias("reset.bias", width),
            square("update.message"),
            square("update.state"),
            bias("update.bias", width),
            square("candidate.message"),
            square("candidate.state"),
            bias("candidate.bias", width),
            matrix("pooled.weight", width, 2 * width, 1.0),
            bias("pooled.bias", 2 * width),
            matrix("output.weight", 2 * width, TARGETS.len(), 0.01),
            matrix("output.totals", TOTALS, TARGETS.len(), 0.0),
            bias("output.bias", TARGETS.len()),
        ];
        Self { parts, width, rounds }
    }

    pub fn random_weights(&self, random: &mut Random) -> Vec<f64> {
        let deviations =
            self.parts.iter().flat_map(|part| vec![(part.variance / part.shape[0] as f64).sqrt(); part.len()]);
        deviations.map(|deviation| deviation * random.sample::<f64, _>(StandardNormal)).collect()
    }

    /// Each part with its share of the flat vector `z`.
    pub fn divide(&self, mut z: &[f64]) -> Vec<(&Part, Vec<f32>)> {
        let share = |part| {
            let weights = z.split_off(..Part::len(part)).unwrap_or_default();
            (part, weights.iter().map(|weight| *weight as f32).collect())
        };
        self.parts.iter().map(share).collect()
    }

    pub fn tensors(&self, z: &[f64]) -> Result<Vec<Tensor>> {
        self.divide(z)
            .into_iter()
            .map(|(part, values)| Tensor::from_vec(values, &part.shape[..], &Device::Cpu))
            .collect()
    }

    /// One row of normalised targets for each molecule.
    pub fn forward(&self, weights: &[Tensor], graph: &Graph) -> Result<Tensor> {
        let [embed, embed_bias, conv, conv_bias, gru @ .., pool, pool_bias, output, direct, output_bias] = weights
        else {
            candle_core::bail!("the weights are not this network's")
        };
        let zeros = |rows: usize| Tensor::zeros((rows, self.width), DType::F32, &Device::Cpu);
        let atoms = graph.owners.elem_count();
        let mut state = Softplus.apply(&graph.features.matmul(embed)?, embed_bias)?;
        for _ in 0..self.rounds {
            let heard = zeros(atoms * SLOTS)?.index_add(&graph.slots, &state.index_select(&graph.senders, 0)?, 0)?;
            let message = Softplus.apply(&heard.reshape((atoms, ()))?.matmul(conv)?, conv_bias)?;
            let gate = |part: &[Tensor], state: &Tensor| message.matmul(&part[0])? + state.matmul(&part[1])?;
            let reset = Sigmoid.apply(&gate(&gru[0..], &state)?, &gru[2])?;
            let update = Sigmoid.apply(&gate(&gru[3..], &state)?, &gru[5])?;
            let candidate = Tanh.apply(&gate(&gru[6..], &(reset * &state)?)?, &gru[8])?;
            state = (&candidate + (update * (state - &candidate)?)?)?;
        }
        // Most targets grow with the molecule, so atoms are summed, and the totals reach the output directly.
        let pooled = zeros(graph.totals.dim(0)?)?.index_add(&graph.owners, &state, 0)?;
        let hidden = Softplus.apply(&pooled.matmul(pool)?, pool_bias)?;
        (hidden.matmul(output)? + graph.totals.matmul(direct)?)?.broadcast_add(output_bias)
    }
}
