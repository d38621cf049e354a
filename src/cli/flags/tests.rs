use std::collections::HashSet;

use clap::CommandFactory;
use rocklab_numerics::warning::WarningKind;
use rocklab_properties::conditions::Condition;
use rocklab_properties::decisions::Decision;

use super::*;

fn flags_of(command: &clap::Command) -> Vec<String> {
    let own = command.get_arguments().filter_map(|argument| Some(format!("--{}", argument.get_long()?)));
    own.chain(command.get_subcommands().flat_map(flags_of)).collect()
}

#[test]
fn every_setting_that_a_message_can_mention_is_a_flag() {
    let flags = flags_of(&crate::cli::Cli::command());
    let of_apparatus = [
        Condition::Viscosity,
        Condition::SampleVolume,
        Condition::GrainModulus,
        Condition::Compressibility,
        Condition::UpstreamVolume,
        Condition::DownstreamStorage,
    ];
    let settings = [
        rocklab_numerics::settings::ALL,
        rocklab_analysis::settings::ALL,
        rocklab_field::settings::ALL,
        rocklab_formats::settings::ALL,
        rocklab_properties::settings::ALL,
        crate::settings::ALL,
        crate::soundings::profile::settings::ALL,
        &of_apparatus.map(Condition::setting),
        &[Decision::Band, Decision::Exclude, Decision::Arcs].map(|decision| Setting::new(decision.name())),
    ];
    for setting in settings.concat() {
        assert!(flags.contains(&flag(setting)), "{setting}");
    }
}

#[test]
fn no_two_warnings_share_a_code() {
    fn codes(kinds: &[impl WarningKind]) -> Vec<&'static str> {
        kinds.iter().map(|kind| kind.code()).collect()
    }
    let all = [
        codes(rocklab_numerics::least_squares::FitWarning::ALL),
        codes(rocklab_analysis::compression::CompressionWarning::ALL),
        codes(rocklab_analysis::impedance::ImpedanceWarning::ALL),
        codes(rocklab_analysis::impedance::CircuitWarning::ALL),
        codes(rocklab_analysis::permeability::PermeabilityWarning::ALL),
        codes(rocklab_analysis::petrophysics::PetrophysicsWarning::ALL),
        codes(rocklab_field::SoundingWarning::ALL),
        codes(rocklab_field::profile::ProfileWarning::ALL),
        codes(rocklab_field::profile::line::LineWarning::ALL),
        codes(rocklab_field::profile::step::StepWarning::ALL),
        codes(rocklab_field::series::SeriesWarning::ALL),
        codes(rocklab_field::tensor::TensorWarning::ALL),
        codes(rocklab_formats::series::SeriesReadWarning::ALL),
        codes(rocklab_formats::ReadWarning::ALL),
        codes(rocklab_properties::warnings::ConditionsWarning::ALL),
        codes(rocklab_properties::warnings::DecisionWarning::ALL),
        codes(rocklab_properties::warnings::SampleWarning::ALL),
        codes(rocklab_properties::warnings::SheetWarning::ALL),
        codes(crate::run::warnings::MeasuringWarning::ALL),
        codes(crate::runfolder::results::warnings::RunWarning::ALL),
    ];
    let mut seen = HashSet::new();
    assert_eq!(Vec::from_iter(all.concat().into_iter().filter(|code| !seen.insert(*code))), [""; 0]);
}
