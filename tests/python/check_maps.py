"""Compiles the SystemRDL of each design in a folder, and compares it with the JSON and the C."""

import json
import re
import sys
from pathlib import Path

from systemrdl import RDLCompiler

for path in sorted(Path(sys.argv[1]).glob("*/*.rdl")):
    compiler = RDLCompiler()
    compiler.compile_file(str(path))
    theirs = list(compiler.elaborate().top.registers())
    ours = json.loads(path.with_suffix(".interface.json").read_text())["host"]["registers"]
    offsets = re.findall(r"#define \w+_OFFSET (0x\w+)u", path.with_suffix(".h").read_text())
    assert [int(offset, 16) for offset in offsets] == [it.absolute_address for it in theirs], path
    for register, node in zip(ours, theirs, strict=True):
        assert (register["name"], register["offset"]) == (node.inst_name, node.absolute_address)
        access = ["read"] * node.has_sw_readable + ["write"] * node.has_sw_writable
        assert register["access"] == ", ".join(access), (path, register)
        fields = [(it["name"], it["low"], it["width"]) for it in register["fields"]]
        assert fields in ([], [(it.inst_name, it.low, it.width) for it in node.fields()]), path
    print(path.stem)
