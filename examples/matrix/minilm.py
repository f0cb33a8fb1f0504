"""Embed sentences with all-MiniLM-L6-v2, with every linear layer on the simulated matrix unit.

    pip install huggingface_hub numpy safetensors 'tokenizers>=1'
    python examples/matrix/minilm.py [--mode fp16 --mode mxfp4 ...] [SENTENCE ...]

The model (sentence-transformers, Apache 2.0) comes from Hugging Face, or from the folder that
--model names. Its 36 linear layers are runs of `coreloom run`, which reads the weights straight
from the model's file; the rest is NumPy. For each mode and sentence, a row gives the cosine
between that embedding and the one that NumPy makes in fp32.
"""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from huggingface_hub import snapshot_download
from numpy.typing import NDArray
from safetensors.numpy import load_file
from tokenizers import Tokenizer

Array = NDArray[np.float32]
Linear = Callable[[str, Array], Array]

FP32 = "--set accumulate=fp32"
MX = f"{FP32} --set block_scale=true"
MODES = {
    "fp16": f"--mode fp16 --set formats=fp16 {FP32}",
    "bf16": f"--mode bf16 --set formats=bf16 {FP32}",
    "int8": "--mode int8 --set formats=int8 --quantize",
    "mxfp8": f"--mode e4m3 --set formats=e4m3 {MX}",
    "mxfp4": f"--mode e2m1 --set formats=e2m1 {MX}",
}
UNIT = "--set lanes=32 --set devices=4 --set stages=4"


class Bert:
    def __init__(self, folder: Path) -> None:
        self.file = folder / "model.safetensors"
        self.weights = load_file(self.file)
        self.config = json.loads((folder / "config.json").read_text(encoding="utf-8"))
        tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
        tokenizer.padding = None
        self.tokenizer = tokenizer.compile()

    def tensor(self, name: str) -> Array:
        return np.asarray(self.weights[name], np.float32)

    def linear(self, layer: str, x: Array) -> Array:
        return x @ self.tensor(f"{layer}.weight").T + self.tensor(f"{layer}.bias")

    def norm(self, layer: str, x: Array) -> Array:
        spread = np.sqrt(x.var(-1, keepdims=True) + self.config["layer_norm_eps"])
        x = (x - x.mean(-1, keepdims=True)) / spread
        gain, bias = (self.tensor(f"{layer}.LayerNorm.{name}") for name in ("weight", "bias"))
        return np.asarray(x * gain + bias, np.float32)

    def attend(self, layer: str, x: Array, linear: Linear) -> Array:
        heads = self.config["num_attention_heads"]
        query, key, value = (
            linear(f"{layer}.{name}", x).reshape(len(x), heads, -1).swapaxes(0, 1)
            for name in ("query", "key", "value")
        )
        scores = query @ key.swapaxes(1, 2) / math.sqrt(query.shape[-1])
        shares = np.exp(scores - scores.max(-1, keepdims=True))
        mixed = shares / shares.sum(-1, keepdims=True) @ value
        return np.asarray(mixed.swapaxes(0, 1).reshape(x.shape), np.float32)

    def embed(self, sentence: str, linear: Linear) -> Array:
        """The mean over the tokens of the last layer, with length 1."""
        tokens = np.array(self.tokenizer.encode(sentence).ids)
        x = self.tensor("embeddings.word_embeddings.weight")[tokens]
        x += self.tensor("embeddings.position_embeddings.weight")[: len(tokens)]
        x = self.norm("embeddings", x + self.tensor("embeddings.token_type_embeddings.weight")[0])
        for number in range(self.config["num_hidden_layers"]):
            layer = f"encoder.layer.{number}"
            mixed = self.attend(f"{layer}.attention.self", x, linear)
            mixed = linear(f"{layer}.attention.output.dense", mixed)
            x = self.norm(f"{layer}.attention.output", x + mixed)
            hidden = gelu(linear(f"{layer}.intermediate.dense", x))
            x = self.norm(f"{layer}.output", x + linear(f"{layer}.output.dense", hidden))
        mean = x.mean(0)
        return np.asarray(mean / np.linalg.norm(mean), np.float32)


def gelu(x: Array) -> Array:
    return np.asarray(x * (1 + np.vectorize(math.erf)(x / math.sqrt(2))) / 2, np.float32)


def on_hardware(command: list[str], weights: Path, folder: Path) -> Linear:
    def linear(layer: str, x: Array) -> Array:
        np.save(folder / "x.npy", x)
        files = ["--a", str(folder / "x.npy"), "--output", str(folder / "y.npy")]
        files += ["--b", f"{weights}:{layer}.weight", "--c", f"{weights}:{layer}.bias"]
        run = subprocess.run([*command, "--transpose-b", *files], capture_output=True, text=True)
        if run.returncode != 0:
            sys.exit(run.stderr)
        return np.asarray(np.load(folder / "y.npy"), np.float32)

    return linear


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sentences", nargs="*", default=["The cat sat on the warm mat."])
    parser.add_argument("--mode", action="append", choices=MODES, help="all of them, if not given")
    parser.add_argument("--model", default="sentence-transformers/all-MiniLM-L6-v2")
    parser.add_argument("--coreloom", default="coreloom", help="the path of the command")
    args = parser.parse_args()
    folder = Path(args.model)
    if not folder.is_dir():
        files = ["config.json", "model.safetensors", "tokenizer.json"]
        folder = Path(snapshot_download(args.model, allow_patterns=files))
    model, table = Bert(folder), csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["mode", "cosine", "seconds", "sentence"])
    for mode in args.mode or MODES:
        command = [args.coreloom, "run", "matrix_unit", *f"{MODES[mode]} {UNIT}".split()]
        for sentence in args.sentences:
            start = time.perf_counter()
            with tempfile.TemporaryDirectory() as scratch:
                ours = model.embed(sentence, on_hardware(command, model.file, Path(scratch)))
            seconds = time.perf_counter() - start
            x, y = ours.astype(np.float64), model.embed(sentence, model.linear).astype(np.float64)
            cosine = x @ y / math.sqrt((x @ x) * (y @ y))
            table.writerow([mode, f"{cosine:.9f}", f"{seconds:.0f}", sentence])
            sys.stdout.flush()


if __name__ == "__main__":
    main()
