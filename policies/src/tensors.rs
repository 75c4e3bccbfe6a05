//! Named tensors in a safetensors file that carries a format version.

use std::collections::{BTreeMap, HashMap};

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

/// One key only: several would be written in a random order, and equal weights would not give equal files.
const VERSION_KEY: &str = "gaitfront_format";
const VERSION: u32 = 2;

/// Why a weights file could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WeightsError {
    /// It is not a whole safetensors file.
    #[error("it is not a whole safetensors file ({0})")]
    Unreadable(String),
    /// A later release wrote it.
    #[error("it has format version {0} and this release reads up to {VERSION}; upgrade gaitfront")]
    Newer(u32),
    /// It does not hold what was expected.
    #[error("{0}")]
    Mismatch(String),
}

/// Finite numbers in named tensors.
#[derive(Clone, Debug, Default)]
pub struct Tensors(BTreeMap<String, Tensor>);

#[derive(Clone, Debug)]
struct Tensor {
    shape: Vec<usize>,
    values: Vec<f64>,
    stored_as: Dtype,
}

impl Tensors {
    /// Adds a tensor, to be stored in single precision.
    pub fn insert_f32(&mut self, name: &str, shape: &[usize], values: &[f32]) {
        let values = values.iter().copied().map(f64::from).collect();
        self.0.insert(name.into(), Tensor { shape: shape.into(), values, stored_as: Dtype::F32 });
    }

    /// Adds a tensor, to be stored in double precision.
    pub fn insert_f64(&mut self, name: &str, shape: &[usize], values: &[f64]) {
        self.0.insert(name.into(), Tensor { shape: shape.into(), values: values.into(), stored_as: Dtype::F64 });
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// The shape of a tensor, if there is one of that name.
    pub fn shape(&self, name: &str) -> Option<&[usize]> {
        self.0.get(name).map(|tensor| &tensor.shape[..])
    }

    /// The values of a tensor that has to be there, with this shape.
    pub fn get(&self, name: &str, shape: &[usize]) -> Result<&[f64], WeightsError> {
        match self.0.get(name) {
            Some(tensor) if tensor.shape == shape => Ok(&tensor.values),
            Some(tensor) => Err(WeightsError::Mismatch(format!(
                "its tensor `{name}` has shape {:?} where {shape:?} is needed",
                tensor.shape
            ))),
            None => Err(WeightsError::Mismatch(format!("it has no tensor `{name}`"))),
        }
    }

    /// The file's bytes.
    ///
    /// # Panics
    /// If a tensor was given values that do not fill its shape.
    pub fn to_bytes(&self) -> Vec<u8> {
        let encode = |tensor: &Tensor| match tensor.stored_as {
            Dtype::F32 => tensor.values.iter().flat_map(|value| (*value as f32).to_le_bytes()).collect::<Vec<u8>>(),
            _ => tensor.values.iter().flat_map(|value| value.to_le_bytes()).collect(),
        };
        let encoded: Vec<Vec<u8>> = self.0.values().map(encode).collect();
        let views = self.0.iter().zip(&encoded).map(|((name, tensor), bytes)| {
            (name, TensorView::new(tensor.stored_as, tensor.shape.clone(), bytes).expect("values fill their shape"))
        });
        let metadata = HashMap::from([(VERSION_KEY.to_owned(), VERSION.to_string())]);
        safetensors::serialize(views, Some(metadata)).expect("checked tensors serialise")
    }

    /// Reads a file's bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, WeightsError> {
        let unreadable = |error: safetensors::SafeTensorError| WeightsError::Unreadable(error.to_string());
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(unreadable)?;
        match header.metadata().as_ref().and_then(|metadata| metadata.get(VERSION_KEY)?.parse().ok()) {
            Some(version) if version > VERSION => return Err(WeightsError::Newer(version)),
            Some(_) => {}
            None => return Err(WeightsError::Mismatch(format!("it has no `{VERSION_KEY}`, so is not gaitfront's"))),
        }
        let mut tensors = BTreeMap::new();
        for (name, view) in SafeTensors::deserialize(bytes).map_err(unreadable)?.tensors() {
            let values: Vec<f64> = match view.dtype() {
                Dtype::F32 => view.data().as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes).into()).collect(),
                Dtype::F64 => view.data().as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect(),
                other => return Err(WeightsError::Mismatch(format!("its tensor `{name}` is {other}, not F32 or F64"))),
            };
            if !values.iter().all(|value| value.is_finite()) {
                return Err(WeightsError::Mismatch(format!("its tensor `{name}` holds a NaN or an infinity")));
            }
            tensors.insert(name, Tensor { shape: view.shape().into(), values, stored_as: view.dtype() });
        }
        Ok(Self(tensors))
    }
}
