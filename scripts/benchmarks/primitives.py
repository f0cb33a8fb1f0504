"""The encoder, max tree and popcount on iCE40, against the best peer at each size."""

from collections.abc import Iterator

from . import Cost, Figure, coreloom

AXIS, TREE, SUM = "verilog-axis 48ff7a7", "a plain `>` tree", "a plain sum"


def against(
    core: str, size: str, peer: str, luts: int, mhz: float, area: float, speed: float
) -> list[Cost]:
    """Both goals at one size. A ratio of 0 sets no target."""
    return [
        Cost(
            core,
            f"{size} optimize={goal}",
            "ice40",
            max_luts=int(area * luts) if area and goal == "area" else None,
            min_mhz=round(speed * mhz, 1) if speed and goal == "speed" else None,
            peer=peer,
            peer_luts=luts,
            peer_mhz=mhz,
        )
        for goal in ("speed", "area")
    ]


COSTS = [
    *against("priority_encoder", "width=32 priority=msb", AXIS, 37, 217.1, 0, 0),
    *against("priority_encoder", "width=64 priority=msb", AXIS, 81, 167.3, 0.97, 1.15),
    *against(
        "priority_encoder",
        "width=256 priority=msb",
        f"{AXIS} (LUTs), PULP common_cells (MHz)",
        313,
        105.6,
        0.97,
        1.15,
    ),
    *against("max_tree", "inputs=8", TREE, 132, 71.4, 0, 1.15),
    *against("max_tree", "inputs=17", TREE, 329, 42.6, 1, 1.35),
    *against("popcount", "width=64", SUM, 122, 83.3, 0, 0),
    *against("popcount", "width=256", SUM, 521, 55.9, 0.8, 1.1),
    Cost("popcount", "width=256 stages=4", "ice40"),
]


def figures() -> Iterator[Figure]:
    args = "synth popcount --set width=256 --set target=ice40 --route --json --set stages="
    plain, piped = (coreloom(f"{args}{stages}").json()[0]["mhz"] for stages in (0, 4))
    what = "`popcount` of 256 bits on iCE40: clock with 4 stages over none"
    yield Figure(what, piped / plain, "×", at_least=2.5)
