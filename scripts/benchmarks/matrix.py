"""The multiplier, the matrix unit and the matrix system."""

import csv
import subprocess
import sys
from collections.abc import Iterator

from . import BINARY, ROOT, Cost, Figure, generate

DOT = "formats=fp16 lanes=16 devices=1"

COSTS = [
    Cost("multiplier", "stages=4", sites=True, max_multipliers=4, seeds=1),
    Cost("multiplier", "width=16 leaf=wallace stages=4", target="ice40", seeds=1),
    Cost(
        "matrix_unit",
        route=False,
        sites=True,
        max_luts=30_000,
        max_multipliers=64,
        peer="cvfpu, 16 fp32 and 64 fp16 FMAs on 128 multipliers",
        peer_luts=84_928,
    ),
    Cost("matrix_unit", "devices=1", sites=True, min_mhz=100, seeds=1),
    Cost(
        "matrix_unit",
        DOT,
        route=False,
        sites=True,
        max_luts=16 * 270,
        peer="cvfpu, 16 fp16 FMAs",
        peer_luts=16 * 880,
    ),
    Cost("matrix_system", "devices=1", sites=True, seeds=1),
]


def figures() -> Iterator[Figure]:
    run = generate("matrix_unit", "preset=patent")
    yield Figure("`matrix_unit` preset=patent: generate", run.seconds, "s", at_most=1)
    yield Figure("`matrix_unit` preset=patent: generate, memory", run.megabytes, "MB", at_most=200)

    command = [sys.executable, str(ROOT / "examples/matrix/digits.py"), str(BINARY)]
    table = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    for row in csv.DictReader(table.splitlines()):
        where = "NumPy" if row["format"] == "f64" else "hardware"
        what = f"`matrix_system` digits: accuracy in {row['format']} ({where})"
        yield Figure(what, 100 * float(row["accuracy"]), "%")
