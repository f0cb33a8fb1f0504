"""Other people's masters drive the Bloom filter `seen` (64 bits, 3 hashes) in the folder given.

The addresses and fields come from its interface.json, and the bus from its ports.
"""

import itertools
import json
import os
import sys
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.runner import get_runner
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp
from cocotbext.wishbone.driver import WBOp, WishboneMaster

QUERY, INSERT, CLEAR, READ = 0, 1, 0, 2


class Axi:
    def __init__(self, dut):
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
        writes, reads = self.master.write_if, self.master.read_if
        # The address waits longer than the data at first, and the other way round later.
        for channel, pauses in [
            (writes.aw_channel, [1, 1, 1, 0, 0]),
            (writes.w_channel, [0, 0, 1, 1, 1, 1, 0]),
            (writes.b_channel, [1, 1, 0]),
            (reads.ar_channel, [0, 1]),
            (reads.r_channel, [1, 0, 1, 1, 0]),
        ]:
            channel.set_pause_generator(itertools.cycle(pauses))

    async def write(self, offset, word, length=4):
        done = await self.master.write(offset, word.to_bytes(4, "little")[:length])
        return done.resp == AxiResp.OKAY

    async def read(self, offset):
        done = await self.master.read(offset, 4)
        return int.from_bytes(done.data, "little") if done.resp == AxiResp.OKAY else None


class Wishbone:
    def __init__(self, dut):
        names = {name: name for name in ["cyc", "stb", "we", "adr", "ack"]}
        names |= {"datwr": "dat_w", "datrd": "dat_r"}
        self.master = WishboneMaster(dut, "host_wb", dut.clk, timeout=10, signals_dict=names)
        self.idles = itertools.cycle([0, 2, 1])

    async def cycle(self, offset, word, sel):
        (done,) = await self.master.send_cycle([WBOp(offset // 4, word, next(self.idles), sel)])
        return done

    async def write(self, offset, word, length=4):
        return (await self.cycle(offset, word, (1 << length) - 1)).ack == 1

    async def read(self, offset):
        done = await self.cycle(offset, None, 0)
        return int(done.datrd) if done.ack == 1 else None


class Device:
    def __init__(self, dut):
        self.host = json.loads(Path(os.environ["INTERFACE"]).read_text())["host"]
        self.bus = {"axi4_lite": Axi, "wishbone": Wishbone}[self.host["bus"]](dut)
        self.registers = {register["name"]: register for register in self.host["registers"]}

    async def write(self, name, length=4, **fields):
        lows = {field["name"]: field["low"] for field in self.registers[name]["fields"]}
        word = sum(value << lows[field] for field, value in fields.items())
        return await self.bus.write(self.registers[name]["offset"], word, length)

    async def read(self, name):
        word = await self.bus.read(self.registers[name]["offset"])
        fields = self.registers[name]["fields"] if word is not None else []
        return {it["name"]: word >> it["low"] & (1 << it["width"]) - 1 for it in fields}

    async def wait(self, bit):
        while not (await self.read("host_status"))[bit]:
            pass

    async def key(self, key, op):
        for i, byte in enumerate(key):
            await self.wait("key_ready")
            assert await self.write("key", data=byte, count=1, last=i + 1 == len(key), op=op)
        await self.wait("result_ready")
        return (await self.read("result"))["hit"]

    async def command(self, op, addr=0):
        return await self.write("cmd_0", op=op, addr=addr) and await self.write("cmd_1", data=0)

    async def response(self):
        await self.wait("rsp_ready")
        return (await self.read("rsp"))["data"]

    async def errors(self):
        errors = await self.read("host_errors")
        assert await self.write("host_control", clear_errors=1)
        return [name for name, is_set in errors.items() if is_set]


async def start(dut):
    cocotb.start_soon(Clock(dut.clk, 10, "ns").start())
    device = Device(dut)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0
    assert await device.read("host_identity") == {"identity": device.host["identity"]}
    return device


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def worked_example(dut):
    device = await start(dut)
    assert [await device.key(key, INSERT) for key in (b"soccerplayer", b"kick", b"ball")] == [0] * 3
    assert [await device.key(key, QUERY) for key in (b"kick", b"look", b"abolition")] == [1, 0, 1]
    assert await device.write("host_irq_enable", rsp_ready=1)
    for address, word in enumerate([0x44400600, 0x02001500]):
        assert dut.irq.value == 0 and await device.command(READ, address)
        await ClockCycles(dut.clk, 30)
        assert dut.irq.value == 1 and await device.response() == word
        await ClockCycles(dut.clk, 3)
    assert await device.errors() == []


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def misuse_only_sets_errors(dut):
    device = await start(dut)
    assert await device.read("rsp") == {} and await device.errors() == ["empty"]
    assert not await device.write("key", length=2, count=1, last=1, op=INSERT)
    assert await device.errors() == ["partial"]
    assert await device.bus.read(device.host["bytes"] - 4) is None
    assert not await device.write("host_identity", identity=0)
    assert await device.errors() == ["address"]
    # Responses that nobody takes stop the core, and then the queue of commands fills.
    sent = sum([await device.command(READ) for _ in range(12)])
    assert 4 <= sent < 12 and await device.errors() == ["full"]
    assert [await device.response() for _ in range(sent)] == [0] * sent
    await ClockCycles(dut.clk, 30)
    status = await device.read("host_status")
    assert not (status["rsp_ready"] or status["result_ready"] or status["host_error"])


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def reads_and_writes_overlap(dut):
    device = await start(dut)
    masks = [device.write("host_irq_enable", key_ready=i % 2) for i in range(8)]
    identities = [device.read("host_identity") for _ in range(8)]
    accesses = [access for pair in zip(masks, identities, strict=True) for access in pair]
    if device.host["bus"] == "axi4_lite":
        accesses = [cocotb.start_soon(access) for access in accesses]
    assert [await it for it in accesses] == [True, {"identity": device.host["identity"]}] * 8
    assert (await device.read("host_irq_enable"))["key_ready"] == 1


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    runner = get_runner("icarus")
    runner.build(sources=sorted(folder.glob("*.v")), hdl_toplevel="seen")
    interface = {"INTERFACE": str(folder / "seen.interface.json")}
    runner.test(hdl_toplevel="seen", test_module=Path(__file__).stem, extra_env=interface)
