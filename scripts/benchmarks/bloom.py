"""The Bloom cores: cost of each method and storage, and false positives in the RTL."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from . import Cost, Figure, coreloom

METHODS = ["add_rot", "xor_mul", "add_mul", "xor_shift", "add_shift", "independent"]
COSTS = [
    Cost("fnv_hash", seeds=1),
    Cost("fnv_hash", "hash_arch=serial", seeds=1),
    Cost("fnv_hash", "clock_mhz=160", min_mhz=160),
    Cost("bloom_index", seeds=1),
    Cost("bloom_index", "clock_mhz=150", seeds=1, min_mhz=150),
    *(Cost("bloom_index", f"method={method}", route=False) for method in METHODS),
    Cost("bloom_filter", seeds=1),
    Cost("bloom_filter", "filter_bits=65536", "ice40", seeds=1),
    Cost("bloom_filter", "storage=banked filter_bits=114688", seeds=1),
    Cost(
        "bloom_filter",
        "storage=banked filter_bits=114688 clock_mhz=125",
        max_area=1800,
        min_mhz=125,
    ),
    Cost("bloom_filter", "storage=reg filter_bits=512", route=False, max_area=6500),
]


def figures() -> Iterator[Figure]:
    words = Path("/usr/share/dict/american-english").read_text().splitlines()
    inserted = set(words[::100][:1024])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "a").write_text("\n".join(sorted(inserted)))
        (folder / "b").write_text("\n".join(word for word in words if word not in inserted))
        args = "run bloom_filter --set filter_bits=10240 --insert a --query b --json"
        rate = coreloom(args, folder).json()["stats"]["hit_rate"]
    what = "`bloom_filter` of 10,240 bits: false positives after 1,024 `wamerican` words"
    yield Figure(f"{what} (formula: 0.819)", 100 * rate, "%", at_most=1, at_least=0.65)
