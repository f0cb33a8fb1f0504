"""Writes QONNX graphs with samples, and the outputs that qonnx's executor gives for them.

qonnx_graphs.py FOLDER NAME...  writes NAME.onnx, NAME.npy and NAME.json. A name is a seed, `cnv`,
`tfc1` or `tfc2`, or one of FAULTS, which has no outputs.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from qonnx.core.datatype import DataType
from qonnx.core.modelwrapper import ModelWrapper
from qonnx.core.onnx_exec import execute_onnx
from qonnx.transformation.infer_shapes import InferShapes

QONNX = "qonnx.custom_op.general"


class Graph:
    """A chain of nodes. `spread` is about how large the last one's values are."""

    def __init__(self, seed, shape):
        self.random = np.random.default_rng(seed)
        self.nodes, self.constants, self.declared = [], [], None
        self.input_shape, self.shape = [1, *shape], [1, *shape]
        self.head, self.spread = "x", 1.0

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def constant(self, value, dtype=np.float32):
        name = f"c{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value, dtype), name))
        return name

    def node(self, operator, *inputs, **attributes):
        name = f"{operator}_{len(self.nodes)}"
        domain = QONNX if "Quant" in operator or operator == "MultiThreshold" else ""
        inputs = [it if isinstance(it, str) else self.constant(it) for it in inputs]
        output = f"{name}_out"
        self.nodes.append(
            helper.make_node(operator, inputs, [output], name, domain=domain, **attributes)
        )
        return output

    def then(self, operator, *inputs, **attributes):
        self.head = self.node(operator, self.head, *inputs, **attributes)

    def channels(self):
        return [self.shape[1]] + [1] * (len(self.shape) - 2)

    def scale(self, shape=()):
        """Few bits, so that the executor's sums are exact and a tie has one answer."""
        return self.random.integers(2, 8, shape) / 8

    def quant(self, bits, signed=1, narrow=0, zero=0, mode="ROUND"):
        step = np.exp2(np.round(np.log2(self.spread * 3 / 2**bits))) * self.pick(1, 1.25)
        self.then("Quant", step, zero, bits, signed=signed, narrow=narrow, rounding_mode=mode)

    def activation(self, most_bits):
        kind, bits = self.random.integers(6), int(self.random.integers(1, most_bits + 1))
        if kind == 0:
            self.then("BipolarQuant", self.scale())
            self.spread = 0.6
        elif kind == 1:
            self.then("Relu")
            self.quant(bits, signed=0)
        elif kind == 2:
            count = int(self.random.integers(1, 2 ** min(bits, 4)))
            table = np.sort(
                self.random.normal(0, self.spread, (self.pick(1, self.shape[1]), count))
            )
            scale = self.pick(0.5, 1.0, -0.75)
            bias = -scale * int(self.random.integers(count + 1))
            layout = {2: "NC", 3: "NCW", 4: "NCHW"}[len(self.shape)]
            attributes = {"out_scale": scale, "out_bias": bias, "data_layout": layout}
            self.then("MultiThreshold", table, out_dtype="FLOAT32", **attributes)
            self.spread = 0.3 + count / 4
        else:
            mode = self.pick("ROUND", "FLOOR", "CEIL", "UP", "DOWN", "HALF_UP", "HALF_DOWN")
            self.quant(bits, narrow=self.pick(0, 1), zero=self.pick(0, bits > 2), mode=mode)

    def weights(self, shape, ternary):
        latent = self.random.normal(0, 0.5, shape)
        scale = self.pick(self.scale(), self.scale([shape[0]] + [1] * (len(shape) - 1)))
        self.spread *= 0.5 * np.sqrt(np.prod(shape[1:]))
        if ternary:
            return self.node("Quant", latent, scale, 0, 2, signed=1, narrow=1)
        return self.node("BipolarQuant", latent, scale)

    def slide(self, kernel, strides, pads, rounded=np.floor):
        rank = len(kernel)
        for axis in range(rank):
            room = self.shape[2 + axis] + pads[axis] + pads[rank + axis] - kernel[axis]
            self.shape[2 + axis] = int(rounded(room / strides[axis])) + 1

    def conv(self, outputs, kernel, strides=None, pads=None, ternary=False, bias=False, **more):
        strides, pads = strides or [1] * len(kernel), pads or [0] * 2 * len(kernel)
        weights = self.weights([outputs, self.shape[1] // more.get("group", 1), *kernel], ternary)
        biases = [self.random.normal(0, self.spread / 4, outputs)] * bias
        padding = {} if "auto_pad" in more else {"pads": pads}
        self.then("Conv", weights, *biases, kernel_shape=kernel, strides=strides, **padding, **more)
        self.shape[1] = outputs
        self.slide(kernel, strides, pads)

    def pool(self, kernel, strides, pads, ceil=0):
        self.then("MaxPool", kernel_shape=kernel, strides=strides, pads=pads, ceil_mode=ceil)
        self.slide(kernel, strides, pads, np.ceil if ceil else np.floor)

    def norm(self):
        count, draw = self.shape[1], self.random
        gamma = draw.uniform(0.5, 1.5, count) * draw.choice([1, 1, -1], count)
        mean, variance = draw.normal(0, self.spread / 3, count), draw.uniform(0.5, 2, count)
        beta = draw.normal(0, 0.3, count)
        self.then("BatchNormalization", gamma, beta, mean, variance * self.spread**2)
        self.spread = 1.0

    def flatten(self):
        kind = self.random.integers(3)
        if kind == 0:
            self.then("Flatten", axis=1)
        elif kind == 1:
            self.then("Transpose", perm=[0, *range(2, len(self.shape)), 1])
            self.then("Reshape", self.constant([0, -1], np.int64))
        else:
            batch = self.node("Gather", self.node("Shape", self.head), self.constant(0, np.int64))
            batch = self.node("Unsqueeze", batch, axes=[0])
            self.then("Reshape", self.node("Concat", batch, self.constant([-1], np.int64), axis=0))
        self.shape = [1, int(np.prod(self.shape))]

    def dense(self, outputs, ternary=False, gemm=False):
        weights = self.weights([outputs, self.shape[1]], ternary)
        if gemm:
            biases = self.random.normal(0, self.spread / 4, outputs)
            self.then("Gemm", weights, biases, transB=1, alpha=self.pick(1.0, -0.5), beta=2.0)
        else:
            self.then("MatMul", self.node("Transpose", weights, perm=[1, 0]))
        self.shape = [1, outputs]

    def arithmetic(self):
        shape = self.pick((), self.channels())
        self.then("Sub", self.random.normal(0, self.spread / 4, shape))
        self.then("Div", self.node("Pow", self.random.uniform(1, 3, shape), 0.5))
        self.head = self.node("Mul", self.random.choice([1.5, -1.5], shape), self.head)

    def model(self):
        port = helper.make_tensor_value_info
        inputs = [port("x", TensorProto.FLOAT, self.input_shape)]
        outputs = [port(self.head, TensorProto.FLOAT, self.shape)]
        graph = helper.make_graph(self.nodes, "network", inputs, outputs, self.constants)
        opsets = [helper.make_opsetid("", 11), helper.make_opsetid(QONNX, 1)]
        model = ModelWrapper(helper.make_model(graph, opset_imports=opsets, ir_version=7))
        if self.declared:
            model.set_tensor_datatype("x", DataType[self.declared])
        return model


def drawn(seed):
    sides = np.random.default_rng(seed).integers(4, 9, [2, 2, 2, 1, 0][seed % 5]).tolist()
    g = Graph(seed, [1 + seed % 4 if sides else 19, *sides])
    rank = len(sides)

    def each(low, high):
        return g.random.integers(low, high + 1, rank).tolist()

    def pool():
        kernel = [min(k, side) for k, side in zip(each(2, 3), g.shape[2:], strict=True)]
        pads = [min(p, k - 1) for p, k in zip(each(0, 1) + each(0, 1), kernel * 2, strict=True)]
        g.pool(kernel, each(1, 2), *g.pick((pads, 0), ([0] * 2 * rank, 1)))

    if seed % 7 == 3:
        g.declared, g.spread = "INT4", 4.0
    else:
        g.pick(g.arithmetic, lambda: None)()
        g.activation(8)
    convolutions, denses = g.pick(1, 2) * bool(sides), g.pick(0, 1, 2) if sides else 3
    for number in range(convolutions):
        kernel = [min(k, side) for k, side in zip(each(1, 3), g.shape[2:], strict=True)]
        more = {"ternary": g.pick(False, True), "bias": g.pick(False, True)}
        if g.pick(0, 0, 1):
            pads = [(k - 1) // 2 for k in kernel] + [k // 2 for k in kernel]
            g.conv(g.pick(3, 5, 9), kernel, None, pads, auto_pad="SAME_UPPER", **more)
        else:
            g.conv(g.pick(3, 5, 9), kernel, each(1, 2), each(0, 1) + each(0, 1), **more)
        steps = [g.pick(g.norm, g.norm, g.arithmetic)]
        steps += [lambda: g.activation(4)] * (denses > 0 or number + 1 < convolutions)
        steps.insert(g.random.integers(len(steps) + 1), g.pick(pool, pool, lambda: None))
        for step in steps:
            step()
    if sides and denses:
        g.flatten()
    for number in range(denses):
        g.dense(g.pick(4, 7, 11), ternary=g.pick(False, True), gemm=g.pick(False, True))
        g.pick(g.norm, g.norm, g.arithmetic)()
        if number + 1 < denses:
            g.activation(4)
    return g


def cnv():
    """The shape of FINN's CNV, with weights that are drawn."""
    g = Graph(1, [3, 32, 32])
    g.then("Quant", 1 / 128, 0, 8, signed=1, narrow=0)
    for outputs, is_pooled in [(64, 0), (64, 1), (128, 0), (128, 1), (256, 0), (256, 0)]:
        g.conv(outputs, [3, 3])
        g.norm()
        g.then("BipolarQuant", 1)
        if is_pooled:
            g.pool([2, 2], [2, 2], [0] * 4)
    g.flatten()
    for outputs in [512, 512]:
        g.dense(outputs)
        g.norm()
        g.then("BipolarQuant", 1)
    g.dense(10)
    g.arithmetic()
    return g


def tfc(bits):
    """The shape of FINN's TFC."""
    g = Graph(bits, [1, 28, 28])
    g.then("Flatten")
    g.shape = [1, 784]
    for outputs in [64, 64, 64, 10]:
        g.then("Quant", 1, 0, bits, signed=1, narrow=1)
        g.dense(outputs)
        g.norm()
    return g


def skip_connection(g):
    before = g.head
    g.conv(2, [1, 1])
    g.then("Add", before)


def wide_weights(g):
    weights = g.node("Quant", g.random.normal(0, 1, [2, 2, 3, 3]), 0.25, 0, 4, signed=1, narrow=1)
    g.then("Conv", weights)


FAULTS = {
    "operator": lambda g: (g.conv(2, [1, 1]), g.then("Sigmoid")),
    "group": lambda g: g.conv(2, [1, 1], group=2),
    "dilation": lambda g: g.conv(2, [2, 2], dilations=[1, 2]),
    "branch": skip_connection,
    "weights": wide_weights,
    "bits": lambda g: (g.conv(2, [1, 1]), g.quant(5), g.conv(2, [1, 1])),
    "unquantised": lambda g: (g.conv(2, [1, 1]), g.then("Relu"), g.conv(2, [1, 1])),
    "pool": lambda g: (g.pool([2, 2], [2, 2], [0] * 4), g.conv(2, [1, 1])),
    "pixels": lambda g: (g.conv(2, [1, 1]), g.then("Add", np.arange(4))),
    "padding": lambda g: (g.then("Add", 0.25), g.conv(2, [3, 3], pads=[1] * 4)),
}


def write(path):
    name = path.name
    if name in FAULTS:
        g = Graph(0, [2, 4, 4])
        g.then("BipolarQuant", 1)
        FAULTS[name](g)
    else:
        named = {"cnv": cnv, "tfc1": lambda: tfc(1), "tfc2": lambda: tfc(2)}
        g = named[name]() if name in named else drawn(int(name))
    model = g.model()
    model.save(path.with_suffix(".onnx"))
    shape = [3 if name == "cnv" else 4, *g.input_shape[1:]]
    samples = g.random.integers(-8, 8, shape) if g.declared else g.random.normal(0, 1, shape)
    samples = samples.astype(np.float32)
    np.save(path.with_suffix(".npy"), np.asfortranarray(samples) if name == "1" else samples)
    if name not in FAULTS:
        model = with_shapes(model, samples[:1])
        outputs = [execute_onnx(model, {"x": x[None]})[g.head].ravel().tolist() for x in samples]
        path.with_suffix(".json").write_text(json.dumps(outputs))


def with_shapes(model, sample):
    """The executor needs every tensor's shape, which a Reshape hides if its shape is worked out."""
    for node in model.get_nodes_by_op_type("Reshape"):
        if model.get_initializer(node.input[1]) is None:
            node.input[1] = f"{node.name}_shape"
            model.set_initializer(node.input[1], np.array([len(sample), -1], np.int64))
    for node in list(model.graph.node):
        if node.op_type in ("Shape", "Gather", "Unsqueeze", "Concat"):
            model.graph.node.remove(node)
    return model.transform(InferShapes())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for argument in sys.argv[2:]:
        write(Path(sys.argv[1], argument))
