//! The operators that are known, and reading a node's attributes and constant inputs.

use std::rc::Rc;

use crate::base::error::shown;
use crate::data::onnx::{self, Attribute, Tensor};
use crate::{Error, Result};

const ROUNDED: &[&str] = &["signed", "narrow", "rounding_mode"];

/// QONNX's operators and their attributes.
const QUANTISERS: &[(&str, &[&str])] = &[
    ("Quant", ROUNDED),
    ("IntQuant", ROUNDED),
    ("BipolarQuant", &[]),
    ("MultiThreshold", &["out_dtype", "out_scale", "out_bias", "data_layout"]),
];
const QUANTISER_DOMAINS: [&str; 3] =
    ["onnx.brevitas", "qonnx.custom_op.general", "finn.custom_op.general"];

/// ONNX's own operators that may act on what comes from the input.
const OPERATORS: &[(&str, &[&str])] = &[
    ("MatMul", &[]),
    ("Gemm", &["alpha", "beta", "transA", "transB"]),
    ("Conv", &["auto_pad", "dilations", "group", "kernel_shape", "pads", "strides"]),
    ("BatchNormalization", &["epsilon", "momentum", "spatial", "training_mode"]),
    ("Relu", &[]),
    (
        "MaxPool",
        &["auto_pad", "ceil_mode", "dilations", "kernel_shape", "pads", "storage_order", "strides"],
    ),
    ("Add", &[]),
    ("Sub", &[]),
    ("Mul", &[]),
    ("Div", &[]),
    ("Neg", &[]),
    ("Reshape", &["allowzero"]),
    ("Flatten", &["axis"]),
    ("Transpose", &["perm"]),
    ("Squeeze", &["axes"]),
    ("Unsqueeze", &["axes"]),
    ("Identity", &[]),
    ("Cast", &["to", "saturate"]),
    ("Shape", &["start", "end"]),
];

/// Those that may act only on constants.
const FOR_CONSTANTS: &[(&str, &[&str])] = &[
    ("Constant", &["value", "value_float", "value_floats", "value_int", "value_ints"]),
    ("Gather", &["axis"]),
    ("Concat", &["axis"]),
    ("Slice", &[]),
    ("Pow", &[]),
    ("Sqrt", &[]),
    ("Reciprocal", &[]),
];

/// The node's name, or else its output's.
pub(super) fn name(node: &onnx::Node) -> String {
    let mut names = [&node.name].into_iter().chain(&node.outputs);
    shown(names.find(|name| !name.is_empty()).unwrap_or(&node.name))
}

/// The node as messages call it.
pub(super) fn title(node: &onnx::Node) -> String {
    format!("node `{}` ({})", name(node), shown(&node.operator))
}

/// An error whose help lists the operators.
pub(super) fn unsupported(cause: impl Into<String>) -> Error {
    let names = |tables: &[&[(&str, &[&str])]]| {
        tables.concat().iter().map(|&(name, _)| name).collect::<Vec<_>>().join(", ")
    };
    let (any, constant) = (names(&[QUANTISERS, OPERATORS]), names(&[FOR_CONSTANTS]));
    Error::input(cause).with_help(format!("supported are {any}; and on constants, {constant}"))
}

/// Refuses an operator or an attribute that is not known.
pub(super) fn check(node: &onnx::Node) -> Result<()> {
    let known = match &*node.domain {
        "" | "ai.onnx" => [OPERATORS, FOR_CONSTANTS].concat(),
        domain if QUANTISER_DOMAINS.contains(&domain) => QUANTISERS.to_vec(),
        domain => {
            return Err(unsupported(format!("the domain `{}` is not supported", shown(domain))));
        }
    };
    let Some((_, attributes)) = known.iter().find(|(name, _)| *name == node.operator) else {
        return Err(unsupported("the operator is not supported"));
    };
    if let Some(odd) = node.attributes.iter().find(|it| !attributes.contains(&&*it.name)) {
        let error = Error::input(format!("the attribute `{}` is not supported", shown(&odd.name)));
        return Err(error.with_help(format!("its supported attributes are {attributes:?}")));
    }
    match node.outputs.iter().rposition(|name| !name.is_empty()) {
        Some(0) if node.inputs.len() <= 64 => Ok(()),
        _ => Err(Error::input("only one output and up to 64 inputs are supported")
            .with_help("export the model for inference")),
    }
}

/// A tensor that does not depend on the input.
pub(super) struct Constant {
    pub tensor: Tensor,
    /// The node that quantised it.
    pub quantiser: Option<String>,
}

pub(super) struct Node<'a> {
    pub stored: &'a onnx::Node,
    /// `None` for an input that is left out, or is no constant.
    pub inputs: Vec<Option<Rc<Constant>>>,
}

impl Node<'_> {
    pub fn operator(&self) -> &str {
        &self.stored.operator
    }

    pub fn is_quantiser(&self) -> bool {
        QUANTISERS.iter().any(|&(name, _)| name == self.operator())
    }

    pub fn optional(&self, position: usize) -> Option<&Tensor> {
        Some(&self.inputs.get(position)?.as_ref()?.tensor)
    }

    pub fn input(&self, position: usize) -> Result<&Tensor> {
        self.optional(position).ok_or_else(|| {
            Error::input(format!("its input {position} is missing, or is not a constant"))
                .with_help("only a node's first input may depend on the graph's input")
        })
    }

    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.stored.attributes.iter().find(|attribute| attribute.name == name)
    }

    pub fn int(&self, name: &str, default: i64) -> i64 {
        self.attribute(name).map_or(default, |attribute| attribute.int)
    }

    pub fn float(&self, name: &str, default: f32) -> f32 {
        self.attribute(name).map_or(default, |attribute| attribute.float)
    }

    pub fn text(&self, name: &str) -> String {
        let text = self.attribute(name).map(|attribute| String::from_utf8_lossy(&attribute.text));
        text.unwrap_or_default().into_owned()
    }

    pub fn ints(&self, name: &str) -> Option<Vec<i64>> {
        self.attribute(name).map(|attribute| attribute.ints.clone())
    }

    /// The constant input at `position`, as whole numbers.
    pub fn whole(&self, position: usize) -> Option<Vec<i64>> {
        Some(self.optional(position)?.values.iter().map(|&value| value as i64).collect())
    }

    /// Refuses any other value of the attribute.
    pub fn require(&self, name: &str, only: i64) -> Result<()> {
        let Some(Attribute { int, ints, .. }) = self.attribute(name) else { return Ok(()) };
        let values = if ints.is_empty() { std::slice::from_ref(int) } else { ints };
        values.iter().find(|&&value| value != only).map_or(Ok(()), |value| {
            let error = Error::input(format!("{name} = {value} is not supported"));
            Err(error.with_help(format!("only {name} = {only} is supported")))
        })
    }
}

/// A node that breaks ONNX's own rules.
pub(super) fn invalid(cause: impl Into<String>) -> Error {
    Error::input(cause)
        .with_help("check the model with onnx.checker, and export it with a batch of 1")
}
