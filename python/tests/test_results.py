"""What a notebook does with a fit. The expected values are closed forms."""

import copy
import pickle
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import FREQUENCY, python, two_arcs

import rocklab


def test_predict_is_the_formula_with_the_fitted_values(fit):
    value = {name: parameter.value for name, parameter in fit.parameters.items()}
    hertz = np.logspace(-4, 8, 24).reshape(4, 6)
    arcs = [value[f"r{k}"] / (1 + (2j * np.pi * hertz * value[f"tau{k}"]) ** value[f"n{k}"]) for k in (1, 2)]
    np.testing.assert_allclose(fit.predict(hertz), sum(arcs), rtol=1e-12)
    assert fit.predict(1e-4) == fit.predict(hertz)[0, 0]
    assert value["r1"] == pytest.approx(2e4, rel=0.01)


def test_residuals_keep_the_order_of_the_arrays_and_mark_what_was_left_out():
    order = np.random.default_rng(1).permutation(len(FREQUENCY))
    hertz, impedance = FREQUENCY[order], two_arcs(2e4)[order]
    impedance[3] = np.nan
    fit = rocklab.fit_impedance(hertz, impedance, band=(1, None), extras="none")
    np.testing.assert_array_equal(fit.x, hertz)
    np.testing.assert_array_equal(fit.used, (hertz > 0.999) & ~np.isnan(impedance))
    np.testing.assert_allclose(fit.residuals, impedance - fit.predict(hertz), atol=1e-8)
    assert np.sqrt(np.mean(abs(fit.residuals[fit.used] / impedance[fit.used]) ** 2)) == pytest.approx(fit.rms)


def test_a_masked_point_is_left_out():
    impedance = np.ma.masked_array(two_arcs(2e4), mask=np.arange(61) == 7)
    assert np.flatnonzero(~rocklab.fit_impedance(FREQUENCY, impedance).used).tolist() == [7]


def test_resistivities_and_errors_of_points():
    errors = np.full(61, 2e-3)
    fit = rocklab.fit_impedance(
        FREQUENCY, two_arcs(2e4), unit="ohm m", relative_stderr=errors, phase_stderr=errors, weight="errors"
    )
    assert fit.parameters["rho1"].value == pytest.approx(2e4, rel=0.01)
    assert 0.7 < fit.chi_square / (2 * 61 - 6) < 1.3


def test_a_circuit_is_fitted_back_from_its_spectrum():
    truth = {"R0": 50, "R1": 2e3, "CPE1_q": 1e-7, "CPE1_n": 0.8}
    impedance = rocklab.spectrum("R0-p(R1,CPE1)", FREQUENCY, truth)
    np.testing.assert_allclose(
        impedance, 50 + 1 / (1 / 2e3 + 1e-7 * (2j * np.pi * FREQUENCY) ** 0.8), rtol=1e-12
    )
    fit = rocklab.fit_impedance(FREQUENCY, impedance, circuit="R0-p(R1,CPE1)")
    assert {name: fit.parameters[name].value for name in truth} == pytest.approx(truth, rel=1e-6)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(fit)).predict(FREQUENCY), impedance, rtol=1e-6)


def test_an_equation_of_state_is_read_off_between_its_points_and_not_beyond():
    def murnaghan(pressure):
        return 113 * (1 + 6 * pressure / 37e9) ** (-1 / 6)

    pressure, between = np.linspace(0, 8e9, 9), np.linspace(0, 8e9, 997)
    fit = rocklab.fit_compression(pressure, murnaghan(pressure))
    np.testing.assert_allclose(fit.predict(between), murnaghan(between), rtol=2e-6)
    assert np.isnan(fit.predict([-1e9, 9e9])).all()


@pytest.mark.parametrize(("heading", "scale"), [("volume", 1), ("volume (cm3)", 1e-6)])
def test_a_fixed_volume_is_as_the_fit_reports_it(heading, scale):
    pressure = np.linspace(0, 8e9, 9)
    table = {"pressure_pa": pressure, heading: 113 * (1 + 6 * pressure / 37e9) ** (-1 / 6)}
    [fit] = rocklab.fit("compression", table, fix={"v0": 113 * scale})
    assert fit.parameters["v0"].value == pytest.approx(113 * scale)
    assert fit.parameters["k0"].value == pytest.approx(37e9)


def test_lengths_and_resistivities_come_with_their_errors():
    pressure = np.linspace(0, 2e8, 9)
    length = 0.04 * (1 + 4 * pressure / 5e10) ** (-1 / 12)
    fit = rocklab.fit_compression(pressure, length=length, stderr=np.full(9, 1e-7), cell="hydrostatic")
    assert fit.parameters["k0"].value == pytest.approx(5e10, rel=1e-4)
    assert fit.curves()["length_m_stderr"].tolist() == [1e-7] * 9
    values = 100 * np.exp(pressure / 1e8)
    law = rocklab.fit_pressure_law(pressure, values, 0.01 * values, quantity="resistivity", law="exponential")
    assert law.predict(3e8) == pytest.approx(100 * np.exp(3))
    np.testing.assert_allclose(law.curves()["resistivity_ohm_m_stderr"], 0.01 * values)


def test_a_decay_predicts_the_side_that_was_modelled(lab):
    [fit] = rocklab.fit("decay", "run/decays/point-001.csv")
    used = fit.curves().query("used")
    assert (fit.model, set(used["series"])) == ("exact, measured upstream", {"downstream"})
    upstream, downstream = fit.predict(used["time_s"])
    np.testing.assert_allclose(downstream, used["model_pa"], rtol=1e-9)
    assert np.isnan(upstream).all()


def test_predict_follows_a_drift_unless_it_is_told_not_to():
    time, steady = np.linspace(0, 600, 61), two_arcs(2e4)
    drifting = steady * np.exp(0.3 * time / 600)
    fit = rocklab.fit_impedance(FREQUENCY, drifting, time=time, arcs=2, extras=["drift"])
    np.testing.assert_allclose(fit.predict(FREQUENCY), fit.fitted, rtol=1e-12)
    np.testing.assert_allclose(fit.predict(FREQUENCY), drifting, rtol=0.01)
    np.testing.assert_allclose(fit.predict(FREQUENCY, drift=False), steady, rtol=0.02)
    assert abs(fit.predict(1e-3) / fit.predict(1e-3, drift=False)) == pytest.approx(np.exp(0.3), rel=0.02)


def test_a_fit_shows_its_table_and_figure_and_keeps_names_as_text():
    fit = rocklab.fit_impedance(FREQUENCY, two_arcs(2e4), name="<b>a & b", simulated=True)
    page = ElementTree.fromstring(fit._repr_html_())
    assert page.find("p/b").text.startswith("<b>a & b (simulated): 2 arcs")
    assert ["tau", "s"] in [[cell.text for cell in row][:2] for row in page.iter("tr")]
    [figure] = page.iter("{http://www.w3.org/2000/svg}svg")
    assert "SIMULATED" in "".join(figure.itertext()).upper()
    assert "<b>a" not in rocklab.Fits([fit])._repr_html_()


def test_a_figure_replaces_only_a_figure(fit, tmp_path):
    figure = fit.figure("bode", plot_unit="mrad")
    assert b"mrad" in figure.render()
    assert b"mrad" not in fit.figure("bode").render()
    for name, start in [("a.svg", b"<svg"), ("a.pdf", b"%PDF"), ("a.png", b"\x89PNG"), ("a.csv", b"sour")]:
        for _ in range(2):
            figure.save(tmp_path / name, dpi=40)
        assert (tmp_path / name).read_bytes().startswith(start)
    (tmp_path / "data.csv").write_text("mine")
    with pytest.raises(rocklab.InputError, match="is not overwritten"):
        figure.save(tmp_path / "data.csv")
    assert (tmp_path / "data.csv").read_text() == "mine"


def test_every_result_is_whole_after_pickling(lab):
    kinds = ["impedance", "decay", "flow", "oscillation", "pressure-law", "compression"]
    fits = rocklab.Fits(rocklab.fit(kind, "run")[0] for kind in kinds)
    again = pickle.loads(pickle.dumps(copy.deepcopy(fits)))
    assert again.frame().equals(fits.frame())
    for fit, other in zip(fits, again, strict=True):
        assert (other.parameters, other.record, str(other)) == (fit.parameters, fit.record, str(fit))
        assert other._repr_html_() == fit._repr_html_()
        assert other.curves().equals(fit.curves())
        np.testing.assert_array_equal(other.predict(fit.x), fit.predict(fit.x))
        assert np.isfinite(np.atleast_2d(fit.predict(fit.x[fit.used]))[-1]).all()

    run, station = rocklab.Run("run"), rocklab.sounding.tensor("station.edi")
    for result in (run, run.results(), station):
        assert pickle.loads(pickle.dumps(result))._repr_html_() == result._repr_html_()
    assert pickle.loads(pickle.dumps(rocklab.read("sweeps/core-1.csv")[0])).fit().model == "2 arcs"


def test_a_pickle_of_another_version_is_refused(fit):
    other = pickle.dumps(fit).replace(rocklab.__version__.encode(), b"x" * len(rocklab.__version__))
    with pytest.raises(rocklab.InputError, match="install the same version"):
        pickle.loads(other)


def test_without_pandas_a_table_is_a_dict_of_arrays(lab):
    script = """
import sys
sys.modules["pandas"] = None
import rocklab
table = rocklab.table("run", view="points")
log = rocklab.read_tables("decay", "run/decays/point-001.csv")[0]
print(isinstance(table, dict), table["point"].tolist(), rocklab.fit("decay", log)[0].simulated)
"""
    assert python(script) == "True [1, 2, 3] True\n"


def test_a_sweep_that_was_changed_is_not_fitted_as_its_file(lab):
    [sweep] = rocklab.read(Path("sweeps/core-1.csv"))
    sweep.impedance[0] *= 2
    with pytest.raises(rocklab.InputError, match="differs from the one in"):
        rocklab.fit_impedance(sweep)
