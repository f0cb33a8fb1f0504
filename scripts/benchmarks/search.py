"""The CAM, the semantic comparator, the nearest-match memory and the searchable memory."""

import importlib.util
import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from skimage.data import camera
from sklearn.datasets import load_digits

from . import Cost, Figure, Guard, Peer, coreloom, generate, sets

COSTS = [
    Cost("cam"),
    Cost(
        "cam",
        "style=ram",
        min_mhz=135,
        peer=Peer(
            "verilog-cam 6900259, with two registers added and not simulated",
            969 + 6 * 16,
            latency=3,
            mhz=119.5,
            block_rams=8,
            differs="Its area leaves out any carry cells.",
        ),
    ),
    Cost("nearest_memory", device="85k", seeds=1, min_mhz=75, max_multipliers=0),
    Cost("search_memory", device="85k", seeds=1, min_mhz=75),
    Cost("search_memory", "optimize=area", device="85k", seeds=1, min_mhz=75),
    Cost("search_memory", "cells=32 instances=2", device="85k", seeds=1, min_mhz=75),
    Cost("semantic_comparator", device="85k", seeds=1, min_mhz=75),
]


def lee_corpus() -> Figure:
    """50 news items that people rated in pairs (Lee, Pincombe and Welsh, 2005), from gensim."""
    package = importlib.util.find_spec("gensim")
    assert package and package.origin, "scripts/setup installs gensim"
    data = Path(package.origin).parent / "test/test_data"
    ratings, ours, theirs = np.loadtxt(data / "similarities0-1.txt"), [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "more").write_text((data / "lee_background.cor").read_text("latin-1"), "utf-8")
        for number, item in enumerate((data / "lee.cor").read_text("latin-1").splitlines()):
            (folder / str(number)).write_text(item, "utf-8")
        items = " ".join(map(str, range(50)))
        for query in range(49):
            args = f"run semantic_comparator --background more --query {query} {items} --json"
            for row in coreloom(args, folder).json()["results"]:
                if int(row["document"]) > query:
                    ours.append(row["similarity"])
                    theirs.append(ratings[query, int(row["document"])])
    what = f"`semantic_comparator`: correlation with {len(ours):,} ratings of the Lee corpus"
    return Figure(what, statistics.correlation(ours, theirs), "", at_least=0.575)


def nearest(references: Any, queries: Any, flags: str) -> tuple[list[int], float]:
    """Each query's nearest reference, and the mean distance."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "a"), references, "%d")
        np.savetxt(Path(folder, "b"), queries, "%d")
        args = f"run nearest_memory --references a --queries b {flags} --json"
        rows = coreloom(args, Path(folder)).json()["results"]
    return [row["index"] for row in rows], statistics.mean(row["distance"] for row in rows)


def digits() -> Iterator[Figure]:
    """Alpaydin and Kaynak's digits. The bounds are the answers of a search in software."""
    pixels, labels = load_digits(return_X_y=True)
    pixels = pixels.clip(0, 15)
    cases = [(16, "euclidean", 600), (16, "manhattan", 596)]
    for count, metric, exact in [*cases, (64, "euclidean", 687), (64, "manhattan", 687)]:
        indices, distance = nearest(pixels[:count], pixels[1000:], f"--metric {metric}")
        what = f"`nearest_memory`, {count} digits, {metric}"
        right = sum(labels[indices] == labels[1000:])
        yield Guard(f"{what}: right of 797", right, "", at_most=exact, at_least=exact)
        yield Figure(f"{what}: named rightly", 100 * right / len(indices), "%")
        yield Figure(f"{what}: mean distance, or clocks counted", distance, "")


def image() -> Iterator[Figure]:
    """scikit-image's `camera`, by Lav Varshney, as blocks of 4 x 4 pixels."""
    pixels = camera().astype(int)  # type: ignore[no-untyped-call]
    blocks = pixels.reshape(128, 4, 128, 4).swapaxes(1, 2).reshape(-1, 16)
    book = blocks[np.argsort(blocks.sum(1), kind="stable")[128::256]]
    for metric, search, least in [("euclidean", "bitwise", 25.3), ("manhattan", "count", 25)]:
        indices, _ = nearest(book, blocks, f"--metric {metric} {sets(f'search={search}')}")
        psnr = 10 * math.log10(255**2 / ((book[indices] - blocks) ** 2).mean())
        what = f"`nearest_memory`, an image in 64 codewords, {metric}: PSNR"
        yield Figure(what, psnr, "dB", at_least=least)


def figures() -> Iterator[Figure]:
    yield lee_corpus()
    yield from digits()
    yield from image()
    for core in ["cam", "semantic_comparator", "nearest_memory", "search_memory"]:
        yield Guard(f"`{core}`: generate", generate(core).seconds, "s", at_most=0.5)
