"""How near `clock_mhz` comes, on sizes that its delays were not fitted to."""

from collections.abc import Iterator

from . import Figure, coreloom, sets

UNIT = "formats=fp16 lanes=3 devices=1"
REQUESTS = [
    ("priority_encoder", "width=200", 140, 140),
    ("priority_encoder", "width=96 optimize=area", 180, 180),
    ("max_tree", "inputs=12 width=10", 100, 120),
    ("max_tree", "inputs=24 width=8 index=true optimize=area", 130, 150),
    ("popcount", "width=100", 170, 170),
    ("popcount", "width=400", 110, 120),
    ("multiplier", "width=12 leaf=wallace", 120, 140),
    ("multiplier", "width=24", 65, 90),
    ("matrix_unit", UNIT, 40, 50),
    ("matrix_unit", UNIT, 65, 100),
]


def figures() -> Iterator[Figure]:
    ratios = []
    for core, settings, *clocks in REQUESTS:
        for target, mhz in zip(("ice40", "ecp5"), clocks, strict=True):
            keys = sets(f"{settings} target={target} clock_mhz={mhz}")
            routed = coreloom(f"synth {core} {keys} --route --seeds 1 --json").json()[0]["mhz"]
            print(f"{core} {settings} on {target}: {routed} MHz for {mhz}", flush=True)
            ratios.append(routed / mhz)
    ratios.sort()
    what = f"`clock_mhz`, {len(ratios)} requests on iCE40 and ECP5 (seed 1)"
    met = 100 * sum(ratio >= 0.9 for ratio in ratios) / len(ratios)
    yield Figure(f"{what}: routed at 90% of the request or more", met, "%", at_least=90)
    yield Figure(f"{what}: routed over requested, least", ratios[0], "×")
    yield Figure(f"{what}: routed over requested, median", ratios[len(ratios) // 2], "×")
