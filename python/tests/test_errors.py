"""Mistakes get plain words in terms of keywords, and no input harms the interpreter."""

import itertools
import pickle
import random
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import FREQUENCY, two_arcs

import rocklab
from rocklab import FitError, InputError, UsageError

Z = two_arcs(2e4)
LAW = [1e7, 2e7, 4e7, 2e7, 1e7], [9e-18, 5e-18, 2e-18, 4e-18, 7e-18]
MISTAKES = [
    (lambda: rocklab.fit("impedence", "sweeps"), UsageError, "write one of impedance, decay,"),
    (lambda: rocklab.fit("impedance", "sweeps", acrs=2), UsageError, "did you mean `arcs`"),
    (
        lambda: rocklab.fit("impedance", "sweeps", length="40", diameter=1),
        UsageError,
        "`length` '40': .* has no unit",
    ),
    (lambda: rocklab.fit("impedance", "sweeps", dpi=100), UsageError, "add `plot="),
    (lambda: rocklab.fit("impedance", []), UsageError, "at least one path"),
    (lambda: rocklab.fit("impedance", "missing.z"), FitError, "missing.z: .*No such file"),
    (lambda: rocklab.fit("decay", "sweeps"), InputError, "found nothing of this kind"),
    (
        lambda: rocklab.fit("decay", "run", gauge=True, absolute=True),
        UsageError,
        "`gauge` does not go with `absolute`",
    ),
    (lambda: rocklab.fit_decay([0, 1, 2], [3, 2, 1], [0, 0]), UsageError, "`downstream` has 2"),
    (lambda: rocklab.fit_flow([2e5, 3e5], [1e5, 1e5], [1e-9, 2e-9]), UsageError, "give `length`, `diameter`"),
    (lambda: rocklab.fit_pressure_law(*LAW), UsageError, "these data give 2 fits"),
    (lambda: rocklab.fit_impedance(FREQUENCY, Z[1:]), UsageError, "`impedance` has 60"),
    (lambda: rocklab.fit_impedance(Z, FREQUENCY), UsageError, "`frequency` must be real"),
    (lambda: rocklab.fit_impedance(FREQUENCY, abs(Z)), UsageError, "no imaginary part"),
    (lambda: rocklab.fit_impedance(FREQUENCY, Z, band=(1e7, 1e8)), FitError, "`band`"),
    (lambda: rocklab.fit_impedance(FREQUENCY, Z, circuit="R0-p(R1"), UsageError, "`circuit` 'R0-p"),
    (lambda: rocklab.fit_impedance(FREQUENCY, Z, plot="figures"), UsageError, "are for batches"),
    (
        lambda: rocklab.fit_impedance(FREQUENCY, Z).figure("nyquist"),
        UsageError,
        "write one of complex-plane,",
    ),
    (lambda: rocklab.fit_impedance(FREQUENCY, Z).parameters["R1"], KeyError, "has only r"),
    (lambda: rocklab.spectrum("R0-C1", 1, R0=5), UsageError, "C1 has no value"),
    (lambda: rocklab.read("exp.toml"), InputError, "exp.toml: "),
    (lambda: rocklab.table("run", unit="furlongs"), UsageError, "`unit` 'furlongs' is not a unit"),
    (
        lambda: rocklab.table("run", out="sweeps/core-1.csv"),
        UsageError,
        "not overwritten; choose another `out`",
    ),
    (lambda: rocklab.Run("sweeps"), InputError, "sweeps"),
    (lambda: rocklab.sounding.process("site.csv"), rocklab.Error, "`rate"),
    (lambda: rocklab.sounding.tensor("station.edi", rotate=30), UsageError, '`rotate` .*"30 deg"'),
]


@pytest.mark.parametrize(("call", "kind", "words"), MISTAKES, ids=[words for *_, words in MISTAKES])
def test_a_mistake_is_named(lab, call, kind, words):
    with pytest.raises(kind, match=words) as raised:
        call()
    assert "--" not in str(raised.value)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


@pytest.mark.filterwarnings("ignore:sweeps/core-1.csv:rocklab.RocklabWarning")
def test_one_bad_file_costs_only_itself(lab):
    Path("sweeps/core-0.csv").write_text("frequency_hz,z_real_ohm,z_imag_ohm\n1,2,-3\n")
    with pytest.warns(
        rocklab.RocklabWarning, match="1 of 4 could not be read or fitted:\nsweeps/core-0.csv"
    ) as said:
        fits = rocklab.fit("impedance", "sweeps")
    assert said[0].filename == __file__
    assert [fit.status for fit in fits] == ["error", "ok", "ok", "ok"]
    assert (fits[0].grade, fits[0].parameters) == ("bad", {})
    with pytest.raises(FitError, match=r"core-0\.csv"):
        fits[0].predict(1.0)
    with pytest.raises(FitError, match=r"core-0\.csv"):
        rocklab.fit("impedance", "sweeps", errors="raise")
    with pytest.raises(InputError, match=r"core-0\.csv"):
        rocklab.table("sweeps", errors="raise")
    with pytest.warns(rocklab.RocklabWarning, match="the table lacks"):
        assert len(rocklab.table("sweeps").attrs["errors"]) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert rocklab.fit("impedance", "sweeps/core-0.csv", errors="keep")[0].status == "error"


def test_a_file_may_be_named_like_a_flag_or_in_no_encoding(lab):
    for name in ("--arcs=1", "Bohrkern ü.csv", "latin-\udcfc.csv"):
        Path(name).write_bytes(Path("sweeps/core-1.csv").read_bytes())
        assert rocklab.fit("impedance", name)[0].model == "2 arcs"


def endless_list():
    own = []
    own.append(own)
    return own


ODD_VALUES = [
    *(0, -1, 2.5, 1e308, 5e-324, 10**400, 2**63, np.nan, np.inf, -np.inf, 1j, True, np.float32(2)),
    *("", " ", "\0", "\udc80", "..", "=", "é" * 5000, "p(" * 50_000, b"\xff", object(), print),
    *(
        [],
        [[]],
        [None],
        (None, None),
        (1, 2, 3),
        {},
        {"": 1},
        {1: {2: {3: 4}}},
        endless_list(),
        {"r1": np.nan},
    ),
    *(np.zeros((2, 2)), np.array(3.0), np.timedelta64(1, "s"), pd.DataFrame(), pd.DataFrame({"a": [None]})),
]
CALLS = {
    "fit impedance": lambda **given: rocklab.fit_impedance(FREQUENCY[::6], Z[::6], **given),
    "fit compression": lambda **given: rocklab.fit("compression", "run", **given),
    "fit flow": lambda **given: rocklab.fit("flow", "run/flows/point-001.csv", **given),
    "read": lambda **given: rocklab.read("sweeps/core-1.csv", **given),
    "sounding tensor": lambda **given: rocklab.sounding.tensor("station.edi", **given),
}


def ends_well(call, *arguments, **keywords):
    """Whether it gave a result. Anything but a result or one of our own exceptions fails the test."""
    try:
        result = call(*arguments, **keywords)
    except rocklab.Error as error:
        assert "fault in rocklab" not in str(error), (arguments, keywords)
        return False
    assert repr(result)
    return True


@pytest.mark.filterwarnings("ignore::rocklab.RocklabWarning")
@pytest.mark.parametrize("call", CALLS)
def test_odd_keywords_give_a_result_or_an_error(lab, call):
    cases = list(itertools.product(rocklab.keywords(call), ODD_VALUES))
    chosen = random.Random(1).sample(cases, min(len(cases), 250))
    outcomes = {ends_well(CALLS[call], **{name: value}) for name, value in chosen}
    assert outcomes == {True, False}


@pytest.mark.filterwarnings("ignore::rocklab.RocklabWarning")
def test_odd_arrays_give_a_result_or_an_error(lab):
    sizes = {"length": 0.04, "diameter": 0.025, "fluid": "argon", "temperature": 293}
    volumes = {"upstream_volume": 1e-5, "downstream_volume": 1e-5, "porosity": 0.1}
    generator = np.random.default_rng(2)
    outcomes = set()
    for _ in range(30):
        count = generator.choice([0, 1, 2, 5, 30])
        a, b, c = np.sort(10 ** generator.uniform(-3, 8, (3, count)))
        for values in (a, b, c):
            is_odd = generator.random(count) < generator.choice([0, 0.2, 1])
            values[is_odd] = generator.choice([0, -1, np.nan, np.inf, 1e308, 5e-324], is_odd.sum())
        with np.errstate(invalid="ignore"):
            impedance = b - 1j * c
        outcomes |= {
            ends_well(lambda *arrays: rocklab.fit_impedance(*arrays)._repr_html_(), a, impedance),
            ends_well(rocklab.fit_decay, a, b, c, **sizes, **volumes),
            ends_well(rocklab.fit_oscillation, a, b, c, **sizes, **volumes),
            ends_well(rocklab.fit_flow, a, b, c, **sizes),
            ends_well(rocklab.fit_pressure_law, a, b, c),
            ends_well(rocklab.fit_compression, a, b[::-1]),
        }
    assert outcomes == {True, False}
    for value in [*ODD_VALUES, np.broadcast_to(1.0, 10**12)]:
        assert not ends_well(rocklab.fit_impedance, value, value)
        assert not ends_well(rocklab.fit, "decay", {"time_s": value})
        assert not ends_well(rocklab.read, value)
        assert not ends_well(rocklab.Run, value)
