//! The files of two-dimensional profiles.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rocklab_field::profile::{Mode, Part, Profile};
use rocklab_formats::ReadOptions;
use rocklab_formats::sounding::profile::{Structure, read_data, read_ground, read_model, section_as_vtk};

use crate::seeds::PROFILES;
use crate::{assert_close, assert_warns};

const HEADER: &str = "y_from_m,y_to_m,z_from_m,z_to_m,resistivity_ohm_m";

fn profile(text: &str) -> Profile {
    read_data(text.as_bytes(), &ReadOptions::default()).unwrap().remove(0).profile
}

fn model(text: &str) -> Result<Structure, String> {
    let read = read_model(text.as_bytes(), &ReadOptions::default());
    read.map(|file| file.structure).map_err(|error| error.to_string())
}

#[test]
fn three_formats_give_the_same_data() {
    for text in &PROFILES[..3] {
        let Profile { stations, data } = profile(text);
        let places = Vec::from_iter(stations.iter().map(|station| (station.name.as_str(), station.y)));
        assert_eq!(places, [("s01", -500.0), ("s02", 2000.0)]);
        let expected = [
            (0, Part::Resistivity(Mode::Te), [0.1, 100.0, 0.1]),
            (0, Part::Phase(Mode::Te), [0.1, 45_f64.to_radians(), 0.05]),
            (1, Part::Resistivity(Mode::Tm), [2.0, 10.0, 0.1]),
            (1, Part::Phase(Mode::Tm), [2.0, 60_f64.to_radians(), 0.05]),
        ];
        assert_eq!(data.len(), 4);
        for (datum, (station, part, numbers)) in data.iter().zip(expected) {
            assert_eq!((datum.station, datum.part), (station, part));
            assert_close(&[datum.period, datum.value, datum.error], &numbers, text);
        }
    }
}

#[test]
fn the_other_time_factor_is_turned_with_its_tipper() {
    let text = "f (Hz),y (km),phase TE (deg),phase TM (deg),tipper real,tipper imag\n1,0,-50,140,0.2,0.1\n";
    let file = read_data(text.as_bytes(), &ReadOptions::default()).unwrap().remove(0);
    let values = Vec::from_iter(file.profile.data.iter().map(|datum| datum.value));
    assert_close(&values, &[50_f64.to_radians(), 40_f64.to_radians(), 0.2, -0.1], text);
    assert_warns(&file.warnings, "exp(-iwt)");
}

#[test]
fn a_list_that_is_cut_off_or_points_nowhere_is_refused_with_its_line() {
    for (text, expected) in [
        (
            PROFILES[0].replace("2 2 6 -120 2.8648\n", ""),
            "line 11: DATA BLOCKS announces 4 entries, but has 3",
        ),
        (PROFILES[0].replace("2 2 10", "3 2 10"), "line 15: there is no site 3"),
        (PROFILES[0].replace(" 2000\n", "\n"), "1 offsets for 2 sites"),
        (PROFILES[1].replace("Impedance", "Rho_Phs"), "only impedances"),
        (PROFILES[2].replace(",100,", ",-100,"), "line 2: the apparent resistivity"),
    ] {
        let error = read_data(text.as_bytes(), &ReadOptions::default()).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn rows_become_bodies_sheets_and_blocks() {
    let Ok(Structure::Bodies { bodies, sheets, blocks }) = model(PROFILES[3]) else {
        panic!("{:?}", model(PROFILES[3]))
    };
    assert_eq!((bodies[0].y, bodies[3].base), ([f64::NEG_INFINITY, f64::INFINITY], [500.0, 800.0]));
    assert_eq!((sheets[0].y[0], sheets[0].conductance), (5000.0, 2000.0));
    let found =
        Vec::from_iter(blocks.iter().map(|own| (own.name.as_str(), own.bodies.clone(), own.fixed, own.test)));
    assert_eq!(found, [("flank", vec![1, 2], false, true), ("rho4", vec![3], true, false)]);
    assert_eq!(blocks[0].prior.map(|prior| (prior.resistivity, prior.spread)), Some((2.0, 3_f64.ln())));
}

#[test]
fn no_row_of_a_model_is_ever_left_out() {
    let rows = [
        "0,,0,5,1",
        "0,far,0,5,1",
        "0,9,0,5,",
        "0,9,0,5,x",
        "0,9,0,5,inf",
        "9,0,0,5,1",
        "0,9,0,-5,1",
        "0,9,0",
    ];
    let host = "-inf,inf,0,inf,100";
    for row in rows {
        for (text, line) in
            [(format!("{HEADER}\n{host}\n{row}\n"), 3), (format!("{HEADER}\n{row}\n{host}\n"), 2)]
        {
            let error = model(&text).map(drop).expect_err(&text);
            assert!(error.contains(&format!("line {line}")), "{text}{error}");
        }
    }
    assert!(model(&PROFILES[3].replace("yes,,,", "maybe,,,")).unwrap_err().contains("yes or no"));
}

#[test]
fn a_section_reads_back_in_any_order_and_is_written_as_vtk() {
    let Ok(Structure::Section(section)) = model(PROFILES[4]) else { panic!() };
    assert_eq!((&section.y[..], &section.depths[..]), (&[0.0, 10.0, 30.0][..], &[0.0, 5.0, 20.0][..]));
    assert_eq!(section.resistivity, [1.0, 2.0, 3.0, 4.0]);
    // VTK runs along the profile first.
    let vtk = section_as_vtk(&section, false);
    assert!(vtk.contains("DIMENSIONS 3 3 1\nPOINTS 9 double\n0 0 0\n10 0 0\n30 0 0\n0 0 -5\n"), "{vtk}");
    assert!(vtk.contains("resistivity_ohm_m double 1\nLOOKUP_TABLE default\n1\n3\n2\n4\n"), "{vtk}");
    assert!(matches!(model(&PROFILES[4].replace("0,10,5,20,2,9\n", "")), Ok(Structure::Bodies { .. })));
}

#[test]
fn an_elevation_counts_upwards_and_z_downwards() {
    for text in [PROFILES[5], "y_m,z_m\n-1000,0\n0,-450\n1000,0\n"] {
        assert_eq!(read_ground(text.as_bytes(), &ReadOptions::default()).unwrap().0.z_at(-500.0), -225.0);
    }
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(21), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_rectangles_read_back_exactly_in_every_dialect(
        rows in prop::collection::vec((-1e5..1e5_f64, 0.0..1e4_f64, 1e-3..1e5_f64, any::<[bool; 3]>()), 1..6),
        delimiter in 0..4_usize,
        comma: bool,
    ) {
        let or_infinite = |is_infinite: bool, sign: f64, value: f64| if is_infinite { sign * f64::INFINITY } else { value };
        let rows = Vec::from_iter(rows.into_iter().map(|(y, z, size, [left, right, deep])| {
            [or_infinite(left, -1.0, y), or_infinite(right, 1.0, y + size), z, or_infinite(deep, 1.0, z + size), size]
        }));
        let lines = rows.iter().map(|row| format!("{}\n", row.map(|value| value.to_string()).join(",")));
        let text = format!("{HEADER}\n{}", String::from_iter(lines)).replace(',', [",", ";", "\t", "  "][delimiter]);
        let text = if comma && delimiter > 0 { text.replace('.', ",") } else { text };
        // Among spaces, a decimal comma may pass for the delimiter. Such a table is refused, and never misread.
        prop_assume!(!(comma && delimiter == 3 && model(&text).is_err()));
        let Ok(Structure::Bodies { bodies, .. }) = model(&text) else { panic!("{text}{:?}", model(&text)) };
        let found = bodies.iter().map(|own| [own.y[0], own.y[1], own.top[1], own.base[1], own.resistivity]);
        prop_assert_eq!(Vec::from_iter(found), rows);
    }
}
