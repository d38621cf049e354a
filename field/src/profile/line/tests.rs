use num_complex::Complex64;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::Position;

/// TE has 60 degrees and TM 35, so the phase tensor has a clear axis.
fn in_strike_axes(period: f64, strike: f64, tipper: Option<f64>) -> Observation {
    let element = |value: Complex64| Some(Element::with_stderr(value, Some(0.005 * value.norm().max(0.5))));
    let [te, tm] =
        [(2e3, 60_f64), (5e3, 35.0)].map(|(size, phase)| Complex64::from_polar(size, phase.to_radians()));
    Observation {
        period,
        rotation: strike,
        impedance: [[element(Complex64::ZERO), element(te)], [element(-tm), element(Complex64::ZERO)]],
        tipper: [0.0, 1.0].map(|share| element((share * tipper?).into())),
        ..Observation::default()
    }
}

/// Stations at so many kilometres north and east of a place on the equator, with their axes to the north.
fn survey(places: &[(f64, f64)], strike: f64, tipper: Option<f64>) -> Vec<Station> {
    let station = |(index, (north, east)): (usize, &(f64, f64))| Station {
        name: Some(format!("s{index}")),
        position: Position::new(north / 110.574, 30.0 + east / 111.320, Some(100.0)),
        observations: [1.0, 10.0]
            .map(|period| in_strike_axes(period, strike, tipper).rotated_to(0.0))
            .to_vec(),
    };
    places.iter().enumerate().map(station).collect()
}

fn straight(azimuth: f64) -> Vec<(f64, f64)> {
    [0.0, 7.0, 2.0, 10.0, 4.0].map(|distance| (distance * azimuth.cos(), distance * azimuth.sin())).to_vec()
}

fn codes(line: &Line) -> Vec<&str> {
    line.warnings.iter().map(|warning| warning.code).collect()
}

#[test]
fn any_line_gives_back_its_strike_its_modes_and_the_sign_of_its_tipper() {
    let mut dice = StdRng::seed_from_u64(3);
    for _ in 0..200 {
        let (azimuth, slant) = (dice.random_range(-0.7..2.3), dice.random_range(-1.2..1.2_f64));
        let strike = azimuth - FRAC_PI_2 + slant;
        let stations = survey(&straight(azimuth), strike, Some(0.2));
        let line = Line::through(&stations, StrikeChoice::FromData).unwrap();
        assert_eq!(line.strike.evidence, Evidence::TensorsAndTipper);
        assert!((line.strike.direction.value - strike).abs() < 1e-6, "{azimuth} {slant}");
        assert!((line.length - 1e4).abs() < 1.0 && (line.projected_length - 1e4 * slant.cos()).abs() < 1.0);
        assert_eq!(codes(&line) == ["line_oblique"], slant.cos() < 0.75);

        let (profile, lost) = line.project(&stations);
        assert!(lost.is_none() && (profile.stations[1].y - 7e3 * slant.cos()).abs() < 1.0);
        assert_eq!(profile.stations[1].z, -100.0);
        // Cagniard's 0.2 T |Z|² for 2 and 5 mV/km/nT at 1 s.
        let expected = [0.8, 60_f64.to_radians(), 5.0, 35_f64.to_radians(), 0.2, 0.0];
        for (datum, expected) in profile.data.iter().zip(expected) {
            assert!((datum.value - expected).abs() < 1e-5, "{datum:?}");
        }
    }
}

#[test]
fn without_a_tipper_the_line_settles_the_right_angle_and_the_user_overrules_both() {
    let stations = survey(&straight(FRAC_PI_2), 70_f64.to_radians(), None);
    let strike = |choice| {
        let Strike { direction, evidence } = Line::through(&stations, choice).unwrap().strike;
        (direction.value.to_degrees().round(), evidence)
    };
    assert_eq!(strike(StrikeChoice::FromData), (-20.0, Evidence::TensorsAndLine));
    assert_eq!(strike(StrikeChoice::Towards(250_f64.to_radians())), (70.0, Evidence::Given));
    assert_eq!(strike(StrikeChoice::AcrossLine), (0.0, Evidence::Line));
    let along = Line::through(&stations, StrikeChoice::Towards(1.5)).unwrap();
    assert!(along.require_crossing().is_err());
}

#[test]
fn files_without_diagonals_keep_their_axes_and_tippers_alone_give_a_strike() {
    let mut stations = survey(&straight(FRAC_PI_2), 0.3, Some(0.2));
    for observation in stations.iter_mut().flat_map(|station| &mut station.observations) {
        *observation = observation.rotated_to(0.3 + FRAC_PI_2);
        (observation.impedance[0][0], observation.impedance[1][1]) = (None, None);
    }
    let line = Line::through(&stations, StrikeChoice::FromData).unwrap();
    assert_eq!(line.strike.evidence, Evidence::FileAxes);
    assert!((line.project(&stations).0.data[0].value - 0.8).abs() < 1e-9);
    let elsewhere = Line::through(&stations, StrikeChoice::Towards(0.0)).unwrap();
    assert!(elsewhere.project(&stations).1.unwrap().is(LineWarning::NotTurned));

    stations
        .iter_mut()
        .flat_map(|station| &mut station.observations)
        .for_each(|own| own.impedance = [[None; 2]; 2]);
    let strike = Line::through(&stations, StrikeChoice::FromData).unwrap().strike;
    assert!(strike.evidence == Evidence::Tipper && (strike.direction.value - 0.3).abs() < 1e-9);
}

#[test]
fn arrays_are_refused_and_a_crooked_line_is_warned_of() {
    let through = |places: &[(f64, f64)]| Line::through(&survey(places, 0.0, None), StrikeChoice::FromData);
    let grid = |rows: i32, columns: i32| {
        Vec::from_iter((0..rows * columns).map(|index| (f64::from(index % rows), f64::from(index / rows))))
    };
    for array in
        [grid(4, 4), grid(3, 12), vec![(0.0, 0.0), (0.0, 5.0), (0.0, 10.0), (5.0, 10.0), (10.0, 10.0)]]
    {
        assert!(through(&array).unwrap_err().to_string().contains("no line"));
    }
    assert!(through(&[(1.0, 1.0), (1.0, 1.0)]).is_err());
    assert_eq!(codes(&through(&grid(1, 2)).unwrap()), [""; 0]);
    let bent = through(&[(0.0, 0.0), (0.0, 3.0), (1.5, 5.0), (0.0, 7.0), (0.0, 10.0)]).unwrap();
    assert_eq!(codes(&bent), ["line_crooked"]);
}

#[test]
fn long_lines_and_the_date_line_have_their_geodesic_lengths() {
    let length = |ends: [(f64, f64); 2]| {
        let at = |(latitude, longitude)| Station {
            position: Position::new(latitude, longitude, None),
            ..Station::default()
        };
        Line::through(&ends.map(at), StrikeChoice::AcrossLine).unwrap().length
    };
    // WGS 84 has 1,111,319 m from 40 to 50 degrees north, and 111,319.5 m in a degree of the equator.
    assert!((length([(40.0, 8.0), (50.0, 8.0)]) / 1_111_319.0 - 1.0).abs() < 2e-5);
    assert!((length([(0.0, 179.5), (0.0, -179.5)]) - 111_319.5).abs() < 0.5);
}

#[test]
fn strikes_that_disagree_and_skewed_tensors_are_warned_of() {
    let mut stations = survey(&straight(FRAC_PI_2), 0.0, None);
    for (station, turn) in stations.iter_mut().zip(0..) {
        station.observations.iter_mut().for_each(|own| own.rotation = f64::from(turn) * FRAC_PI_2 / 5.0);
    }
    assert_eq!(codes(&Line::through(&stations, StrikeChoice::FromData).unwrap()), ["strikes_disagree"]);
    for observation in &mut stations[3].observations {
        observation.impedance[0][0] = Some(Element::with_stderr(Complex64::new(0.0, 3e3), Some(10.0)));
    }
    let line = Line::through(&stations, StrikeChoice::AcrossLine).unwrap();
    assert!(codes(&line) == ["not_two_dimensional"] && line.warnings[0].to_string().contains("s3"));
}

fn profile_of(data: Vec<Datum>) -> Profile {
    let station =
        |index: i32| crate::profile::Station { name: format!("s{index}"), y: f64::from(index), z: 0.0 };
    Profile { stations: (0..5).map(station).collect(), data }
}

#[test]
fn a_phase_out_of_its_quadrant_goes_with_its_resistivity_unless_it_is_kept() {
    let mut observation = in_strike_axes(1.0, 0.0, Some(0.1));
    observation.impedance[1][0] = observation.impedance[1][0].map(|own| own.times(-1.0));
    let mut profile = profile_of(data_of(2, &observation));
    assert!(screen_phases(&mut profile, true).unwrap().to_string().contains("s2") && profile.data.len() == 6);
    assert!(screen_phases(&mut profile, false).is_some());
    assert!(profile.data.len() == 4 && profile.data.iter().all(|datum| datum.part.mode() == Mode::Te));
    assert!(screen_phases(&mut profile, false).is_none());
}

#[test]
fn periods_that_differ_are_interpolated_to_common_ones() {
    let datum = |index: usize| {
        let (station, step) = (index / 25, index % 25);
        let period = 10_f64.powf((step as f64 + 0.17 * station as f64) / 6.0);
        Datum { station, period, part: Part::Resistivity(Mode::Te), value: 3.0 * period.sqrt(), error: 0.1 }
    };
    let mut shared = profile_of((0..25).map(datum).collect());
    assert!(with_usual_periods(&mut shared).is_none());
    on_common_periods(&mut shared, 2);
    assert_eq!(shared.data.len(), 9);

    let mut profile = profile_of((0..125).map(datum).collect());
    assert!(with_usual_periods(&mut profile).is_some());
    assert!(rocklab_numerics::curve::distinct(profile.data.iter().map(|own| own.period), 0.0) <= 26);
    assert!((115..=125).contains(&profile.data.len()));
    assert!(profile.data.iter().all(|own| (own.value / (3.0 * own.period.sqrt()) - 1.0).abs() < 1e-9));
}
