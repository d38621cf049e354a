"""The command that the wheel installs is the whole command, and ends as safely as the binary."""

import importlib.metadata
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from conftest import INSTALLED, SAMPLE, command, python

import rocklab

LONG_HOLD = """
[[stage]]
confining = ["50 bar", "60 bar"]
rate = "100 bar/min"
settle = "10 s"
measure = [{ kind = "impedance", from = "20 kHz", to = "100 Hz", per_decade = 4, amplitude = "200 mV" }]

[[stage]]
confining = "70 bar"
settle = "100 h"
"""


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@contextmanager
def run_under_pressure(experiment):
    Path("long.toml").write_text(experiment)
    words = [INSTALLED, "run", "long.toml", "--simulate", "--speed", "200", "--out", "going"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: process.poll() is not None or Path("going/readings.csv").exists())
            run = rocklab.Run("going")
            wait_until(lambda: run.readings()["confining_mpa"].max() > 6.9)
            yield process, run
        finally:
            process.kill()


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_unloads_the_vessel_of_a_run_that_is_being_watched(lab, number, code):
    with run_under_pressure(SAMPLE + LONG_HOLD) as (process, run):
        assert (run.running, run.ending, run.vessel) == (True, None, "unconfirmed")
        assert "STILL UNDER PRESSURE" in run._repr_html_()
        assert run.points()["point"].tolist() == [1, 2]
        assert [fit.status for fit in run.measurements()] == ["ok", "ok"]
        process.send_signal(number)
        assert process.wait(90) == code
    assert (run.running, run.ending, run.vessel) == (False, "stopped", "unloaded")
    assert run.readings()["confining_mpa"].iloc[-1] < 0.5
    assert json.loads(Path("going/run.json").read_text())["vessel"] == "unloaded"


def test_a_killed_run_is_reported_by_its_second_process(lab):
    command("init", "new", program=INSTALLED)
    hook = "import os; open('told', 'w').write(os.environ['ROCKLAB_ENDING'] + ' ' + os.environ['ROCKLAB_VESSEL'])"
    notify = f"[supervision]\nnotify = {json.dumps([sys.executable, '-I', '-c', hook])}\n"
    Path("rig.toml").write_text(Path("new/rig.toml").read_text().replace("[supervision]\n", notify))
    Path("rocklab.py").write_text("raise SystemExit('a script of the lab, which is not the package')")
    with run_under_pressure('rig = "rig.toml"\n' + SAMPLE + LONG_HOLD) as (process, run):
        process.kill()
        wait_until(lambda: Path("told").exists() and Path("told").read_text())
    assert Path("told").read_text() == "interrupted unconfirmed"
    assert (run.ending, run.vessel) == ("interrupted", "unconfirmed")


@pytest.mark.parametrize(("kind", "role", "code"), [("link-lost", "confining", 3), ("jacket-leak", None, 4)])
def test_faults_have_their_exit_codes(lab, kind, role, code):
    fault = f'[[simulation.fault]]\nat = "2 min"\nkind = "{kind}"\n' + (f'role = "{role}"\n' if role else "")
    stage = '[[stage]]\nconfining = "150 bar"\npore = "50 bar"\nrate = "100 bar/min"\nsettle = "1 h"\n'
    Path("faulty.toml").write_text(SAMPLE + fault + stage)
    command("run", "faulty.toml", "--simulate", "--out", "faulty", program=INSTALLED, code=code)


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("--version", 0),
        ("fit --help", 0),
        ("fit impedance sweeps", 0),
        ("fit impedance missing.z", 1),
        ("fit", 2),
    ],
)
def test_it_prints_what_the_binary_prints(lab, words, code):
    assert command(*words.split(), program=INSTALLED, code=code) == command(*words.split(), code=code)


def test_the_command_needs_no_numpy():
    script = "import sys, runpy; sys.modules['numpy'] = None; sys.argv[1:] = ['-V']; runpy.run_module('rocklab', run_name='__main__')"
    assert python(script) == f"rocklab {rocklab.__version__}\n"


def test_the_compiled_code_is_installed_once():
    large = [file.name for file in importlib.metadata.files("rocklab") if file.locate().stat().st_size > 1e6]
    assert [name.split(".")[0] for name in large] == ["_native"]
    assert importlib.metadata.version("rocklab") == rocklab.__version__
