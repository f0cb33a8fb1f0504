"""Runs benchmark modules, and merges their rows into the manual's tables."""

import argparse
import importlib
import pkgutil
import re
import sys
from pathlib import Path
from typing import Any

from . import ROOT, SHORT, Claim, Cost, Figure, Guard, Peer, coreloom, sets


def bound(value: float, most: float | None, least: float | None, unit: str = "") -> list[str]:
    limits = [("≤", most, most is None or value <= most), ("≥", least, not least or value >= least)]
    return [
        f"{sign} {limit:,g}{unit}" + ("" if met else f" {SHORT}")
        for sign, limit, met in limits
        if limit is not None
    ]


def design_cell(cost: Cost) -> str:
    return f"`{cost.core}` {cost.settings}".strip()


def synthesise(cost: Cost, route: bool) -> dict[str, Any]:
    flags = f"--target {cost.target} {sets(f'target={cost.target} {cost.settings}')}"
    flags += f" --route --seeds {cost.seeds}" * route + " --sites" * cost.sites
    flags += f" --device {cost.device}" * bool(cost.device)
    found: dict[str, Any] = coreloom(f"synth {cost.core} {flags} --json").json()[0]
    return found | ({} if cost.latency is None else {"latency": cost.latency})


def part_cell(cost: Cost) -> str:
    device = cost.device or {"ice40": "hx8k", "ecp5": "25k"}[cost.target]
    return cost.target + f" {device}" * cost.route + ", no wide LUTs" * cost.sites


def stored_clock(cost: Cost) -> float | None:
    """The clock that the cost table has for this design."""
    start = f"| {design_cell(cost)} | {part_cell(cost)} |"
    rows = (line for line in page_of("costs").read_text().splitlines() if line.startswith(start))
    return next((float(row.split("|")[8].split()[0]) for row in rows), None)


def cost_row(cost: Cost, found: dict[str, Any]) -> list[str]:
    mhz = found.get("mhz", 0.0)
    targets = bound(found["area"], cost.max_area, None, " in area")
    targets += bound(found.get("placed_cells") or 0, cost.max_cells, None, " placed cells")
    targets += bound(found["flip_flops"], cost.max_flip_flops, None, " flip-flops")
    targets += bound(mhz, None, cost.min_mhz, " MHz")
    targets += bound(found["multipliers"], cost.max_multipliers, None, " multipliers")
    return [
        design_cell(cost),
        part_cell(cost),
        *(f"{found[cell]:,}" for cell in ("area", "flip_flops", "block_rams", "multipliers")),
        "" if found["latency"] is None else str(found["latency"]),
        f"{mhz:.1f}{' (seed 1)' * (cost.seeds == 1)}" if cost.route else "",
        ", ".join(targets),
    ]


def verdict(ratio: float, noise: float, more: str, less: str, same: str) -> str:
    return same if abs(ratio - 1) < noise else f"{more if ratio > 1 else less} ({ratio:.2f}×)"


def peer_row(cost: Cost, peer: Peer, found: dict[str, Any]) -> list[str]:
    def pair(ours: float | None, theirs: float | None, places: int = 0) -> str:
        return " : ".join("?" if n is None else f"{n:,.{places}f}" for n in (ours, theirs))

    area = (found.get("placed_cells") or found["area"]) / cost.work
    flip_flops = None if peer.flip_flops is None else peer.flip_flops / peer.work
    outcome = [verdict(area * peer.work / peer.area, 0.03, "**larger**", "smaller", "as large")]
    if peer.mhz:
        noise = 0.03 if cost.target == "ice40" else 0.08
        outcome.append(verdict(found["mhz"] / peer.mhz, noise, "faster", "**slower**", "as fast"))
    return [
        design_cell(cost),
        f"{peer.name}. {peer.differs}".strip(),
        pair(area, peer.area / peer.work),
        pair(found["flip_flops"] / cost.work, flip_flops),
        pair(found["block_rams"], peer.block_rams),
        pair(found["multipliers"], peer.multipliers),
        pair(found["latency"], peer.latency),
        pair(found["mhz"], peer.mhz, 1) if peer.mhz else "",
        ", ".join(outcome),
    ]


def measure(cost: Cost, area_only: bool) -> bool:
    """Stores the design's rows, and returns whether its targets are met."""
    mhz = stored_clock(cost) if area_only and cost.route and not cost.peer else None
    found = synthesise(cost, cost.route and mhz is None) | ({"mhz": mhz} if mhz else {})
    if cost.peer:
        store("peers", peer_row(cost, cost.peer, found), 1)
    return store("costs", cost_row(cost, found), 2)


def figure_row(figure: Figure) -> list[str]:
    value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
    target = ", ".join(bound(figure.value, figure.at_most, figure.at_least))
    return [figure.what, f"{value} {figure.unit}".strip(), target]


def claim_row(claim: Claim) -> list[str]:
    places = 1 if claim.unit == "%" and abs(claim.ours) >= 2 else 2
    places = 0 if isinstance(claim.ours, int) else places
    what = f"{claim.what} ({claim.unit})" if claim.unit else claim.what
    return [claim.source, what, claim.theirs, f"{claim.ours:,.{places}f}"]


def page_of(table: str) -> Path:
    pages = ROOT.glob("docs/**/*.md")
    return next(page for page in pages if f"<!-- bench: {table} -->" in page.read_text())


def markdown(row: list[str]) -> str:
    return f"| {' | '.join(row)} |"


def show(row: list[str]) -> bool:
    """Prints `row`, and returns whether its targets are met."""
    print(markdown(row), flush=True)
    return SHORT not in markdown(row)


def store(table: str, row: list[str], key_cells: int) -> bool:
    """Puts `row` in place of the one with its first cells. Returns whether its targets are met."""

    def key(line: str) -> list[tuple[str, int]]:
        cells = "|".join(line.split("|")[1 : key_cells + 1])
        return [(text, int(digits or 0)) for text, digits in re.findall(r"(\D*)(\d*)", cells)]

    line = markdown(row)
    opening, page = f"<!-- bench: {table} -->\n", page_of(table)
    before, rest = page.read_text().split(opening)
    old, after = rest.split("<!-- end -->", 1)
    head, rule, *rows = old.splitlines()
    rows = sorted([line, *(other for other in rows if key(other) != key(line))], key=key)
    body = "\n".join([head, rule, *rows])
    page.write_text(f"{before}{opening}{body}\n<!-- end -->{after}")
    return show(row)


def main() -> int:
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in found if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("modules", nargs="*", metavar="MODULE", help=", ".join(known))
    parser.add_argument("--match", metavar="TEXT", help="only rows whose design has this text")
    parser.add_argument("--figures", action="store_true", help="only the other figures")
    parser.add_argument("--claims", action="store_true", help="only the publications' figures")
    parser.add_argument("--area", action="store_true", help="route only the rows with a peer")
    args = parser.parse_args()
    if unknown := set(args.modules) - set(known):
        parser.error(f"no module {', '.join(unknown)}; choose from {', '.join(known)}")
    met = []
    for name in args.modules or known:
        module = importlib.import_module(f"{__package__}.{name}")
        for cost in [] if args.figures or args.claims else getattr(module, "COSTS", []):
            if (args.match or "") in design_cell(cost).replace("`", ""):
                met.append(measure(cost, args.area))
        if args.area:
            continue
        if hasattr(module, "evidence") and not (args.figures or args.claims):
            met.extend(store("evidence", row, 1) for row in module.evidence(args.match or ""))
        if args.match is None and not args.figures:
            for claim in getattr(module, "claims", list)():
                store(claim.table, claim_row(claim), 2)
        if args.match is None and not args.claims:
            for figure in getattr(module, "figures", list)():
                row = figure_row(figure)
                met.append(show(row) if isinstance(figure, Guard) else store("figures", row, 1))
    print(f"{met.count(True)} rows meet their targets, {met.count(False)} fall short")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
