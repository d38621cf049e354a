//! `rocklab profile step`.

use std::path::PathBuf;

use rocklab_field::profile::Transfer;
use rocklab_field::profile::step::Relaxations;
use rocklab_formats::ReadOptions;
use rocklab_formats::units::Dimension;
use serde_json::{Value, json};

use super::survey::{self, SurveyArgs, shown_length};
use crate::cli::reading::SoundingReadArgs;
use crate::cli::sounding::answer::{Answer, Asker};
use crate::cli::sounding::printing::{self, OutputArgs};
use crate::cli::sounding::series::positive;
use crate::present::plot;
use crate::present::text::{Align, Width, significant};
use crate::refusal::Refusal;
use crate::soundings::listing;
use crate::soundings::profile::{self, ModelFiles, StationStep, StepRequest, Steps};

/// So many times fit a terminal beside the stations.
const TIMES_IN_A_BLOCK: usize = 6;

/// The tipper's step response at each station (Scheube's component method)
///
/// It is the vertical field after a unit step of the horizontal one across the strike. Early times show shallow contrasts, and late times deep ones.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab profile step line/ --plot figures
  rocklab profile step line/ --model model.csv --times 10s,100s --format csv")]
pub struct Args {
    /// Soundings or folders of them, Occam2DMT's data file, or a table as `profile forward` prints
    #[arg(required = true, value_name = "DATA")]
    paths: Vec<PathBuf>,
    /// Show this earth's step responses beside them: a model, a section, or a table of responses
    #[arg(long, value_name = "MODEL")]
    model: Option<PathBuf>,
    /// That model's ground, as y_m,z_m
    #[arg(long, value_name = "FILE", requires = "model")]
    ground: Option<PathBuf>,
    /// Times after the step [default: round ones from the shortest to the longest period over 2 pi]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = |text: &str| positive(text, Dimension::Time))]
    times: Vec<f64>,
    /// The least error of the tipper [default: 0.02; for data without errors, their scatter]
    #[arg(long, value_name = "NUMBER", value_parser = tipper_floor)]
    tipper_floor: Option<f64>,
    /// Take the vertical field over the normal field, as `profile forward --fields` gives it
    #[arg(long)]
    vertical: bool,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    survey: SurveyArgs,
    #[command(flatten)]
    reading: SoundingReadArgs,
}

pub fn tipper_floor(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|floor| (0.0..=1.0).contains(floor))
        .ok_or("write a number from 0 to 1, such as 0.02".into())
}

pub fn answer(args: &Args, asker: Asker) -> Result<(Answer, String), Refusal> {
    let mut figures = args.output.figures()?.keeping(asker.keeps_figures);
    let model = |model| ModelFiles { model, ground: args.ground.clone(), reading: ReadOptions::default() };
    let steps = profile::step(&StepRequest {
        survey: args.survey.request(&args.paths, args.reading.options()),
        transfer: if args.vertical { Transfer::Vertical } else { Transfer::Tipper },
        floor: args.tipper_floor,
        times: args.times.clone(),
        model: args.model.clone().map(model),
    })?;
    let survey = &steps.survey;
    figures.save((&survey.name, &survey.source, survey.is_simulated), || plot::profile_steps(&steps))?;

    let rows = |station| listing::steps_of_station(station, &steps.times, args.model.is_some());
    let entry = |station| {
        let mut entry = listing::causality(station);
        entry.set("steps", printing::list(rows(station)));
        json!(entry)
    };
    let mut summary =
        survey::summary(&survey.source, survey.is_simulated, &survey.warnings, Some(survey), asker);
    summary.set("stations", Value::from_iter(steps.stations.iter().map(entry)));
    let remarks = survey::line_in_words(survey);
    let answer = Answer {
        text: table(&steps),
        csv: printing::csv(&Vec::from_iter(steps.stations.iter().flat_map(rows)), survey.is_simulated, ""),
        json: json!(summary),
        figures: figures.into_kept(),
        warnings: steps.survey.warnings,
        errors: steps.survey.errors,
    };
    Ok((answer, remarks))
}

fn table(steps: &Steps) -> String {
    let title = format!("{}: the vertical field after a unit step of the horizontal one", steps.survey.name);
    let mut text = printing::title(&title, steps.survey.is_simulated) + &survey::line_in_words(&steps.survey);
    for times in steps.main_times().chunks(TIMES_IN_A_BLOCK) {
        let headings = times.iter().map(|time| format!("{} s", significant(*time, 3)));
        let mut rows = vec![["station", "y", "RMS"].map(String::from).into_iter().chain(headings).collect()];
        rows.extend(steps.stations.iter().flat_map(|station| rows_of(station, times)));
        text += &format!("\n{}", Width::of_stdout().grid(&rows, &[Align::Left], 1));
    }
    text
}

fn rows_of(station: &StationStep, times: &[f64]) -> Vec<Vec<String>> {
    let row = |first: [String; 3], fitted: Option<&Relaxations>, with_error: bool| {
        let cell = |time: &f64| {
            let Some(step) = fitted.and_then(|own| own.step(*time)) else { return "-".to_owned() };
            let thousandths = step.stderr.filter(|_| with_error).map(|error| (1e3 * error).round().max(1.0));
            let error = thousandths.map(|error| format!("({error})")).unwrap_or_default();
            format!("{:.3}{error}", (1e3 * step.value).round() / 1e3 + 0.0)
        };
        first.into_iter().chain(times.iter().map(cell)).collect()
    };
    let (y, rms) =
        (station.y.map(shown_length), station.across.as_ref().map(|own| format!("{:.1}", own.rms)));
    let first = [Some(station.name.clone()), y, rms].map(|cell| cell.unwrap_or("-".into()));
    let modelled =
        station.modelled.as_ref().map(|own| row(["  model", "", ""].map(String::from), Some(own), false));
    [row(first, station.across.as_ref(), true)].into_iter().chain(modelled).collect()
}
