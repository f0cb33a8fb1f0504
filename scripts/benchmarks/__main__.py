"""Runs benchmark modules, and merges their rows into the manual's tables."""

import argparse
import importlib
import pkgutil
import re
import sys
from pathlib import Path

from . import ROOT, SHORT, Claim, Cost, Figure, coreloom, sets


def bound(value: float, most: float | None, least: float | None, unit: str = "") -> list[str]:
    limits = [("≤", most, most is None or value <= most), ("≥", least, not least or value >= least)]
    return [
        f"{sign} {limit:,g}{unit}" + ("" if met else f" {SHORT}")
        for sign, limit, met in limits
        if limit is not None
    ]


def design_cell(cost: Cost) -> str:
    return f"`{cost.core}` {cost.settings}".strip()


def cost_row(cost: Cost) -> list[str]:
    flags = f"--target {cost.target} {sets(f'target={cost.target} {cost.settings}')}"
    flags += f" --route --seeds {cost.seeds}" * cost.route + " --sites" * cost.sites
    flags += f" --device {cost.device}" * bool(cost.device)
    (found,) = coreloom(f"synth {cost.core} {flags} --json").json()
    luts, mhz = found.get("lut_sites", found["luts"]), found.get("mhz", 0.0)
    peer = [cost.peer] * bool(cost.peer)
    if cost.peer_luts:
        peer.append(f"{cost.peer_luts:,} LUTs ({luts / cost.peer_luts:.2f}×)")
    if cost.peer_mhz:
        peer.append(f"{cost.peer_mhz} MHz ({mhz / cost.peer_mhz:.2f}×)")
    targets = bound(luts, cost.max_luts, None, " LUTs") + bound(mhz, None, cost.min_mhz, " MHz")
    targets += bound(found["multipliers"], cost.max_multipliers, None, " multipliers")
    return [
        design_cell(cost),
        f"{cost.target} {found.get('device', '')}".strip() + ", sites" * cost.sites,
        f"{luts:,}",
        *(f"{found[cell]:,}" for cell in ("flip_flops", "block_rams", "multipliers")),
        f"{mhz:.1f}{' (seed 1)' * (cost.seeds == 1)}" if cost.route else "",
        ", ".join(peer),
        ", ".join(targets),
    ]


def figure_row(figure: Figure) -> list[str]:
    value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
    target = ", ".join(bound(figure.value, figure.at_most, figure.at_least))
    return [figure.what, f"{value} {figure.unit}".strip(), target]


def claim_row(claim: Claim) -> list[str]:
    places = 1 if claim.unit == "%" and abs(claim.ours) >= 2 else 2
    what = f"{claim.what} ({claim.unit})" if claim.unit else claim.what
    return [claim.source, what, claim.theirs, f"{claim.ours:,.{places}f}"]


def store(table: str, row: list[str], key_cells: int) -> bool:
    """Puts `row` in place of the one with its first cells. Returns whether its targets are met."""

    def key(line: str) -> list[tuple[str, int]]:
        cells = "|".join(line.split("|")[1 : key_cells + 1])
        return [(text, int(digits or 0)) for text, digits in re.findall(r"(\D*)(\d*)", cells)]

    line = f"| {' | '.join(row)} |"
    print(line, flush=True)
    opening = f"<!-- bench: {table} -->\n"
    (page,) = (page for page in ROOT.glob("docs/**/*.md") if opening in page.read_text())
    before, rest = page.read_text().split(opening)
    old, after = rest.split("<!-- end -->", 1)
    head, rule, *rows = old.splitlines()
    rows = sorted([line, *(other for other in rows if key(other) != key(line))], key=key)
    body = "\n".join([head, rule, *rows])
    page.write_text(f"{before}{opening}{body}\n<!-- end -->{after}")
    return SHORT not in line


def main() -> int:
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in found if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("modules", nargs="*", metavar="MODULE", help=", ".join(known))
    parser.add_argument("--match", metavar="TEXT", help="only rows whose design has this text")
    parser.add_argument("--figures", action="store_true", help="only the other figures")
    parser.add_argument("--claims", action="store_true", help="only the publications' figures")
    args = parser.parse_args()
    if unknown := set(args.modules) - set(known):
        parser.error(f"no module {', '.join(unknown)}; choose from {', '.join(known)}")
    met = []
    for name in args.modules or known:
        module = importlib.import_module(f"{__package__}.{name}")
        for cost in [] if args.figures or args.claims else getattr(module, "COSTS", []):
            if (args.match or "") in design_cell(cost).replace("`", ""):
                met.append(store("costs", cost_row(cost), 2))
        if hasattr(module, "evidence") and not (args.figures or args.claims):
            met.extend(store("evidence", row, 1) for row in module.evidence(args.match or ""))
        if args.match is None and not args.figures:
            for claim in getattr(module, "claims", list)():
                store("claims", claim_row(claim), 2)
        if args.match is None and not args.claims:
            for figure in getattr(module, "figures", list)():
                met.append(store("figures", figure_row(figure), 1))
    print(f"{met.count(True)} rows meet their targets, {met.count(False)} fall short")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
