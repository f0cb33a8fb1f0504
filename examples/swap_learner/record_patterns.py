"""Records three patterns in noise as a 64 x 32 event camera would, in AEDAT 4.

record_patterns.py FOLDER [SEED] writes train.aedat4 and test.aedat4, and their labels as train.csv
and test.csv. A label lasts from the start of its pattern until the next pattern.
"""

import math
import sys
from pathlib import Path

import faery
import numpy as np
from numpy.typing import NDArray

WIDTH, HEIGHT = 64, 32
# Two polarities, and squares of 2 x 2 pixels.
TYPES = (2, HEIGHT // 2, WIDTH // 2)
PATTERN_EVENTS = 16
SHOWINGS = 60
# 20,000 events a second.
MICROSECONDS_APART = 50


def record(path: Path, patterns: list[NDArray[np.int64]], random: np.random.Generator) -> None:
    numbers: list[int] = []
    labels = ["label,start,end"]
    for label in random.integers(len(patterns), size=SHOWINGS):
        start = len(numbers) * MICROSECONDS_APART
        numbers += random.permutation(patterns[label]).tolist()
        numbers += random.integers(math.prod(TYPES), size=random.integers(200, 401)).tolist()
        labels.append(f"{label},{start},{len(numbers) * MICROSECONDS_APART}")
    events = np.zeros(len(numbers), faery.EVENTS_DTYPE)
    on, y, x = np.unravel_index(numbers, TYPES)
    events["t"] = np.arange(len(numbers)) * MICROSECONDS_APART
    events["x"], events["y"] = (2 * at + random.integers(2, size=len(at)) for at in (x, y))
    events["on"] = on
    stream = faery.events_stream_from_array(events, dimensions=(WIDTH, HEIGHT))
    stream.to_file(path.with_suffix(".aedat4"))
    path.with_suffix(".csv").write_text("\n".join(labels) + "\n")


if __name__ == "__main__":
    generator = np.random.default_rng(int(sys.argv[2]) if len(sys.argv) > 2 else 0)
    drawn = [generator.choice(math.prod(TYPES), PATTERN_EVENTS, replace=False) for _ in range(3)]
    for name in ["train", "test"]:
        record(Path(sys.argv[1], name), drawn, generator)
