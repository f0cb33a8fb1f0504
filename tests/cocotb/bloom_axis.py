"""cocotbext-axi drives the Bloom filter (64 bits, 3 hashes) in the folder given."""

import itertools
import sys
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.runner import get_runner
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

QUERY, INSERT, READ = 0, 1, 2


@cocotb.test(timeout_time=100, timeout_unit="us")
async def worked_example(dut):
    def attach(kind, prefix, pauses):
        end = kind(AxiStreamBus.from_prefix(dut, prefix), dut.clk, dut.rst)
        end.set_pause_generator(itertools.cycle(pauses))
        return end

    cocotb.start_soon(Clock(dut.clk, 10, "ns").start())
    keys = attach(AxiStreamSource, "s_axis_key", [0, 0, 1])
    results = attach(AxiStreamSink, "m_axis_result", [1, 1, 0, 1, 0])
    commands = attach(AxiStreamSource, "s_axis_cmd", [0])
    responses = attach(AxiStreamSink, "m_axis_rsp", [1, 0])
    dut.rst.value = 1
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0

    steps = [(key, INSERT, 0) for key in (b"soccerplayer", b"kick", b"ball")]
    steps += [(b"soccerplayer", QUERY, 1), (b"look", QUERY, 0), (b"abolition", QUERY, 1)]
    for key, op, _ in steps:
        await keys.send(AxiStreamFrame(key, tuser=op))
    for key, _, hit in steps:
        assert (await results.recv()).tdata == bytes([hit]), key
    for address, word in enumerate([0x44400600, 0x02001500]):
        await commands.send(bytes([READ, address, 0, 0, 0, 0]))
        assert int.from_bytes((await responses.recv()).tdata, "little") == word


if __name__ == "__main__":
    runner = get_runner("icarus")
    runner.build(sources=sorted(Path(sys.argv[1]).glob("*.v")), hdl_toplevel="bloom_filter")
    runner.test(hdl_toplevel="bloom_filter", test_module=Path(__file__).stem)
