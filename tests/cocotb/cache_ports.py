"""cocotbext-axi's masters drive both AXI4 ports of the cache `l2` in the folder given.

Each has its own half of the memory, and a plain array of bytes says what it must read.
"""

import random
import sys
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.runner import get_runner
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiBurstType, AxiBus, AxiMaster, AxiRam, AxiResp

HALF, WORD = 0x400, 4


def pause(end, rng):
    def pauses():
        while True:
            yield rng.random() < 0.3

    for side, names in [(end.read_if, ["ar", "r"]), (end.write_if, ["aw", "w", "b"])]:
        for name in names:
            getattr(side, f"{name}_channel").set_pause_generator(pauses())


def draw(rng, base):
    """A burst's type, size and address, and the address of each of its bytes."""
    kind = rng.choice([AxiBurstType.INCR, AxiBurstType.INCR, AxiBurstType.WRAP, AxiBurstType.FIXED])
    if kind == AxiBurstType.INCR:
        size, length = rng.randrange(3), rng.randint(1, 40)
        start = base + rng.randrange(HALF - length)
        return kind, size, start, list(range(start, start + length))
    # The master lays the bytes of these two kinds on the right lanes only at full width.
    beats, start = rng.choice([2, 4, 8, 16]), base + WORD * rng.randrange(HALF // WORD)
    block = WORD * beats if kind == AxiBurstType.WRAP else WORD
    places = [start - start % block + (start + i) % block for i in range(WORD * beats)]
    return kind, 2, start, places


async def traffic(master, flat, base, rng):
    for _ in range(80):
        kind, size, start, places = draw(rng, base)
        if rng.random() < 0.5:
            data = rng.randbytes(len(places))
            assert (await master.write(start, data, burst=kind, size=size)).resp == AxiResp.OKAY
            for place, byte in zip(places, data, strict=True):
                flat[place] = byte
            continue
        # Several reads are open at once, with their own IDs.
        bursts = [(kind, size, start, places), draw(rng, base), draw(rng, base)]
        reads = [
            cocotb.start_soon(master.read(start, len(places), burst=kind, size=size))
            for kind, size, start, places in bursts
        ]
        for read, (*_, places) in zip(reads, bursts, strict=True):
            assert (await read).data == bytes(flat[place] for place in places)


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def two_masters_see_a_flat_memory(dut):
    rng = random.Random(1)
    cocotb.start_soon(Clock(dut.clk, 10, "ns").start())
    ram = AxiRam(AxiBus.from_prefix(dut, "m_axi"), dut.clk, dut.rst, size=2 * HALF)
    masters = [AxiMaster(AxiBus.from_prefix(dut, f"s{n}_axi"), dut.clk, dut.rst) for n in (0, 1)]
    flat = bytearray(rng.randbytes(2 * HALF))
    ram.write(0, bytes(flat))
    for end in [ram, *masters]:
        pause(end, rng)
        for side in (end.read_if, end.write_if):
            side.log.setLevel("WARNING")
    dut.rst.value = 1
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0
    tasks = [traffic(master, flat, n * HALF, random.Random(n)) for n, master in enumerate(masters)]
    for task in [cocotb.start_soon(task) for task in tasks]:
        await task
    assert (await masters[0].read(0, 2 * HALF)).data == flat


if __name__ == "__main__":
    runner = get_runner("icarus")
    runner.build(sources=sorted(Path(sys.argv[1]).glob("*.v")), hdl_toplevel="l2")
    runner.test(hdl_toplevel="l2", test_module=Path(__file__).stem)
