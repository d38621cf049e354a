"""Python's numbers are the command line's, to the last digit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import assert_same_table, command, printed_json, without_words

import rocklab

pytestmark = pytest.mark.filterwarnings("ignore::rocklab.RocklabWarning")

SIZE = {"length": 0.04, "diameter": "25 mm"}
SIZE_FLAGS = "--length 40mm --diameter 25mm"
FITS = [
    ("impedance", "sweeps", {}, ""),
    ("impedance", "sweeps", {**SIZE, "arcs": 2, "validity": False}, f"{SIZE_FLAGS} --arcs 2 --validity off"),
    (
        "impedance",
        "sweeps",
        {"band": (1, None), "exclude": [10, (90, 130)]},
        "--band 1Hz.. --exclude 10Hz,90Hz..130Hz",
    ),
    (
        "impedance",
        "sweeps",
        {"fix": {"n1": 0.9, "r2": 1e4}, "drt": True},
        "--fix n1=0.9 --fix r2=10kohm --drt",
    ),
    (
        "impedance",
        "sweeps",
        {"prior": {"tau1": (1e-4, 1e-6)}, "extras": []},
        "--prior tau1=1e-4+-1e-6s --extras none",
    ),
    (
        "impedance",
        "sweeps",
        {"circuit": ["p(R1,C1)", "Zarc1-Zarc2"]},
        "--circuit p(R1,C1) --circuit Zarc1-Zarc2",
    ),
    (
        "impedance",
        "sweeps",
        {"model": "pelton", "ip_frequencies": [0.5, 2]},
        "--model pelton --ip-frequencies 0.5Hz,2Hz",
    ),
    ("impedance", "run", {"accuracy": {"impedance": "1 %"}}, "--accuracy impedance=1%"),
    ("decay", "run", {"length": (0.02, 1e-4), "temperature": 300}, "--length 20mm+-1e-4m --temperature 300K"),
    ("flow", "run", {"viscosity": 2e-3}, "--viscosity 2e-3Pa*s"),
    ("oscillation", "run", {"period": 60}, "--period 1min"),
    ("pressure-law", "run", {"law": "exponential", "at": 12e6}, "--law exponential --at 120bar"),
    ("compression", "run", {"fix": {"k_prime": 4}, "eos": "bm3"}, "--fix k_prime=4 --eos bm3"),
]


@pytest.mark.parametrize(("kind", "path", "keywords", "flags"), FITS)
def test_fits_of_files(lab, kind, path, keywords, flags):
    fits = rocklab.fit(kind, path, **keywords)
    words = ["fit", kind, path, *flags.split()]
    printed = printed_json(*words)
    assert without_words([fit.record for fit in fits]) == without_words(printed)
    assert_same_table(fits.frame(), command(*words, "--format", "csv"))
    for fit, entry in zip(fits, printed, strict=True):
        assert (fit.status, fit.grade, fit.model, fit.rms) == (
            "ok",
            entry["grade"],
            entry["model"],
            entry["rms"],
        )
        expected = {"total_stderr": None, "marks": []}
        assert fit.parameters == {
            name: rocklab.Parameter(**expected | fields) for name, fields in entry["parameters"].items()
        }


def test_arrays_and_sweeps_give_what_their_file_gives(lab):
    [printed] = printed_json("fit", "impedance", "sweeps/core-2.csv", *SIZE_FLAGS.split())
    [sweep] = rocklab.read("sweeps/core-2.csv")
    for fit in (rocklab.fit_impedance(sweep.frequency, sweep.impedance, **SIZE), sweep.fit(**SIZE)):
        assert fit.parameters["rho1"] == rocklab.fit("impedance", sweep.source, **SIZE)[0].parameters["rho1"]
        assert fit.record["parameters"] == printed["parameters"]
    assert sweep.fit().simulated


@pytest.mark.parametrize(
    ("kind", "folder", "function", "headings"),
    [
        ("decay", "decays", rocklab.fit_decay, ["time_s", "upstream_pa", "downstream_pa"]),
        ("oscillation", "oscillations", rocklab.fit_oscillation, ["time_s", "upstream_pa", "downstream_pa"]),
        ("flow", "flows", rocklab.fit_flow, ["upstream_pa", "downstream_pa", "flow_m3_s"]),
    ],
)
def test_logs_as_tables_and_as_arrays(lab, kind, folder, function, headings):
    file = f"run/{folder}/point-002.csv"
    [table] = rocklab.read_tables(kind, file)
    [again] = rocklab.fit(kind, table)
    assert again.record["parameters"] == printed_json("fit", kind, file)[0]["parameters"]
    assert (again.source, again.simulated) == ("arrays.csv", True)

    keywords = {"length": "10mm", "diameter": "30mm", "fluid": "argon", "temperature": "20degC"}
    if kind != "flow":
        keywords |= {"upstream_volume": "50ml", "downstream_volume": "5ml", "porosity": "2%"}
    table[headings].to_csv("bare.csv", index=False)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in keywords.items()]
    fit = function(*(table[heading] for heading in headings), gauge=True, **keywords)
    assert (
        fit.record["parameters"] == printed_json("fit", kind, "bare.csv", "--gauge", *flags)[0]["parameters"]
    )
    absolute = function(*(table[heading] for heading in headings), **keywords)
    assert fit.parameters["mean_pressure"].value - absolute.parameters[
        "mean_pressure"
    ].value == pytest.approx(101325, 0.01)


def test_curves_are_those_that_the_command_writes(lab):
    for kind, file in [("impedance", "sweeps/core-1.csv"), ("decay", "run/decays/point-001.csv")]:
        command("fit", kind, file, "--curves", kind)
        [written] = Path(kind).iterdir()
        assert_same_table(rocklab.fit(kind, file)[0].curves(), written.read_text())


def test_saved_figures_are_those_of_the_command(lab):
    command("fit", "impedance", "sweeps", "--plot", "by-command", "--plot-width", "84mm")
    rocklab.fit("impedance", "sweeps", plot="by-python", plot_width=0.084)
    files = {
        folder: {own.name: own.read_bytes() for own in Path(folder).iterdir()}
        for folder in ("by-command", "by-python")
    }
    assert len(files["by-python"]) == 9
    assert files["by-python"] == files["by-command"]


@pytest.mark.parametrize("view", ["samples", "points"])
def test_property_tables(lab, view):
    table = rocklab.table("run", view=view, unit=["bar", "nD"], out="python.tex")
    assert isinstance(table, pd.DataFrame)
    flags = ["table", "run", "--view", view, "--unit", "bar,nD"]
    assert_same_table(table, command(*flags, "--format", "csv"))
    assert set(table["sample"]) == {"007"}
    command(*flags, "--out", "command.tex")
    assert Path("python.tex").read_text() == Path("command.tex").read_text()


def test_a_run_is_what_its_files_say(lab):
    run = rocklab.Run("run")
    results = run.results()
    assert_same_table(run.readings(), Path("run/readings.csv").read_text())
    assert run.readings().attrs == {"simulated": "true"}
    assert_same_table(results.points, Path("run/properties.csv").read_text())
    written = json.loads(Path("run/run.json").read_text())
    assert results.record == written
    assert results.parameters["permeability_k0"].value == written["parameters"]["permeability_k0"]["value"]
    assert [fit.record["parameters"] for fit in results.measurements] == [
        measurement["fit"]["parameters"] for measurement in written["measurements"]
    ]
    assert results.measurements.frame()["point"].tolist() == [1] * 5 + [2] * 5 + [3] * 5


def test_kept_decisions_are_obeyed_everywhere(lab):
    Path("sweeps/review.csv").write_text(
        "file,band,reject,reason\ncore-1.csv,1Hz..,,\ncore-2.csv,,yes,cracked\n"
    )
    first, second, _ = rocklab.fit("impedance", "sweeps")
    assert (first.points, second.status, second.failure) == (51, "rejected", "rejected: cracked")
    assert rocklab.read("sweeps/core-1.csv")[0].fit().points == 51
    assert rocklab.read("sweeps/core-2.csv")[0].fit().status == "rejected"
    assert rocklab.fit("impedance", "sweeps", band=(10, None))[0].points == 41
    assert [fit.points for fit in rocklab.fit("impedance", "sweeps", no_review=True)] == [61] * 3

    Path("run/review.csv").write_text("file,reject\nspectra/point-002.csv,yes\n")
    points = rocklab.Run("run").points()
    assert np.isnan(points["resistivity_ohm_m"]).tolist() == [False, True, False]
    assert_same_table(
        rocklab.table("run", view="points"), command("table", "run", "--view", "points", "--format", "csv")
    )


def test_a_sample_sheet_may_be_a_frame(lab):
    sheet = pd.DataFrame(
        {"file": ["core-1.csv"], "sample": ["A"], "length (mm)": [40], "diameter (mm)": [25]}
    )
    [fit] = rocklab.fit("impedance", "sweeps/core-1.csv", samples=sheet)
    assert fit.parameters == rocklab.fit("impedance", "sweeps/core-1.csv", **SIZE)[0].parameters


@pytest.mark.parametrize(
    ("name", "path", "keywords", "flags"),
    [
        (
            "process",
            "site.csv",
            {"rate": 1, "periods": [(10, 100)], "per_decade": 3},
            "--rate 1Hz --periods 10s..100s --per-decade 3",
        ),
        ("spectrum", "site.csv", {"rate": "1 s"}, "--rate 1Hz"),
        ("tensor", "station.edi", {"rotate": "-30 deg"}, "--rotate=-30deg"),
        (
            "forward",
            "earth.csv",
            {"periods": np.array([1.0, 60.0]), "depth": 600},
            "--periods 1s,60s --depth 600m",
        ),
    ],
)
def test_soundings(lab, name, path, keywords, flags):
    Path("earth.csv").write_text("thickness_m,resistivity_ohm_m\n500,100\ninf,10\n")
    found = getattr(rocklab.sounding, name)(path, **keywords)
    words = ["sounding", name, path, *flags.split()]
    assert without_words(found.record) == without_words(printed_json(*words))
    assert_same_table(found.frame(), command(*words, "--format", "csv"))
    assert str(found) == command(*words, "--format", "table").rstrip()


@pytest.mark.parametrize(
    ("name", "path", "keywords", "flags"),
    [
        (
            "forward",
            "block.csv",
            {"periods": [1], "stations": [-1e3, 0], "noise": 0.05, "seed": 7},
            "--periods 1s --stations=-1km,0m --noise 5% --seed 7",
        ),
        (
            "invert",
            "line.csv",
            {"band": (0.9, 1.1), "target": 3, "tipper_floor": 0.1, "max_steps": 1},
            "--band 0.9s..1.1s --target 3 --tipper-floor 0.1 --max-steps 1",
        ),
        ("step", "line.csv", {"times": [0.01, 0.1]}, "--times 0.01s,0.1s"),
    ],
)
def test_profiles(lab, name, path, keywords, flags):
    found = getattr(rocklab.profile, name)(path, **keywords)
    assert_same_table(found.frame(), command("profile", name, path, *flags.split(), "--format", "csv"))
    assert "<svg" in found._repr_html_()


def test_real_cores(real_data):
    sweeps, sheet = real_data / "cores/sweeps", real_data / "cores/samples.csv"
    fits = rocklab.fit("impedance", sweeps, samples=sheet)
    assert len(fits) == 47
    assert without_words([fit.record for fit in fits]) == without_words(
        printed_json("fit", "impedance", sweeps, "--samples", sheet)
    )
    assert_same_table(rocklab.table(sheet), command("table", sheet, "--format", "csv"))


def test_a_real_station(real_data):
    station = real_data / "sounding/tf_edi_cgg.edi"
    [fit] = rocklab.sounding.invert(station, layers=3, error_floor=0.05)
    assert without_words([fit.record]) == without_words(
        printed_json("sounding", "invert", station, "--layers=3", "--error-floor=5%")
    )
    assert "<svg" in fit._repr_html_()
