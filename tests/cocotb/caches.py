"""cocotbext-axi's RAM serves the cache in the folder given, with random pauses on every channel.

The second argument names the test. Nothing here comes from Coreloom's own models.
"""

import random
import sys
from collections import deque
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.runner import get_runner
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiBus, AxiRam, AxiRamRead, AxiReadBus

SIZE = 1 << 16
LOAD, STORE, FLUSH_LINE, FLUSH_ALL = range(4)
NONE, COND, JUMP, CALL, RETURN = range(5)


def pause(channels):
    for channel in channels:
        channel.set_pause_generator(iter(lambda: random.random() < 0.3, None))


async def reset(dut, *inputs):
    for port in inputs:
        port.value = 0
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0


def moves(dut, prefix):
    return getattr(dut, f"{prefix}valid").value and getattr(dut, f"{prefix}ready").value


async def serve(dut, flat, count, until=lambda: False):
    """Sends random requests and a closing flush. Each load must equal `flat`."""
    width = len(dut.req_wdata) // 8
    lines = [random.randrange(0, SIZE, 1024) + random.choice([0, 32]) for _ in range(14)]
    ops = random.choices([LOAD, STORE, FLUSH_LINE], [10, 8, 1], k=count)
    ops, expected, offering, writing = deque([*ops, FLUSH_ALL]), deque(), False, False
    while (ops or expected) and not until():
        if ops and not offering and random.random() < 0.8:
            op, address = ops.popleft(), random.choice(lines) + random.randrange(0, 32, width)
            data, strobes = random.randbytes(width), random.getrandbits(width)
            for i in range(width):
                if op == STORE and strobes >> i & 1:
                    flat[address + i] = data[i]
            word = flat[address : address + width] if op == LOAD else b""
            expected.append(int.from_bytes(word, "little"))
            dut.req_op.value, dut.req_addr.value, dut.req_wstrb.value = op, address, strobes
            dut.req_wdata.value, offering = int.from_bytes(data, "little"), True
            if hasattr(dut, "req_pc"):
                dut.req_pc.value = address // 256
        dut.req_valid.value, dut.rsp_ready.value = offering, random.random() < 0.7
        await RisingEdge(dut.clk)
        offering = offering and not moves(dut, "req_")
        writing = (writing or dut.m_axi_awvalid.value) and not moves(dut, "m_axi_b")
        assert not (writing and dut.m_axi_arvalid.value), "a refill overtook a write"
        if moves(dut, "rsp_"):
            assert (dut.rsp_rdata.value, dut.rsp_error.value) == (expected.popleft(), 0)


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def requests(dut):
    cocotb.start_soon(Clock(dut.clk, 10, "ns").start())
    ram = AxiRam(AxiBus.from_prefix(dut, "m_axi"), dut.clk, dut.rst, size=SIZE)
    ram.write(0, random.randbytes(SIZE))
    read, write = ram.read_if, ram.write_if
    pause([read.ar_channel, read.r_channel, write.aw_channel, write.w_channel, write.b_channel])
    # A reset cuts into a refill, and then into a write-back. Only what the RAM holds survives.
    for cut in ["m_axi_r", "m_axi_w"]:
        await reset(dut, dut.req_valid, dut.rsp_ready)
        await serve(dut, bytearray(ram.read(0, SIZE)), 100, lambda cut=cut: moves(dut, cut))
    await reset(dut, dut.req_valid, dut.rsp_ready)
    flat = bytearray(ram.read(0, SIZE))
    await serve(dut, flat, 250)
    assert ram.read(0, SIZE) == flat


class Decoder:
    """Takes packets as they come, and resolves them along the path that `branches` gives.

    `branches` maps the address of a block to a function that gives the kind and the target (None if
    not taken) of a branch in its last byte.
    """

    def __init__(self, dut, ram, branches, eagerness):
        self.dut, self.ram, self.branches, self.eagerness = dut, ram, branches, eagerness
        self.width = len(dut.pkt_data) // 8
        self.pc, self.calls, self.packets = 0, [], deque()
        self.resolve, self.squash_due = None, False
        self.clock, self.deliveries, self.redirects = 0, [], []

    def execute(self):
        pc, predicted = self.packets[0]
        assert pc == self.pc, "a packet is off the true path"
        block = pc - pc % self.width
        kind, target = self.branches.get(block, lambda: (NONE, None))()
        if kind == CALL:
            self.calls.append(block + self.width)
        if kind == RETURN and self.calls:
            target = self.calls.pop()
        self.pc = (block + self.width if target is None else target) % SIZE
        self.dut.res_kind.value, self.dut.res_taken.value = kind, target is not None
        self.dut.res_last.value, self.dut.res_next.value = self.width - 1, self.pc
        self.resolve = "right" if predicted == self.pc else "wrong"

    async def step(self, restart=None):
        dut, eager = self.dut, lambda: random.random() < self.eagerness
        if self.packets and not self.resolve and not self.squash_due and eager():
            self.execute()
        dut.pkt_ready.value, dut.res_valid.value = eager(), bool(self.resolve)
        dut.ctl_valid.value, dut.ctl_invalidate.value = restart is not None, 1
        dut.ctl_pc.value = restart or 0
        await RisingEdge(dut.clk)
        self.clock += 1
        assert dut.squash.value == self.squash_due
        if self.squash_due:
            self.packets.clear()
        self.squash_due = False
        if moves(dut, "pkt_"):
            pc = int(dut.pkt_pc.value)
            code = self.ram.read(pc - pc % self.width, self.width)
            assert dut.pkt_data.value == int.from_bytes(code, "little")
            self.packets.append((pc, int(dut.pkt_next.value)))
            self.deliveries.append(self.clock)
        if moves(dut, "res_"):
            self.packets.popleft()
            self.squash_due, self.resolve = self.resolve == "wrong", None
            self.redirects += [self.clock] * self.squash_due
        if restart is not None:
            self.ram.write(restart, random.randbytes(1))
            self.pc, self.resolve, self.squash_due = restart, None, True


async def start_fetching(dut):
    cocotb.start_soon(Clock(dut.clk, 10, "ns").start())
    ram = AxiRamRead(AxiReadBus.from_prefix(dut, "m_axi"), dut.clk, dut.rst, size=SIZE)
    ram.write(0, random.randbytes(SIZE))
    await reset(dut, dut.ctl_valid, dut.res_valid, dut.pkt_ready)
    return ram


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def free_running(dut):
    ram, width = await start_fetching(dut), len(dut.pkt_data) // 8
    pause([ram.ar_channel, ram.r_channel])
    labels = [0, *(random.randrange(0, SIZE, 1024) + random.randrange(64) for _ in range(6))]

    def branch(kind):
        usual, chance = random.choice(labels), random.choice([0.1, 0.5, 0.9])
        return lambda: (kind, usual if kind != COND or random.random() < chance else None)

    branches = {}
    for block in (label - label % width for label in labels):
        branches[block + width] = branch(COND)
        branches[block + 3 * width] = branch(random.choice([JUMP, CALL, RETURN]))
    branches.update({block: branch(JUMP) for block in range(512, SIZE, 1024)})
    decoder = Decoder(dut, ram, branches, 0.7)
    for _ in range(5000):
        await decoder.step(random.choice(labels) if random.random() < 0.004 else None)
    assert len(decoder.deliveries) > 300 and len(decoder.redirects) > 20


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def full_speed(dut):
    ram, width = await start_fetching(dut), len(dut.pkt_data) // 8
    # A loop calls one function from two places.
    path = {0: (CALL, 9), 1: (COND, None), 2: (CALL, 9), 4: (COND, 0), 9: (RETURN, 0)}
    branches = {
        block * width: lambda kind=kind, to=to: (kind, None if to is None else to * width)
        for block, (kind, to) in path.items()
    }
    decoder = Decoder(dut, ram, branches, 1)
    for _ in range(600):
        await decoder.step()
    assert decoder.deliveries[-100:] == list(range(501, 601))
    branches[4 * width] = lambda: (JUMP, 2 * width)
    for _ in range(20):
        await decoder.step()
    redirect = next(clock for clock in decoder.redirects if clock > 600)
    assert next(clock for clock in decoder.deliveries if clock > redirect) == redirect + 3


if __name__ == "__main__":
    folder, runner = Path(sys.argv[1]), get_runner("icarus")
    runner.build(sources=sorted(folder.glob("*.v")), hdl_toplevel=folder.name, always=True)
    runner.test(
        hdl_toplevel=folder.name,
        test_module=Path(__file__).stem,
        testcase=sys.argv[2],
        seed=1,
    )
