"""What a benchmark module uses. One defines `COSTS`, and `figures()` or `claims()` generators."""

import json
import os
import shlex
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CORELOOM", ROOT / "target/release/coreloom"))
SHORT = "**short**"


@dataclass(frozen=True)
class Peer:
    """Another design for the same job, measured once by the same flow.

    On iCE40 `area` is placed cells, with the wrapper. `work` is what it does in a clock, where that
    is not what ours does, and `differs` says what else is unequal.
    """

    name: str
    area: int
    latency: int
    mhz: float | None = None
    flip_flops: int | None = None
    block_rams: int = 0
    multipliers: int = 0
    work: int = 1
    differs: str = ""


@dataclass(frozen=True)
class Cost:
    """A row of the cost table. `sites` maps an ECP5 design without wide LUTs.

    `max_cells` bounds the placed cells on iCE40, with the registers around the core.
    `latency` is for a core that gives none because it varies, such as a cache's on a hit.
    """

    core: str
    settings: str = ""
    target: str = "ecp5"
    device: str = ""
    route: bool = True
    seeds: int = 3
    sites: bool = False
    max_area: float | None = None
    max_cells: int | None = None
    max_flip_flops: int | None = None
    min_mhz: float | None = None
    max_multipliers: int | None = None
    latency: int | None = None
    work: int = 1
    peer: Peer | None = None


@dataclass(frozen=True)
class Figure:
    """Any other measurement, with its bounds."""

    what: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None


class Guard(Figure):
    """A figure that only guards a target. It is printed, and stays out of the manual."""


@dataclass(frozen=True)
class Claim:
    """A publication's figure as it prints it, and ours, both in `unit`, for the table `table`."""

    source: str
    what: str
    theirs: str
    ours: float
    unit: str = "%"
    table: str = "claims"


@dataclass(frozen=True)
class Run:
    """One finished command. `seconds` is wall time; `megabytes` its largest process at its peak."""

    seconds: float
    megabytes: float
    out: str

    def json(self) -> Any:
        return json.loads(self.out)


def coreloom(args: str, folder: Path = ROOT, binary: Path = BINARY) -> Run:
    """Runs the command, whose arguments are split as a shell would split them."""
    with tempfile.NamedTemporaryFile("r") as peak:
        # A child of Python would start with Python's own memory counted against it.
        command = ["time", "--format=%M", f"--output={peak.name}", str(binary), *shlex.split(args)]
        start = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            raise RuntimeError(f"coreloom {args}\n{done.stderr}")
        return Run(seconds, int(peak.read()) / 1000, done.stdout)


def sets(settings: str) -> str:
    """`a=1 b=2` as flags."""
    return " ".join(f"--set {shlex.quote(setting)}" for setting in settings.split())


def generate(core: str, settings: str = "") -> Run:
    """The quickest of five runs of `generate`, each into an empty folder."""
    runs = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(coreloom(f"generate {core} {sets(settings)}", Path(folder)))
    return min(runs, key=lambda run: run.seconds)
