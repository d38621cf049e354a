//! `rocklab sounding process`.

use std::path::PathBuf;

use rocklab_field::daily::DailyOptions;
use rocklab_field::processing::{Borehole, Options, Processed};
use rocklab_field::series::Channel;
use rocklab_formats::series::{ColumnUse, Layout, Response};
use rocklab_formats::settings::{BASE_CHANNELS, REMOTE_CHANNELS};
use rocklab_formats::units::Dimension;
use rocklab_numerics::message;
use serde_json::{Value, json};

use super::answer::{Answer, Asker};
use super::periods::{self, PeriodRange};
use super::printing::Shown::{Complex, Plain, WithError};
use super::printing::{self, OutputArgs};
use super::series::{self, SeriesArgs, positive, quantity};
use crate::present::plot;
use crate::refusal::Refusal;
use crate::soundings::{self, EdiFile, Files, Made, ProcessRequest, listing};

/// From time series to the impedance, the tipper and an EDI file
///
/// It reads Metronix ATS and ATSS, Phoenix, LEMI-424, IAGA-2002 and plain columns, and needs no tuning.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab sounding process site04/ --remote site99/ --out site04.edi --plot figures
  rocklab sounding process a.txt --channels bx,by,bz,ex,ey --rate 1Hz --format csv
  rocklab sounding process bou2016*.min --daily-variation")]
pub struct Args {
    /// The station's files, or folders of them
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// A distant station, whose magnetic field takes the bias of noise away
    #[arg(long, num_args = 1.., value_name = "FILE")]
    remote: Vec<PathBuf>,
    /// A station against whose horizontal magnetic field the local one is held
    #[arg(long, num_args = 1.., value_name = "FILE")]
    base: Vec<PathBuf>,
    /// Write an EDI file
    #[arg(short, long, value_name = "STATION.edi")]
    out: Option<PathBuf>,
    /// Periods or frequencies with their units, or ranges such as 10s..1000s [default: all that the record gives]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = periods::range)]
    periods: Vec<PeriodRange>,
    /// How many periods a decade has [default: 6 in a range, and otherwise 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100))]
    per_decade: Option<u32>,
    /// Let all windows count alike, to see what the robust weights change
    #[arg(long)]
    least_squares: bool,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    series: SeriesArgs,
    #[command(flatten)]
    others: OtherStations,
    #[command(flatten)]
    magnetic: WithoutElectrodes,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Where the remote or the base differs from the station")]
struct OtherStations {
    /// As --channels
    #[arg(long, value_delimiter = ',', value_name = "LIST", requires = "remote")]
    remote_channels: Vec<ColumnUse>,
    /// As --start-time
    #[arg(long, value_name = "TIME", value_parser = series::time, requires = "remote")]
    remote_start: Option<f64>,
    /// As --channels
    #[arg(long, value_delimiter = ',', value_name = "LIST", requires = "base")]
    base_channels: Vec<ColumnUse>,
    /// As --start-time
    #[arg(long, value_name = "TIME", value_parser = series::time, requires = "base")]
    base_start: Option<f64>,
    /// As --response
    #[arg(long, value_name = "CHANNEL=FILE", value_parser = series::response, requires = "base")]
    base_response: Vec<(Channel, Response)>,
    /// As --azimuth
    #[arg(long, value_delimiter = ',', value_name = "CHANNEL=ANGLE", value_parser = series::azimuth, requires = "base")]
    base_azimuth: Vec<(Channel, f64)>,
    /// How far their clocks are ahead of the station's [default: as the data show]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = |text: &str| quantity(text, Dimension::Time))]
    clock_offset: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sounding without electrodes")]
struct WithoutElectrodes {
    /// The station's sensor hangs this deep in a borehole below the base
    #[arg(long, value_name = "LENGTH", requires_all = ["base", "cover"], value_parser = |text: &str| positive(text, Dimension::Length))]
    depth: Option<f64>,
    /// The resistivity of the rock above that sensor
    #[arg(long, value_name = "RESISTIVITY", requires = "depth", value_parser = |text: &str| positive(text, Dimension::Resistivity))]
    cover: Option<f64>,
    /// Sound with the daily variation of an observatory, at one to four cycles a day
    #[arg(long, conflicts_with_all = ["remote", "base", "out", "periods", "per_decade", "least_squares"])]
    daily_variation: bool,
    /// The observatory's, such as 40.1deg [default: as in the files]
    #[arg(long, value_name = "ANGLE", requires = "daily_variation", allow_hyphen_values = true, value_parser = latitude)]
    latitude: Option<f64>,
    /// How many of the quietest days to use [default: a third]
    #[arg(long, value_name = "N", requires = "daily_variation", value_parser = clap::value_parser!(u32).range(3..))]
    quiet_days: Option<u32>,
}

fn latitude(text: &str) -> Result<f64, String> {
    let degrees = quantity(text, Dimension::Angle)?.to_degrees();
    if degrees.abs() < 90.0 { Ok(degrees) } else { Err("a latitude lies between -90deg and 90deg".into()) }
}

impl Args {
    fn request(&self) -> ProcessRequest {
        let other = |paths: &[PathBuf], layout| {
            (!paths.is_empty()).then(|| Files { paths: paths.to_vec(), layout, name: None })
        };
        let others = &self.others;
        let remote = Layout {
            channels: others.remote_channels.clone(),
            channels_setting: Some(REMOTE_CHANNELS),
            start: others.remote_start,
            ..Layout::default()
        };
        let base = Layout {
            channels: others.base_channels.clone(),
            channels_setting: Some(BASE_CHANNELS),
            start: others.base_start,
            responses: others.base_response.clone(),
            azimuths: others.base_azimuth.clone(),
            ..Layout::default()
        };
        let borehole = self.magnetic.depth.zip(self.magnetic.cover);
        ProcessRequest {
            local: self.series.files(&self.paths),
            remote: other(&self.remote, remote),
            base: other(&self.base, base),
            options: Options {
                periods: periods::expand(&self.periods, self.per_decade.unwrap_or(periods::USUAL_PER_DECADE)),
                per_decade: self.per_decade,
                least_squares: self.least_squares,
                clock_offset: others.clock_offset,
                borehole: borehole.map(|(depth, resistivity)| Borehole { depth, resistivity }),
            },
        }
    }
}

pub fn answer(args: &Args, asker: Asker) -> Result<Answer, Refusal> {
    if args.magnetic.daily_variation {
        return daily_variation(args, asker);
    }
    let edi = args.out.as_deref().map(EdiFile::at).transpose()?;
    let mut figures = args.output.figures()?.keeping(asker.keeps_figures);
    let made = soundings::process(&args.request())?;
    // The work is not lost where the file cannot be written.
    let written = edi.map(|edi| edi.write_processed(&made)).transpose();
    figures.save((&made.name, &made.source, made.is_simulated), || {
        plot::transfer_functions(&made.name, &made.result)
    })?;
    Ok(Answer {
        text: table(&made),
        csv: printing::csv(&listing::transfer_functions(&made), made.is_simulated, ""),
        json: json(&made, asker),
        warnings: made.warnings,
        errors: Vec::from_iter(written.err().map(|error| message!("{error}"))),
        figures: figures.into_kept(),
    })
}

fn json(made: &Made<Processed>, asker: Asker) -> Value {
    let mut summary =
        printing::summary(&made.name, &made.source, made.is_simulated, &made.warnings, asker.worded);
    let position = made.result.station.position;
    summary.set("latitude_deg", position.map(|own| own.latitude));
    summary.set("longitude_deg", position.map(|own| own.longitude));
    summary.set("elevation_m", position.and_then(|own| own.elevation));
    summary.set("remote", made.remote.clone());
    summary.set("base", made.base.clone());
    for (partner, offset) in &made.result.clock_offsets {
        summary.set(format!("{}_clock_offset_s", partner.name()), *offset);
    }
    summary.set("periods", printing::list(listing::transfer_functions_in_full(made)));
    json!(summary)
}

fn table(made: &Made<Processed>) -> String {
    let records = listing::transfer_functions_in_full(made);
    let period = ("period (s)", Plain("period_s", 4));
    let impedance = [
        period,
        ("rho xy (ohm m)", WithError("rho_xy_ohm_m", "rho_xy_error_ohm_m")),
        ("biased high", Plain("rho_xy_high_ohm_m", 3)),
        ("phase xy", WithError("phase_xy_deg", "phase_xy_error_deg")),
        ("rho yx (ohm m)", WithError("rho_yx_ohm_m", "rho_yx_error_ohm_m")),
        ("biased high", Plain("rho_yx_high_ohm_m", 3)),
        ("phase yx", WithError("phase_yx_deg", "phase_yx_error_deg")),
        ("coh. Ex", Plain("coherence_ex", 2)),
        ("Ey", Plain("coherence_ey", 2)),
    ];
    let tipper =
        [period, ("Tx", Complex("tx")), ("Ty", Complex("ty")), ("coh. Bz", Plain("coherence_bz", 2))];
    let on_base = [
        period,
        ("Wxx", Complex("wxx")),
        ("Wxy", Complex("wxy")),
        ("Wyx", Complex("wyx")),
        ("Wyy", Complex("wyy")),
    ];
    let borehole = [
        period,
        ("Re C (m)", WithError("c_real_m", "c_stderr_m")),
        ("Im C (m)", WithError("c_imag_m", "c_stderr_m")),
    ];
    let remote = made.remote.as_ref().map_or("no remote".to_owned(), |name| format!("remote {name}"));
    let base = made.base.as_ref().map(|name| format!(", base {name}")).unwrap_or_default();
    let tables = [&impedance[..], &tipper, &on_base, &borehole]
        .map(|columns| printing::table(&records, columns))
        .concat();
    printing::title(&format!("{}, {remote}{base}", made.name), made.is_simulated)
        + if tables.is_empty() { "all periods are empty\n" } else { &tables }
}

fn daily_variation(args: &Args, asker: Asker) -> Result<Answer, Refusal> {
    let mut figures = args.output.figures()?.keeping(asker.keeps_figures);
    let quiet_days = args.magnetic.quiet_days.map(|days| days as usize);
    let options = DailyOptions { latitude: args.magnetic.latitude, quiet_days };
    let made = soundings::daily_variation(&args.series.files(&args.paths), &options)?;
    let (sounding, records) = (&made.result, listing::harmonics(&made.result));
    let figure = || vec![("daily-variation", plot::daily_variation(&made.name, sounding))];
    figures.save((&made.name, &made.source, made.is_simulated), figure)?;
    let columns = [
        ("period (s)", Plain("period_s", 5)),
        ("Re C (m)", WithError("c_real_m", "c_stderr_m")),
        ("Im C (m)", WithError("c_imag_m", "c_stderr_m")),
        ("Re C at equinox", WithError("equinox_real_m", "equinox_stderr_m")),
        ("Im C at equinox", WithError("equinox_imag_m", "equinox_stderr_m")),
        ("rho* (ohm m)", Plain("rho_star_ohm_m", 3)),
        ("coherence", Plain("coherence", 2)),
    ];
    let words = format!("{}, the {} quietest of {} days", made.name, sounding.quiet_days, sounding.days);
    let text = printing::title(&words, made.is_simulated) + &printing::table(&records, &columns);
    let csv = printing::csv(&records, made.is_simulated, "");
    let mut summary =
        printing::summary(&made.name, &made.source, made.is_simulated, &made.warnings, asker.worded);
    summary.set("days", sounding.days);
    summary.set("quiet_days", sounding.quiet_days);
    summary.set("periods", printing::list(records));
    let (warnings, figures) = (made.warnings, figures.into_kept());
    Ok(Answer { text, csv, json: json!(summary), warnings, errors: Vec::new(), figures })
}
