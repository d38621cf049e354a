"""What a three-arc fit costs from Python, over the same fit from Rust.

    python_cost.py THREE_ARCS [--count N] [--repeats N] [--at-most SHARE]

THREE_ARCS is the built benches/three_arcs.rs, in the profile of the installed package. The spectra are simulated.
Times are CPU times, and each is the median of its repeats.
"""

import argparse
import os
import pickle
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

# Idle BLAS threads would count against Python.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np

import rocklab

SETTINGS: dict[str, dict[str, Any]] = {
    "bare": {"arcs": 3, "extras": "none", "validity": False},
    "usual": {"arcs": 3},
}


def write_spectra(folder: Path, count: int) -> list[str]:
    """67 points from 20 kHz down, of three arcs 1 to 3 decades apart, with 0.5 % of noise."""
    random, hertz = np.random.default_rng(1), 2e4 * 10 ** (-np.arange(67) / 9)
    for number in range(count):
        taus = 10 ** (random.uniform(-4.5, -3.5) + np.cumsum([0, *random.uniform(1, 3, 2)]))
        z = np.zeros(67, complex)
        for tau in taus:
            z += 10 ** random.uniform(3.5, 4.5) / (1 + (2j * np.pi * hertz * tau) ** random.uniform(0.6, 1))
        z *= 1 + 0.005 * (random.normal(size=67) + 1j * random.normal(size=67))
        header = "# simulated: true\nfrequency_hz,z_real_ohm,z_imag_ohm"
        np.savetxt(
            folder / f"{number}.csv", np.c_[hertz, z.real, z.imag], "%.17g", ",", header=header, comments=""
        )
    return [str(folder / f"{number}.csv") for number in range(count)]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def from_python(setting: str, rounds: int, sweeps: list[rocklab.Sweep]) -> float:
    """From NumPy arrays to a parameter's value. It gives the same sum as the Rust program."""
    total, keywords = 0.0, SETTINGS[setting]
    for _ in range(rounds):
        for sweep in sweeps:
            total += (
                rocklab.fit_impedance(sweep.frequency, sweep.impedance, **keywords).parameters["r1"].value
            )
    return total


def side_by_side(program: str, setting: str, rounds: int, files: list[str]) -> tuple[float, float]:
    """The CPU seconds of a fit from Rust and from Python. Both run at once, so that they meet the same load."""
    sweeps, before = [rocklab.read(file)[0] for file in files], children_seconds()
    subprocess.run([program, setting, "0", *files], capture_output=True, check=True)
    reading, before = children_seconds() - before, children_seconds()
    with subprocess.Popen([program, setting, str(rounds), *files], stdout=subprocess.PIPE) as rust:
        start = time.process_time()
        total = from_python(setting, rounds, sweeps)
        python = time.process_time() - start
        if float(rust.communicate()[0]) != total:
            sys.exit("the fits from Rust and from Python differ")
    count = rounds * len(files)
    return (children_seconds() - before - reading) / count, python / count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("three_arcs")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--at-most", type=float, default=0.2)
    given = parser.parse_args()

    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        files = write_spectra(Path(folder), given.count)
        print("| setting | Rust, ms | Python, ms | more | least to most |\n|---|--:|--:|--:|--:|")
        for setting in SETTINGS:
            pairs = [side_by_side(given.three_arcs, setting, 20, files) for _ in range(given.repeats)]
            rust, python = (1e3 * statistics.median(times) for times in zip(*pairs, strict=True))
            shares = [of_python / of_rust - 1 for of_rust, of_python in pairs]
            more = statistics.median(shares)
            worst = max(worst, more)
            print(
                f"| {setting} | {rust:.3f} | {python:.3f} | {more:.0%} | {min(shares):.0%} to {max(shares):.0%} |"
            )

        fits = rocklab.fit("impedance", files)
        start = time.process_time()
        size = len(pickle.dumps(fits))
        seconds = time.process_time() - start
        print(
            f"\nA pickled fit takes {size / len(fits) / 1e3:.0f} kB and {1e3 * seconds / len(fits):.1f} ms."
        )
    return int(worst > given.at_most)


if __name__ == "__main__":
    sys.exit(main())
