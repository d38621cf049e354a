"""The CPU time and memory of `rocklab profile` beside SimPEG's, on COMMEMI's model 2D-1 and on COPROD2.

    python benches/profiles.py ROCKLAB PROFILES [PART...]

PROFILES is the folder with models.csv and coprod2/. The parts are forward, invert, long, simpeg-forward and
simpeg-invert; all run by default. The last two need simpeg, and take minutes.
"""

import csv
import itertools
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

# One thread each, or idle threads would count as work.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")

import numpy as np

MU0 = 4e-7 * np.pi
MODEL = "y_from_m,y_to_m,z_from_m,z_to_m,resistivity_ohm_m\n-inf,inf,0,inf,100\n-500,500,250,2250,0.5\n"
PERIODS = [0.1, 10.0]
FLOOR = 0.05
# SimPEG's inversion is ended after the step that passes this many seconds.
PATIENCE = 150.0


def reference(folder: Path) -> list[dict[str, str]]:
    with (folder / "models.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["model"] == "2D-1"]


def worst_error(folder: Path, te: list[float], tm: list[float]) -> float:
    """In per cent of the apparent resistivity."""
    exact = [float(row[f"rho_{mode}_ohm_m"]) for mode in ("te", "tm") for row in reference(folder)]
    return float(100 * np.abs(np.array(te + tm) / exact - 1).max())


def stations_of_2d1(folder: Path) -> list[float]:
    return sorted({float(row["y_m"]) for row in reference(folder)})


def coprod2(folder: Path) -> tuple[Any, Any, Any]:
    """The stations' places, the frequencies, and rows of frequency, station, mode, real, imaginary and error."""
    rows: dict[int, list[list[float]]] = {1: [], 2: [], 6: []}
    for line in (folder / "coprod2/coprod2data.dat").read_text().splitlines():
        try:
            numbers = [float(word) for word in line.split()]
        except ValueError:
            continue
        rows.get(len(numbers), []).append(numbers)
    return np.array(rows[2])[:, 0], np.array(rows[1])[:, 0], np.array(rows[6])


def run(command: list[str]) -> tuple[str, str]:
    """What a command prints, and what it takes."""
    with tempfile.TemporaryFile("w+") as out:
        child = subprocess.Popen(command, stdout=out)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = status
        if status != 0:
            sys.exit(f"{command} failed")
        out.seek(0)
        return out.read(), f"{usage.ru_utime + usage.ru_stime:.2f} s, {usage.ru_maxrss / 1024:.0f} MB"


def forward(rocklab: str, folder: Path, scratch: Path) -> None:
    (scratch / "2d1.csv").write_text(MODEL)
    stations = ",".join(f"{y:g}m" for y in stations_of_2d1(folder))
    periods = ",".join(f"{period:g}s" for period in PERIODS)
    flags = ["--periods", periods, f"--stations={stations}", "--format", "csv"]
    text, cost = run([rocklab, "profile", "forward", str(scratch / "2d1.csv"), *flags])
    rows = list(csv.DictReader(text.splitlines()))
    te, tm = ([float(row[f"rho_{mode}_ohm_m"]) for row in rows] for mode in ("te", "tm"))
    print(f"rocklab, 2D-1: off by {worst_error(folder, te, tm):.2f} %; {cost}")


def invert(rocklab: str, folder: Path, scratch: Path, copies: int) -> None:
    """Inverts COPROD2, laid end to end so many times, from an Occam2DMT data file."""
    places, frequencies, rows = coprod2(folder)
    length = places[-1] * len(places) / (len(places) - 1)
    offsets = [y + copy * length for copy in range(copies) for y in places]
    values = []
    for copy in range(copies):
        for frequency, station, mode, real, imaginary, error in rows:
            z = complex(real, imaginary) * (1 if mode == 1 else -1)
            rho = abs(z) ** 2 / (2 * np.pi * frequencies[int(frequency) - 1] * MU0)
            where, kind = f"{station + copy * len(places):.0f} {frequency:.0f}", 1 if mode == 1 else 5
            values.append(f"{where} {kind} {np.log10(rho)} {2 * error / abs(z) / np.log(10)}")
            values.append(f"{where} {kind + 1} {np.angle(z, deg=True)} {np.degrees(error / abs(z))}")
    lines = ["FORMAT: OCCAM2MTDATA_1.0", "TITLE: COPROD2", f"SITES: {len(offsets)}"]
    lines += [f"s{number}" for number in range(len(offsets))]
    lines += ["OFFSETS (M):", *map(str, offsets), f"FREQUENCIES: {len(frequencies)}", *map(str, frequencies)]
    lines += [f"DATA BLOCKS: {len(values)}", "SITE FREQ TYPE DATUM ERROR", *values]
    (scratch / "line.dat").write_text("\n".join(lines) + "\n")
    flags = ["--error-floor", f"{100 * FLOOR:g}%", "--format", "json"]
    text, cost = run([rocklab, "profile", "invert", str(scratch / "line.dat"), *flags])
    print(f"rocklab, {len(offsets)} stations of COPROD2: RMS {json.loads(text)['rms']:.3f}; {cost}")


def simulation(mode: str, y: Any, z: Any, places: Any, frequencies: Any, parts: list[str]) -> Any:
    """SimPEG's z points up, and its xy is TM, which needs no air. The model is ln sigma under the ground."""
    import discretize
    from simpeg import maps
    from simpeg.electromagnetics import natural_source as mt

    z = z if mode == "te" else z[z <= 0]
    mesh = discretize.TensorMesh([np.diff(y), np.diff(z)], origin=[y[0], z[0]])
    to_sigma = maps.ExpMap() * maps.InjectActiveCells(mesh, mesh.cell_centers[:, 1] < 0, np.log(1e-8))
    sites, orientation = np.c_[places, np.zeros(len(places))], "yx" if mode == "te" else "xy"
    sources = [
        mt.sources.Planewave(
            [mt.receivers.Impedance(sites, orientation=orientation, component=part) for part in parts],
            frequency,
        )
        for frequency in frequencies
    ]
    kind = mt.Simulation2DMagneticField if mode == "te" else mt.Simulation2DElectricField
    return kind(mesh, survey=mt.Survey(sources), sigmaMap=to_sigma)


def graded(lines: list[float], fine: list[float], size: float, growth: float) -> Any:
    """Edges through all the lines, with cells that grow from `size` at the fine places."""
    edges = [lines[0]]
    for start, end in itertools.pairwise(lines):
        along = np.linspace(start, end, 200_001)
        distance = np.abs(along[:, None] - np.array(fine)).min(axis=1)
        cells = np.cumsum(1 / (size + (growth - 1) * distance)) * (along[1] - along[0])
        edges += list(np.interp(np.linspace(0, cells[-1], int(cells[-1]) + 2)[1:], cells, along))
        edges[-1] = end
    return np.array(edges)


def simpeg_forward(folder: Path) -> None:
    """Refines until 0.5 % is reached. Only the last mesh's time counts."""
    places = stations_of_2d1(folder)
    for size, growth in [(12.0, 1.15), (6.0, 1.09), (4.4, 1.075), (3.0, 1.06)]:
        y = graded([-8e4, -500, 500, 8e4], [-500, 500], size, growth)
        z = graded([-6e4, -2250, -250, 0, 8e4], [-2250, -250, 0], size, growth)
        middles = np.meshgrid((y[1:] + y[:-1]) / 2, ((z[1:] + z[:-1]) / 2)[z[1:] <= 0])
        is_inside = (np.abs(middles[0]) < 500) & (np.abs(middles[1] + 1250) < 1000)
        model = -np.log(np.where(is_inside, 0.5, 100.0)).ravel()
        start, frequencies = time.process_time(), [1 / period for period in PERIODS]
        te, tm = (
            list(simulation(mode, y, z, places, frequencies, ["apparent_resistivity"]).dpred(model))
            for mode in ("te", "tm")
        )
        seconds, error = time.process_time() - start, worst_error(folder, te, tm)
        print(
            f"SimPEG, 2D-1 on {(len(y) - 1) * (len(z) - 1)} cells: off by {error:.2f} %; {seconds:.1f} s",
            flush=True,
        )
        if error <= 0.5:
            return


def simpeg_invert(folder: Path) -> None:
    import discretize
    from simpeg import data, data_misfit, directives, inverse_problem, inversion, optimization, regularization

    places, frequencies, rows = coprod2(folder)
    padding = np.cumsum(3e3 * 1.5 ** np.arange(1, 11))
    y = np.r_[-1500 - padding[::-1], np.arange(-1500, 234_000, 3e3), 232_500 + padding]
    z = np.r_[-np.cumsum(20 * 1.25 ** np.arange(38))[::-1], 0, np.cumsum(20 * 3.5 ** np.arange(9))]
    ground = discretize.TensorMesh([np.diff(y), np.diff(z[z <= 0])])
    start, misfits, began = np.full(ground.n_cells, -np.log(10.0)), [], time.process_time()
    for mode, code, sign in [("te", 1, 1), ("tm", 2, -1)]:
        own = simulation(mode, y, z, places, frequencies, ["real", "imag"])
        # Absent values get so large an error that they do not count.
        shape = (len(frequencies), 2, len(places))
        values, errors = np.zeros(shape), np.full(shape, 1e6)
        for frequency, station, _, real, imaginary, error in rows[rows[:, 2] == code]:
            values[int(frequency) - 1, :, int(station) - 1] = sign * real, sign * imaginary
            errors[int(frequency) - 1, :, int(station) - 1] = max(error, FLOOR * np.hypot(real, imaginary))
        quadrant = np.sign(own.dpred(start))
        observed = data.Data(own.survey, dobs=quadrant * values.ravel(), standard_deviation=errors.ravel())
        misfits.append(data_misfit.L2DataMisfit(data=observed, simulation=own))
    # Differences between neighbours with even weights, as in rocklab.
    even = discretize.TensorMesh(ground.shape_cells)
    roughness = regularization.WeightedLeastSquares(even, alpha_s=1e-4, reference_model=start)
    descent = optimization.InexactGaussNewton(maxIter=50, cg_maxiter=20, cg_rtol=1e-2)
    problem = inverse_problem.BaseInvProblem(misfits[0] + misfits[1], roughness, descent)

    class Report(directives.InversionDirective):  # type: ignore[misc]
        def endIter(self) -> None:
            rms, seconds = np.sqrt(problem.phi_d / (2 * len(rows))), time.process_time() - began
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"SimPEG, COPROD2: RMS {rms:.3f}; {seconds:.0f} s, {megabytes:.0f} MB", flush=True)
            descent.stopNextIteration = rms <= 1.01 or seconds > PATIENCE

    # This is about the smoothing with which rocklab starts.
    problem.beta = 100.0
    inversion.BaseInversion(problem, [directives.BetaSchedule(coolingFactor=4, coolingRate=1), Report()]).run(
        start
    )


def main() -> None:
    warnings.simplefilter("ignore")
    rocklab, folder = sys.argv[1], Path(sys.argv[2])
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "forward": lambda: forward(rocklab, folder, Path(scratch)),
            "invert": lambda: invert(rocklab, folder, Path(scratch), 1),
            "long": lambda: invert(rocklab, folder, Path(scratch), 10),
            "simpeg-forward": lambda: simpeg_forward(folder),
            "simpeg-invert": lambda: simpeg_invert(folder),
        }
        for part in sys.argv[3:] or parts:
            parts[part]()


if __name__ == "__main__":
    main()
