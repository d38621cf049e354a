"""Writes the simulated files in examples/archive and examples/field that the tutorials work on.

It shares no code with rocklab, so the tutorials also hold the fits against an independent forward model.
Run it from the project's root, with NumPy and SciPy installed.
"""

import gzip
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import j1

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]

MU0 = 4e-7 * np.pi
PRESSURES_MPA = (5, 20, 50, 100)
IN_SITU_MPA = 40


@dataclass
class Core:
    name: str
    depth_m: int
    length_mm: float
    porosity_percent: float
    resistivity_in_situ: float
    k0_microdarcy: float


CORES = (
    Core("G1", 1510, 24.8, 1.2, 1000, 2.0),
    Core("G2", 1565, 25.3, 0.7, 3000, 0.5),
    Core("G3", 1620, 22.1, 0.4, 8000, 0.1),
)
DIAMETER_MM = 25.4

# From the top down. The last layer is the half-space.
RESISTIVITIES = (200.0, 10.0, 300.0)
THICKNESSES = (150.0, 1000.0)
RATE_HZ = 8
SAMPLES = 12_000


def write(path: Path, lines: list[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    content = "".join(f"{line}\n" for line in lines).encode()
    path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def sweep(core: Core, megapascal: float, random: np.random.Generator) -> list[str]:
    """Two arcs of the rock and an electrode's tail, in the layout of ZPlot."""
    hertz = np.logspace(6, -1, 43)
    seconds = np.cumsum(1 + 2 / hertz)
    s = 2j * np.pi * hertz
    resistivity = core.resistivity_in_situ * np.sqrt((20 + megapascal) / (20 + IN_SITU_MPA))
    ohms = resistivity * core.length_mm * 1e3 / (np.pi * DIAMETER_MM**2 / 4)
    rock = 0.8 * ohms / (1 + (s * ohms * 2e-11) ** 0.9) + 0.2 * ohms / (1 + (s * ohms * 4e-9) ** 0.75)
    if (core.name, megapascal) == ("G3", 20):
        # This core dries out while it is measured.
        rock *= np.exp(0.7 * seconds / seconds[-1])
    impedance = rock + 1 / (5e-5 * s**0.8)
    impedance *= 1 + 0.002 * (random.normal(size=hertz.size) + 1j * random.normal(size=hertz.size))
    if (core.name, megapascal) == ("G2", 50):
        # The mains spoil the point that is nearest to them.
        impedance[np.argmin(abs(hertz - 50))] *= 1.06 + 0.05j
    head = ['"ZPlotW Data File: Version 2.80"', '"Raw Data"', '"Sweep Frequency: Control Voltage"']
    head += ['"# simulated: yes"', '""', '""', '""', '"Frequency"', "0,2,0,1,1000000,0.1", str(hertz.size)]
    head += ["\"  Freq(Hz)    Ampl     Bias   Time(Sec)   Z'(a)    Z''(b)    GD   Err   Range\""]
    rows = zip(hertz, seconds, impedance, strict=True)
    return head + [f"{f:.6E}, 0.1, 0, {t:.2f}, {z.real:.4E}, {z.imag:.4E}, 0, 0, 0" for f, t, z in rows]


def permeabilities(core: Core, random: np.random.Generator) -> list[str]:
    """Aamodt's law with a p0 of 40 MPa, so that an eighth of k0 is left in situ."""
    lines = ["# simulated: yes", "effective pressure (MPa),k (uD),k error (uD)"]
    for megapascal in (5, 10, 20, 35, 50, 75, 100):
        k = core.k0_microdarcy / (1 + megapascal / 40) ** 3
        lines.append(f"{megapascal},{k * (1 + 0.02 * random.normal()):.4g},{0.02 * k:.2g}")
    return lines


def write_archive(folder: Path, random: np.random.Generator) -> None:
    of_core = "length (mm),diameter (mm),depth (m),porosity (%),in situ (MPa),fluid resistivity (ohm m)"
    sheet = [f"file,sample,kind,pressure (MPa),{of_core},simulated"]
    for core in CORES:
        about = f"{core.length_mm},{DIAMETER_MM},{core.depth_m},{core.porosity_percent},{IN_SITU_MPA},2,yes"
        for megapascal in PRESSURES_MPA:
            name = f"sweeps/{core.name}-{megapascal:03}MPa.z"
            write(folder / name, sweep(core, megapascal, random))
            sheet.append(f"{name},{core.name},impedance,{megapascal},{about}")
            # What holds for the whole core need stand in only one of its rows.
            about = ",,,,,,"
        name = f"permeability/{core.name}.csv"
        write(folder / name, permeabilities(core, random))
        sheet.append(f"{name},{core.name},pressure-law,,{about}")
    write(folder / "samples.csv", sheet)


def magnetotelluric_impedance(hertz: Reals) -> Complexes:
    """In mV/km/nT, by Wait's recursion."""
    i_omega = 2j * np.pi * hertz
    response: Complexes = 1 / np.sqrt(i_omega * MU0 / RESISTIVITIES[-1])
    for resistivity, thickness in reversed(list(zip(RESISTIVITIES, THICKNESSES, strict=False))):
        k = np.sqrt(i_omega * MU0 / resistivity)
        tanh = np.tanh(k * thickness)
        response = (k * response + tanh) / (k * (1 + k * response * tanh))
    return np.asarray(i_omega * response * 1e-3)


def write_stations(folder: Path, random: np.random.Generator) -> None:
    """The station's coils are noisy, which biases it low unless the remote is used."""
    hertz = np.fft.rfftfreq(SAMPLES, 1 / RATE_HZ).astype(np.float64)
    hertz[0] = hertz[1]
    impedance = magnetotelluric_impedance(hertz)

    def field() -> Complexes:
        return np.asarray(np.fft.rfft(random.normal(size=SAMPLES)) * 0.1 / np.sqrt(hertz))

    def record(name: str, heading: str, spectra: list[Complexes]) -> None:
        rows = np.column_stack([np.fft.irfft(spectrum) for spectrum in spectra])
        lines = ["# simulated: yes", f"# rate: {RATE_HZ} Hz", "# start: 2024-05-13 02:00:00", heading]
        write(folder / name, lines + [",".join(f"{value:.2f}" for value in row) for row in rows])

    bx, by = field(), field()
    magnetic = [bx + 0.35 * field(), by + 0.35 * field()]
    electric = [impedance * (by + 0.05 * field()), -impedance * (bx + 0.05 * field())]
    record("site04.csv.gz", "Bx (nT),By (nT),Ex (mV/km),Ey (mV/km)", magnetic + electric)
    record("site99.csv.gz", "Bx (nT),By (nT)", [bx + 0.05 * field(), by + 0.05 * field()])


def schlumberger(half_spacing: float) -> float:
    """The apparent resistivity, as the Hankel integral of what the lower layers add to the top one."""
    wavenumber = np.linspace(1e-7, 15 / THICKNESSES[0], 200_000)
    transform = np.full_like(wavenumber, RESISTIVITIES[-1])
    for resistivity, thickness in reversed(list(zip(RESISTIVITIES, THICKNESSES, strict=False))):
        tanh = np.tanh(wavenumber * thickness)
        transform = (transform + resistivity * tanh) / (1 + transform * tanh / resistivity)
    added = (transform - RESISTIVITIES[0]) * j1(wavenumber * half_spacing) * wavenumber
    return float(RESISTIVITIES[0] + half_spacing**2 * np.trapezoid(added, wavenumber))


def write_field_sheet(folder: Path, random: np.random.Generator) -> None:
    lines = ["# simulated: yes", "AB/2 (m),apparent resistivity (ohm m),error (%)"]
    for metres in (10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 400, 500, 700, 1000, 1500):
        lines.append(f"{metres},{schlumberger(metres) * (1 + 0.02 * random.normal()):.1f},2")
    write(folder / "schlumberger.csv", lines)


if __name__ == "__main__":
    write_archive(Path("examples/archive"), np.random.default_rng(1))
    write_stations(Path("examples/field"), np.random.default_rng(2))
    write_field_sheet(Path("examples/field"), np.random.default_rng(3))
