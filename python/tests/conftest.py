"""A small simulated lab, and the command whose numbers Python's must equal."""

import contextlib
import csv
import importlib
import io
import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import rocklab

# Importing readline sets COLUMNS, to which rocklab would wrap the texts that are compared.
with contextlib.suppress(ImportError):
    importlib.import_module("readline")
os.environ["COLUMNS"] = ""

# The command that the wheel installs, and the one that cargo builds if there is one.
INSTALLED = shutil.which("rocklab", path=sysconfig.get_path("scripts"))
BINARY = os.environ.get("ROCKLAB", INSTALLED)
FREQUENCY = np.logspace(5, -1, 61)
SAMPLE = """
[sample]
id = "007"
length = "10 mm"
diameter = "30 mm"
porosity = "1.6 %"
in_situ_pressure = "150 bar"

[fluid]
name = "water"
resistivity = "2 ohm m"

[simulation]
permeability = { k0 = "10 uD", p0 = "200 bar" }
arcs = [{ resistivity = "2 kohm m", tau = "400 us", n = 0.9, growth = 0.5 }]
"""
STAGE = """
[[stage]]
confining = ["100 bar", "150 bar", "250 bar"]
pore = "50 bar"
rate = "100 bar/min"
settle = "2 min"
measure = [
  { kind = "impedance", from = "20 kHz", to = "10 Hz", per_decade = 5, amplitude = "200 mV" },
  { kind = "decay", step = "10 bar", until = "80 %", at_most = "20 min" },
  { kind = "flow", differences = ["2 bar", "4 bar", "6 bar"], each = "5 min" },
  { kind = "oscillation", amplitude = "5 bar", period = "1 min", cycles = 6 },
  { kind = "length" },
]
"""


def two_arcs(resistance, seed=0):
    omega = 2j * np.pi * FREQUENCY
    exact = resistance / (1 + (omega * 1e-4) ** 0.9) + 1e4 / (1 + (omega * 5e-2) ** 0.8)
    noise = np.random.default_rng(seed).normal(0, 2e-3, (2, len(FREQUENCY)))
    return exact * (1 + noise[0] + 1j * noise[1])


def write_sweep(path, impedance):
    header = "# simulated: true\nfrequency_hz,z_real_ohm,z_imag_ohm"
    np.savetxt(
        path, np.c_[FREQUENCY, impedance.real, impedance.imag], "%.17g", ",", header=header, comments=""
    )


def command(*words, program=BINARY, code=0):
    done = subprocess.run([program, *map(str, words)], capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    return done.stdout


def printed_json(*words):
    return json.loads(command(*words, "--format", "json"))


def python(script):
    """Runs a script in an interpreter of its own, which must end well."""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def without_words(record):
    """Warnings name keywords in Python and flags on the command line. Their codes are still compared."""
    if isinstance(record, list):
        return [without_words(each) for each in record]
    return {key: value for key, value in record.items() if key != "warnings"}


def assert_same_table(frame, text):
    """Every cell of a frame is that of the CSV, to the last digit."""
    header, *rows = csv.reader(line for line in io.StringIO(text) if not line.startswith("#"))
    assert list(frame) == header
    assert rows
    for place, heading in enumerate(header):
        cells, column = [row[place] for row in rows], np.asarray(frame[heading])
        if column.dtype.kind in "fi":
            np.testing.assert_array_equal(column, [float(cell or "nan") for cell in cells], heading)
        elif column.dtype.kind == "b":
            assert column.tolist() == [cell == "true" for cell in cells], heading
        elif heading != "warnings":
            assert column.tolist() == cells, heading


@pytest.fixture(scope="session")
def original_lab(tmp_path_factory):
    lab = tmp_path_factory.mktemp("lab")
    (lab / "sweeps").mkdir()
    for number in (1, 2, 3):
        write_sweep(lab / "sweeps" / f"core-{number}.csv", two_arcs(2e4 * number, number))
    (lab / "exp.toml").write_text(SAMPLE + STAGE)
    command("run", lab / "exp.toml", "--simulate", "--out", lab / "run", program=INSTALLED)

    bx, by, *noise = np.random.default_rng(0).normal(size=(4, 4096))
    fields = {"bx": bx, "by": by, "ex": 2 * by + 0.01 * noise[0], "ey": -3 * bx + 0.01 * noise[1]}
    header = "# simulated: true\n" + ",".join(fields)
    np.savetxt(lab / "site.csv", np.array([*fields.values()]).T, "%.17g", ",", header=header, comments="")
    command("sounding", "process", lab / "site.csv", "--rate", "1Hz", "--out", lab / "station.edi")

    rectangles = (
        "y_from_m,y_to_m,z_from_m,z_to_m,resistivity_ohm_m\n-inf,inf,0,inf,100\n-500,500,200,800,10\n"
    )
    (lab / "block.csv").write_text(rectangles)
    survey = [
        "--periods=30ms..3s",
        "--per-decade=2",
        "--stations=-1km,0m,1km",
        "--noise=1%",
        "--tolerance=3%",
    ]
    (lab / "line.csv").write_text(command("profile", "forward", lab / "block.csv", *survey))
    return lab


@pytest.fixture
def lab(original_lab, tmp_path, monkeypatch):
    """A copy of the lab, as the working folder."""
    shutil.copytree(original_lab, tmp_path / "lab")
    monkeypatch.chdir(tmp_path / "lab")
    return tmp_path / "lab"


@pytest.fixture
def fit():
    return rocklab.fit_impedance(FREQUENCY, two_arcs(2e4), simulated=True)


@pytest.fixture(scope="session")
def project():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def real_data(project):
    """Other people's measurements, which a bare clone does not have."""
    folder = project.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("there is no ../shared")
    return folder
