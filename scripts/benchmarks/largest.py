"""The time and the memory that `generate` takes for the largest designs of each core."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from . import Figure, Run, coreloom, sets

HASH = "hash_bits=256 bytes_per_cycle=8 num_hashes=20"
FORMATS = "formats=[fp64,fp32,fp16,bf16]"
CACHE = "size_bytes=4194304 ways=16 line_bytes=128 data_bits=128 addr_bits=48"
LARGEST = [
    ("priority_encoder", "width=4096 stages=64 one_hot=true leading_zeros=true style=shallow"),
    ("priority_encoder", "width=4096 stages=64 one_hot=true style=ripple"),
    ("max_tree", "inputs=1024 width=64 stages=64 index=true"),
    ("popcount", "width=4096 stages=64"),
    ("fnv_hash", "hash_bits=256 bytes_per_cycle=8"),
    ("bloom_index", f"{HASH} filter_bits=1048544 method=independent"),
    ("bloom_filter", f"{HASH} filter_bits=1048320 lanes=1024 storage=banked method=independent"),
    ("bloom_filter", f"{HASH} filter_bits=1048576 lanes=1024"),
    ("bloom_filter", f"{HASH} filter_bits=16384 fold_bits=20 lanes=1024 storage=reg"),
    ("multiplier", "width=256 levels=3 stages=32 leaf=wallace signed=true independent=true"),
    ("multiplier", "width=256 levels=1 stages=32 leaf=wallace signed=true"),
    ("matrix_unit", f"{FORMATS} lanes=16 devices=16 stages=32 window=exact leaf=wallace"),
    ("matrix_system", f"{FORMATS} devices=16 words=65536 stages=32 window=exact"),
    (
        "swap_learner",
        "event_types=4096 neurons=4096 packet_size=4095 weights=4096 in_fifo=65536 "
        "learn_fifo=4096 tl_min=2000 tl_max=2048 t_fire=2048",
    ),
    (
        "swap_learner",
        "event_types=4096 neurons=2048 packet_size=2000 weights=2048 twin=true layers=4 classes=64",
    ),
    (
        "neural_array",
        "rows=64 cols=64 cores=8 weight_depth=65536 act_depth=32768 bias_depth=32768 "
        "max_layers=64 bias_width=32",
    ),
    ("neural_array", "arch=parallel tiles=8 tile_inputs=256 topology=switched bias_width=32"),
    (
        "neural_array",
        "arch=serial_pair pair_inputs=4096 pair_hidden=512 pair_outputs=4096 pairs=8 bias_width=32",
    ),
    (
        "data_generator",
        "input_dim=16 output_dim=8 units=1024 lanes=1024 data_width=16 update=multiply "
        "topology=sphere",
    ),
    ("data_generator", "input_dim=16 output_dim=8 units=1024 lanes=1 data_width=16"),
    ("cam", "entries=4096 key_bits=512 value_bits=512 ternary=true"),
    ("cam", "entries=4096 key_bits=512 value_bits=512 ternary=true style=ram slice_bits=10"),
    (
        "semantic_comparator",
        f"{HASH} filter_bits=1048576 max_rows=4096 lanes=1024 cam_units=8 multipliers=8 contexts=4",
    ),
    ("nearest_memory", "rows=32 cols=32 dims_per_element=64 word_bits=16 max_k=1024"),
    ("search_memory", "cells=1024 depth=4096 byte_bits=32 banks=4 channels=32 hosts=4 loaders=4"),
    ("data_cache", f"{CACHE} table_entries=4096"),
    ("data_cache", f"{CACHE} lookup=wadd cores=8"),
    ("cam_cache", "addr_bits=64 data_bits=128 line_bytes=256 sets=256 ways=64 cam_bits=1"),
    (
        "fetch_cache",
        "size_bytes=131072 ways=8 line_bytes=128 fetch_bytes=32 addr_bits=48 btb_entries=4096 "
        "btb_ways=8 direction_entries=4096 ras_entries=64 queue_depth=32",
    ),
]


def generate(core: str, settings: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        run = coreloom(f"generate {core} {sets(settings)}", Path(folder))
    print(f"{run.seconds:6.2f} s {run.megabytes:6.0f} MB  {core} {settings}", flush=True)
    return run


def figures() -> Iterator[Figure]:
    runs = [generate(core, settings) for core, settings in LARGEST]
    what = f"`generate`, the most of {len(runs)} designs at their cores' limits"
    yield Figure(f"{what}: time", max(run.seconds for run in runs), "s", at_most=5)
    yield Figure(f"{what}: memory", max(run.megabytes for run in runs), "MB", at_most=500)
