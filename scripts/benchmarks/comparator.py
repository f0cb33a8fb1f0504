"""The semantic comparator beside Mohan's dissertation: its FPGA prototype and its two sweeps."""

import math
import random
import string
import tempfile
from collections.abc import Iterator
from pathlib import Path

from . import Claim, coreloom, sets

TABLE = "comparator"
ROWS, TERM_BYTES = 1024, 40
# A tenth of the rows, and all of them.
SHARED = (102, 1024)


def prototype() -> Iterator[Claim]:
    """Table 6.5 is of a Virtex-5, whose LUTs have six inputs like those of the 7 series."""
    flags = f"--target xilinx {sets('preset=fpga target=xilinx')}"
    found = coreloom(f"synth semantic_comparator {flags} --json").json()[0]
    in_logic = sum(n for cell, n in found["cells"].items() if cell.startswith(("LUT", "INV")))
    for what, theirs, ours in [
        ("LUTs in all", "14,587", found["area"]),
        ("LUTs as logic", "10,477", in_logic),
        ("LUTs as memory", "4,110", found["area"] - in_logic),
        ("flip-flops", "5,116", found["flip_flops"]),
        ("block RAMs", "44", found["block_rams"]),
        ("hard multipliers", "not given", found["multipliers"]),
    ]:
        yield Claim("Table 6.5", what, theirs, ours, "", TABLE)


def equation(shared: int, cam_units: int, multipliers: int) -> int:
    """The source's Equation 5.4, with one false positive in a thousand."""
    candidates = shared + (ROWS - shared) / 1000
    return 96 + 7 + math.ceil(candidates / cam_units) + math.ceil(shared / multipliers) + 8


def clocks(shared: int, cam_units: int, multipliers: int) -> int:
    """From the command that loads one table to the result of comparing the other."""
    draw = random.Random(1)
    terms = ["".join(draw.choices(string.ascii_lowercase, k=TERM_BYTES)) for _ in range(2 * ROWS)]
    # A CAM unit feeds one multiplier at most, so the core refuses to build more.
    keys = f"preset=asic cam_units={cam_units} multipliers={min(multipliers, cam_units)}"
    with tempfile.TemporaryDirectory() as folder:
        for name, first in [("stored.tsv", 0), ("probe.tsv", ROWS - shared)]:
            Path(folder, name).write_text("".join(f"{t}\t1\n" for t in terms[first : first + ROWS]))
        args = f"run semantic_comparator {sets(keys)} --sim builtin --query stored.tsv probe.tsv"
        stats = coreloom(f"{args} --json", Path(folder)).json()["stats"]
    assert stats["matches"] == shared
    return int(stats["cycles"])


def sweeps() -> Iterator[Claim]:
    points = [("Figure 5.16", f"{b} CAM units", b, 8) for b in (2, 4, 8, 16, 32)]
    points += [("Figure 5.17", f"{p} multipliers", 16, p) for p in (2, 4, 8, 16)]
    for shared in SHARED:
        measured = {size: clocks(shared, *size) for size in {(b, p) for _, _, b, p in points}}
        for figure, point, b, p in points:
            what, theirs = f"{shared} shared terms, {point}", str(equation(shared, b, p))
            yield Claim(figure, what, theirs, measured[b, p], "clocks", TABLE)


def claims() -> Iterator[Claim]:
    yield from prototype()
    yield from sweeps()
