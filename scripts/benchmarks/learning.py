"""The swap-rule learner, the neural array and the data generator."""

import math
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from . import ROOT, Cost, Figure, Run, coreloom, generate, sets

COSTS = [
    Cost("swap_learner", device="85k", min_mhz=100, seeds=1, max_multipliers=0),
    Cost("swap_learner", "preset=small", seeds=1, max_multipliers=0),
    Cost("neural_array", device="85k", seeds=1, max_multipliers=0),
    Cost("neural_array", "preset=small", seeds=1, max_multipliers=0),
    Cost("neural_array", "arch=parallel tile_inputs=16", seeds=1, max_multipliers=0),
    Cost("neural_array", "arch=serial_pair", seeds=1, max_multipliers=0),
    Cost("data_generator", device="85k", seeds=1, max_multipliers=0),
    Cost("data_generator", "preset=compact", seeds=1, max_multipliers=0),
]
DIGITS = ROOT / "examples/neural_array"


def run(args: str, **files: Iterable[object]) -> Run:
    """`coreloom run`, with a file of these lines for each named flag."""
    with tempfile.TemporaryDirectory() as folder:
        for flag, lines in files.items():
            Path(folder, flag).write_text("".join(f"{line}\n" for line in lines))
        flags = " ".join(f"--{flag} {flag}" for flag in files)
        return coreloom(f"run {args} {flags} --sim verilator --json", Path(folder))


class Stream:
    """Events of 1,024 types, and the packets of 64 that the default learner makes of them."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.events: list[int] = []
        self.packet: set[int] = set()
        self.packets = 0

    def add(self, events: Iterable[int]) -> set[int]:
        """Returns the packets that hold `events`."""
        holders = set()
        for event in events:
            holders.add(self.packets)
            self.events.append(event)
            self.packet.add(event)
            if len(self.packet) == 64:
                self.packet, self.packets = set(), self.packets + 1
        return holders

    def noise(self, count: int) -> None:
        self.add(self.random.choices(range(1024), k=count))

    def pattern(self) -> list[int]:
        return self.random.sample(range(1024), 16)

    def burst(self, pattern: list[int]) -> set[int]:
        holders = self.add(pattern)
        self.noise(self.random.randint(200, 400))
        return holders

    def play(self, settings: str) -> tuple[set[int], float]:
        """The packets with a spike, and the clocks a packet."""
        done = run(f"swap_learner {sets(settings)}", events=self.events).json()
        return {row["packet"] for row in done["results"]}, done["stats"]["clocks_per_packet"]


def three_patterns(settings: str, least: float, most_false: float) -> Iterator[Figure]:
    """Ten trials: each pattern is shown 10 times, and then 20 more are counted."""
    found, false, quiet, clocks = 0, 0, 0, 0.0
    for seed in range(10):
        stream = Stream(seed)
        bursts = [stream.burst(pattern) for pattern in [stream.pattern() for _ in range(3)] * 30]
        fired, pace = stream.play(settings)
        noise = set(range(stream.packets)).difference(*bursts)
        found += sum(bool(fired & holders) for holders in bursts[30:])
        false, quiet, clocks = false + len(fired & noise), quiet + len(noise), clocks + pace / 10
    name = f"`swap_learner` {settings}".strip()
    yield Figure(f"{name}: three patterns, bursts found", found / 6, "%", at_least=least)
    yield Figure(f"{name}: noise packets that fire", 100 * false / quiet, "%", at_most=most_false)
    yield Figure(f"{name}: clocks a packet", clocks, "", at_most=1200)


def after_noise(recycle: bool) -> Figure:
    """A pattern counts as learned if 7 of the last 10 of its 20 bursts are found."""
    stream = Stream(1)
    stream.noise(10_000 * 66)
    trials = [[stream.burst(p) for _ in range(20)] for p in [stream.pattern() for _ in range(20)]]
    settings = f"recycle={str(recycle).lower()}"
    fired, _ = stream.play(settings)
    learned = sum(sum(bool(fired & b) for b in bursts[10:]) >= 7 for bursts in trials)
    what = f"`swap_learner` {settings}: patterns of 20 learned after 10,000 noise packets"
    return Figure(what, learned, "", at_least=18 if recycle else None)


def digits() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, DIGITS / "train_digits.py", folder], check=True)
        shutil.copy(DIGITS / "digits.toml", folder)
        files = "--network digits.toml --inputs held_out.csv --labels labels.csv"
        stats = coreloom(f"run neural_array {files} --json", Path(folder)).json()["stats"]
    yield Figure("`neural_array` digits: accuracy", 100 * stats["accuracy"], "%", at_least=95)
    yield Figure("`neural_array` digits: clocks an image", stats["clocks_per_sample"], "")


def sine(x: int) -> int:
    return round(128 + 96 * math.sin(2 * math.pi * x / 256))


def trials(seed: int, count: int, bad: int = -1) -> Iterator[str]:
    """Random tries at the sine, with their scores."""
    draw = random.Random(seed)
    for _ in range(count):
        x, y = draw.randrange(256), draw.randrange(256)
        error = abs(y - sine(x))
        yield f"{x},{y},{1 if error < 8 else 0.25 if error < 16 else 0 if error < 32 else bad}"


def curve() -> Iterator[Figure]:
    def error(seed: int, bad: int) -> float:
        examples = trials(seed, 20_000, bad)
        done = run("data_generator --set preset=curve", train=examples, inputs=range(256)).json()
        return math.dist([row["y"][0] for row in done["results"]], list(map(sine, range(256)))) / 16

    for bad, name in [(-1, "curve"), (0, "curve without repulsion")]:
        errors = [error(seed, bad) for seed in range(10)]
        yield Figure(f"`data_generator` {name}: RMS error, mean of 10", sum(errors) / 10, "")
        yield Figure(f"`data_generator` {name}: RMS error, worst", max(errors), "", at_most=12)


def long_stream(core: str, scale: int) -> Run:
    if core == "swap_learner":
        return run(core, events=random.Random(1).choices(range(1024), k=20_000 * scale))
    if core == "data_generator":
        return run(f"{core} --set preset=curve", train=trials(1, 20_000 * scale), inputs=[0])
    images = (DIGITS / "drawn.csv").read_text().splitlines()[1:]
    return run(f"{core} --network {DIGITS / 'digits.toml'}", inputs=images * 100 * scale)


def figures() -> Iterator[Figure]:
    yield from three_patterns("", least=92, most_false=0.1)
    yield from three_patterns("preset=software", least=99, most_false=10)
    yield from map(after_noise, [False, True])
    yield from digits()
    yield from curve()
    for core in ["swap_learner", "neural_array", "data_generator"]:
        yield Figure(f"`{core}`: generate", generate(core).seconds, "s", at_most=0.5)
        # The runs above have built the models, so no compiler's memory counts here.
        ratio = long_stream(core, 10).megabytes / long_stream(core, 1).megabytes
        yield Figure(f"`{core}`: memory for ten times the stream", ratio, "×", at_most=1.1)
