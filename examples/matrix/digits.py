"""Classify scikit-learn's handwritten digits on the simulated matrix system.

    pip install scikit-learn
    python examples/matrix/digits.py [PATH_TO_CORELOOM]

A linear classifier is trained in f64 on half of the images. The scores of the other half are
then one matrix product, images x weights + bias, which `coreloom run` computes in each format.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression


def simulate(coreloom: str, mode: str, folder: Path) -> dict[str, Any]:
    """The results and statistics of a x b + c, from the files of those names in `folder`."""
    command = [coreloom, "run", "matrix_system", "--json", "--mode", mode]
    for name in "abc":
        command += [f"--{name}", str(folder / f"{name}.npy")]
    run = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if run.returncode != 0:
        sys.exit(run.returncode)
    report: dict[str, Any] = json.loads(run.stdout)
    return report


def main() -> None:
    coreloom = sys.argv[1] if len(sys.argv) > 1 else "coreloom"
    pixels, labels = load_digits(return_X_y=True)
    pixels = pixels / 16
    classifier = LogisticRegression(max_iter=1000).fit(pixels[::2], labels[::2])
    images, truth = pixels[1::2], labels[1::2]
    weights, bias = classifier.coef_.T, classifier.intercept_
    reference = (images @ weights + bias).argmax(axis=1)

    print("format,images,accuracy,same_as_f64,max_error,cycles,multiplier_use")
    print(f"f64,{len(truth)},{np.mean(reference == truth):.4f},{len(truth)},,,")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, array in {"a": images, "b": weights, "c": bias}.items():
            np.save(folder / file, array)
        for mode in ("fp32", "fp16"):
            report = simulate(coreloom, mode, folder)
            classes = np.array([row["values"] for row in report["results"]]).argmax(axis=1)
            stats = report["stats"]
            print(
                f"{mode},{len(truth)},{np.mean(classes == truth):.4f},"
                f"{np.sum(classes == reference)},{stats['max_error']:.2g},"
                f"{stats['cycles']},{stats['multiplier_use']}"
            )


if __name__ == "__main__":
    main()
