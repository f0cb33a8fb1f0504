"""A simulated LiteX system with VexRiscv, which gains a Bloom filter and runs firmware.c.

coreloom generate bloom_filter --name seen --set host=wishbone --litex
python3 system.py
"""

import subprocess
import sys
from pathlib import Path

from litex.build.sim.config import SimConfig
from litex.soc.integration.builder import Builder, soc_directory
from litex.soc.integration.common import get_mem_data
from litex.tools.litex_sim import SimSoC

CORE = Path("generated/seen").resolve()
BUILD = Path("build").resolve()


def system(rom: list[int]) -> SimSoC:
    soc = SimSoC(
        cpu_type="vexriscv",
        uart_name="sim",
        integrated_rom_size=0x8000,
        integrated_rom_init=rom,
        sim_debug=True,
    )
    # These three lines add the core: its sources, its registers and its interrupt.
    sys.path.append(str(CORE))
    from seen_litex import SeenCore

    SeenCore(soc.platform).add_to(soc)
    return soc


def build(soc: SimSoC, run: bool) -> None:
    config = SimConfig()
    config.add_clocker("sys_clk", freq_hz=soc.sys_clk_freq)
    config.add_module("serial2console", "serial")
    builder = Builder(soc, output_dir=str(BUILD), compile_software=False)
    builder.build(sim_config=config, run=run, interactive=False, opt_level="O0", verbose=False)


def firmware(soc: SimSoC) -> list[int]:
    """The words of firmware.c, which takes the place of the BIOS."""
    litex, elf, binary = Path(soc_directory), BUILD / "firmware.elf", BUILD / "firmware.bin"
    headers = [BUILD / "software/include", litex / "software/include", litex / "cores/cpu/vexriscv"]
    flags = ["-march=rv32im", "-mabi=ilp32", "-misa-spec=2.2", "--specs=picolibc.specs", "-O2"]
    flags += ["-Wall", "-Werror", f"-I{CORE}", *(f"-I{folder}" for folder in headers)]
    for symbol, memory in [("flash", soc.bus.regions["rom"]), ("ram", soc.bus.regions["sram"])]:
        flags += [f"-Wl,--defsym=__{symbol}={memory.origin},--defsym=__{symbol}_size={memory.size}"]
    source = Path(__file__).with_name("firmware.c")
    subprocess.run(["riscv64-unknown-elf-gcc", *flags, source, "-o", elf], check=True)
    subprocess.run(["riscv64-unknown-elf-objcopy", "-O", "binary", elf, binary], check=True)
    return list(get_mem_data(str(binary), data_width=32, endianness="little"))


if __name__ == "__main__":
    # The first build writes the headers with the system's addresses.
    draft = system([0])
    build(draft, run=False)
    build(system(firmware(draft)), run=True)
