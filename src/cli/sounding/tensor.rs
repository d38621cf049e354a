//! `rocklab sounding tensor`.

use std::path::PathBuf;

use rocklab_formats::units::Dimension;
use rocklab_numerics::message;
use serde_json::{Value, json};

use super::answer::{Answer, Asker};
use super::printing::Shown::{Plain, WithError};
use super::printing::{self, OutputArgs};
use super::series::quantity;
use crate::cli::reading::SoundingReadArgs;
use crate::present::plot;
use crate::present::text::with_error;
use crate::refusal::Refusal;
use crate::settings::OUT;
use crate::soundings::{self, Axes, EdiFile, StationReading, TensorRequest, listing};

/// Strike, skews, phase tensor and induction arrows, and whether each period is 1-D, 2-D or 3-D
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab sounding tensor site04.edi --plot figures
  rocklab sounding tensor line/ --format csv
  rocklab sounding tensor site04.edi --rotate strike --out site04-turned.edi")]
pub struct Args {
    /// Files of transfer functions, such as EDI, or folders of them
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Turn the x axis of impedance and tipper this far from north to east, or along the strike
    #[arg(long, value_name = "ANGLE|strike", allow_hyphen_values = true, value_parser = axes)]
    rotate: Option<Axes>,
    /// Let real induction arrows point towards conductors [default: away from them, after Wiese]
    #[arg(long)]
    parkinson: bool,
    /// Write the one station as an EDI file, in the turned axes
    #[arg(short, long, value_name = "STATION.edi")]
    out: Option<PathBuf>,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    reading: SoundingReadArgs,
}

fn axes(text: &str) -> Result<Axes, String> {
    if text == "strike" { Ok(Axes::Strike) } else { quantity(text, Dimension::Angle).map(Axes::Towards) }
}

pub fn answer(args: &Args, asker: Asker) -> Result<Answer, Refusal> {
    let edi = args.out.as_deref().map(EdiFile::at).transpose()?;
    let mut figures = args.output.figures()?.keeping(asker.keeps_figures);
    let request = TensorRequest {
        paths: args.paths.clone(),
        reading: args.reading.options(),
        axes: args.rotate.unwrap_or_default(),
        parkinson: args.parkinson,
    };
    let (mut stations, mut errors) = (Vec::new(), Vec::new());
    for result in soundings::read_tensors(&request) {
        match result {
            Ok(station) => stations.push(station),
            Err(Refusal::Input(said)) => errors.push(said),
            Err(usage) => return Err(usage),
        }
    }
    if stations.is_empty() {
        let all = errors.into_iter().reduce(|all, next| message!("{all}\n{next}"));
        let nothing = "found no sounding; name a file to learn why it is not read";
        return Err(Refusal::Input(all.unwrap_or(nothing.into())));
    }
    if let Some(edi) = edi {
        let [only] = &stations[..] else {
            return Err(Refusal::Usage(message!(
                "{OUT} takes one station, but there are {}",
                stations.len()
            )));
        };
        edi.write_turned(only)?;
    }
    let mut warnings = Vec::new();
    for own in &stations {
        warnings.extend(own.warnings.iter().map(|it| it.clone().within(own.source.display())));
        figures.save((&own.name, &own.source, own.is_simulated), || plot::tensor(own, args.parkinson))?;
    }
    let records = Vec::from_iter(stations.iter().flat_map(listing::periods_of_tensor));
    Ok(Answer {
        text: Vec::from_iter(stations.iter().map(table)).join("\n"),
        csv: printing::csv(&records, stations.iter().any(|own| own.is_simulated), ""),
        json: stations.iter().map(|own| json(own, args.parkinson, asker)).collect(),
        warnings,
        errors,
        figures: figures.into_kept(),
    })
}

fn json(station: &StationReading, parkinson: bool, asker: Asker) -> Value {
    let mut summary = printing::summary(
        &station.name,
        &station.source,
        station.is_simulated,
        &station.warnings,
        asker.worded,
    );
    summary.set("strike_deg", station.strike.map(|own| own.value.to_degrees()));
    summary.set("strike_error_deg", station.strike.and_then(|own| own.stderr).map(f64::to_degrees));
    summary.set("arrows", if parkinson { "parkinson" } else { "wiese" });
    summary.set("periods", printing::list(listing::periods_of_tensor(station)));
    json!(summary)
}

fn table(station: &StationReading) -> String {
    let records = listing::periods_of_tensor(station);
    let period = ("period (s)", Plain("period_s", 4));
    let tensor = [
        period,
        ("verdict", Plain("dimensions", 0)),
        ("Swift strike", WithError("swift_strike_deg", "swift_strike_error_deg")),
        ("skew", WithError("swift_skew", "swift_skew_error")),
        ("Bahr strike", WithError("bahr_strike_deg", "bahr_strike_error_deg")),
        ("skew", WithError("bahr_skew", "bahr_skew_error")),
    ];
    let phase_tensor = [
        period,
        ("beta", WithError("beta_deg", "beta_error_deg")),
        ("axis", WithError("axis_deg", "axis_error_deg")),
        ("max phase", WithError("phase_max_deg", "phase_max_error_deg")),
        ("min phase", WithError("phase_min_deg", "phase_min_error_deg")),
    ];
    let in_axes = [
        period,
        ("x towards", Plain("rotation_deg", 4)),
        ("rho xy (ohm m)", WithError("rho_xy_ohm_m", "rho_xy_error_ohm_m")),
        ("phase xy", WithError("phase_xy_deg", "phase_xy_error_deg")),
        ("rho yx (ohm m)", WithError("rho_yx_ohm_m", "rho_yx_error_ohm_m")),
        ("phase yx", WithError("phase_yx_deg", "phase_yx_error_deg")),
    ];
    let strike = station.strike.map(|own| {
        let degrees = with_error(own.value.to_degrees(), own.stderr.map(f64::to_degrees), true);
        format!(": strike {degrees} degrees east of north, or at a right angle to that")
    });
    let mut text =
        printing::title(&format!("{}{}", station.name, strike.unwrap_or_default()), station.is_simulated);
    if station.periods.iter().any(|own| own.tensor.is_some()) {
        text.extend([&tensor[..], &phase_tensor, &in_axes].map(|columns| printing::table(&records, columns)));
    }
    for name in ["arrow", "north_perturbation", "east_perturbation"] {
        let mut named = Vec::new();
        for part in ["real", "imag"] {
            let (length, direction) = (format!("{name}_{part}_length"), format!("{name}_{part}_direction"));
            named.push([format!("{part} {}", name.replace('_', " ")), format!("{length}_error"), length]);
            named.push(["towards".to_owned(), format!("{direction}_error_deg"), format!("{direction}_deg")]);
        }
        let columns = named.iter().map(|[heading, error, value]| (heading.as_str(), WithError(value, error)));
        text += &printing::table(&records, &Vec::from_iter([period].into_iter().chain(columns)));
    }
    text
}
