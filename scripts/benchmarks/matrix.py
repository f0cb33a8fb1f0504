"""The multiplier, the matrix unit and the matrix system."""

import csv
import subprocess
import sys
from collections.abc import Iterator

from . import BINARY, ROOT, Cost, Figure, Peer, generate

DOT = "devices=1 wide_accumulate=true"
EACH = "Area and flip-flops are for each product."

COSTS = [
    Cost("multiplier", "stages=4", sites=True, max_multipliers=4, seeds=1),
    Cost("multiplier", "width=16 leaf=wallace stages=4", target="ice40", seeds=1),
    Cost("matrix_unit", route=False, sites=True, max_area=30_000, max_multipliers=64),
    Cost("matrix_unit", "devices=1", sites=True, min_mhz=100, seeds=1),
    Cost(
        "matrix_unit",
        f"{DOT} stages=4",
        sites=True,
        seeds=1,
        work=16,
        peer=Peer(
            "Ten-Four, 8 fp16 products",
            3950,
            latency=4,
            mhz=43.3,
            flip_flops=640,
            multipliers=8,
            work=8,
            differs=f"Ours has 16 and an fp32 mode, and stores `B`. {EACH}",
        ),
    ),
    Cost(
        "matrix_unit",
        f"formats=[fp32,e4m3] {DOT} stages=4",
        route=False,
        sites=True,
        work=32,
        peer=Peer(
            "Ten-Four, 16 e4m3 products",
            6665,
            latency=4,
            flip_flops=656,
            work=16,
            differs=f"Ours has 32, on hard multipliers, and an fp32 mode. {EACH}",
        ),
    ),
    Cost("matrix_unit", "formats=fp16 lanes=16 devices=1", route=False, sites=True, max_area=4320),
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
