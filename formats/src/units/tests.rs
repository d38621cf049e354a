use super::Dimension::*;
use super::*;

#[test]
fn usual_spellings_give_si_values() {
    let cases = [
        ("10mm", Length, 0.01),
        ("430 bar", Pressure, 43e6),
        ("473 KBar", Pressure, 47.3e9),
        ("2 Mpa", Pressure, 2e6),
        ("1000 PSI", Pressure, 6_894_757.293),
        ("5 N/mm²", Pressure, 5e6),
        ("1,5\u{a0}MPa", Pressure, 1.5e6),
        ("10 bar/min", PressureRate, 1e6 / 60.0),
        ("0.13uD", Permeability, 1.283e-19),
        ("0.13 µD", Permeability, 1.283e-19),
        ("0.13 μD", Permeability, 1.283e-19),
        ("2 md", Permeability, 1.9738e-15),
        ("3 millidarcy", Permeability, 2.9608e-15),
        ("1e-18 m^2", Permeability, 1e-18),
        ("5 cm³", Volume, 5e-6),
        ("5 mL", Volume, 5e-6),
        ("2 kohm m", Resistivity, 2e3),
        ("2 Ω·m", Resistivity, 2.0),
        ("2 k\u{2126}m", Resistivity, 2e3),
        ("200 Ohm-cm", Resistivity, 2.0),
        ("2 ohm.m", Resistivity, 2.0),
        ("2 MOhm", Resistance, 2e6),
        ("2 mohm", Resistance, 2e-3),
        ("500 µS/cm", Conductivity, 0.05),
        ("20 degC", Temperature, 293.15),
        ("20 ° C", Temperature, 293.15),
        ("20 Deg C", Temperature, 293.15),
        ("−40 °F", Temperature, 233.15),
        ("2 °C", TemperatureDifference, 2.0),
        ("6 °C/min", HeatingRate, 0.1),
        ("1 mHz", Frequency, 1e-3),
        ("1 MHz", Frequency, 1e6),
        ("20 KHZ", Frequency, 2e4),
        ("6.2832 rad/s", Frequency, 1.0),
        ("1 h 30 min", Time, 5400.0),
        ("2d", Time, 172_800.0),
        ("40 us", Time, 4e-5),
        ("1 mPa·s", Viscosity, 1e-3),
        ("1 mPas", Viscosity, 1e-3),
        ("1 cP", Viscosity, 1e-3),
        ("4.5e-10 1/Pa", Compressibility, 4.5e-10),
        ("4.5e-10/Pa", Compressibility, 4.5e-10),
        ("0.45 GPa⁻¹", Compressibility, 4.5e-10),
        ("2 cm3/MPa", Storage, 2e-12),
        ("6 ml/min", Flow, 1e-7),
        ("1.6 %", Fraction, 0.016),
        ("0.016", Fraction, 0.016),
        ("180°", Angle, std::f64::consts::PI),
        ("2 um/kN", Compliance, 2e-9),
        ("1eV", MolarEnergy, 96_485.0),
    ];
    for (text, dimension, expected) in cases {
        let found = parse(text, dimension).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!((found / expected - 1.0).abs() < 1e-4, "{text} gave {found}");
    }
}

#[test]
fn mistakes_are_named_with_their_cure() {
    let cases = [
        ("430", Pressure, "\"430 bar\""),
        ("1.6", Fraction, "\"1.6 %\""),
        ("10 mm", Pressure, "unit of a length, but a pressure"),
        ("10 bar", PressureRate, "bar/min"),
        ("5 mD", Area, "a permeability"),
        ("200 mPa", Pressure, "write MPa"),
        ("200 mpa", Pressure, "write MPa"),
        ("200 MPA", Pressure, "write MPa"),
        ("1 MPa s", Viscosity, "write mPa s"),
        ("1 mhz", Frequency, "mHz or MHz"),
        ("200 MV", Voltage, "write mV"),
        ("1,200 bar", Pressure, "1200 or 1.200"),
        ("inf", Volume, "infinite"),
        ("nan bar", Pressure, "is not a pressure"),
        ("1e999 bar", Pressure, "too large"),
        ("-300 degC", Temperature, "absolute zero"),
        ("10 furlong", Length, "use mm"),
        ("", Length, "is not a length"),
    ];
    for (text, dimension, expected) in cases {
        let message = parse(text, dimension).expect_err(text).to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
    assert_eq!(parse_or_inf("inf", Volume), Ok(f64::INFINITY));
    assert!(parse_positive("0 mm", Length).is_err());
}

#[test]
fn column_names_have_no_case() {
    let si = |text, dimension| parse_header_unit(text, dimension).map(|unit| unit.to_si(1.0));
    assert_eq!(si("mpa", Pressure), Ok(1e6));
    assert_eq!(si("MM", Length), Ok(1e-3));
    assert_eq!(si("m3_s", Flow), Ok(1.0));
    assert_eq!(si("ohm_m", Resistivity), Ok(1.0));
    assert_eq!(si("mpa_s", Viscosity), Ok(1e-3));
    assert_eq!(si("per_pa", Compressibility), Ok(1.0));
    assert!(si("mhz", Frequency).is_err());
    assert!(si("MOHM", Resistance).is_err());
    assert!(si("mPa", Pressure).is_err());
}

#[test]
fn shown_values_read_well_and_read_back() {
    assert_eq!(show(293.15, Temperature), "20 degC");
    assert_eq!(show(1.283e-19, Permeability), "130 nD");
    assert_eq!(show(90.0, Time), "90 s");
    assert_eq!(show(1200.0, Time), "20 min");
    assert_eq!(show(0.0, Pressure), "0 MPa");
    for &dimension in Dimension::ALL {
        for unit in dimension.facts().ladder.iter().chain(dimension.usual_units()) {
            assert!(parse_unit(unit, dimension).is_ok(), "{unit}");
        }
        for value in [3.7e-7, 0.37, 370.0, 3.7e8] {
            let back = parse(&show_digits(value, dimension, 15), dimension).unwrap();
            assert!((back / value - 1.0).abs() < 1e-5, "{dimension:?} {value}");
        }
    }
}

#[test]
fn a_number_may_be_marked_as_si_unless_it_is_an_angle() {
    for &dimension in Dimension::ALL.iter().filter(|dimension| **dimension != Angle) {
        assert_eq!(parse("2.5e-3 SI", dimension), Ok(2.5e-3), "{dimension:?}");
    }
    assert!(parse("30 SI", Angle).unwrap_err().cure.contains("30 deg"));
    assert!(parse_header_unit("SI", Length).is_err());
}
