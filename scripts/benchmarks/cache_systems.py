"""The caches in a system: what a bus port costs, and LiteX's L2 against ours."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from . import ROOT, Figure, coreloom, sets
from .caches import SHAPE


def clock(port: str) -> float:
    keys = sets(f"{SHAPE} lookup=parallel target=ecp5 cpu_port={port}")
    return float(coreloom(f"synth data_cache {keys} --route --seeds 3 --json").json()[0]["mhz"])


def port_figures() -> Iterator[Figure]:
    plain = clock("stream")
    for port in ("wishbone", "axi4"):
        what = f"`data_cache` of 8 KiB with `cpu_port={port}`: ECP5 clock lost"
        yield Figure(what, 100 * (1 - clock(port) / plain), "%", at_most=8)


def litex(command: str) -> str:
    with tempfile.TemporaryDirectory() as name:
        coreloom("generate data_cache --name l2 --set preset=dram --litex", Path(name))
        script = ROOT / "examples/litex_dram/system.py"
        return subprocess.check_output(
            [sys.executable, script, command], cwd=name, text=True, stderr=subprocess.STDOUT
        )


def litex_figures() -> Iterator[Figure]:
    what, out = "`data_cache` preset=dram as LiteX's L2", litex("compare")
    for workload, ratio in re.findall(r"^(\w+): (?:.*, )?(\d\.\d+)$", out, re.MULTILINE):
        most = 0.9 if workload == "mean" else None
        yield Figure(
            f"{what}: clocks over LiteX's own, {workload}", float(ratio), "×", at_most=most
        )
    *_, mhz = re.findall(r"Max frequency for clock .*: ([\d.]+) MHz .* at 50", litex("ulx3s"))
    yield Figure(f"{what}: the whole system's clock on a ULX3S", float(mhz), "MHz", at_least=50)


def figures() -> Iterator[Figure]:
    yield from port_figures()
    yield from litex_figures()
