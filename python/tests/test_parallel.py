"""Threads, Ctrl-C, forked processes and Dask."""

from pathlib import Path

import pytest
from conftest import python
from dask.distributed import Client, LocalCluster

import rocklab

# The timer's thread can send its signal only while the interpreter lock is free. The work would take many minutes.
INTERRUPTED = """
import os, signal, threading, time
import rocklab
signal.signal(signal.SIGINT, signal.default_int_handler)
sweep = "sweeps/core-1.csv"
call = lambda: {call}
threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    call()
except KeyboardInterrupt:
    while True:
        before = time.process_time()
        time.sleep(0.3)
        if time.process_time() - before < 0.01:
            break
    print(rocklab.fit("impedance", sweep)[0].model)
"""
SLOW = 'circuit="R0-p(R1,CPE1)-p(R2-Ws2,CPE2)-HN3-TLMQ4"'


@pytest.mark.parametrize(
    "call", [f'rocklab.fit("impedance", "many", {SLOW})', f'rocklab.table("many", out="table.csv", {SLOW})']
)
def test_ctrl_c_ends_the_work_and_leaves_the_package_usable(lab, call):
    Path("many").mkdir()
    for number in range(8000):
        Path(f"many/{number}.csv").hardlink_to("sweeps/core-1.csv")
    assert python(INTERRUPTED.format(call=call)) == "2 arcs\n"
    assert not Path("table.csv").exists()


def test_a_forked_process_can_fit(lab):
    script = """
import multiprocessing, rocklab
def grades(folder):
    return rocklab.table(folder)["grade"].tolist(), [fit.grade for fit in rocklab.fit("impedance", folder)]
here = grades("sweeps")
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(grades, ["sweeps"]) == [here])
"""
    assert python(script) == "True\n"


def test_dask_spreads_an_archive_over_processes(lab):
    files = [*sorted((lab / "sweeps").iterdir()), lab / "missing.z"]
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as client:
        futures = client.map(rocklab.fit, ["impedance"] * len(files), files, errors="keep")
        fits = rocklab.Fits(fit for part in client.gather(futures) for fit in part)
        with pytest.raises(rocklab.UsageError, match="`arcs`"):
            client.submit(rocklab.fit, "impedance", files[0], arcs="many").result()
    here = rocklab.fit("impedance", files, errors="keep")
    assert fits.frame().equals(here.frame())
    assert fits[0].predict(50) == here[0].predict(50)
    assert fits[0].figure().render() == here[0].figure().render()
