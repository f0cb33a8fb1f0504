"""What a bus adds to a core: area, clock, and the clocks of a job under software control."""

import json
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from . import BINARY, ROOT, Figure, coreloom, sets

BUSES = {"wishbone": ("Wishbone", 2), "axi4_lite": ("AXI4-Lite", 3)}


def routed(bus: str) -> tuple[int, float]:
    """The sites and the median clock of the default Bloom filter."""
    flags = f"{sets(f'target=ecp5 host={bus}')} --route --seeds 3 --json"
    (found,) = coreloom(f"synth bloom_filter {flags}").json()
    return found["area"], found["mhz"]


def access_clocks(bus: str) -> int:
    """The longest access of the testbench's steady pass, in which the master never waits."""
    asks, answers = {
        "wishbone": (["host_wb_stb"], ["host_wb_ack", "host_wb_err"]),
        "axi4_lite": (["s_axil_awvalid", "s_axil_arvalid"], ["s_axil_bvalid", "s_axil_rvalid"]),
    }[bus]
    asked, answered = (" | ".join(f"PORT.{port}" for port in ports) for ports in (asks, answers))
    probe = f"""module probe; integer clocks = 0;
      always @(posedge bloom_filter_tb.clk)
        if ({answered}) begin $display("took %0d", clocks + 1); clocks = 0; end
        else if ({asked}) clocks = clocks + 1;
    endmodule""".replace("PORT", "bloom_filter_tb.dut.u_design")
    with tempfile.TemporaryDirectory() as name:
        coreloom(f"generate bloom_filter {sets(f'host={bus} filter_bits=256')}", Path(name))
        bench = Path(name) / "testbenches/bloom_filter"
        (bench / "probe.v").write_text(probe)
        folders = ["-I", "../_harness", "-y", "../../generated/bloom_filter", "-y", "."]
        subprocess.run(
            ["iverilog", *folders, "bloom_filter_tb.v", "probe.v"], cwd=bench, check=True
        )
        out = subprocess.check_output(["vvp", "-n", "a.out", "+steady"], cwd=bench, text=True)
    return max(int(clocks) for clocks in re.findall(r"took (\d+)", out))


def inference_clocks() -> tuple[float, float]:
    """The clocks for an image in the PicoRV32 example, and in `run`."""
    with tempfile.TemporaryDirectory() as name:
        make = ["make", "-s", f"BUILD={name}", f"CORELOOM={BINARY.resolve()}"]
        done = subprocess.run(
            make, cwd=ROOT / "examples/picorv32", check=True, capture_output=True, text=True
        )
    (firmware,) = re.findall(r"clocks for an image: (\d+)", done.stdout)
    files = "--network neural_array/digits.toml --inputs neural_array/drawn.csv"
    run = coreloom(f"run neural_array {files} --sim builtin --json", ROOT / "examples")
    return float(firmware), json.loads(run.out)["stats"]["clocks_per_sample"]


def figures() -> Iterator[Figure]:
    sites, mhz = routed("none")
    for bus, (title, clocks) in BUSES.items():
        what, (all_sites, slower) = f"{title} on the default `bloom_filter`", routed(bus)
        yield Figure(f"{what}: ECP5 area added", all_sites - sites, "sites", at_most=300)
        yield Figure(f"{what}: ECP5 clock lost", 100 * (1 - slower / mhz), "%", at_most=8)
        yield Figure(f"{what}: an access", access_clocks(bus), "clocks", at_most=clocks)
    firmware, alone = inference_clocks()
    what = "`neural_array`, an image of the digits example"
    yield Figure(f"{what}: from PicoRV32's firmware", firmware, "clocks")
    yield Figure(f"{what}: in `run`", alone, "clocks")
