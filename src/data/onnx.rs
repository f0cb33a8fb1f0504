//! ONNX models: the part of `onnx.proto` that a chain of layers needs, and its tensors.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use prost::Message;

use crate::base::error::shown;
use crate::{Error, Result};

/// The most nodes, tensors or inputs in a graph, and attributes in all its nodes.
const MOST_PARTS: usize = 1 << 16;
/// The most numbers in a tensor.
pub(crate) const MOST_VALUES: usize = 1 << 24;
const MOST_DIMENSIONS: usize = 8;

/// Whether the file is named so, or starts with `ir_version`, as models do and no text does.
pub(crate) fn is_model(path: &Path) -> bool {
    let first_byte = || BufReader::new(File::open(path).ok()?).bytes().next()?.ok();
    // A pipe cannot be read twice.
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("onnx"))
        || path.is_file() && first_byte() == Some(8)
}

#[derive(Message)]
struct Model {
    #[prost(message, optional, tag = "7")]
    graph: Option<Graph>,
}

#[derive(Message)]
pub(crate) struct Graph {
    #[prost(message, repeated, tag = "1")]
    pub nodes: Vec<Node>,
    #[prost(message, repeated, tag = "5")]
    pub initializers: Vec<StoredTensor>,
    #[prost(message, repeated, tag = "11")]
    pub inputs: Vec<Port>,
    #[prost(message, repeated, tag = "12")]
    pub outputs: Vec<Port>,
    #[prost(message, repeated, tag = "14")]
    annotations: Vec<Annotation>,
}

#[derive(Message)]
pub(crate) struct Node {
    #[prost(string, repeated, tag = "1")]
    pub inputs: Vec<String>,
    #[prost(string, repeated, tag = "2")]
    pub outputs: Vec<String>,
    #[prost(string, tag = "3")]
    pub name: String,
    #[prost(string, tag = "4")]
    pub operator: String,
    #[prost(message, repeated, tag = "5")]
    pub attributes: Vec<Attribute>,
    #[prost(string, tag = "7")]
    pub domain: String,
}

#[derive(Message)]
pub(crate) struct Attribute {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(float, tag = "2")]
    pub float: f32,
    #[prost(int64, tag = "3")]
    pub int: i64,
    #[prost(bytes = "vec", tag = "4")]
    pub text: Vec<u8>,
    #[prost(message, optional, boxed, tag = "5")]
    pub tensor: Option<Box<StoredTensor>>,
    #[prost(float, repeated, tag = "7")]
    pub floats: Vec<f32>,
    #[prost(int64, repeated, tag = "8")]
    pub ints: Vec<i64>,
}

#[derive(Message)]
pub(crate) struct StoredTensor {
    #[prost(int64, repeated, tag = "1")]
    dimensions: Vec<i64>,
    #[prost(int32, tag = "2")]
    data_type: i32,
    #[prost(float, repeated, tag = "4")]
    floats: Vec<f32>,
    #[prost(int32, repeated, tag = "5")]
    short_ints: Vec<i32>,
    #[prost(int64, repeated, tag = "7")]
    long_ints: Vec<i64>,
    #[prost(string, tag = "8")]
    pub name: String,
    #[prost(bytes = "vec", tag = "9")]
    raw: Vec<u8>,
    #[prost(double, repeated, tag = "10")]
    doubles: Vec<f64>,
    #[prost(bool, tag = "14")]
    is_external: bool,
}

/// An input or an output of the graph.
#[derive(Message)]
pub(crate) struct Port {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(message, optional, tag = "2")]
    kind: Option<PortType>,
}

#[derive(Message)]
struct PortType {
    #[prost(message, optional, tag = "1")]
    tensor: Option<TensorType>,
}

#[derive(Message)]
struct TensorType {
    #[prost(int32, tag = "1")]
    data_type: i32,
    #[prost(message, optional, tag = "2")]
    shape: Option<Shape>,
}

#[derive(Message)]
struct Shape {
    #[prost(message, repeated, tag = "1")]
    dimensions: Vec<Dimension>,
}

#[derive(Message)]
struct Dimension {
    #[prost(int64, tag = "1")]
    size: i64,
}

#[derive(Message)]
struct Annotation {
    #[prost(string, tag = "1")]
    tensor: String,
    #[prost(btree_map = "string, string", tag = "2")]
    entries: BTreeMap<String, String>,
}

/// A model's parts, counted in no memory. Two bytes of a file can make a part of hundreds.
#[derive(Message)]
struct Outline {
    #[prost(message, optional, tag = "7")]
    graph: Option<GraphOutline>,
}

#[derive(Message)]
struct GraphOutline {
    #[prost(message, repeated, tag = "1")]
    nodes: Vec<Skipped>,
    #[prost(message, repeated, tag = "5")]
    initializers: Vec<Skipped>,
    #[prost(message, repeated, tag = "11")]
    inputs: Vec<Skipped>,
    #[prost(message, repeated, tag = "12")]
    outputs: Vec<Skipped>,
    #[prost(message, repeated, tag = "14")]
    annotations: Vec<Skipped>,
}

/// The same for attributes: as one field, all nodes merge into one.
#[derive(Message)]
struct AttributeOutline {
    #[prost(message, optional, tag = "7")]
    graph: Option<MergedNodes>,
}

#[derive(Message)]
struct MergedNodes {
    #[prost(message, optional, tag = "1")]
    node: Option<MergedNode>,
}

#[derive(Message)]
struct MergedNode {
    #[prost(message, repeated, tag = "5")]
    attributes: Vec<Skipped>,
}

#[derive(Message)]
struct Skipped {}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the ONNX model is damaged or cut short: {cause}"))
        .with_help("export or copy it again")
}

impl Graph {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let no_graph = || damaged("it has no graph");
        let GraphOutline { nodes, initializers, inputs, outputs, annotations } =
            Outline::decode(bytes).map_err(damaged)?.graph.ok_or_else(no_graph)?;
        let merged = AttributeOutline::decode(bytes).map_err(damaged)?.graph.and_then(|it| it.node);
        let attributes = merged.unwrap_or_default().attributes;
        let parts = [nodes, initializers, inputs, outputs, annotations, attributes];
        if parts.iter().any(|parts| parts.len() > MOST_PARTS) {
            let cause = format!("the graph has over {MOST_PARTS} nodes, tensors or attributes");
            return Err(Error::input(cause).with_help("check that this is the right file"));
        }
        Model::decode(bytes).map_err(damaged)?.graph.ok_or_else(no_graph)
    }

    /// The type that QONNX or ONNX declares for an input of whole numbers, such as `UINT8`.
    pub fn whole_type<'a>(&'a self, input: &Port) -> Option<&'a str> {
        let notes = self.annotations.iter().filter(|note| note.tensor == input.name);
        let noted = notes.filter_map(|note| note.entries.get("finn_datatype")).next_back();
        match input.kind.as_ref()?.tensor.as_ref()?.data_type {
            UINT8 => Some("UINT8"),
            INT8 => Some("INT8"),
            _ => noted.map(String::as_str),
        }
    }
}

impl Port {
    /// A size that is left open is 0.
    pub fn shape(&self) -> Option<Vec<i64>> {
        let shape = self.kind.as_ref()?.tensor.as_ref()?.shape.as_ref()?;
        Some(shape.dimensions.iter().map(|dimension| dimension.size).collect())
    }
}

pub(crate) const FLOAT: i32 = 1;
const UINT8: i32 = 2;
const INT8: i32 = 3;
pub(crate) const INT32: i32 = 6;
pub(crate) const INT64: i32 = 7;
const DOUBLE: i32 = 11;

/// Numbers, with the last index changing fastest.
#[derive(Clone, Debug)]
pub(crate) struct Tensor {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
    /// Whether its type is one of whole numbers, whose division rounds.
    pub is_whole: bool,
}

/// The number of values of a shape that is within the limits.
pub(crate) fn checked_size(shape: &[usize]) -> Result<usize> {
    let bound = shape.iter().fold(1_usize, |size, &side| size.saturating_mul(side.max(1)));
    if bound > MOST_VALUES || shape.len() > MOST_DIMENSIONS {
        let cause =
            format!("a tensor has over {MOST_VALUES} values or {MOST_DIMENSIONS} dimensions");
        return Err(Error::input(cause).with_help("use a smaller network"));
    }
    Ok(shape.iter().product())
}

impl StoredTensor {
    pub fn read(&self) -> Result<Tensor> {
        fn raw<const N: usize>(bytes: &[u8], value: impl Fn([u8; N]) -> f32) -> Vec<f32> {
            bytes.as_chunks().0.iter().map(|&word| value(word)).collect()
        }
        let name = shown(&self.name);
        if self.is_external {
            let error = Error::input(format!("the tensor `{name}` is kept in another file"));
            return Err(error.with_help("join them: onnx.save(onnx.load(FILE), \"whole.onnx\")"));
        }
        let side = |&side: &i64| usize::try_from(side).unwrap_or(usize::MAX);
        let shape: Vec<usize> = self.dimensions.iter().map(side).collect();
        let size = checked_size(&shape)?;
        let values = match (self.data_type, self.raw.is_empty()) {
            (FLOAT, true) => self.floats.clone(),
            (UINT8 | INT8 | INT32, true) => self.short_ints.iter().map(|&it| it as f32).collect(),
            (INT64, true) => self.long_ints.iter().map(|&it| it as f32).collect(),
            (DOUBLE, true) => self.doubles.iter().map(|&it| it as f32).collect(),
            (FLOAT, _) => raw(&self.raw, f32::from_le_bytes),
            (UINT8, _) => raw(&self.raw, |[byte]| byte.into()),
            (INT8, _) => raw(&self.raw, |[byte]| (byte as i8).into()),
            (INT32, _) => raw(&self.raw, |word| i32::from_le_bytes(word) as f32),
            (INT64, _) => raw(&self.raw, |word| i64::from_le_bytes(word) as f32),
            (DOUBLE, _) => raw(&self.raw, |word| f64::from_le_bytes(word) as f32),
            (other, _) => {
                let error = Error::input(format!("the tensor `{name}` has ONNX's type {other}"));
                return Err(error.with_help("use float32, float64, int8, uint8, int32 or int64"));
            }
        };
        if values.len() != size {
            return Err(damaged(format!("`{name}` has {} of its {size} values", values.len())));
        }
        Ok(Tensor { shape, values, is_whole: ![FLOAT, DOUBLE].contains(&self.data_type) })
    }
}
