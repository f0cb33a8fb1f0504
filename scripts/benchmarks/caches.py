"""The caches: cost, speed on long traces, and each publication's figures beside ours."""

import functools
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import fmean
from typing import Any

from . import ROOT, Claim, Cost, Figure, Guard, Peer, coreloom, generate, sets

SHAPE = "size_bytes=8192 ways=2 line_bytes=64 counters=false"
PREDICTORS = "btb_entries=16 btb_ways=1 direction_entries=64 ras_entries=2 queue_depth=4"
DATA_PEER = Peer("VexRiscv's data cache", 787, latency=2, mhz=126.6, flip_flops=370, block_rams=4)
CODE_PEER = Peer(
    "VexRiscv's instruction cache", 796, latency=2, mhz=109.4, flip_flops=271, block_rams=4
)
SMALL_FETCH = f"{SHAPE} fetch_bytes=4 way_policy=parallel {PREDICTORS}"
COSTS = [
    Cost(
        "data_cache",
        f"{SHAPE} lookup=parallel write_policy=through",
        max_area=780,
        min_mhz=130,
        latency=2,
        peer=replace(DATA_PEER, differs="Both write through."),
    ),
    Cost(
        "data_cache",
        f"{SHAPE} lookup=parallel",
        max_area=950,
        min_mhz=127,
        latency=2,
        peer=replace(DATA_PEER, differs="It writes through; ours writes back."),
    ),
    Cost(
        "fetch_cache",
        f"{SMALL_FETCH} latency=2",
        max_area=1800,
        min_mhz=110,
        latency=2,
        peer=replace(CODE_PEER, differs="It has no branch predictor."),
    ),
    Cost("fetch_cache", "preset=soft_cpu"),
    *(Cost(core, seeds=1, min_mhz=60) for core in ("data_cache", "cam_cache", "fetch_cache")),
    Cost("cam_cache", "latency=3", min_mhz=90),
    Cost("fetch_cache", "latency=2", min_mhz=90),
]

TRACES = ROOT / "target/traces"
WORDS = "/usr/share/dict/american-english"
COUNT_WORDS = "$n{lc substr $_, 0, 4}++ while <>; print join ' ', sort keys %n"
PROGRAMS = {
    "gzip": f"gzip -c {WORDS}",
    "bzip2": f"bzip2 -1 -c {WORDS}",
    "perl": f'perl -e "$COUNT_WORDS" {WORDS}',
    "cc1": "$(gcc -print-prog-name=cc1) -quiet -O2 -imultiarch $(gcc -dumpmachine) -o - source.c",
}
LINES, HEAD, TAIL = 14_000_000, 300_000, 1_200_000
Stats = dict[str, Any]


def record() -> None:
    """Leaves NAME.gz, the start of each program's trace, and NAME.window, both ends of that.

    The head fills the cache. In an empty one, a loop's hot lines would all start in way 0.
    """
    TRACES.mkdir(parents=True, exist_ok=True)
    (TRACES / "source.c").write_text("#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n")
    lackey = "valgrind --tool=lackey --trace-mem=yes --vex-guest-chase=no --log-fd=3"
    environment = {"PATH": "/usr/bin:/bin", "PERL_HASH_SEED": "0", "COUNT_WORDS": COUNT_WORDS}
    for name, command in PROGRAMS.items():
        if not (TRACES / f"{name}.window").exists():
            script = f"""{lackey} {command} 3>&1 >/dev/null | head -n {LINES} | gzip -1 > {name}.gz
                gzip -dc {name}.gz | sed '{HEAD + 1},{LINES - TAIL}d' > part
                test $(wc -l < part) -eq {HEAD + TAIL} && mv part {name}.window"""
            subprocess.run(["sh", "-c", script], cwd=TRACES, env=environment, check=True)


@functools.cache
def run(core: str, settings: str, energy: str, shared: bool = False) -> list[Stats]:
    """The statistics of each program; or, if they are `shared`, of all at once."""
    together = f"{' '.join(f'{name}.gz' for name in PROGRAMS)} --l1"
    traces = [together] if shared else [f"{name}.window" for name in PROGRAMS]
    args = f"run {core} {sets(settings)} --energy {energy} --extrapolate --json --trace"
    return [coreloom(f"{args} {trace}", TRACES).json()["stats"] for trace in traces]


def percent(runs: list[Stats], part: str, whole: str) -> float:
    return 100 * fmean(stats[part] / stats[whole] for stats in runs)


def saving(
    runs: list[Stats], bases: list[Stats], cost: Callable[[Stats], float] = lambda s: s["energy"]
) -> float:
    return 100 * fmean(1 - cost(own) / cost(base) for own, base in zip(runs, bases, strict=True))


def clocks(stats: Stats) -> float:
    """The time of an in-order processor that loses only what the RTL's stall counters count."""
    return float(stats.get("estimated_cycles") or stats["instructions"] + stats["stall_cycles"])


def slowdown(runs: list[Stats], bases: list[Stats]) -> float:
    return -saving(runs, bases, clocks)


def energy_delay(stats: Stats) -> float:
    return float(stats["energy"] * clocks(stats))


def accuracy(runs: list[Stats]) -> float:
    """The loads that hit on their first probe, among those that hit."""
    return 100 * fmean(1 - s["mispredicts"] / (s["loads"] - s["load_misses"]) for s in runs)


def holiswap() -> Iterator[Claim]:
    def cache(settings: str, swaps: bool) -> list[Stats]:
        swap = f"holiswap={str(swaps).lower()}"
        return run("data_cache", f"preset=holiswap {settings} {swap}", "holiswap")

    def wires(stats: Stats) -> float:
        lengths, swaps = [1.6, 4.7, 6.8, 9.9], stats.get("swaps", [0] * 4)
        ways = zip(lengths, stats["served"], swaps, strict=True)
        return float(sum(wire * served + 2 * (wire + 1.6) * moved for wire, served, moved in ways))

    claim = functools.partial(Claim, "HoLiSwap")
    for settings, what, theirs in [
        ("", "`sequential`", "25.7"),
        ("lookup=parallel", "`parallel`", "12.1"),
        ("l0_bytes=1024", "an L0", "4.74"),
    ]:
        yield claim(
            f"saving with {what}", theirs, saving(cache(settings, True), cache(settings, False))
        )
    swapping, plain = cache("lookup=parallel", True), cache("lookup=parallel", False)
    yield claim(
        "slowdown with `parallel`; a swap takes 18 clocks",
        "under 0.13, with 4",
        slowdown(swapping, plain),
    )
    yield claim("energy-delay saving with `parallel`", "", saving(swapping, plain, energy_delay))
    code = "size_bytes=32768 line_bytes=64 way_policy=parallel"
    swapping, plain = (
        run("fetch_cache", f"{code} holiswap={it}", "holiswap") for it in ("true", "false")
    )
    yield claim("instruction cache: saving", "11.6", saving(swapping, plain))
    yield claim("instruction cache: slowdown", "", slowdown(swapping, plain))
    yield claim("saving in wires alone", "41.1", saving(cache("", True), cache("", False), wires))
    static, table = cache("lookup=static0", True), cache("lookup=pc", False)
    yield claim("saving of `static0` over `pc` without swaps", "22.1", saving(static, table))
    yield claim("slowdown of `static0` over `pc` without swaps", "0.3", slowdown(static, table))
    yield claim("accuracy of `static0`", "67.8", accuracy(static))
    yield claim("accuracy of `pc` without swaps", "81.8", accuracy(table))


def selective_dm() -> Iterator[Claim]:
    def cache(lookup: str, mapped: bool = False) -> list[Stats]:
        return run(
            "data_cache", f"lookup={lookup} selective_dm={str(mapped).lower()}", "selective_dm"
        )

    claim, base, both = (
        functools.partial(Claim, "Selective DM"),
        cache("parallel"),
        cache("pc", True),
    )
    for runs, what, theirs, slower in [
        (cache("sequential"), "`sequential`", 68, 11),
        (cache("pc"), "`pc`", 63, 2.9),
        (cache("xor"), "`xor`, an upper bound", 64, 2.3),
        (cache("parallel", True), "selective `parallel`", 59, 2.0),
        (both, "selective `pc`", 69, 2.4),
        (cache("sequential", True), "selective `sequential`", 73, 3.4),
    ]:
        yield claim(f"energy-delay saving of {what}", str(theirs), saving(runs, base, energy_delay))
        yield claim(f"slowdown of {what}", str(slower), slowdown(runs, base))
    yield claim("accuracy of `pc`", "60", accuracy(cache("pc")))
    yield claim("loads that are rightly direct-mapped", "77", percent(both, "dm_correct", "loads"))
    yield claim("miss rate with it, which is not priced", "", percent(both, "misses", "accesses"))
    yield claim("miss rate without it", "", percent(base, "misses", "accesses"))


def last_level() -> Iterator[Claim]:
    def cache(preset: str, settings: str = "") -> list[Stats]:
        return run("data_cache", f"preset={preset} {settings}", preset, shared=True)

    def product(stats: Stats) -> float:
        return float(stats["energy"] * stats["delay"])

    def waited(stats: Stats) -> float:
        return float(stats["instructions"] + stats["delay"])

    claim, partial = functools.partial(Claim, "Embedded way prediction"), cache("embedded_way")
    yield claim(
        "accuracy with 0 bits", "30 to 65", accuracy(cache("embedded_way", "partial_bits=0"))
    )
    yield claim("accuracy with 7 bits", "over 90", accuracy(partial))
    sequential = cache("embedded_way", "lookup=sequential")
    # The paper's 11% is of all energy, leakage included. Table I has the dynamic energy alone.
    what = "dynamic energy over `sequential`; Table I has a right prediction's"
    yield claim(what, "13.8", -saving(partial, sequential))
    faster = 100 * (waited(sequential[0]) / waited(partial[0]) - 1)
    yield claim("speed-up over `sequential`", "6.6", faster)
    for size, settings in [("4 MiB", ""), ("256 KiB", "size_bytes=262144")]:
        own, base = cache("wadd", settings), cache("wadd", f"{settings} lookup=parallel")
        rows = [
            ("accuracy", "92.5", percent(own, "wadd_correct", "wadd_on_hits")),
            ("hits while on", "92.3", 100 * own[0]["wadd_on_hits"] / sum(own[0]["served"])),
            ("energy-delay saving", "13.5", saving(own, base, product)),
        ]
        for what, theirs, ours in rows:
            yield Claim("Way access dominance", f"{size}: {what}", theirs * (not settings), ours)
    dominant, base = cache("wadd"), cache("wadd", "lookup=parallel")
    segmented = "lookup=partial_tag inhibit=false gate_tags=true partial_bits=4"
    for rival, settings, theirs in [
        ("`way_halt`", "lookup=way_halt halt_mru=true", ""),
        ("segmented tags", segmented, "1.1 to 2"),
    ]:
        claim, own = functools.partial(Claim, "Way access dominance"), cache("wadd", settings)
        yield claim(f"4 MiB: energy over that of {rival}", theirs, -saving(dominant, own))
        yield claim(
            f"4 MiB: energy-delay saving over {rival}", "above 0", saving(dominant, own, product)
        )
    yield claim("4 MiB: slowdown", "", slowdown(dominant, base))
    recent = accuracy(cache("wadd", "lookup=mru"))
    yield Claim("Way access dominance", "4 MiB: accuracy of `mru`", "41", recent)


def cam() -> Iterator[Claim]:
    found = []

    def dear_cam(stats: Stats) -> float:
        """The energy where a CAM bit costs ten SRAM bits, not five."""
        return float(stats["energy"] + 5 * stats["cam_bits_searched"])

    for side, settings, misses, fewer in [
        ("data", "", (0.66, 0.91), ("11.6", "5.0")),
        ("code", "read_only=true", (0.42, 0.43), ("10.7", "8.6")),
    ]:
        own, lphac, full = (
            run("cam_cache", f"preset={preset} {settings}", "okabe")
            for preset in ("okabe", "lphac", "full_cam")
        )
        for what, theirs, ours in [
            ("miss rate", str(misses[0]), percent(own, "misses", "accesses")),
            ("miss rate of `lphac`", str(misses[1]), percent(lphac, "misses", "accesses")),
            ("misses that `lphac`'s CAM finds", "", percent(lphac, "cam_misses", "misses")),
            ("saving over `lphac`", "above 0", saving(own, lphac)),
            ("saving over `full_cam`", "above 0", saving(own, full)),
        ]:
            yield Claim("Generational CAM", f"{side}: {what}", theirs, ours)
        for ways, theirs, level in zip((4, 8), fewer, ("about 0", "above 0"), strict=True):
            # Without CAM bits, every way is a candidate: a plain cache of the same 8 KiB.
            shape = f"cam_bits=0 ways={ways} gen1_ways={ways} sets={256 // ways}"
            plain = run("cam_cache", f"{shape} {settings}", "okabe")
            claim = functools.partial(Claim, "Generational CAM")
            yield claim(
                f"{side}: fewer misses than {ways} ways",
                theirs,
                saving(own, plain, lambda s: s["misses"]),
            )
            yield claim(
                f"{side}: saving over {ways} ways at alpha = 10",
                level,
                saving(own, plain, dear_cam),
            )
        yield Claim(
            "Generational CAM", f"{side}: slowdown against `full_cam`", "", slowdown(own, full)
        )
        found.append(percent(lphac, "cam_misses", "misses"))
    what = "mean of both: misses that `lphac`'s CAM finds"
    yield Claim("Generational CAM", what, "85, quoted from Zhang", fmean(found))


def fetch() -> Iterator[Claim]:
    def unit(preset: str, energy: str, settings: str = "") -> list[Stats]:
        return run("fetch_cache", f"preset={preset} {settings}", energy)

    claim, sawp = functools.partial(Claim, "Set-and-way prediction"), unit("sawp", "sawp")
    yield claim("rightly hinted fetches", "over 92", percent(sawp, "hint_right", "fetches"))
    base = unit("sawp", "sawp", "way_policy=parallel")
    yield claim("energy-delay saving", "64", saving(sawp, base, energy_delay))
    yield claim("slowdown", "under 0.5", slowdown(sawp, base))

    claim, both = functools.partial(Claim, "Way-predicting BTB"), []
    base = unit("wp_btb_base", "wp_btb", "way_policy=parallel")
    yield claim("`wp_btb`: slowdown", "0.1", slowdown(unit("wp_btb", "wp_btb"), base))
    for name, theirs in [
        ("", "74.2"),
        ("_base", ""),
        ("_1_3", "68.3"),
        ("_2_2", "71.6"),
        ("_3_1", "71.3"),
    ]:
        runs = unit(f"wp_btb{name}", "wp_btb")
        yield claim(
            f"`wp_btb{name}`: saving in the cache",
            theirs,
            100 - percent(runs, "whole_reads", "fetches"),
        )
        both.append(
            [
                saving([own], [other], energy_delay) / 100
                for own, other in zip(runs, base, strict=True)
            ]
        )
        yield claim(f"`wp_btb{name}`: energy-delay saving with the BTB", "", 100 * fmean(both[-1]))
    best = 100 * fmean(max(program) for program in zip(*both, strict=True))
    yield claim("the best of them for each program", "65", best)
    for name, theirs in [("", "62.4"), ("_any_branch", "33.3"), ("_taken", "29.2")]:
        ours = 100 - percent(unit(f"footprint{name}", "footprint"), "energy", "fetches")
        yield Claim("Way footprints", f"`footprint{name}`: saving", theirs, ours)
    every, taken = unit("footprint", "footprint"), unit("footprint_taken", "footprint")
    yield Claim(
        "Way footprints",
        "`footprint`: slowdown against `footprint_taken`",
        "0.1",
        slowdown(every, taken),
    )
    claim, base = (
        functools.partial(Claim, "Filter cache"),
        unit("filter_con", "filter", "filter=none"),
    )
    for name, printed, slower, larger in [
        ("con", "43.8 56.2 65.8", "15.0", ("57.7", "11.3")),
        ("cep", "25.3 32.7 79.6", "8.0", ("75.1", "6.3")),
        ("nfp", "34.3 7.7 73.1", "1.2", ("64.3", "1.1")),
    ]:
        runs = unit(f"filter_{name}", "filter", "filter_bytes=512")
        yield claim(
            f"`{name}` of 512 bytes: energy left", larger[0], percent(runs, "energy", "fetches")
        )
        yield claim(f"`{name}` of 512 bytes: slowdown", larger[1], slowdown(runs, base))
        runs = unit(f"filter_{name}", "filter")
        yield claim(f"`{name}`: slowdown", slower, slowdown(runs, base))
        yield claim(f"`{name}`: energy-delay saving", "", saving(runs, base, energy_delay))
        counters = {"hits": "filter_hits", "misses": "filter_misses", "energy left": "energy"}
        for (what, counter), theirs in zip(counters.items(), printed.split(), strict=True):
            yield Claim(
                "Filter cache", f"`{name}`: {what}", theirs, percent(runs, counter, "fetches")
            )


def claims() -> Iterator[Claim]:
    record()
    for technique in (holiswap, selective_dm, fetch, last_level, cam):
        yield from technique()


def figures() -> Iterator[Figure]:
    for core in ("data_cache", "cam_cache", "fetch_cache"):
        yield Guard(f"`{core}`: generate", generate(core).seconds, "s", at_most=0.5)
