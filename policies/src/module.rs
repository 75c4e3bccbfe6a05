//! Any Candle module as a function of one flat list of parameters, which is what the optimiser works on.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use candle_core::{DType, Device, Module, Result, Shape, Tensor, Var, bail};
use candle_nn::init::NormalOrUniform;
use candle_nn::var_builder::SimpleBackend;
use candle_nn::{Init, Linear, VarBuilder};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::perceptron::Perceptron;

type Boxed = Box<dyn Module + Send + Sync>;
type Build = dyn Fn(VarBuilder, usize, usize) -> Result<Boxed> + Send + Sync;

/// A way to build a Candle module from its variables.
///
/// The trainer builds the module again for each set of weights that it tries, and draws the first ones from the run's seed.
///
/// ```
/// use gaitfront_policies::Architecture;
///
/// let linear = Architecture::new(|variables, inputs, outputs| candle_nn::linear(inputs, outputs, variables));
/// ```
#[derive(Clone)]
pub struct Architecture(Arc<Build>);

impl Architecture {
    /// `build` takes the variables, and the numbers of inputs and of outputs. Its module maps `[batch, inputs]` to
    /// `[batch, outputs]`, and each row of its output may depend on that row of its input alone.
    pub fn new<M: Module + Send + Sync + 'static>(
        build: impl Fn(VarBuilder, usize, usize) -> Result<M> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(move |variables, inputs, outputs| Ok(Box::new(build(variables, inputs, outputs)?))))
    }
}

impl fmt::Debug for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Architecture")
    }
}

/// One of a module's variables.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub shape: Shape,
    /// Where it lies in the flat list.
    pub range: Range<usize>,
    init: Init,
}

/// An architecture at one size, with its variables in the order in which it asks for them.
#[derive(Clone, Debug)]
pub struct FlatModule {
    architecture: Architecture,
    pub(crate) variables: Vec<Variable>,
    pub(crate) sizes: [usize; 2],
    dtype: DType,
}

/// Notes each variable that a module asks for.
struct Recorder<'a>(&'a Mutex<Vec<Variable>>);

impl SimpleBackend for Recorder<'_> {
    fn get(&self, shape: Shape, name: &str, init: Init, dtype: DType, device: &Device) -> Result<Tensor> {
        let mut variables = self.0.lock().expect("recording does not panic");
        if !variables.iter().any(|variable| variable.name == name) {
            let start = variables.last().map_or(0, |last| last.range.end);
            let range = start..start + shape.elem_count();
            variables.push(Variable { name: name.into(), shape: shape.clone(), range, init });
        }
        Tensor::zeros(shape, dtype, device)
    }

    fn get_unchecked(&self, name: &str, _: DType, _: &Device) -> Result<Tensor> {
        bail!("the variable `{name}` has no shape; ask for it with `get` or `get_with_hints`")
    }

    fn contains_tensor(&self, _: &str) -> bool {
        true
    }
}

impl FlatModule {
    /// Builds the module once, to list its variables.
    pub fn new(architecture: &Architecture, [inputs, outputs]: [usize; 2], dtype: DType) -> Result<Self> {
        let variables = Mutex::default();
        architecture.0(VarBuilder::from_backend(Box::new(Recorder(&variables)), dtype, Device::Cpu), inputs, outputs)?;
        let variables = variables.into_inner().expect("recording does not panic");
        Ok(Self { architecture: architecture.clone(), variables, sizes: [inputs, outputs], dtype })
    }

    /// A perceptron, with its parameters in their usual order.
    pub fn perceptron(perceptron: &Perceptron, dtype: DType) -> Self {
        let widths = perceptron.widths().to_vec();
        let sizes = [widths[0], widths[widths.len() - 1]];
        let architecture = Architecture::new(move |variables, _, _| {
            let layer = |(index, pair): (usize, &[usize])| {
                candle_nn::linear(pair[0], pair[1], variables.pp("layers").pp(index))
            };
            widths.windows(2).enumerate().map(layer).collect::<Result<_>>().map(TanhLayers)
        });
        Self::new(&architecture, sizes, dtype).expect("linear layers can be built")
    }

    /// How many parameters there are.
    pub fn parameters(&self) -> usize {
        self.variables.last().map_or(0, |last| last.range.end)
    }

    /// The output layer's variables: the last matrix, if it has a row for each output, and its bias.
    fn output_layer(&self) -> &[Variable] {
        let matrix = self.variables.iter().rposition(|variable| variable.shape.rank() == 2);
        let Some(first) = matrix.filter(|index| self.variables[*index].shape.dims()[0] == self.sizes[1]) else {
            return &[];
        };
        let has_bias = self.variables.get(first + 1).is_some_and(|next| next.name.ends_with("bias"));
        &self.variables[first..=first + usize::from(has_bias)]
    }

    /// The names of the variables that `output_gain` multiplies.
    pub fn output_names(&self) -> Vec<&str> {
        self.output_layer().iter().map(|variable| variable.name.as_str()).collect()
    }

    /// Draws each variable as its layer asks, from `random`: Candle's own generator cannot be seeded.
    pub fn random_parameters(&self, output_gain: f64, random: &mut impl Rng) -> Vec<f64> {
        let mut parameters = Vec::with_capacity(self.parameters());
        for Variable { shape, range, init, .. } in &self.variables {
            parameters.extend(range.clone().map(|_| draw(*init, shape, random)));
        }
        for variable in self.output_layer() {
            parameters[variable.range.clone()].iter_mut().for_each(|weight| *weight *= output_gain);
        }
        parameters
    }

    /// The module with these `parameters`. Only a `trainable` one can be differentiated by them.
    pub fn instantiate(&self, parameters: &[f64], trainable: bool) -> Result<Instance> {
        let tensor = |variable: &Variable| {
            let values = Tensor::from_slice(&parameters[variable.range.clone()], &variable.shape, &Device::Cpu)?;
            let values = values.to_dtype(self.dtype)?;
            Ok(if trainable { Var::from_tensor(&values)?.into_inner() } else { values })
        };
        let variables = self.variables.iter().map(tensor).collect::<Result<Vec<_>>>()?;
        let named = self.variables.iter().map(|variable| variable.name.clone()).zip(variables.iter().cloned());
        let builder = VarBuilder::from_tensors(named.collect(), self.dtype, &Device::Cpu);
        let module = self.architecture.0(builder, self.sizes[0], self.sizes[1])?.into();
        Ok(Instance { module, variables, sizes: self.sizes, dtype: self.dtype })
    }
}

fn draw(init: Init, shape: &Shape, random: &mut impl Rng) -> f64 {
    match init {
        Init::Const(value) => value,
        Init::Randn { mean, stdev } => mean + stdev * random.sample::<f64, _>(StandardNormal),
        Init::Uniform { lo, up } => lo + (up - lo) * random.random::<f64>(),
        Init::Kaiming { dist, fan, non_linearity } => {
            let stdev = non_linearity.gain() / (fan.for_shape(shape) as f64).sqrt();
            let init = match dist {
                NormalOrUniform::Normal => Init::Randn { mean: 0.0, stdev },
                NormalOrUniform::Uniform => Init::Uniform { lo: -3_f64.sqrt() * stdev, up: 3_f64.sqrt() * stdev },
            };
            draw(init, shape, random)
        }
    }
}

/// Linear layers with tanh between them.
struct TanhLayers(Vec<Linear>);

impl Module for TanhLayers {
    fn forward(&self, inputs: &Tensor) -> Result<Tensor> {
        let first = self.0[0].forward(inputs)?;
        self.0[1..].iter().try_fold(first, |values, layer| layer.forward(&values.tanh()?))
    }
}

/// A module with one set of weights. Its inputs and outputs are rows of `f64`, one after another.
#[derive(Clone)]
pub struct Instance {
    pub(crate) module: Arc<dyn Module + Send + Sync>,
    pub(crate) variables: Vec<Tensor>,
    sizes: [usize; 2],
    dtype: DType,
}

/// A forward pass that Candle has recorded, for any number of backward ones.
pub struct Tape {
    input: Var,
    pub(crate) output: Tensor,
}

fn flat(tensor: &Tensor) -> Result<Vec<f64>> {
    tensor.flatten_all()?.to_dtype(DType::F64)?.to_vec1()
}

impl Instance {
    fn rows(&self, values: &[f64], width: usize) -> Result<Tensor> {
        Tensor::from_slice(values, (values.len() / width, width), &Device::Cpu)?.to_dtype(self.dtype)
    }

    fn apply(&self, input: &Tensor) -> Result<Tensor> {
        let (output, wanted) = (self.module.forward(input)?, [input.dim(0)?, self.sizes[1]]);
        if output.dims() != wanted {
            bail!("for an input of shape {:?} its output has shape {:?}, not {wanted:?}", input.dims(), output.dims());
        }
        Ok(output)
    }

    /// The outputs for `inputs`.
    pub fn forward(&self, inputs: &[f64]) -> Result<Vec<f64>> {
        flat(&self.apply(&self.rows(inputs, self.sizes[0])?)?)
    }

    /// The same pass, recorded.
    pub fn record(&self, inputs: &[f64]) -> Result<Tape> {
        let input = Var::from_tensor(&self.rows(inputs, self.sizes[0])?)?;
        Ok(Tape { output: self.apply(&input)?, input })
    }

    /// Backpropagates the outputs' `cotangent`: adds the parameters' gradient to `gradient`, and returns the inputs'.
    pub fn backward(&self, tape: &Tape, cotangent: &[f64], mut gradient: &mut [f64]) -> Result<Vec<f64>> {
        // Candle starts from a cotangent of ones, so this product needs no sum.
        let found = tape.output.mul(&self.rows(cotangent, self.sizes[1])?)?.backward()?;
        for variable in &self.variables {
            let sums = gradient.split_off_mut(..variable.elem_count()).unwrap_or_default();
            let terms = found.get(variable).map(flat).transpose()?.unwrap_or_default();
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        found.get(&tape.input).map_or_else(|| Ok(vec![0.0; tape.input.elem_count()]), flat)
    }
}
