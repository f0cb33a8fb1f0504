"""Builds the LiteX module of each design in the folder given, and compares it with its ports."""

import json
import runpy
import sys
from pathlib import Path

import migen
from litex.build.generic_platform import GenericPlatform

for path in sorted(Path(sys.argv[1]).glob("*/*_litex.py")):
    name, platform = path.parent.name, GenericPlatform("none", [])
    module = runpy.run_path(str(path))[name.title().replace("_", "") + "Core"](platform)
    (instance,) = (it for it in module.get_fragment().specials if isinstance(it, migen.Instance))
    kinds = {migen.Instance.Input: "input", migen.Instance.Output: "output"}
    clocks = ("clk", "rst", "rst_n")
    linked = {
        (it.name, kinds[type(it)], 1 if it.name in clocks else len(it.expr))
        for it in instance.items
    }
    ports = json.loads(path.with_name(f"{name}.interface.json").read_text())["ports"]
    assert linked == {(it["name"], it["direction"], it["width"]) for it in ports}, path
    assert {Path(it[0]) for it in platform.sources} == set(path.parent.resolve().glob("*.v"))
    print(name)
