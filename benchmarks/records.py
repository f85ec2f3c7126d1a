"""CPU time and peak memory of loading single-shot records, and how they grow with their number.

Run as `python benchmarks/records.py [SMALL LARGE]`. Linear growth gives ratios of at most
LARGE / SMALL. Each load has its own process, and memory is its peak beyond that of the import.
"""

import json
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import qtomo_est as qe

LABELS = [a + b + c for a in "XYZ" for b in "XYZ" for c in "XYZ"]
OUTCOMES = [f"{k:03b}" for k in range(8)]


def write(path, records):
    rng = np.random.default_rng(0)
    sizes = rng.multinomial(records, [1 / 27] * 27)
    if path.suffix == ".csv":
        lines = np.array([f"{label},{key}\n" for label in LABELS for key in OUTCOMES], "S8")
        path.write_bytes(b"setting,outcome\n" + rng.choice(lines, records).tobytes())
    elif path.suffix == ".json":
        shots = (rng.choice(OUTCOMES, size).tolist() for size in sizes)
        path.write_text(json.dumps(dict(zip(LABELS, shots, strict=True))))
    else:
        bits = (rng.integers(2, size=(size, 3), dtype=np.uint8) for size in sizes)
        np.savez(path, **dict(zip(LABELS, bits, strict=True)))


def peak_mib():
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def load(path):
    before, start = peak_mib(), time.process_time()
    counts = qe.load_counts(path)
    return counts.total_shots, time.process_time() - start, peak_mib() - before


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    small, large = (int(float(value)) for value in sys.argv[1:] or ("1e6", "1e7"))
    print(f"{small:,} and {large:,} records of 3 qubits")
    with tempfile.TemporaryDirectory() as folder:
        for kind in "csv", "json", "npz":
            path, figures = Path(folder, f"records.{kind}"), []
            for records in small, large:
                apart(write, path, records)
                shots, seconds, memory = apart(load, path)
                if shots != records:
                    raise SystemExit(f"{kind}: read {shots} of {records} records")
                figures.append((seconds, max(memory, 0.1)))
            (t0, m0), (t1, m1) = figures
            print(
                f"{kind:5}{t0:6.2f} s {t1:6.2f} s  ratio {t1 / t0:4.1f}   "
                f"{m0:5.0f} MiB {m1:5.0f} MiB  ratio {m1 / m0:4.1f}"
            )


if __name__ == "__main__":
    main()
