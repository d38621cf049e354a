//! `rocklab sounding spectrum`.

use std::path::PathBuf;

use rocklab_field::spectra::PowerSpectra;
use serde_json::json;

use super::answer::{Answer, Asker};
use super::printing::Shown::{Plain, WithError};
use super::printing::{self, OutputArgs};
use super::series::SeriesArgs;
use crate::present::plot;
use crate::refusal::Refusal;
use crate::soundings::{self, Made, listing};

/// The power, coherence, polarisation, lines and Schumann resonances of a station's time series
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab sounding spectrum site04/ --plot figures
  rocklab sounding spectrum ex.csv --rate 1024Hz --format csv --rows lines")]
pub struct Args {
    /// The station's files, or folders of them
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// How many bands a decade has
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=1000))]
    per_decade: u32,
    /// What the rows of the CSV are
    #[arg(long, default_value = "bands")]
    rows: Rows,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    series: SeriesArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Rows {
    Bands,
    Lines,
    Resonances,
}

pub fn answer(args: &Args, asker: Asker) -> Result<Answer, Refusal> {
    let mut figures = args.output.figures()?.keeping(asker.keeps_figures);
    let made = soundings::spectra(&args.series.files(&args.paths), args.per_decade)?;
    let all = &made.result;
    figures.save((&made.name, &made.source, made.is_simulated), || plot::power_spectra(&made.name, all))?;
    let csv = match args.rows {
        Rows::Bands => printing::csv(&listing::bands(all), made.is_simulated, "frequency_hz"),
        Rows::Lines => printing::csv(&listing::lines(all), made.is_simulated, "channel,frequency_hz"),
        Rows::Resonances => {
            printing::csv(&listing::resonances(all), made.is_simulated, "channel,mode,frequency_hz")
        }
    };
    let mut summary =
        printing::summary(&made.name, &made.source, made.is_simulated, &made.warnings, asker.worded);
    summary.set("bands", printing::list(listing::bands(all)));
    summary.set("lines", printing::list(listing::lines(all)));
    summary.set("resonances", printing::list(listing::resonances(all)));
    let (text, figures) = (table(&made), figures.into_kept());
    Ok(Answer { text, csv, json: json!(summary), warnings: made.warnings, errors: Vec::new(), figures })
}

fn table(made: &Made<Vec<PowerSpectra>>) -> String {
    let (all, bands) = (&made.result, listing::bands(&made.result));
    let frequency = [("frequency (Hz)", Plain("frequency_hz", 4)), ("rate (Hz)", Plain("rate_hz", 6))];
    let mut named = Vec::new();
    for own in all.iter().flat_map(|spectra| &spectra.channels) {
        let column = (
            format!("{} in {}", own.channel, listing::power_unit(own.unit().0)),
            listing::power_heading(own),
        );
        named.extend((!named.contains(&column)).then_some(column));
    }
    let powers = named.iter().map(|(heading, name)| (heading.as_str(), Plain(name, 3)));
    let mut text = printing::title(&made.name, made.is_simulated);
    text += &printing::table(&bands, &Vec::from_iter(frequency.into_iter().chain(powers)));
    let coherences = [
        frequency[0],
        ("coherence Ex-By", Plain("coherence_ex_by", 2)),
        ("Ey-Bx", Plain("coherence_ey_bx", 2)),
        ("Bx-By", Plain("coherence_bx_by", 2)),
        ("Ex-Ey", Plain("coherence_ex_ey", 2)),
        ("95 % of noise", Plain("coherence_limit", 2)),
        ("polarised", Plain("polarisation_degree", 2)),
        ("direction", Plain("polarisation_direction_deg", 3)),
        ("ellipticity", Plain("polarisation_ellipticity", 2)),
    ];
    text += &printing::table(&bands, &coherences);
    let lines = [
        ("line in", Plain("channel", 0)),
        ("frequency (Hz)", Plain("frequency_hz", 5)),
        ("amplitude", Plain("amplitude", 3)),
        ("unit", Plain("unit", 0)),
        ("over background", Plain("prominence", 3)),
        ("chance", Plain("chance", 1)),
        ("source", Plain("source", 0)),
    ];
    let lines = printing::table(&listing::lines(all), &lines);
    text += if lines.is_empty() { "\nno line is significant\n" } else { &lines };
    let resonances = [
        ("Schumann resonance in", Plain("channel", 0)),
        ("mode", Plain("mode", 1)),
        ("frequency (Hz)", WithError("frequency_hz", "frequency_error_hz")),
        ("width (Hz)", Plain("width_hz", 2)),
        ("over background", Plain("prominence", 2)),
    ];
    text + &printing::table(&listing::resonances(all), &resonances)
}
