use super::*;

fn at(law: fn(f64) -> f64, megapascals: &[f64], wanted: f64) -> Option<Parameter> {
    let values = Vec::from_iter(megapascals.iter().map(|&p| Parameter::new(law(p), 1e-3 * law(p), "", true)));
    let data = Vec::from_iter(megapascals.iter().map(|p| p * 1e6).zip(&values));
    at_pressure(&data, wanted * 1e6).map(|(value, _)| value)
}

#[test]
fn smooth_laws_come_back_within_the_stated_error() {
    let laws: [fn(f64) -> f64; 3] = [|p| (1.0 + p / 21.4).powf(0.8), |p| (p / 90.0).exp(), |_| 0.8];
    for law in laws {
        for wanted in [12.0, 33.0, 43.0, 60.0, 150.0] {
            let found = at(law, &[10.0, 25.0, 43.0, 70.0, 110.0, 190.0], wanted).unwrap();
            assert!((found.value - law(wanted)).abs() <= found.stderr.unwrap(), "{wanted}: {found:?}");
            assert!((found.value / law(wanted) - 1.0).abs() < 0.02 && found.marks.is_empty());
        }
    }
}

#[test]
fn values_outside_the_data_are_marked_or_withheld() {
    assert_eq!(at(|p| p + 5.0, &[10.0, 20.0, 30.0], 50.0).unwrap().marks, [Mark::Extrapolated]);
    assert_eq!(at(|p| p, &[10.0, 10.0], 50.0), None);
    assert!((at(|p| p, &[50.1], 50.0).unwrap().value - 50.1).abs() < 1e-9);
}

#[test]
fn two_pressures_give_an_error_that_covers_any_law_of_closing_cracks() {
    let laws: [fn(f64) -> f64; 3] =
        [|p| (1.0 + p / 21.4).powi(-3), |p| (1.0 + p / 200.0).powi(-3), |p| (-p / 40.0).exp()];
    for law in laws {
        for wanted in [15.0, 20.0, 43.0] {
            let found = at(law, &[10.0, 25.0], wanted).unwrap();
            assert!(
                (found.value / law(wanted)).ln().abs() <= found.stderr.unwrap() / found.value,
                "{found:?}"
            );
        }
    }
}

#[test]
fn a_value_that_is_only_handed_on_keeps_the_verdict_of_its_fit() {
    for resolved in [true, false] {
        let drifting = Parameter::new(1.3e6, 0.7e6, "ohm", resolved);
        assert_eq!(at_pressure(&[(0.0, &drifting)], 0.0).unwrap().0.resolved, resolved);
    }
}
