"""Trains a ternary network on scikit-learn's digits: 16 3x3 filters, then a dense layer.

    python3 train_digits.py FOLDER

writes digits.safetensors, and every fifth image, held out, as held_out.csv and labels.csv.
The images are by E. Alpaydin and C. Kaynak (UCI Machine Learning Repository, CC BY 4.0).
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from safetensors.numpy import save_file
from sklearn.datasets import load_digits

Array = Any
THRESHOLDS = np.array([2, 6, 10, 14])  # as in digits.toml
FILTERS, EPOCHS, BATCH, DEAD_ZONE = 16, 60, 100, 0.3


def windows(images: Array) -> Array:
    """Each image's 36 windows, as channel x row x column values of +1 or -1."""
    planes = np.where(images.reshape(-1, 1, 8, 8) >= THRESHOLDS.reshape(4, 1, 1), 1, -1)
    views = sliding_window_view(planes, (3, 3), axis=(2, 3))
    return views.transpose(0, 2, 3, 1, 4, 5).reshape(-1, 36, 36).astype(np.float32)


def ternary(latent: Array) -> Array:
    return np.sign(latent) * (np.abs(latent) > DEAD_ZONE)


def gradients(x: Array, labels: Array, conv: Array, beta: Array, dense: Array) -> list[Array]:
    """Of the squared hinge loss, straight through the signs."""
    sums = x.reshape(-1, 36) @ ternary(conv).T
    spread = np.sqrt(sums.var(0) + 1e-5)
    normal = (sums - sums.mean(0)) / spread
    hidden = np.where(normal + beta >= 0, 1, -1).astype(np.float32).reshape(len(x), -1)
    scale = 0.5 / hidden.shape[1] ** 0.5
    wanted = np.where(labels[:, None] == np.arange(10), 1, -1).astype(np.float32)
    error = -wanted * np.maximum(0, 1 - wanted * (hidden @ ternary(dense).T) * scale) * scale
    back = (error @ ternary(dense)).reshape(sums.shape) * (np.abs(normal + beta) <= 1)
    through_norm = (back - back.mean(0) - normal * (back * normal).mean(0)) / spread
    return [through_norm.T @ x.reshape(-1, 36), back.sum(0), error.T @ hidden]


def train(x: Array, labels: Array) -> list[Array]:
    """Adam on latent weights, which stay within -1 to 1."""
    random = np.random.default_rng(1)
    shapes = [(FILTERS, 36), (FILTERS,), (10, 36 * FILTERS)]
    latent = [random.uniform(-0.5, 0.5, shape).astype(np.float32) for shape in shapes]
    moments = [(np.zeros_like(part), np.zeros_like(part)) for part in latent]
    orders = [random.permutation(len(x)) for _ in range(EPOCHS)]
    batches = [batch for order in orders for batch in np.array_split(order, len(x) // BATCH)]
    for step, batch in enumerate(batches, 1):
        rate = 0.03 * (1 - step / len(batches)) * (1 - 0.999**step) ** 0.5 / (1 - 0.9**step)
        slopes = gradients(x[batch], labels[batch], *latent)
        for part, (mean, square), slope in zip(latent, moments, slopes, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.001 * (slope * slope - square)
            np.clip(part - rate * mean / (np.sqrt(square) + 1e-8), -1, 1, out=part)
    return latent


def main(folder: Path) -> None:
    images, labels = load_digits(return_X_y=True)
    held_out = np.arange(len(images)) % 5 == 4
    x = windows(images[~held_out])
    conv, beta, dense = train(x, labels[~held_out])
    sums = x.reshape(-1, 36) @ ternary(conv).T
    channels_first = ternary(dense).reshape(10, 36, FILTERS).transpose(0, 2, 1).reshape(10, -1)
    tensors = {
        "conv.weight": ternary(conv).reshape(FILTERS, 4, 3, 3).astype(np.int8),
        "norm.running_mean": sums.mean(0),
        "norm.running_var": sums.var(0),
        "norm.bias": beta,
        "dense.weight": channels_first.astype(np.int8),
    }
    folder.mkdir(parents=True, exist_ok=True)
    save_file(tensors, folder / "digits.safetensors")
    np.savetxt(folder / "held_out.csv", images[held_out], fmt="%d", delimiter=",")
    np.savetxt(folder / "labels.csv", labels[held_out], fmt="%d")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
