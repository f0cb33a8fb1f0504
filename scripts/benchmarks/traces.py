"""The speed of `run` on long traces, side by side with the first release."""

import os
import resource
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from . import BINARY, ROOT, Figure, Run, coreloom
from .caches import PROGRAMS, TRACES, record

RELEASE = "992c4bd"
DESIGNS = "ways=2,ways=4"


@dataclass(frozen=True)
class Usage:
    """A run, with the CPU time and the writes of all its processes."""

    run: Run
    cpu_seconds: float
    megabytes_written: float


def released() -> Path:
    """The release's command: `$CORELOOM_RELEASED`, or one that is built once from the history."""
    if given := os.environ.get("CORELOOM_RELEASED"):
        return Path(given)
    folder = ROOT / "target" / RELEASE
    if not (folder / "target/release/coreloom").exists():
        folder.mkdir(parents=True, exist_ok=True)
        source = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], cwd=folder, input=source.stdout, check=True)
        build = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
        subprocess.run(build, cwd=folder, check=True)
    return folder / "target/release/coreloom"


def trace(millions: int) -> str:
    """The programs' traces, end to end, cut after so many loads and stores."""
    name, whole = f"{millions}m.lackey", " ".join(f"{name}.gz" for name in sorted(PROGRAMS))
    if not (TRACES / name).exists():
        cut = f"awk '/^ [LSM]/ && n++ == {millions}e6 {{ exit }} 1'"
        script = f"gzip -dc {whole} | {cut} | gzip -1 > part && mv part {name}"
        subprocess.run(["sh", "-c", script], cwd=TRACES, check=True)
    return name


def measure(args: str, millions: int, binary: Path = BINARY) -> Usage:
    """A short run goes first, so that the simulator is built and cached."""
    coreloom(f"run {args} --trace bzip2.window", TRACES, binary)
    command = f"run {args} --json --trace {trace(millions)}"
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = coreloom(command, TRACES, binary)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Usage(run, seconds, (after.ru_oublock - before.ru_oublock) * 512 / 1e6)


def speed(what: str, ours: Usage, theirs: Usage, at_least: float) -> Iterator[Figure]:
    if len({usage.run.json()["stats"]["misses"] for usage in (ours, theirs)}) > 1:
        raise RuntimeError(f"{what} counts other misses than {RELEASE}")
    yield Figure(f"{what}: time", ours.run.seconds, "s")
    ratio = theirs.run.seconds / ours.run.seconds
    yield Figure(f"{what}: speed over a simulation by {RELEASE}", ratio, "×", at_least=at_least)
    yield Figure(f"{what}: the same in CPU time", theirs.cpu_seconds / ours.cpu_seconds, "×")


def figures() -> Iterator[Figure]:
    record()
    job = "on 10 million accesses in a gzip lackey trace"
    simulated = {}
    for core in ("data_cache", "fetch_cache"):
        theirs, simulated[core] = measure(core, 10, released()), measure(core, 10)
        yield from speed(f"`run {core}` {job}", simulated[core], theirs, 3)
        model = measure(f"{core} --sim model", 10)
        yield from speed(f"`run {core} --sim model` {job}", model, theirs, 10)
    what, long = f"`run data_cache` {job}", simulated["data_cache"]
    growth = long.run.megabytes / measure("data_cache", 1).run.megabytes
    yield Figure(f"{what}: memory", long.run.megabytes, "MB")
    yield Figure(f"{what}: memory over that of 1 million", growth, "×", at_most=1.05)
    yield Figure(f"{what}: written to files", long.megabytes_written, "MB", at_most=1)
    compared = measure(f"data_cache --compare {DESIGNS}", 10)
    busy = compared.cpu_seconds / compared.run.seconds
    yield Figure(f"`run data_cache --compare {DESIGNS}` {job}: cores busy", busy, "", at_least=1.7)
