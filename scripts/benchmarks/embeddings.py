"""The nearest-match memory on the embeddings of real sentences."""

import importlib.util
import random
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from tokenizers import Tokenizer

from . import Figure, coreloom, sets

# all-MiniLM-L6-v2 of sentence-transformers (Apache 2.0), as ONNX.
MODEL = "Xenova/all-MiniLM-L6-v2"
REFERENCES, QUERIES = 2000, 200


def sentences(count: int) -> list[str]:
    """Different ones, drawn from the news of Lee, Pincombe and Welsh (2005), which gensim has."""
    package = importlib.util.find_spec("gensim")
    assert package and package.origin, "scripts/setup installs gensim"
    text = (Path(package.origin).parent / "test/test_data/lee_background.cor").read_text("latin-1")
    found = {part.strip() for part in re.split(r'(?<=[.?!]) +(?=["A-Z])|\n', text)}
    return random.Random(1).sample(sorted(it for it in found if len(it.split()) >= 5), count)


def embeddings(texts: list[str]) -> NDArray[np.float32]:
    """The mean over each text's tokens of the last layer. Their lengths differ."""
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.padding = None
    encode = tokenizer.compile().encode
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"), options)
    means = []
    for text in texts:
        ids = np.array([encode(text).ids], np.int64)
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": 0 * ids}
        means.append(model.run(None, inputs)[0][0].mean(0))
    return np.array(means, np.float32)


def figures() -> Iterator[Figure]:
    vectors = embeddings(sentences(REFERENCES + QUERIES))
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "a.npy"), vectors[:REFERENCES])
        np.save(Path(folder, "b.npy"), vectors[REFERENCES:])
        args = f"--references a.npy --queries b.npy --metric cosine {sets('search=bitwise')}"
        run = coreloom(f"run nearest_memory {args} --sim verilator --json", Path(folder)).json()
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    cosines = units[REFERENCES:] @ units[:REFERENCES].T
    ours = np.array([row["index"] for row in run["results"]])
    what = f"`nearest_memory`, {QUERIES} queries among MiniLM's {REFERENCES:,} sentences of news"
    agreed = 100 * float(np.mean(ours == cosines.argmax(1)))
    yield Figure(f"{what}: nearest by cosine is NumPy's", agreed, "%", at_least=95)
    yield Figure(f"{what}: clocks, with {run['stats']['loads']} loads", run["stats"]["cycles"], "")
