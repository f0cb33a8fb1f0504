"""The speed of Coreloom itself."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from . import ROOT, Figure, Guard, coreloom, generate

SMALL = ["priority_encoder", "max_tree", "popcount", "fnv_hash", "bloom_index", "bloom_filter"]
GROWTH = [
    ("priority_encoder", "width", 400),
    ("max_tree", "inputs", 100),
    ("popcount", "width", 400),
    ("bloom_filter", "lanes", 100),
]


def harness_rate() -> float:
    """Millions of beats a second, with a small core's vectors repeated to a long run."""
    with tempfile.TemporaryDirectory() as name:
        coreloom("generate popcount --set width=8 --set stages=1", Path(name))
        bench = Path(name) / "testbenches/popcount"
        subprocess.run(["make", "model"], cwd=bench, check=True, capture_output=True)
        beats = 0
        for file in (bench / "vectors").iterdir():
            lines = [line for line in file.read_text().splitlines(True) if line[0] not in "#!"]
            file.write_text(f"!coreloom-vectors 1\n{''.join(lines) * 100_000}!end\n")
            beats += len(lines) * 100_000
        start = time.perf_counter()
        subprocess.run(
            ["build/popcount_tb", "--steady"], cwd=bench, check=True, capture_output=True
        )
        return beats / (time.perf_counter() - start) / 1e6


def figures() -> Iterator[Figure]:
    runs = [generate(core) for core in SMALL]
    what = "`generate`, the most of the encoder, max tree, popcount and Bloom cores"
    yield Figure(f"{what}: time", 1000 * max(run.seconds for run in runs), "ms", at_most=50)
    yield Figure(f"{what}: memory", max(run.megabytes for run in runs), "MB", at_most=50)
    for core, key, size in GROWTH:
        small, large = (generate(core, f"{key}={n}").seconds for n in (size, 10 * size))
        what = f"`generate {core}`: time for `{key}` {10 * size} over {size}"
        yield Guard(what, large / small, "×", at_most=12)
    whole = generate(f"'{ROOT}/coreloom.toml' -o .")
    yield Figure("`generate`, the whole catalogue", whole.seconds, "s", at_most=0.2)
    for what, title, limit in [("bloom_filter", "`bloom_filter`", 2), ("", "the catalogue", 30)]:
        _, again = (coreloom(f"verify {what} --sim verilator") for _ in range(2))
        yield Figure(f"`verify` of {title}, repeated", again.seconds, "s", at_most=limit)
    yield Figure("harness, on an 8-bit `popcount`", harness_rate(), "million beats/s", at_least=2)
