"""The multiplier, the matrix unit and the matrix system."""

import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from . import BINARY, ROOT, Cost, Figure, Guard, Peer, Run, coreloom, generate, sets

FP16 = "formats=fp16 accumulate=fp32 lanes=8 devices=1"
E4M3 = "formats=e4m3 accumulate=fp32 lanes=32 devices=1"
EACH = "Area and flip-flops are for each product."

COSTS = [
    Cost("multiplier", "stages=4", sites=True, max_multipliers=4, seeds=1),
    Cost("multiplier", "width=16 leaf=wallace stages=4", target="ice40", seeds=1),
    Cost(
        "matrix_unit",
        route=False,
        sites=True,
        max_area=24_485,
        max_flip_flops=22_000,
        max_multipliers=64,
    ),
    Cost("matrix_unit", "devices=1", sites=True, min_mhz=100, seeds=1),
    Cost(
        "matrix_unit",
        f"{FP16} stages=4",
        sites=True,
        seeds=1,
        max_area=2800,
        max_flip_flops=2800,
        min_mhz=45,
        peer=Peer(
            "Ten-Four, 8 fp16 products",
            3950,
            latency=4,
            mhz=43.3,
            flip_flops=640,
            multipliers=8,
            differs="Ours also stores `B`, twice.",
        ),
    ),
    Cost(
        "matrix_unit",
        f"{FP16} stages=14",
        sites=True,
        seeds=1,
        max_area=2800,
        max_flip_flops=2800,
        min_mhz=100,
    ),
    Cost(
        "matrix_unit",
        f"{E4M3} stages=4",
        route=False,
        sites=True,
        work=32,
        peer=Peer(
            "Ten-Four, 16 e4m3 products",
            6665,
            latency=4,
            flip_flops=656,
            work=16,
            differs=f"Ours has 32, and stores `B`. {EACH}",
        ),
    ),
    Cost(
        "matrix_unit",
        f"{E4M3} stages=14",
        sites=True,
        seeds=1,
        max_area=6400,
        max_flip_flops=6400,
        min_mhz=100,
        max_multipliers=0,
    ),
    Cost("matrix_unit", "formats=fp16 lanes=16 devices=1", route=False, sites=True, max_area=4320),
    Cost("matrix_unit", "preset=patent", route=False, sites=True, max_multipliers=256),
    Cost("matrix_system", "devices=1", sites=True, seeds=1),
]


def multiply(core: str, flags: str, rows: int, inner: int, columns: int) -> Run:
    """A product of Gaussian matrices."""
    random = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as name:
        a, b = random.normal(size=(rows, inner)), random.normal(size=(inner, columns))
        np.savez(Path(name) / "m.npz", a=a, b=b)
        return coreloom(f"run {core} {flags} --a m.npz:a --b m.npz:b --json", Path(name))


def example(script: str, *args: str) -> Iterator[dict[str, str]]:
    command = [sys.executable, str(ROOT / "examples/matrix" / script), *args]
    table = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return csv.DictReader(table.splitlines())


def simd_figures() -> Iterator[Figure]:
    """On the multipliers of one fp64 product, a SIMD unit makes 2 in fp32 and 4 in fp16."""
    unit = sets("preset=patent lanes=1 devices=1")
    for mode, simd in [("fp32", 2), ("fp16", 4)]:
        run = multiply("matrix_unit", f"{unit} --mode {mode} --sim builtin", 1024, simd, simd)
        stats = run.json()["stats"]
        what = f"{mode} products a clock, over a SIMD unit's peak (the patent claims {simd})"
        ratio = stats["products"] / stats["cycles"] / simd
        yield Figure(f"`matrix_unit` on 16 multipliers: {what}", ratio, "times")


def layer_figures() -> Iterator[Figure]:
    flags = f"--mode fp16 {sets('accumulate=fp32 dma=true')}"
    use = multiply("matrix_system", flags, 64, 384, 384).json()["stats"]["multiplier_use"]
    what = "`matrix_system` accumulate=fp32 dma=true: multipliers busy, 64 × 384 × 384 in fp16"
    yield Figure(what, 100 * use, "%", at_least=90)


def growth_figures() -> Iterator[Figure]:
    flags = f"--mode fp16 --sim model {sets('accumulate=fp32')}"
    small, large = (multiply("matrix_unit", flags, 8, 384, columns) for columns in (384, 3840))
    what = "`matrix_unit` run, a tensor ten times as large"
    yield Guard(f"{what}: time", large.seconds / small.seconds, "times", at_most=12)
    yield Guard(f"{what}: memory", large.megabytes / small.megabytes, "times", at_most=12)


def minilm_figures() -> Iterator[Figure]:
    for row in example("minilm.py", "--coreloom", str(BINARY)):
        what, is_fp16 = f"`matrix_unit` MiniLM in {row['mode']}", row["mode"] == "fp16"
        distance, most = 1e6 * (1 - float(row["cosine"])), 100 if is_fp16 else None
        yield Figure(f"{what}: 1 − cosine to fp32", distance, "millionths", at_most=most)
        if is_fp16:
            yield Figure(f"{what}: one sentence", float(row["seconds"]), "s", at_most=300)


def figures() -> Iterator[Figure]:
    run = generate("matrix_unit", "preset=patent")
    yield Figure("`matrix_unit` preset=patent: generate", run.seconds, "s", at_most=1)
    yield Figure("`matrix_unit` preset=patent: generate, memory", run.megabytes, "MB", at_most=200)
    for row in example("digits.py", str(BINARY)):
        where = "NumPy" if row["format"] == "f64" else "hardware"
        what = f"`matrix_system` digits: accuracy in {row['format']} ({where})"
        yield Figure(what, 100 * float(row["accuracy"]), "%")
    yield from simd_figures()
    yield from layer_figures()
    yield from growth_figures()
    yield from minilm_figures()
