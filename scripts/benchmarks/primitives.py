"""The encoder, max tree and popcount on iCE40, against the best peer at each size."""

from collections.abc import Iterator

from . import Cost, Figure, Peer, coreloom

AXIS, TREE, SUM = "verilog-axis 48ff7a7", "A plain `>` tree", "A plain sum"


def against(
    core: str, size: str, name: str, cells: int, mhz: float, speed: float, area: float = 0
) -> list[Cost]:
    """Both goals at one size. Each target is a ratio to the peer's clock, or 0 for none.

    The one for `area` must be met in no more cells than the peer's.
    """
    goals = {"speed": speed} if core == "popcount" else {"speed": speed, "area": area}
    return [
        Cost(
            core,
            f"{size} optimize={goal}",
            "ice40",
            max_cells=cells if ratio and goal == "area" else None,
            min_mhz=round(ratio * mhz, 1) if ratio else None,
            peer=Peer(name, cells, latency=0, mhz=mhz, flip_flops=0),
        )
        for goal, ratio in goals.items()
    ]


COSTS = [
    *against("priority_encoder", "width=32 priority=msb", AXIS, 72, 217.1, 0),
    *against("priority_encoder", "width=64 priority=msb", AXIS, 147, 167.3, 1.15),
    *against("priority_encoder", "width=256 priority=msb", AXIS, 573, 103.7, 1.17, area=1.1),
    *against("max_tree", "inputs=8", TREE, 273, 71.4, 1.15),
    *against("max_tree", "inputs=17", TREE, 631, 42.6, 1.35, area=1.15),
    *against("popcount", "width=64", SUM, 190, 83.3, 0),
    *against("popcount", "width=256", SUM, 779, 55.9, 1.1),
    Cost("popcount", "width=256 stages=4", "ice40"),
]


def figures() -> Iterator[Figure]:
    args = "synth popcount --set width=256 --set target=ice40 --route --json --set stages="
    plain, piped = (coreloom(f"{args}{stages}").json()[0]["mhz"] for stages in (0, 4))
    what = "`popcount` of 256 bits on iCE40: clock with 4 stages over none"
    yield Figure(what, piped / plain, "×", at_least=2.5)
