//! Fewer periods, which all stations share. Each distinct period costs a solution of the whole earth.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use rocklab_numerics::curve::distinct;
use rocklab_numerics::message;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::LineWarning;
use crate::profile::{Datum, Part, Profile};
use crate::settings::PER_DECADE;

/// Periods whose logarithms differ by less than this are the same.
const SAME_PERIOD: f64 = 1e-3;
/// No value is interpolated between periods that are further apart than this factor.
const WIDEST_GAP: f64 = 3.2;
const USUAL_PER_DECADE: u32 = 6;
/// So few periods are cheap, whoever shares them.
const FEW_PERIODS: usize = 40;

/// Each station's values of each part, by rising period.
fn curves(profile: &Profile) -> Vec<Vec<Datum>> {
    let mut curves = BTreeMap::<_, Vec<Datum>>::new();
    for datum in &profile.data {
        curves.entry((datum.station, datum.part)).or_default().push(*datum);
    }
    curves.values_mut().for_each(|curve| curve.sort_by(|a, b| a.period.total_cmp(&b.period)));
    curves.into_values().collect()
}

/// Makes the periods common if the stations have over twice as many between them as any has alone.
pub fn with_usual_periods(profile: &mut Profile) -> Option<Warning> {
    let count = |profile: &Profile| distinct(profile.data.iter().map(|own| own.period.ln()), SAME_PERIOD);
    let (before, longest) = (count(profile), curves(profile).iter().map(Vec::len).max()?);
    if before <= FEW_PERIODS.max(2 * longest) {
        return None;
    }
    on_common_periods(profile, USUAL_PER_DECADE);
    let cause = message!("the stations' {before} different periods were interpolated to {}", count(profile));
    Some(LineWarning::CommonPeriods.says(cause.with_cure(message!("{PER_DECADE} sets how many"))))
}

/// Keeps one period in each of so many parts of a decade: that which most values have.
///
/// A curve with another period in that part is interpolated to it, so no curve gains values.
pub fn on_common_periods(profile: &mut Profile, per_decade: u32) {
    let place = |period: f64| period.log10() * f64::from(per_decade);
    let part_of = |period: f64| place(period).round() as i64;
    let mut periods = Vec::from_iter(profile.data.iter().map(|datum| datum.period));
    periods.sort_by(f64::total_cmp);
    let mut common = BTreeMap::new();
    for part in periods.chunk_by(|a, b| part_of(*a) == part_of(*b)) {
        let off_centre = |same: &[f64]| (place(same[0]) - place(same[0]).round()).abs();
        let best = part
            .chunk_by(|a, b| (b / a).ln() < SAME_PERIOD)
            .max_by(|a, b| a.len().cmp(&b.len()).then(off_centre(b).total_cmp(&off_centre(a))));
        common.extend(best.map(|same| (part_of(same[0]), same[0])));
    }
    let mut data = Vec::new();
    for curve in curves(profile) {
        for own in curve.chunk_by(|a, b| part_of(a.period) == part_of(b.period)) {
            data.extend(common.get(&part_of(own[0].period)).and_then(|period| value_at(&curve, *period)));
        }
    }
    profile.data = data;
}

fn value_at(curve: &[Datum], period: f64) -> Option<Datum> {
    let next = curve.partition_point(|datum| (datum.period / period).ln() < -SAME_PERIOD);
    let above = *curve.get(next)?;
    if (above.period / period).ln() < SAME_PERIOD {
        return Some(Datum { period, ..above });
    }
    let below = curve[next.checked_sub(1)?];
    let phase_jumps = matches!(below.part, Part::Phase(_)) && (above.value - below.value).abs() > FRAC_PI_2;
    if above.period > WIDEST_GAP * below.period || phase_jumps {
        return None;
    }
    let share = (period / below.period).ln() / (above.period / below.period).ln();
    let between = |from: f64, to: f64| from + share * (to - from);
    let value = match below.part {
        Part::Resistivity(_) => between(below.value.ln(), above.value.ln()).exp(),
        _ => between(below.value, above.value),
    };
    Some(Datum { period, value, error: between(below.error, above.error), ..below })
}
