"""A LiteX system with VexRiscv, in which a `data_cache` takes the place of LiteX's L2.

coreloom generate data_cache --name l2 --set preset=dram --litex
python3 system.py compare    # the clocks of workloads.c with each of the two caches
python3 system.py ulx3s      # a bitstream for the ULX3S board
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path
from statistics import fmean
from typing import Any

from litex.build.sim.config import SimConfig
from litex.soc.integration.builder import Builder, soc_directory
from litex.soc.integration.common import get_mem_data
from litex.soc.integration.soc_core import SoCCore
from litex.tools.litex_sim import SimSoC
from litex_boards.targets.radiona_ulx3s import BaseSoC

CORE = Path("generated/l2").resolve()
BUILD = Path("build").resolve()
WORKLOADS_AT = 0x2000_0000
CPU = {"cpu_type": "vexriscv", "integrated_rom_size": 0x10000, "bus_bursting": True}


class WithCache(SoCCore):  # type: ignore[misc]
    """Mixed into any LiteX system with SDRAM, this replaces its L2."""

    def add_sdram(self, *args: Any, **options: Any) -> None:
        sys.path.append(str(CORE))
        from l2_litex import L2Core

        super().add_sdram(*args, with_soc_interconnect=False, **options)
        L2Core(self.platform).add_as_l2(self)


class CachedSim(WithCache, SimSoC):  # type: ignore[misc]
    pass


class CachedBoard(WithCache, BaseSoC):  # type: ignore[misc]
    pass


def simulated(kind: type[SimSoC], bios: list[int], workloads: list[int]) -> SimSoC:
    """The system. Its BIOS tests the memory, and then jumps to the workloads."""
    soc = kind(with_sdram=True, uart_name="sim", sim_debug=True, integrated_rom_init=bios, **CPU)
    soc.add_rom("workloads", WORKLOADS_AT, 0x8000, contents=workloads)
    soc.add_constant("ROM_BOOT_ADDRESS", WORKLOADS_AT)
    for setting in ["BIOS_NO_DELAYS", "BIOS_NO_CRC", "BIOS_NO_PROMPT"]:
        soc.add_config(setting)
    return soc


def build(soc: SimSoC, folder: Path, software: bool) -> None:
    config = SimConfig()
    config.add_clocker("sys_clk", freq_hz=soc.sys_clk_freq)
    config.add_module("serial2console", "serial")
    builder = Builder(soc, output_dir=str(folder), compile_software=software)
    builder.build(sim_config=config, run=False, opt_level="O1")


def words(binary: Path) -> list[int]:
    return list(get_mem_data(str(binary), data_width=32, endianness="little"))


def software() -> tuple[list[int], list[int]]:
    """The BIOS and the workloads, which both systems run."""
    folder, soc = BUILD / "software", simulated(SimSoC, [], [])
    build(soc, folder, software=True)
    litex, elf, binary = Path(soc_directory), folder / "workloads.elf", folder / "workloads.bin"
    headers = [
        folder / "software/include",
        litex / "software/include",
        litex / "cores/cpu/vexriscv",
    ]
    flags = ["-march=rv32im", "-mabi=ilp32", "-misa-spec=2.2", "--specs=picolibc.specs", "-O2"]
    flags += ["-Wall", "-Werror", *(f"-I{folder}" for folder in headers)]
    ram = soc.bus.regions["main_ram"].origin
    for symbol, origin, size in [("flash", WORKLOADS_AT, 0x8000), ("ram", ram, 0x40000)]:
        flags += [f"-Wl,--defsym=__{symbol}={origin},--defsym=__{symbol}_size={size}"]
    source = Path(__file__).with_name("workloads.c")
    subprocess.run(["riscv64-unknown-elf-gcc", *flags, source, "-o", elf], check=True)
    subprocess.run(["riscv64-unknown-elf-objcopy", "-O", "binary", elf, binary], check=True)
    return words(folder / "software/bios/bios.bin"), words(binary)


def clocks(name: str, soc: SimSoC) -> dict[str, int]:
    """Runs the system, and returns each workload's clocks."""
    build(soc, BUILD / name, software=False)
    gateware = BUILD / name / "gateware"
    subprocess.run(["bash", "build_sim.sh"], cwd=gateware, check=True, stdout=sys.stderr)
    # The simulator stops at the end of its input, so that stays open.
    with subprocess.Popen(
        ["obj_dir/Vsim"], cwd=gateware, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as simulator:
        out = simulator.stdout.read() if simulator.stdout else ""
    found = {what: int(count) for what, count in re.findall(r"(\w+): right in (\d+) clocks", out)}
    if "Memtest OK" not in out or len(found) != 3:
        sys.exit(f"{name} failed:\n{out}")
    return found


def compare() -> None:
    programs = software()
    theirs = clocks("litex", simulated(SimSoC, *programs))
    ours = clocks("coreloom", simulated(CachedSim, *programs))
    for what, count in ours.items():
        print(f"{what}: {count} clocks against {theirs[what]}, {count / theirs[what]:.3f}")
    print(f"mean: {fmean(ours[what] / theirs[what] for what in ours):.3f}")


def ulx3s() -> None:
    # LiteX calls these two by their plain names.
    tools = BUILD / "tools"
    tools.mkdir(parents=True, exist_ok=True)
    for tool in ["nextpnr-ecp5", "ecppack"]:
        (tools / tool).write_text(f'#!/bin/sh\nexec yowasp-{tool} "$@"\n')
        (tools / tool).chmod(0o755)
    os.environ["PATH"] += f"{os.pathsep}{tools}"
    builder = Builder(CachedBoard(device="LFE5U-25F", **CPU), output_dir=str(BUILD / "ulx3s"))
    # Strict timing makes nextpnr fail unless the board's clock is met.
    builder.build(timingstrict=True)
    print(f"bitstream: {builder.get_bitstream_filename()}")


if __name__ == "__main__":
    commands = {"compare": compare, "ulx3s": ulx3s}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("command", choices=commands)
    commands[parser.parse_args().command]()
