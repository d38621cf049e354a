use super::*;

#[test]
fn folding_hides_no_extreme() {
    let texts = ["reached 68 % of 80 %", "reached 9.5 % of 80 %", "reached 24 % of 80 %"];
    assert_eq!(wording(texts[0]), wording(texts[1]));
    assert_ne!(wording("after 3 s"), wording("after 3 h"));
    assert_eq!(with_ranges(&texts), "reached 9.5 to 68 % of 80 %");
}

#[test]
fn points_in_a_row_are_a_range() {
    assert_eq!(listed(&[1, 2, 3, 5, 6, 7, 8, 10]), "1, 2, 3, 5 to 8, 10");
}

#[test]
fn notes_on_many_files_become_one_and_graver_warnings_keep_theirs() {
    let warnings = [
        RunWarning::Partial.says("drifted by +14.2 % in all").within("a.z"),
        RunWarning::Gap.says("nothing was read").within("a.z"),
        RunWarning::Partial.says("drifted by +9.5 % in all").within("b.z"),
        RunWarning::Gap.says("nothing was read").within("b.z"),
    ];
    assert_eq!(
        Vec::from_iter(fold_files(&warnings).iter().map(Warning::to_string)),
        [
            "a.z: nothing was read",
            "b.z: nothing was read",
            "a.z and 1 more: drifted by +9.5 to +14.2 % in all"
        ]
    );
}
