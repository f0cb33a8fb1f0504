"""Saves the events of events.csv, in the current folder, as other people's writers do."""

import expelliarmus
import faery
import numpy as np
import pandas as pd

table = pd.read_csv("events.csv")
events = np.zeros(len(table), faery.EVENTS_DTYPE)
for name in "txyp":
    events[name] = table[name]


def stream():
    return faery.events_stream_from_array(events, dimensions=(40, 30))


stream().regularize(frequency_hz=100).to_file("lz4.aedat4")
stream().to_file("zstd.aedat4", compression=("zstd", 1))
stream().to_file("plain.aedat4", compression=None)
stream().to_file("faery2.raw", version="evt2")
stream().to_file("faery3.raw", version="evt3")
for name in ["faery.csv", "faery.dat", "faery.es"]:
    stream().to_file(name)
np.save("faery.npy", events)

padded = np.dtype([("t", "<i8"), ("x", "<i2"), ("y", "<i2"), ("p", "u1")], align=True)
records = table[list("txyp")].to_records(index=False)
for version in "23":
    wizard = expelliarmus.Wizard(encoding=f"evt{version}")
    wizard.save(f"expelliarmus{version}.raw", np.array(records).astype(padded))
np.save("padded.npy", np.array(records).astype(padded))
tonic = [("x", ">i8"), ("y", "<f4"), ("p", "?"), ("t", "<i8")]
np.save("tonic.npy", np.array(table[list("xypt")].to_records(index=False)).astype(tonic))

named = table.rename(columns={"t": "Timestamp", "p": "Polarity"})
named.assign(Polarity=2 * table.p - 1).iloc[:, ::-1].to_csv("signed.csv", sep=";")
named.assign(Polarity=table.p > 0).to_csv("utf16.csv", index=False, encoding="utf-16")
table.assign(gap=0)[["t", "x", "gap", "y", "p"]].to_csv("gap.csv", header=["t", "x", "", "y", "p"])
table.to_csv("packed.csv.gz", index=False)
np.savetxt("savetxt.txt", table, header=" ".join(table.columns))
table.assign(t=table.t / 1e6).to_csv("seconds.csv", index=False)
