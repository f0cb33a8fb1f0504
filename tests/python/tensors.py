"""Holds `coreloom run` to NumPy, safetensors, ml_dtypes and gfloat, in the current folder.

The arguments are the command, and the name of a check.
"""

import json
import subprocess
import sys

import gfloat
import ml_dtypes
import numpy as np
from gfloat import formats
from safetensors.numpy import save_file

RANDOM = np.random.default_rng(1)
SMALL = "--set lanes=2 --set devices=1 --set stages=1 --sim builtin"


def run(args, core=f"matrix_unit {SMALL}"):
    command = [sys.argv[1], "run", *core.split(), "--json", *args.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    return np.array([row["values"] for row in report["results"]], float), report["stats"]


def types():
    """Every type gives its numbers, from each kind of file."""
    plain = ["float64", "float32", "float16", "bool"]
    plain += [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
    tensors = {name: RANDOM.integers(-99, 99, (2, 3, 4)).astype(name) for name in plain}
    for name in ["bfloat16", "float8_e5m2"]:
        tensors[name] = RANDOM.normal(size=(2, 3, 4)).astype(getattr(ml_dtypes, name))
    tensors["fortran"] = np.asfortranarray(RANDOM.normal(size=(2, 3, 4)))
    np.savez("plain.npz", **tensors)
    np.savez_compressed("packed.npz", eye=np.eye(4), **tensors)
    files = [(f"{file}.npz", tensors) for file in ("plain", "packed")]
    tensors = {name: np.ascontiguousarray(tensor) for name, tensor in tensors.items()}
    for name in ["float8_e4m3fn", "float8_e4m3fnuz", "float8_e5m2fnuz", "float8_e8m0fnu"]:
        codes = np.arange(256, dtype=np.uint8).view(getattr(ml_dtypes, name))
        tensors[name] = np.resize(codes[np.isfinite(codes.astype(float))], (2, 32, 4))
    save_file(tensors, "all:of.safetensors")
    for file, saved in [*files, ("all:of.safetensors", tensors)]:
        for name, tensor in saved.items():
            args = f"--mode fp64 --set formats=fp64 --a {file}:{name} --b packed.npz:eye"
            result, stats = run(args, "matrix_unit --set lanes=1 --set devices=1 --sim model")
            assert np.array_equal(result.reshape(stats["shape"]), tensor.astype(float)), (
                file,
                name,
            )


def blocks():
    """The quantiser equals gfloat's, along the rows of a and the columns of b."""
    for mode, name in [
        ("e4m3", "fp8_e4m3"),
        ("e5m2", "fp8_e5m2"),
        ("e2m1", "fp4_e2m1"),
        ("int8", "int8"),
    ]:
        info = getattr(formats, f"format_info_mx{name}")
        x = RANDOM.normal(size=(24, 70)) * 2.0 ** RANDOM.integers(-140, 130, (24, 1))
        x[:8] = RANDOM.integers(-511, 512, (8, 70)) / 2.0 ** RANDOM.integers(0, 3, (8, 70))
        x[8, :32], x[9, 3] = 0, -1.999 * 2.0 ** np.ceil(np.log2(abs(x[9]).max()))
        parts = [part for row in x for part in np.split(row, [32, 64])]
        expected = [gfloat.quantize_block(info, part, gfloat.compute_scale_amax) for part in parts]
        expected = np.concatenate(expected).reshape(x.shape)
        np.savez("x.npz", x=x, t=x.T, eye=np.eye(70))
        unit = f"--mode {mode} --set formats={mode} --set accumulate=fp64 --set block_scale=true"
        core = "matrix_unit --set lanes=16 --set stages=1 --sim model"
        assert np.array_equal(run(f"{unit} --a x.npz:x --b x.npz:eye", core)[0], expected), mode
        for b in ["x.npz:t", "x.npz:x --transpose-b"]:
            assert np.array_equal(run(f"{unit} --a x.npz:eye --b {b}", core)[0], expected.T), mode


def layer():
    """A PyTorch layer on a batch, quantised, on each core."""
    x, weight, bias = (RANDOM.normal(size=size) for size in [(2, 3, 36), (3, 36), 3])
    np.save("x.npy", x)
    save_file({"fc.weight": weight, "fc.bias": bias}, "m.safetensors")
    files = "--a x.npy --b m.safetensors:fc.weight --c m.safetensors:fc.bias --transpose-b"
    system = "matrix_system --set devices=1 --set words=128 --set stages=1 --sim builtin"
    steps = [abs(tensor).max() / 127 for tensor in (x, weight)]
    whole = np.rint(x / steps[0]) @ np.rint(weight / steps[1]).T + np.rint(bias / np.prod(steps))
    scaled = []
    for core in [f"matrix_unit {SMALL}", system, f"{system} --set dma=true"]:
        result, stats = run(f"--mode int8 --quantize {files}", core)
        assert stats["shape"] == [2, 3, 3] and [stats["a_scale"], stats["b_scale"]] == steps
        assert np.array_equal(result.reshape(2, 3, 3), whole * np.prod(steps))
        for flags in [
            "--quantize",
            "--set formats=[fp16,e4m3] --set accumulate=fp32 --set block_scale=true",
        ]:
            result, stats = run(f"--mode e4m3 {flags} {files}", core)
            assert abs(result.reshape(2, 3, 3) - (x @ weight.T + bias)).max() < 1
            assert stats["max_relative_error"] < 1e-6
        scaled.append(result)
    assert np.allclose(scaled[0], scaled[1], 1e-6) and np.array_equal(scaled[1], scaled[2])


globals()[sys.argv[2]]()
