use proptest::prelude::*;

use super::*;

#[test]
fn a_command_and_a_path_stay_whole() {
    let line = "  When the fault is mended, `rocklab safe my-lab/rig.toml` tries again.";
    let wrapped = "  When the fault is mended,\n    `rocklab safe my-lab/rig.toml` tries\n    again.";
    assert_eq!(Width::of(40).wrap(line), wrapped);
    assert_eq!(Width::ANY.wrap(line), line);
    let path = "a-long/".repeat(10);
    assert_eq!(Width::of(40).wrap(&format!("see {path}")), format!("see\n  {path}"));
}

#[test]
fn each_block_of_a_wide_grid_names_its_rows() {
    let (left, right) = ("1".repeat(20), "2".repeat(20));
    let rows = [vec!["r".to_owned(), left.clone(), right.clone()], vec!["sum".to_owned(), "3".to_owned()]];
    let blocks = format!("r    {left}\nsum  3\n\nr  {right}\n");
    assert_eq!(Width::of(40).grid(&rows, &[Align::Left; 3], 1), blocks);
    assert_eq!(Width::of(47).grid(&rows, &[Align::Left; 3], 1), grid(&rows, &[Align::Left; 3]));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn wrapping_fits_and_loses_no_word(text in "([a-z岩/-]{1,12} {1,2}){0,60}", columns in 40_usize..120) {
        let wrapped = Width::of(columns).wrap(&text);
        prop_assert!(wrapped.lines().all(|line| line.trim_end().width() <= columns.min(WIDEST)));
        prop_assert!(wrapped.split_whitespace().eq(text.split_whitespace()));
    }
}
