"""The swap-rule learner, the neural array and the data generator."""

import math
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import train_test_split

from . import ROOT, Cost, Figure, Guard, Run, coreloom, generate, sets

CAMERA = "preset=small sensor_width=128 sensor_height=64 sensor_shift=3 aer_in=true aer_out=true"
WIDE = "preset=small input_bits=8 act_bits=4 pooling=true per_axis=true"
COSTS = [
    Cost("swap_learner", device="85k", min_mhz=100, seeds=1, max_multipliers=0),
    Cost("swap_learner", "preset=small", seeds=1, max_multipliers=0),
    Cost("swap_learner", "preset=classifier", route=False, max_multipliers=0),
    Cost("swap_learner", CAMERA, route=False, max_multipliers=0),
    Cost("neural_array", "preset=throughput", min_mhz=100, seeds=1, max_multipliers=0),
    Cost("neural_array", WIDE, route=False, max_multipliers=0),
    Cost("neural_array", device="85k", seeds=1, max_multipliers=0),
    Cost("neural_array", "preset=small", seeds=1, max_multipliers=0),
    Cost("neural_array", "arch=parallel tile_inputs=16", seeds=1, max_multipliers=0),
    Cost("neural_array", "arch=serial_pair", seeds=1, max_multipliers=0),
    Cost("data_generator", device="85k", seeds=1, max_multipliers=0),
    Cost("data_generator", "preset=compact", seeds=1, max_multipliers=0),
]
DIGITS = ROOT / "examples/neural_array"
RECORDER = ROOT / "examples/swap_learner/record_patterns.py"
# A product and its addition for each weight of FINN's TFC.
TFC_OPERATIONS = 2 * (784 * 64 + 64 * 64 + 64 * 64 + 64 * 10)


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


Showing = Callable[[Stream, list[int]], set[int]]


def lossy(share: float) -> Showing:
    return lambda stream, pattern: stream.burst(
        [e for e in pattern if stream.random.random() >= share]
    )


def jittered(stream: Stream, pattern: list[int]) -> set[int]:
    """Each event moves by up to 2 ms, which at 20,480 events a second is 41 places."""
    places = [(i + stream.random.uniform(-41, 41), event) for i, event in enumerate(pattern)]
    places += [(i, -1) for i in [*range(-41, 0), *range(len(pattern), len(pattern) + 41)]]
    holders = set()
    for _, event in sorted(places):
        if event < 0:
            stream.noise(1)
        else:
            holders |= stream.add([event])
    stream.noise(stream.random.randint(200, 400))
    return holders


def detected(learned_from: Showing, tested_on: Showing) -> float:
    """The percentage found of 20 showings of a pattern of 32 events, after 6 to learn from."""
    found = 0
    for seed in range(10):
        train, test = Stream(seed), Stream(100 + seed)
        pattern = train.random.sample(range(1024), 32)
        for _ in range(6):
            train.noise(train.random.randrange(64))
            learned_from(train, pattern)
        bursts = [tested_on(test, pattern) for _ in range(20)]
        with tempfile.TemporaryDirectory() as name:
            for stream, flags in [(train, "--save state"), (test, "--load state --freeze")]:
                np.savetxt(Path(name, "events"), stream.events, "%d")
                args = f"run swap_learner --events events {flags} --sim model --json"
                fired = {row["packet"] for row in coreloom(args, Path(name)).json()["results"]}
        found += sum(bool(fired & holders) for holders in bursts)
    return found / 2


def sources_hardware() -> Iterator[Figure]:
    clean = lossy(0)
    for what, theirs, learned_from, tested_on in [
        ("after six presentations", "100%", clean, clean),
        ("with 40% of events lost", "98%", clean, lossy(0.4)),
        ("with 40% of events lost, in learning too", "no figure", lossy(0.4), lossy(0.4)),
        ("with 50% of events lost", "88%", clean, lossy(0.5)),
        ("with 2 ms of jitter", "96%", clean, jittered),
    ]:
        name = f"`swap_learner`: found {what} (the source: {theirs})"
        yield Figure(name, detected(learned_from, tested_on), "%")
    stream = Stream(1)
    stream.noise(20_000)
    stats = run("swap_learner", events=stream.events).json()["stats"]
    rate = 100 * stats["events"] / stats["packets"] / stats["clocks_per_packet"]
    name = "`swap_learner`: events a second at 100 MHz (the source: 5.3 million)"
    yield Figure(name, rate, "million", at_least=5.3)


def classifier(seeds: int = 3) -> Iterator[Figure]:
    def accuracy(seed: int, folder: Path) -> float:
        subprocess.run([sys.executable, RECORDER, folder, str(seed)], check=True)
        args = "run swap_learner --set preset=classifier --sim verilator --json --events"
        coreloom(f"{args} train.aedat4 --labels train.csv --save state", folder)
        rows = coreloom(f"{args} test.aedat4 --load state --freeze", folder).json()["results"]
        answers = [(row["time"], row["neuron"]) for row in rows if row["unit"] == "readout"]
        right = []
        for label, start, end in np.loadtxt(folder / "test.csv", delimiter=",", skiprows=1):
            votes = Counter(named for time, named in answers if start <= time < end)
            right.append(2 * votes[label] > votes.total())
        return 100 * sum(right) / len(right)

    with tempfile.TemporaryDirectory() as name:
        found = [accuracy(seed, Path(name)) for seed in range(seeds)]
    what = "`swap_learner` preset=classifier: three patterns in a recording named"
    yield Figure(f"{what}, mean of {seeds}", sum(found) / seeds, "%")
    yield Figure(f"{what}, worst", min(found), "%", at_least=90)


def tfc() -> Iterator[Figure]:
    """The clocks do not depend on the weights, so drawn ones stand for the published network's."""
    with tempfile.TemporaryDirectory() as name:
        script = ROOT / "tests/python/qonnx_graphs.py"
        subprocess.run([sys.executable, script, name, "tfc1"], check=True)
        np.save(Path(name, "images.npy"), np.zeros((1000, 784), np.float32))
        args = "run neural_array --network tfc1.onnx --inputs images.npy --sim verilator --json"
        default, quick = (
            coreloom(f"{args} {sets(settings)}", Path(name)).json()["stats"]["clocks_per_sample"]
            for settings in ["", "preset=throughput"]
        )
    yield Figure("`neural_array` TFC: clocks an image", default, "", at_most=290)
    what = "`neural_array` preset=throughput, TFC"
    yield Figure(f"{what}: clocks an image", quick, "")
    flags = sets("preset=throughput target=xilinx")
    cost = coreloom(f"synth neural_array {flags} --target xilinx --json").json()[0]
    yield Figure(f"{what}: LUTs under `synth_xilinx`, with LUT RAM", cost["area"], "")
    work = TFC_OPERATIONS / quick / cost["area"]
    yield Figure(f"{what}: operations a clock for each LUT (FINN: 0.45)", work, "", at_least=0.3)


def diabetes() -> Iterator[Figure]:
    ours, linear = [], []
    for seed in range(10):
        x, unseen, y, truth = train_test_split(*load_diabetes(return_X_y=True), random_state=seed)
        with tempfile.TemporaryDirectory() as name:
            np.save(Path(name, "train.npy"), np.column_stack([x, y]))
            np.save(Path(name, "inputs.npy"), unseen)
            args = "run data_generator --scale --train train.npy --inputs inputs.npy --sim model"
            rows = coreloom(f"{args} --json", Path(name)).json()["results"]
        ours.append(r2_score(truth, [row["y"][0] for row in rows]))
        linear.append(LinearRegression().fit(x, y).score(unseen, truth))
    what = "`data_generator` diabetes: R²"
    yield Figure(f"{what}, mean of 10", sum(ours) / 10, "", at_least=0.3)
    yield Figure(f"{what}, worst", min(ours), "")
    yield Figure(f"{what} of a linear fit, mean of 10", sum(linear) / 10, "")


def recording_memory() -> Figure:
    """For a CSV file with times, which the results look up."""
    draw = random.Random(1)

    def megabytes(count: int) -> float:
        rows = (f"{t},{draw.randrange(32)},{draw.randrange(16)},{t % 2}" for t in range(count))
        return run("swap_learner", events=["t,x,y,p", *rows]).megabytes

    # The first run builds the model, and the compiler's memory would count.
    _, short, long = map(megabytes, [1000, 20_000, 200_000])
    return Guard(
        "`swap_learner`: memory for ten times the recording", long / short, "×", at_most=1.1
    )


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
    yield from sources_hardware()
    yield from classifier()
    yield recording_memory()
    yield from digits()
    yield from tfc()
    yield from curve()
    yield from diabetes()
    for core in ["swap_learner", "neural_array", "data_generator"]:
        yield Guard(f"`{core}`: generate", generate(core).seconds, "s", at_most=0.5)
        # The runs above have built the models, so no compiler's memory counts here.
        ratio = long_stream(core, 10).megabytes / long_stream(core, 1).megabytes
        yield Guard(f"`{core}`: memory for ten times the stream", ratio, "×", at_most=1.1)
