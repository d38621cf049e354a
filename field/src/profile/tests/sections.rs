//! Smooth sections from simulated data. Those come from the meshes of `forward`, which share no line with the section.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex};

use super::*;

const YS: [f64; 8] = [-3500.0, -2400.0, -1300.0, -400.0, 450.0, 1400.0, 2600.0, 3500.0];
const PERIODS: [f64; 4] = [0.01, 0.08, 0.6, 5.0];

/// A conductor left of the middle.
static CLEAN: LazyLock<Profile> = LazyLock::new(|| {
    let earth = level(&[layer(0.0, 100.0), Body::rectangle(-2000.0, 0.0, 400.0, 1400.0, 5.0)]);
    simulated(&earth, &YS, &PERIODS, &[&IMPEDANCES[..], &TIPPER].concat())
});

fn measured(keep: impl Fn(Part) -> bool) -> Profile {
    let mut profile =
        noisy(&CLEAN, &Options { error_floor: 0.04, tipper_floor: 0.016, ..Options::default() }, 1);
    profile.data.retain(|datum| keep(datum.part));
    profile
}

fn invert(profile: &Profile, options: &Options) -> Smooth {
    invert_smooth(profile, options, Watch::none()).unwrap()
}

#[track_caller]
fn assert_finds_the_conductor(found: &Smooth) {
    let [inside, beside] = [-1000.0, 2500.0].map(|y| found.section.resistivity_at(y, 800.0));
    assert_eq!(found.ending, Ending::Reached);
    assert!((found.misfit.rms - 1.0).abs() < 0.02, "{}", found.misfit.rms);
    assert!(inside < 25.0 && (60.0..200.0).contains(&beside), "{inside} and {beside}");
}

#[test]
fn either_mode_or_both_find_a_conductor() {
    assert_finds_the_conductor(&invert(&measured(|part| part.mode() == Mode::Te), &Options::default()));
    assert_finds_the_conductor(&invert(&measured(|part| part.mode() == Mode::Tm), &Options::default()));
    let profile = measured(|_| true);
    let found = invert(&profile, &Options::default());
    assert_finds_the_conductor(&found);
    let is_constrained = |y, depth| found.section.is_constrained(found.section.cell_at(y, depth));
    assert!(is_constrained(-1000.0, 600.0) && !is_constrained(-30e3, 100.0));

    // The reported values are those of the section, and its sensitivity is what a change really does.
    let (section, options) =
        (&found.section, ForwardOptions { tolerance: 0.01, ..ForwardOptions::default() });
    let values = |section: &Section| {
        let own = section_responses(section, &YS, &PERIODS, &options).unwrap();
        let of = |datum: &Datum| {
            own.iter().find(|own| own.period == datum.period && own.site.y == YS[datum.station])
        };
        let value = |datum: &Datum| of(datum).unwrap().part(datum.part);
        Vec::from_iter(profile.data.iter().map(value))
    };
    let moved = |first: &[f64], second: &[f64]| {
        let off = |i: usize| match profile.data[i].part {
            Part::Resistivity(_) => (first[i] / second[i]).ln(),
            _ => first[i] - second[i],
        };
        (0..first.len()).map(|i| (off(i) / found.misfit.fitted[i].error).powi(2)).sum::<f64>().sqrt()
    };
    let plain = values(section);
    assert!(moved(&plain, &Vec::from_iter(found.misfit.fitted.iter().map(|own| own.modelled))) < 0.5);
    let middle = |cell: usize| {
        let (column, row) = (cell / section.rows(), cell % section.rows());
        [
            0.5 * (section.y[column] + section.y[column + 1]),
            0.5 * (section.depths[row] + section.depths[row + 1]),
        ]
    };
    let (cell, mut changed) = (section.cell_at(-1000.0, 1500.0), section.clone());
    let [y, depth] = middle(cell);
    for (other, resistivity) in changed.resistivity.iter_mut().enumerate() {
        let is_near = (middle(other)[0] - y).abs() < 0.5 * depth
            && (middle(other)[1] / depth).ln().abs() < 1.4_f64.ln();
        *resistivity *= if is_near { 2_f64.powf(0.1) } else { 1.0 };
    }
    assert!((10.0 * moved(&plain, &values(&changed)) / section.sensitivity[cell] - 1.0).abs() < 0.1);
}

#[test]
fn the_tipper_alone_finds_the_conductors_place() {
    let found = invert(&measured(|part| TIPPER.contains(&part)), &Options::default());
    let [inside, beside] = [-1000.0, 2500.0].map(|y| found.section.resistivity_at(y, 800.0));
    assert_eq!(found.ending, Ending::Reached, "{}", found.misfit.rms);
    assert!(inside < 0.3 * beside, "{inside} and {beside}");
}

/// Stations in any order, two of them at one place, with few values that contradict each other.
#[test]
fn random_scraps_of_data_give_a_finite_section() {
    for seed in 0..4 {
        let mut random = StdRng::seed_from_u64(seed);
        let mut profile = noisy(&CLEAN, &Options { error_floor: 0.8, ..Options::default() }, seed);
        for station in &mut profile.stations {
            (station.y, station.z) =
                (10_f64.powf(random.random_range(1.0..4.0)), random.random_range(0.0..30.0));
        }
        profile.stations[1].y = profile.stations[0].y;
        profile.data.retain(|datum| datum.period > 0.1 && random.random_bool(0.3));
        let found =
            invert(&profile, &Options { static_shifts: seed % 2 == 0, max_steps: 5, ..Options::default() });
        assert!(found.misfit.rms <= found.start_rms && found.ending == Ending::NotReached);
        assert!(found.section.resistivity.iter().all(|own| own.is_normal()));
        assert!(found.section.sensitivity.iter().all(|own| own.is_finite()));
    }
}

#[test]
fn static_shifts_are_found() {
    let factors = [1.0, 2.5, 1.0, 0.5, 1.0, 1.0, 0.4, 2.0];
    let mut profile = measured(|_| true);
    for datum in profile.data.iter_mut().filter(|datum| datum.part == Part::Resistivity(Mode::Te)) {
        datum.value *= factors[datum.station];
    }
    let found = invert(&profile, &Options { static_shifts: true, ..Options::default() });
    assert_finds_the_conductor(&found);
    let of_te = found.misfit.shifts.iter().filter(|shift| shift.mode == Mode::Te);
    let errors = Vec::from_iter(of_te.map(|shift| (shift.factor / factors[shift.station]).ln()));
    // A shift that all stations share is nearly the same as a scaled earth, so only the prior holds it.
    let common = rocklab_numerics::curve::mean(errors.iter().copied());
    assert!(common.abs() < 0.25 && errors.iter().all(|own| (own - common).abs() < 0.15), "{errors:?}");
}

#[test]
fn a_target_out_of_reach_is_said_so() {
    let found =
        invert(&measured(|part| part.mode() == Mode::Te), &Options { target: 0.1, ..Options::default() });
    assert_eq!((found.ending, codes(&found.warnings)), (Ending::NotReached, vec!["target_not_reached"]));
    assert!((0.3..0.9).contains(&found.misfit.rms), "{}", found.misfit.rms);
}

#[test]
fn a_hill_is_not_taken_for_structure() {
    let ys = [-2000.0, -1200.0, -600.0, 0.0, 600.0, 1200.0, 2000.0];
    let earth = published::model("hill");
    let mut profile = simulated(&earth, &ys, &[0.02, 0.5], &IMPEDANCES);
    let contrast = |found: Smooth| {
        let (least, greatest) = rocklab_numerics::curve::extent(found.section.resistivity);
        greatest / least
    };
    let found = invert(&profile, &Options { ground: Some(earth.ground().clone()), ..Options::default() });
    assert_eq!(codes(&found.warnings), ["uniform_earth_fits"]);
    assert!((found.section.resistivity_at(0.0, 500.0) / 100.0 - 1.0).abs() < 0.03);
    let through_stations = contrast(invert(&profile, &Options::default()));
    profile.stations.iter_mut().for_each(|station| station.z = 0.0);
    let level = contrast(invert(&profile, &Options::default()));
    assert!(through_stations < 1.1 && level > 1.5, "{through_stations} and {level}");
}

#[test]
fn a_known_unit_is_kept_and_needs_nothing_beside_it() {
    let known = vec![Body::rectangle(-2000.0, 0.0, 400.0, 1400.0, 5.0)];
    let found = invert(&measured(|_| true), &Options { known, ..Options::default() });
    assert!((found.section.resistivity_at(-1990.0, 410.0) - 5.0).abs() < 1e-9);
    assert!((found.section.resistivity_at(-2010.0, 410.0) / 100.0 - 1.0).abs() < 0.05);
    assert_eq!(codes(&found.warnings), ["uniform_earth_fits"]);
}

#[test]
fn a_stop_keeps_the_best_section_so_far() {
    let (stop, seen) = (AtomicBool::new(false), Mutex::new(Vec::new()));
    let progress = |progress: Progress| {
        seen.lock().unwrap().push(progress.rms);
        stop.store(progress.step == 2, Ordering::Relaxed);
    };
    let found =
        invert_smooth(&measured(|_| true), &Options::default(), Watch { progress: &progress, stop: &stop })
            .unwrap();
    assert_eq!(
        (found.ending, found.steps, codes(&found.warnings)),
        (Ending::Stopped, 2, vec!["inversion_stopped"])
    );
    let seen = seen.into_inner().unwrap();
    assert_eq!([seen[0], seen[2]], [found.start_rms, found.misfit.rms]);
    assert!(seen[2] < 0.5 * seen[0]);
}

#[test]
fn unusable_profiles_are_refused() {
    let refusal = |change: &dyn Fn(&mut Profile, &mut Options)| {
        let (mut profile, mut options) = (CLEAN.clone(), Options::default());
        change(&mut profile, &mut options);
        invert_smooth(&profile, &options, Watch::none()).unwrap_err().to_string()
    };
    assert!(refusal(&|_, options| options.memory = 1_000_000).contains("GB of memory"));
    assert!(refusal(&|_, options| options.error_floor = 0.0).contains("has no error"));
    assert!(refusal(&|profile, _| profile.data[0].value = -1.0).starts_with("at -3500 at 0.0100 s: -1"));
    assert!(refusal(&|profile, _| profile.data.retain(|datum| datum.station == 1)).contains("two places"));
    assert!(refusal(&|profile, _| profile.data.clear()).contains("no value"));
}
