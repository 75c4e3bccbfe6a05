//! Export to ONNX. The messages below are the fields of its protobuf schema that a policy needs.

use prost::Message;

use crate::policy::{ACTION_SCALE, CENTRE, MEAN, Policy, SCALE, layer_names};

/// Old enough for any runtime in use; its operators have not changed since.
const OPSET: i64 = 13;
const IR_VERSION: i64 = 7;
const UNCLIPPED: &str = "unclipped_action";
const FLOAT: i32 = 1;
const INTEGER_ATTRIBUTE: i32 = 2;

impl Policy {
    /// The policy as an ONNX model from `obs`, f32 `[batch, n]` and unscaled, to `action`.
    pub fn to_onnx(&self) -> Vec<u8> {
        self.to_onnx_with(&[])
    }

    /// The same, with these keys and values as its metadata.
    pub fn to_onnx_with(&self, metadata: &[(&str, String)]) -> Vec<u8> {
        self.to_onnx_within(&[], false, metadata)
    }

    /// The same, with each action clipped to its entry of `limits`, which may be infinite. If it `gives_unclipped`, a
    /// second output, `unclipped_action`, has the actions before that.
    pub fn to_onnx_within(&self, limits: &[[f64; 2]], gives_unclipped: bool, metadata: &[(&str, String)]) -> Vec<u8> {
        self.to_onnx_with_dial(0, limits, gives_unclipped, metadata)
    }

    /// The same for a policy whose last `dial` inputs are shares. Each is clipped to lie from 0 to 1, and if their sum
    /// is more than 1, they are divided by it.
    pub fn to_onnx_with_dial(
        &self,
        dial: usize,
        limits: &[[f64; 2]],
        gives_unclipped: bool,
        metadata: &[(&str, String)],
    ) -> Vec<u8> {
        let mut graph = self.graph("action", (dial, limits), batched);
        graph.outputs.extend((gives_unclipped && any_finite(limits)).then(|| batched(UNCLIPPED, limits.len())));
        graph.encoded(metadata)
    }

    /// The policy for a runtime that needs fixed shapes: from `obs`, `[1, n]`, to `output`, clipped to `limits`.
    pub fn to_unbatched_onnx(&self, output: &str, limits: &[[f64; 2]]) -> Vec<u8> {
        self.graph(output, (0, limits), |name, width| matrix(name, fixed(1), width)).encoded(&[])
    }

    fn graph(&self, action: &str, (dial, limits): (usize, &[[f64; 2]]), value: fn(&str, usize) -> Value) -> Graph {
        let widths = self.perceptron.widths();
        let mut graph = Graph {
            name: "policy".into(),
            inputs: vec![value("obs", widths[0])],
            outputs: vec![value(action, widths[widths.len() - 1])],
            ..Graph::default()
        };
        graph.add_constant(MEAN, &[self.mean.len()], &self.mean);
        graph.add_constant(SCALE, &[self.scale.len()], &self.scale);
        let observation = if dial > 0 { graph.add_shares("obs", widths[0], dial) } else { "obs" };
        graph.add_node("Sub", &[observation, MEAN], "centred");
        graph.add_node("Mul", &["centred", SCALE], "input.0");
        for (index, layer) in self.perceptron.layers().enumerate() {
            let ([weight, bias], sum) = (layer_names(index), format!("sum.{index}"));
            graph.add_constant(&weight, &[layer.outputs, layer.inputs], &self.parameters[layer.weights]);
            graph.add_constant(&bias, &[layer.outputs], &self.parameters[layer.biases]);
            let transposed = Attribute { name: "transB".into(), integer: 1, kind: INTEGER_ATTRIBUTE };
            graph.add_node("Gemm", &[&format!("input.{index}"), &weight, &bias], &sum).attributes.push(transposed);
            let output = if index + 2 == widths.len() { "squashed".into() } else { format!("input.{}", index + 1) };
            graph.add_node("Tanh", &[&sum], &output);
        }
        graph.add_constant(CENTRE, &[self.centre.len()], &self.centre);
        graph.add_constant(ACTION_SCALE, &[self.action_scale.len()], &self.action_scale);
        graph.add_node("Mul", &["squashed", ACTION_SCALE], "spread");
        let is_clipped = any_finite(limits);
        graph.add_node("Add", &["spread", CENTRE], if is_clipped { UNCLIPPED } else { action });
        if is_clipped {
            for (end, name) in ["action.least", "action.most"].into_iter().enumerate() {
                let ends: Vec<f32> = limits.iter().map(|range| (range[end] as f32).clamp(f32::MIN, f32::MAX)).collect();
                graph.add_constant(name, &[ends.len()], &ends);
            }
            graph.add_node("Max", &[UNCLIPPED, "action.least"], "raised");
            graph.add_node("Min", &["raised", "action.most"], action);
        }
        graph
    }
}

fn any_finite(limits: &[[f64; 2]]) -> bool {
    limits.as_flattened().iter().any(|end| end.is_finite())
}

impl Graph {
    fn encoded(self, metadata: &[(&str, String)]) -> Vec<u8> {
        let opsets = vec![Opset { version: OPSET }];
        let metadata = metadata.iter().map(|(key, value)| Entry { key: (*key).into(), value: value.clone() }).collect();
        Model { ir_version: IR_VERSION, producer: "gaitfront".into(), graph: Some(self), opsets, metadata }
            .encode_to_vec()
    }

    /// Makes shares of the last `count` of the `width` entries of `input`, and returns the result's name.
    fn add_shares(&mut self, input: &str, width: usize, count: usize) -> &'static str {
        let row = |of_others: f32, of_shares: f32| [vec![of_others; width - count], vec![of_shares; count]].concat();
        self.add_constant("dial.least", &[width], &row(f32::MIN, 0.0));
        self.add_constant("dial.most", &[width], &row(f32::MAX, 1.0));
        self.add_constant("dial.column", &[width, 1], &row(0.0, 1.0));
        self.add_constant("dial.row", &[width], &row(0.0, 1.0));
        self.add_constant("one", &[1], &[1.0]);
        self.add_node("Max", &[input, "dial.least"], "dial.raised");
        self.add_node("Min", &["dial.raised", "dial.most"], "dial.clipped");
        self.add_node("MatMul", &["dial.clipped", "dial.column"], "dial.sum");
        self.add_node("Mul", &["dial.sum", "dial.row"], "dial.sums");
        self.add_node("Max", &["dial.sums", "one"], "dial.divisor");
        self.add_node("Div", &["dial.clipped", "dial.divisor"], "dial.shares");
        "dial.shares"
    }

    fn add_constant(&mut self, name: &str, shape: &[usize], values: &[f32]) {
        let shape = shape.iter().map(|size| *size as i64).collect();
        self.constants.push(Constant { shape, element: FLOAT, values: values.into(), name: name.into() });
    }

    fn add_node(&mut self, operator: &str, inputs: &[&str], output: &str) -> &mut Node {
        let inputs = inputs.iter().map(|name| name.to_string()).collect();
        self.nodes.push_mut(Node {
            inputs,
            outputs: vec![output.into()],
            operator: operator.into(),
            attributes: vec![],
        })
    }
}

fn batched(name: &str, width: usize) -> Value {
    matrix(name, Dimension { size: None, symbol: Some("batch".into()) }, width)
}

fn fixed(size: usize) -> Dimension {
    Dimension { size: Some(size as i64), symbol: None }
}

fn matrix(name: &str, rows: Dimension, width: usize) -> Value {
    let dimensions = vec![rows, fixed(width)];
    let tensor = TensorType { element: FLOAT, shape: Some(Shape { dimensions }) };
    Value { name: name.into(), kind: Some(Type { tensor: Some(tensor) }) }
}

#[derive(Message)]
struct Model {
    #[prost(int64, tag = "1")]
    ir_version: i64,
    #[prost(string, tag = "2")]
    producer: String,
    #[prost(message, tag = "7")]
    graph: Option<Graph>,
    #[prost(message, repeated, tag = "8")]
    opsets: Vec<Opset>,
    #[prost(message, repeated, tag = "14")]
    metadata: Vec<Entry>,
}

#[derive(Message)]
struct Entry {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(string, tag = "2")]
    value: String,
}

#[derive(Message)]
struct Opset {
    #[prost(int64, tag = "2")]
    version: i64,
}

#[derive(Message)]
struct Graph {
    #[prost(message, repeated, tag = "1")]
    nodes: Vec<Node>,
    #[prost(string, tag = "2")]
    name: String,
    #[prost(message, repeated, tag = "5")]
    constants: Vec<Constant>,
    #[prost(message, repeated, tag = "11")]
    inputs: Vec<Value>,
    #[prost(message, repeated, tag = "12")]
    outputs: Vec<Value>,
}

#[derive(Message)]
struct Node {
    #[prost(string, repeated, tag = "1")]
    inputs: Vec<String>,
    #[prost(string, repeated, tag = "2")]
    outputs: Vec<String>,
    #[prost(string, tag = "4")]
    operator: String,
    #[prost(message, repeated, tag = "5")]
    attributes: Vec<Attribute>,
}

#[derive(Message)]
struct Attribute {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(int64, tag = "3")]
    integer: i64,
    #[prost(int32, tag = "20")]
    kind: i32,
}

#[derive(Message)]
struct Constant {
    #[prost(int64, repeated, packed = "false", tag = "1")]
    shape: Vec<i64>,
    #[prost(int32, tag = "2")]
    element: i32,
    #[prost(float, repeated, tag = "4")]
    values: Vec<f32>,
    #[prost(string, tag = "8")]
    name: String,
}

#[derive(Message)]
struct Value {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(message, tag = "2")]
    kind: Option<Type>,
}

#[derive(Message)]
struct Type {
    #[prost(message, tag = "1")]
    tensor: Option<TensorType>,
}

#[derive(Message)]
struct TensorType {
    #[prost(int32, tag = "1")]
    element: i32,
    #[prost(message, tag = "2")]
    shape: Option<Shape>,
}

#[derive(Message)]
struct Shape {
    #[prost(message, repeated, tag = "1")]
    dimensions: Vec<Dimension>,
}

#[derive(Message)]
struct Dimension {
    #[prost(int64, optional, tag = "1")]
    size: Option<i64>,
    #[prost(string, optional, tag = "2")]
    symbol: Option<String>,
}
