"""Saves each clean CSV file on the command line again, in the ways of pandas and NumPy."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

for clean in map(Path, sys.argv[1:]):
    frame = pd.read_csv(clean, header=None)
    named = frame.add_prefix("x")
    labelled = named.rename(index=lambda row: f"row {row}")
    array = frame.to_numpy()

    def path(way, clean=clean):
        Path(way).mkdir(exist_ok=True)
        return Path(way) / clean.name

    frame.to_csv(path("pandas"))
    frame.astype(float).to_csv(path("pandas_floats"))
    frame.to_csv(path("pandas_numbered"), index=False)
    frame.to_csv(path("pandas_index"), header=False)
    named.to_csv(path("pandas_named"), index=False)
    labelled.to_csv(path("pandas_tabs"), sep="\t")
    named.astype(float).to_csv(path("pandas_german"), sep=";", decimal=",", encoding="utf-8-sig")
    named.to_csv(path("pandas_gzip"), compression="gzip")
    np.savetxt(path("savetxt"), array)
    np.savetxt(path("savetxt_commas"), array, "%g", ",", header="x and y", footer="the end")
    for way, saved in [
        ("npy", array),
        ("npy_fortran", np.asfortranarray(array.astype(">f4"))),
        ("npy_flat", array[:, 0] if array.shape[1] == 1 else array),
    ]:
        with path(way).open("wb") as file:
            np.save(file, saved)
