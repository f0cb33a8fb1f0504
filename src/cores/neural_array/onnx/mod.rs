//! A network from a QONNX graph.
//!
//! The graph must be one chain. Nodes that see only constants are worked out. `MatMul`, `Gemm` and
//! `Conv` each begin a layer, and all that lies between two of them becomes thresholds on whole sums.

mod chain;
mod constant;
mod elementwise;
mod layers;
mod node;
mod shapes;

use std::collections::HashMap;
use std::rc::Rc;

use self::chain::Chain;
use self::node::{Constant, Node};
use super::model::Network;
use crate::base::error::shown;
use crate::data::onnx::{Graph, StoredTensor, Tensor, checked_size};
use crate::{Error, Result};

/// The most numbers that all nodes together may work out, which bounds time and memory.
const MOST_WORK: usize = 1 << 27;

pub(super) fn import(bytes: &[u8]) -> Result<Network> {
    let graph = Graph::parse(bytes)?;
    let stored: HashMap<&str, _> = graph.initializers.iter().map(|it| (&*it.name, it)).collect();
    let inputs: Vec<_> = graph.inputs.iter().filter(|it| !stored.contains_key(&*it.name)).collect();
    let (&[input], [output]) = (&inputs[..], &graph.outputs[..]) else {
        let (inputs, outputs) = (inputs.len(), graph.outputs.len());
        let cause = format!("the graph has {inputs} inputs and {outputs} outputs");
        return Err(Error::input(cause).with_help("export one input and one output"));
    };
    let chain = Chain::new(sample_shape(input.shape())?, graph.whole_type(input));
    let activations = HashMap::from([(&*input.name, chain.shape.clone())]);
    let mut import = Import {
        stored,
        constants: HashMap::new(),
        activations,
        head: &input.name,
        chain,
        work: 0,
    };
    for node in &graph.nodes {
        let named = |error: Error| error.within(node::title(node));
        import.add(node).map_err(named)?;
    }
    if output.name != import.head {
        let cause = format!("the output `{}` is not the end of the chain", shown(&output.name));
        return Err(Error::input(cause).with_help(CHAIN));
    }
    import.chain.finish()
}

const CHAIN: &str = "the hardware runs one chain of layers, without branches or skip connections";

/// The input's shape without its batch.
fn sample_shape(sizes: Option<Vec<i64>>) -> Result<Vec<usize>> {
    match sizes.as_deref() {
        Some([_, sizes @ ..]) if !sizes.is_empty() && sizes.iter().all(|&size| size > 0) => {
            let shape: Vec<usize> = sizes.iter().map(|&size| size as usize).collect();
            checked_size(&shape).map(|_| shape)
        }
        _ => Err(Error::input("the graph's input has no fixed shape after its batch")
            .with_help("export it with a batch first, and no other size left open")),
    }
}

struct Import<'a> {
    stored: HashMap<&'a str, &'a StoredTensor>,
    constants: HashMap<&'a str, Rc<Constant>>,
    /// The shape of each tensor that depends on the input.
    activations: HashMap<&'a str, Vec<usize>>,
    /// The last of those, which is the only one that a node may use.
    head: &'a str,
    chain: Chain,
    work: usize,
}

impl<'a> Import<'a> {
    fn add(&mut self, stored: &'a crate::data::onnx::Node) -> Result<()> {
        node::check(stored)?;
        let (mut inputs, mut flowing) = (Vec::new(), Vec::new());
        for (position, name) in stored.inputs.iter().enumerate() {
            flowing.extend(self.activations.contains_key(&**name).then_some(position));
            let is_constant = !name.is_empty() && flowing.last() != Some(&position);
            inputs.push(is_constant.then(|| self.constant(name)).transpose()?);
        }
        let (node, output) = (Node { stored, inputs }, &*stored.outputs[0]);
        let constant = match flowing[..] {
            [] => constant::evaluate(&node)?,
            [0] if node.operator() == "Shape" => {
                constant::shape_of(&node, &self.activations[&*stored.inputs[0]])
            }
            [position] if stored.inputs[position] == self.head => {
                self.chain.add(&node, position)?;
                self.head = output;
                self.activations.insert(output, self.chain.shape.clone());
                let operands = node.inputs.iter().flatten().map(|it| it.tensor.values.len());
                return self.spend(self.chain.order.len() + operands.sum::<usize>());
            }
            [position] => {
                let name = shown(&stored.inputs[position]);
                let cause =
                    format!("the graph branches at `{name}`, which an earlier node also uses");
                return Err(Error::input(cause).with_help(CHAIN));
            }
            _ => return Err(Error::input("it joins two branches of the graph").with_help(CHAIN)),
        };
        let quantiser = match node.is_quantiser() {
            true => Some(node::title(stored)),
            false => node.inputs.iter().flatten().find_map(|input| input.quantiser.clone()),
        };
        self.keep(output, constant, quantiser).map(drop)
    }

    fn constant(&mut self, name: &'a str) -> Result<Rc<Constant>> {
        match (self.constants.get(name), self.stored.get(name)) {
            (Some(known), _) => Ok(known.clone()),
            (None, Some(stored)) => self.keep(name, stored.read()?, None),
            _ => Err(Error::input(format!("no earlier node gives its input `{}`", shown(name)))
                .with_help("export the model again, with its weights")),
        }
    }

    fn keep(
        &mut self,
        name: &'a str,
        tensor: Tensor,
        quantiser: Option<String>,
    ) -> Result<Rc<Constant>> {
        self.spend(tensor.values.len())?;
        let constant = Rc::new(Constant { tensor, quantiser });
        self.constants.insert(name, constant.clone());
        Ok(constant)
    }

    fn spend(&mut self, values: usize) -> Result<()> {
        self.work += values;
        let error = || Error::input(format!("the graph's tensors have over {MOST_WORK} values"));
        (self.work <= MOST_WORK).then_some(()).ok_or_else(|| error().with_help("use a smaller one"))
    }
}
