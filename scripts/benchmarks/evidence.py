"""What stands behind each core: proofs, planted faults and mapped netlists, at a small size."""

import json
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from . import BINARY, SHORT, sets

FAULTS = 100


class Subject(NamedTuple):
    core: str
    settings: str
    model: str
    not_shown: str
    variant: str = ""


UNIT = "formats=[fp16,e4m3] devices=1 stages=2"
BY_TEST = "function is tested, not proved"
CACHE = "size_bytes=128 line_bytes=16 ways=2 addr_bits=16 table_entries=16 counters=false"
FETCH = (
    "size_bytes=1024 ways=2 addr_bits=16 fetch_bytes=4 line_bytes=16 btb_entries=16 btb_ways=2 "
    "direction_entries=64 ras_entries=2 queue_depth=4 counters=false"
)
SUBJECTS = [
    Subject("priority_encoder", "", "the processor's bit scans", "a scanner's function is tested"),
    Subject("max_tree", "", "a worked example", "proofs of large trees run out of time"),
    Subject("popcount", "", "the processor's count", "no proof at thousands of bits"),
    Subject("fnv_hash", "hash_bits=32", "the published vectors", BY_TEST),
    Subject("bloom_index", "hash_bits=32 num_hashes=3", "worked examples", BY_TEST),
    Subject("bloom_filter", "hash_bits=32 filter_bits=256 num_hashes=3", "a word list", BY_TEST),
    Subject("multiplier", "width=8", "the processor's products", "no proof above 10 bits"),
    Subject("matrix_unit", f"{UNIT} lanes=1", "`rustc_apfloat`, exact sums", BY_TEST),
    Subject("matrix_system", f"{UNIT} words=32", "NumPy, on digits", BY_TEST),
    Subject(
        "swap_learner",
        "event_types=70 neurons=12 packet_size=8 weights=8 tl_min=2 tl_max=4 t_fire=5",
        "the source's tables, faery's and expelliarmus's files",
        "no real sensor's events",
    ),
    Subject(
        "neural_array",
        "rows=3 cols=2 weight_depth=90 act_depth=70 bias_depth=24 max_layers=3",
        "the source's examples, digits, qonnx's executor",
        BY_TEST,
    ),
    Subject("data_generator", "units=6 stage_length=5", "worked examples", "no real plant"),
    Subject("cam", "entries=6 key_bits=9 value_bits=4", "longest-prefix routing", BY_TEST),
    Subject(
        "semantic_comparator",
        "max_rows=6 lanes=3 cam_units=1 hash_bits=32 filter_bits=64 num_hashes=2 coeff_bits=4 "
        "acc_bits=10",
        "cosines in floating point, the Lee corpus",
        BY_TEST,
    ),
    Subject(
        "nearest_memory",
        "rows=2 cols=3 dims_per_element=2 word_bits=3",
        "brute force, the source's arrays",
        BY_TEST,
    ),
    Subject("search_memory", "cells=5 depth=6 byte_bits=4", "a plain search", BY_TEST),
    Subject(
        "search_memory",
        "cells=3 depth=4 byte_bits=4 pruning=true instances=2",
        "one memory of twice the size",
        BY_TEST,
        variant=" in a chain",
    ),
    Subject("data_cache", CACHE, "worked examples, a plain LRU list", "energy is a model"),
    Subject(
        "cam_cache",
        "sets=2 ways=5 line_bytes=8 gen1_ways=2 addr_bits=12 counters=false",
        "the source's figures, a plain LRU list",
        "energy is a model",
    ),
    Subject(
        "fetch_cache", FETCH, "worked examples", "energy is a model; no processor that resolves"
    ),
]


def results(args: str) -> Any:
    """The JSON of a command, whether or not its checks pass."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(BINARY), *shlex.split(args), "--json"]
        return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE).stdout)


def proof(claim: dict[str, Any]) -> str:
    verdict = claim["verdict"]
    extent = f"to clock {claim['clocks']}" if verdict == "bounded" else verdict
    return f"{claim['claim']}: {extent}" + f" {SHORT}" * (verdict in ("open", "failed"))


def evidence(match: str) -> Iterator[list[str]]:
    chosen = (it for it in SUBJECTS if match in it.core + it.variant)
    for core, settings, model, not_shown, variant in chosen:
        design = f"{core} {sets(settings)}"
        proofs = ", ".join(map(proof, results(f"prove {design} --seconds 30")))
        score = results(f"verify {design} --sim builtin --mutate {FAULTS}")[0]["mutation"]
        print(*score["survivors"], sep="\n")
        caught = f"{score['caught']} of {FAULTS - score['harmless']}"
        mapped = []
        for target in ("ice40", "ecp5"):
            flags = f"--synthesized --target {target} --sim icarus --count 2"
            passed = results(f"verify {design} {flags}")[0]["passed"]
            mapped.append(target if passed else f"not {target} {SHORT}")
        caught += f" {SHORT}" * (score["percent"] < 95)
        yield [f"`{core}`{variant}", settings, model, proofs, caught, ", ".join(mapped), not_shown]
