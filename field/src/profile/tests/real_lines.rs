//! Measured profiles, against what other programs find.

use num_complex::Complex64;
use rocklab_numerics::least_squares::statistics::median;

use super::*;

/// The lines that hold so many numbers and nothing else.
fn rows_of(text: &str, count: usize) -> Vec<Vec<f64>> {
    let numbers =
        |line: &str| line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>();
    text.lines().filter_map(numbers).filter(|row| row.len() == count).collect()
}

fn stations(ys: impl Iterator<Item = f64>) -> Vec<Station> {
    ys.map(|y| Station { name: format!("at {y}"), y, z: 0.0 }).collect()
}

fn coprod2() -> Profile {
    let text = shared("coprod2/coprod2data.dat");
    let frequencies = rows_of(&text, 1);
    let data = rows_of(&text, 6).into_iter().flat_map(|row| {
        let (mode, sign) = if row[2] == 1.0 { (Mode::Te, 1.0) } else { (Mode::Tm, -1.0) };
        let period = frequencies[row[0] as usize - 1][0].recip();
        Datum::of_impedance(row[1] as usize - 1, period, mode, sign * Complex64::new(row[3], row[4]), row[5])
    });
    Profile { stations: stations(rows_of(&text, 2).iter().map(|row| row[0])), data: data.collect() }
}

fn paralana() -> Profile {
    let text = shared("paralana/occam/OccamDataFile.dat");
    let singles = rows_of(&text, 1).concat();
    let (offsets, frequencies) = singles.split_at(15);
    let datum = |row: &Vec<f64>| {
        let mode = if row[2] < 3.0 { Mode::Te } else { Mode::Tm };
        let (part, value, error) = match row[2] as u8 {
            1 | 5 => (Part::Resistivity(mode), 10_f64.powf(row[3]), row[4] * std::f64::consts::LN_10),
            _ => (Part::Phase(mode), row[3].to_radians(), row[4].to_radians()),
        };
        Datum {
            station: row[0] as usize - 1,
            period: frequencies[row[1] as usize - 1].recip(),
            part,
            value,
            error,
        }
    };
    Profile {
        stations: stations(offsets.iter().copied()),
        data: rows_of(&text, 5).iter().map(datum).collect(),
    }
}

fn median_along(profile: &Profile, value: impl Fn(f64) -> f64) -> f64 {
    median(&mut Vec::from_iter(profile.stations.iter().map(|station| value(station.y))))
}

#[test]
#[ignore = "reads ../shared"]
fn coprod2_shows_the_sediments_and_the_central_plains_conductor() {
    let profile = coprod2();
    let Smooth { section, misfit, ending, warnings, .. } =
        invert_smooth(&profile, &Options::default(), Watch::none()).unwrap();
    assert_eq!((misfit.fitted.len(), ending, codes(&warnings)), (940, Ending::Reached, vec![]));
    assert!((misfit.rms - 1.0).abs() < 0.02, "{}", misfit.rms);
    let conductance = |y: f64, top: u32, base: u32| -> f64 {
        (top / 10..base / 10).map(|step| 10.0 / section.resistivity_at(y, 10.0 * f64::from(step) + 5.0)).sum()
    };
    let sediments = median_along(&profile, |y| conductance(y, 0, 4000));
    let basement = median_along(&profile, |y| section.resistivity_at(y, 8000.0));
    println!("{sediments:.0} S of sediments on {basement:.0} ohm m");
    assert!((650.0..800.0).contains(&sediments) && basement > 50.0);
    let crust = |km: u32| conductance(1000.0 * f64::from(km), 10_000, 35_000);
    assert!((100..=140).step_by(10).all(|km| crust(km) > 2000.0));
    assert!((0..=50).chain(190..=230).step_by(10).all(|km| crust(km) < 1000.0));
    assert!(
        section.is_constrained(section.cell_at(120e3, 20e3))
            && !section.is_constrained(section.cell_at(120e3, 150e3))
    );
}

/// Occam2DMT's last model of Paralana, in which y = 0 is the right side of the first block.
fn occams_earth() -> Earth {
    let numbers = |file: &str, skipped: usize| -> Vec<f64> {
        let text = shared(&format!("paralana/occam/{file}"));
        text.lines()
            .skip(skipped)
            .flat_map(str::split_whitespace)
            .map_while(|word| word.parse().ok())
            .collect()
    };
    let (sizes, values) = (numbers("Occam2DMesh", 2), numbers("ITER12.iter", 19));
    let edge = |sizes: &[f64], line: usize| sizes[..line].iter().sum::<f64>();
    let y = |line: usize| match line {
        0 => -INF,
        82 => INF,
        _ => edge(&sizes, line) - edge(&sizes, 9),
    };
    let z = |line: usize| if line == 60 { INF } else { edge(&sizes[82..], line) };
    let mut counts = numbers("Occam2DModel", 9).into_iter().map(|count| count as usize);
    let (mut bodies, mut top) = (Vec::new(), 0);
    while let (Some(rows), Some(blocks)) = (counts.next(), counts.next()) {
        let mut left = 0;
        for columns in counts.by_ref().take(blocks) {
            let resistivity = 10_f64.powf(values[bodies.len()]);
            bodies.push(Body::rectangle(y(left), y(left + columns), z(top), z(top + rows), resistivity));
            left += columns;
        }
        top += rows;
    }
    assert_eq!(bodies.len(), 1378);
    level(&bodies)
}

/// Its stations stand near the edges of its blocks, where its linear elements do not resolve TM. So only TE is held.
#[test]
#[ignore = "reads ../shared"]
fn occams_model_gives_occams_responses() {
    let ys = Vec::from_iter(paralana().stations.iter().map(|station| station.y));
    let options = ForwardOptions { tolerance: 0.05, ..ForwardOptions::default() };
    let found = forward(&occams_earth(), &on_ground(&ys), &[1.171875_f64.recip()], &options).unwrap();
    let mut worst = [0.0_f64; 2];
    for row in rows_of(&shared("paralana/occam/RESP12.resp"), 7).iter().filter(|row| row[1] == 19.0) {
        let own = found.responses[row[0] as usize - 1];
        match row[2] as u8 {
            1 => {
                worst[0] =
                    worst[0].max((own.apparent_resistivity(Mode::Te) / 10_f64.powf(row[5]) - 1.0).abs())
            }
            2 => worst[1] = worst[1].max((own.phase(Mode::Te).to_degrees() - row[5]).abs()),
            _ => {}
        }
    }
    println!("Occam2DMT's TE differs by {worst:.4?}, with {} unknowns", found.unknowns);
    assert!((1e-6..0.03).contains(&worst[0]) && worst[1] < 0.5);
}

#[test]
#[ignore = "reads ../shared"]
fn paralana_is_like_occams_section() {
    let (profile, options) = (paralana(), Options { error_floor: 0.0, ..Options::default() });
    let Smooth { section, misfit, ending, .. } = invert_smooth(&profile, &options, Watch::none()).unwrap();
    assert_eq!((misfit.fitted.len(), ending), (1140, Ending::Reached));
    assert!((misfit.rms - 1.0).abs() < 0.02, "{}", misfit.rms);
    let (occam, mut ratios) = (occams_earth(), Vec::new());
    for (step, row) in (0..=140).flat_map(|step| (0..40).map(move |row| (step, row))) {
        let (y, depth) = (100.0 * f64::from(step), 25.0 + 50.0 * f64::from(row));
        if section.is_constrained(section.cell_at(y, depth)) {
            ratios.push(
                (section.resistivity_at(y, depth) / occam.resistivity_at(y, depth).unwrap()).ln().abs(),
            );
        }
    }
    ratios.sort_by(f64::total_cmp);
    let [half, most] = [0.5, 0.95].map(|share| ratios[(share * ratios.len() as f64) as usize].exp());
    println!(
        "at {} constrained points, half are within a factor of {half:.2}, and 95 % within {most:.2}",
        ratios.len()
    );
    assert!(ratios.len() > 1500 && half < 1.25 && most < 2.0);
}
