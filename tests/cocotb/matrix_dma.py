"""cocotbext-axi's RAM serves the matrix system in the folder given, with random pauses.

The system has two processors, and computes in fp16 into fp32. NumPy gives the answers.
"""

import random
import sys
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.runner import get_runner
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiBus, AxiRam

READ, ACCUMULATE, MAXIMUM, CONVERT, LOAD, STORE, PRELOAD, SWAP = 1, 5, 8, 10, 11, 12, 13, 14
FIELDS = [
    "mode",
    "a",
    "b",
    "c",
    "d",
    "count",
    "data",
    "factor",
    "rows",
    "length",
    "address",
    "stride",
]
SIZE, BYTES, HOLE, HALF = 1 << 16, 4, range(0x8010, 0x8014), 0x3F00


async def start(dut):
    cocotb.start_soon(Clock(dut.clk, 10, "ns").start())
    ram = AxiRam(AxiBus.from_prefix(dut, "m_axi"), dut.clk, dut.rst, size=SIZE)
    read, write = ram.read_if, ram.write_if
    for channel in [
        read.ar_channel,
        read.r_channel,
        write.aw_channel,
        write.w_channel,
        write.b_channel,
    ]:
        channel.set_pause_generator(iter(lambda: random.random() < 0.3, None))
    dut.cmd_valid.value, dut.rsp_ready.value, dut.rst.value = 0, 1, 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    return ram


async def send(dut, op, **fields):
    dut.cmd_op.value, dut.cmd_valid.value = op, 1
    for name in filter(lambda name: hasattr(dut, f"cmd_{name}"), FIELDS):
        getattr(dut, f"cmd_{name}").value = fields.get(name, 0)
    await RisingEdge(dut.clk)
    while not dut.cmd_ready.value:
        await RisingEdge(dut.clk)
    dut.cmd_valid.value = 0


async def move(dut, op, row, address, lines, length=1, stride=0):
    sizes = {"rows": lines * length - 1, "length": length - 1}
    await send(dut, op, c=row, d=row, address=address, stride=stride, **sizes)


def with_hole(access):
    async def guarded(address, argument):
        if address in HOLE:
            raise ValueError("nothing is here")
        return await access(address, argument)

    return guarded


async def has_failed(dut):
    await send(dut, READ)
    while not dut.rsp_valid.value:
        await RisingEdge(dut.clk)
    return bool(dut.rsp_error.value)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def two_layers(dut):
    """y = ReLU(x W1' + b) / 2 W2', where the hidden layer stays in the banks."""
    ram, rng = await start(dut), np.random.default_rng(1)
    x, w1, w2 = (rng.integers(-4, 5, size).astype("<f2") for size in [(5, 6), (2, 6), (2, 2)])
    bias = np.array([3, -2], "<f4")
    # x lies across a boundary of 4 KiB, which the RAM refuses inside a burst.
    for address, array in {0xFEC: x, 0x2000: w1, 0x2100: w2, 0x2200: bias}.items():
        ram.write(address, array.tobytes())
    zeros, biases, hidden, sums = 0, 2, 32, 64
    await move(dut, LOAD, zeros, 0x3000, 1, 2)
    await move(dut, LOAD, biases, 0x2200, 1, 2)
    for k in range(3):
        a, b = 8 + k % 2 * 8, 14 + k % 2 * 8
        await move(dut, LOAD, b, 0x2000 + k * BYTES, 2, stride=3 * BYTES)
        await send(dut, PRELOAD, a=2 * b)
        await move(dut, LOAD, a, 0xFEC + k * BYTES, 5, stride=3 * BYTES)
        await send(dut, SWAP)
        await send(dut, ACCUMULATE, d=sums, a=2 * a, c=sums if k else biases, rows=4)
    await move(dut, LOAD, 4, 0x2100, 1, 2)
    await send(dut, PRELOAD, a=2 * 4)
    for row in range(5):
        await send(dut, MAXIMUM, d=sums + 2 * row, a=2 * zeros, c=sums + 2 * row)
        await send(dut, CONVERT, d=hidden + row, c=sums + 2 * row, factor=HALF)
    await send(dut, SWAP)
    await send(dut, ACCUMULATE, d=sums, a=2 * hidden, c=zeros, rows=4)
    await move(dut, STORE, sums, 0x4FF0, 1, 10)
    assert not await has_failed(dut)
    expected = np.maximum(x.astype("f4") @ w1.T + bias, 0) / 2 @ w2.T
    assert np.array_equal(np.frombuffer(ram.read(0x4FF0, 40), "<f4").reshape(5, 2), expected)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def errors(dut):
    """A bus error ends its transfer, is reported once, and leaves the next one whole."""
    ram, old, new = await start(dut), random.randbytes(100 * BYTES), random.randbytes(0x800)
    ram.read_if._read = with_hole(ram.read_if._read)
    ram.write_if._write = with_hole(ram.write_if._write)
    ram.write(0, old)
    ram.write(0x8000, new)
    await move(dut, LOAD, 0, 0, 1, 100)
    await move(dut, LOAD, 0, 0x8000, 100, stride=2 * BYTES)
    assert await has_failed(dut) and not await has_failed(dut)
    await move(dut, STORE, 0, 0xF80, 1, 100)
    assert not await has_failed(dut)
    assert ram.read(0xF80, 100 * BYTES) == new[0:4] + new[8:12] + old[8:]
    await move(dut, STORE, 0, 0x8000, 100, stride=2 * BYTES)
    assert await has_failed(dut)
    assert ram.read(0x8200, 0x200) == new[0x200:0x400], "the store went on to its end"


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    runner = get_runner("icarus")
    runner.build(sources=sorted(folder.glob("*.v")), hdl_toplevel=folder.name)
    runner.test(test_module=Path(__file__).stem, hdl_toplevel=folder.name, seed=1)
