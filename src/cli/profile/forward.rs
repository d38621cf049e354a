//! `rocklab profile forward`.

use std::path::PathBuf;

use rocklab_field::profile::step::USUAL_FLOOR;
use rocklab_field::profile::{Electrodes, ForwardOptions};
use rocklab_formats::ReadOptions;
use rocklab_formats::units::Dimension;
use serde_json::json;

use super::survey::{self, SurveyArgs, length};
use crate::cli::reading::ReadArgs;
use crate::cli::sounding::answer::{Answer, Asker};
use crate::cli::sounding::periods::{self, PeriodRange};
use crate::cli::sounding::printing::Shown::{Fixed, Plain};
use crate::cli::sounding::printing::{self, OutputArgs};
use crate::cli::sounding::series::{positive, quantity};
use crate::present::plot;
use crate::present::text::significant;
use crate::refusal::Refusal;
use crate::soundings::listing::{self, Record};
use crate::soundings::profile::{self, Checkerboard, ForwardRequest, Layout, ModelFiles, Modelled, Noise};

const MAX_IN_A_RANGE: f64 = 10_000.0;

/// The responses of a two-dimensional earth: TE, TM and the tipper
#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.default_value("csv")), after_help = "Examples:
  rocklab profile forward model.csv --periods 0.1s,10s --stations=-5km,0m,5km
  rocklab profile forward model.csv --periods 1ms..100s --stations=-5km..5km:500m --plot figures
  rocklab profile forward host.csv --like line/ --checkerboard 2km,500m --noise 5% > test.csv")]
#[command(mut_group("SurveyArgs", |group| group.conflicts_with("stations")))]
pub struct Args {
    /// Rectangles as y_from_m,y_to_m,z_from_m,z_to_m,resistivity_ohm_m, or an inversion's section
    ///
    /// z counts downwards, inf and -inf are allowed, and later rows overwrite earlier ones.
    model: PathBuf,
    /// Periods or frequencies with their units, or ranges such as 1ms..1000s
    #[arg(long, required_unless_present = "like", value_delimiter = ',', value_name = "LIST", value_parser = periods::range)]
    periods: Vec<PeriodRange>,
    /// How many periods a range has in each decade
    #[arg(long, value_name = "N", default_value_t = periods::USUAL_PER_DECADE, value_parser = clap::value_parser!(u32).range(1..=1000))]
    per_decade: u32,
    /// Places along the profile, or ranges with their step such as -5km..5km:500m
    #[arg(long, required_unless_present = "like", allow_hyphen_values = true, value_delimiter = ',', value_name = "LIST", value_parser = stations)]
    stations: Vec<Places>,
    /// Take the stations, and the periods unless they are given, from this survey's files or folder
    #[arg(long, value_name = "DATA", num_args = 1.., conflicts_with_all = ["stations", "depth"])]
    like: Vec<PathBuf>,
    /// The ground as y_m,z_m with z downwards, or with elevation_m [default: level at z = 0]
    #[arg(long, value_name = "FILE")]
    ground: Option<PathBuf>,
    /// Take TM's electric field along the slope, as electrodes measure it [default: horizontally]
    #[arg(long)]
    on_slope: bool,
    /// Depths below the ground at which the fields are taken [default: 0m]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = depth)]
    depth: Vec<f64>,
    /// Add the anomalous and the total fields, as fractions of the normal field at the surface
    #[arg(long)]
    fields: bool,
    /// Refine the mesh until apparent resistivities change by less than this
    #[arg(long, value_name = "FRACTION", default_value = "0.3%", value_parser = tolerance)]
    tolerance: f64,
    /// Add tiles under the stations, each a factor above or below the model [default: 3 rows, factor 3]
    #[arg(long, value_name = "WIDTH,HEIGHT[,ROWS[,FACTOR]]", value_parser = checkerboard)]
    checkerboard: Option<Checkerboard>,
    /// Add errors and Gaussian noise: this share of the impedance and 0.02 in the tipper, or a survey's own
    #[arg(long, value_name = "FRACTION", value_parser = noise, conflicts_with_all = ["fields", "depth"])]
    noise: Option<f64>,
    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 1, requires = "noise")]
    seed: u64,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    survey: SurveyArgs,
    #[command(flatten)]
    reading: ReadArgs,
}

#[derive(Clone)]
struct Places(Vec<f64>);

fn stations(text: &str) -> Result<Places, String> {
    let Some((from, rest)) = text.split_once("..") else { return Ok(Places(vec![length(text)?])) };
    let (to, step) = rest.split_once(':').ok_or("a range needs its step, as in -5km..5km:500m")?;
    let (from, to, step) = (length(from)?, length(to)?, positive(step, Dimension::Length)?);
    let steps = ((to - from).abs() / step + 1e-9).floor();
    if steps >= MAX_IN_A_RANGE {
        return Err(format!("a range has at most {MAX_IN_A_RANGE} stations"));
    }
    let place = |count: u32| from + f64::from(count) * step.copysign(to - from);
    // Rounding to micrometres keeps a step of 0.1 m from printing as 0.30000000000000004.
    Ok(Places((0..=steps as u32).map(|count| (place(count) * 1e6).round() / 1e6).collect()))
}

fn depth(text: &str) -> Result<f64, String> {
    Some(length(text)?).filter(|depth| *depth >= 0.0).ok_or("a depth is counted downwards from 0 m".into())
}

fn tolerance(text: &str) -> Result<f64, String> {
    let share = quantity(text, Dimension::Fraction)?;
    if (1e-5..=0.1).contains(&share) { Ok(share) } else { Err("write a share from 0.001% to 10%".into()) }
}

fn noise(text: &str) -> Result<f64, String> {
    let share = positive(text, Dimension::Fraction)?;
    if share <= 0.5 { Ok(share) } else { Err("write a share up to 50%".into()) }
}

fn checkerboard(text: &str) -> Result<Checkerboard, String> {
    let [width, height, others @ ..] = &Vec::from_iter(text.split(',').map(str::trim))[..] else {
        return Err("write a tile's width and height, as in 2km,500m".into());
    };
    let rows = others.first().map_or(Some(3), |rows| rows.parse().ok().filter(|rows| *rows > 0));
    let contrast = others
        .get(1)
        .map_or(Some(3.0), |factor| factor.parse().ok().filter(|own| (1e-3..=1e3).contains(own)));
    Ok(Checkerboard {
        width: positive(width, Dimension::Length)?,
        height: positive(height, Dimension::Length)?,
        rows: rows
            .filter(|_| others.len() <= 2)
            .ok_or("the third value is a number of rows, and the fourth the last")?,
        contrast: contrast.ok_or("the factor is a number from 0.001 to 1000")?,
    })
}

pub fn electrodes(on_slope: bool) -> Electrodes {
    if on_slope { Electrodes::OnSlope } else { Electrodes::Level }
}

impl Args {
    fn request(&self) -> ForwardRequest {
        let (periods, reading) = (periods::expand(&self.periods, self.per_decade), self.reading.options());
        let layout = if self.like.is_empty() {
            let depths = if self.depth.is_empty() { vec![0.0] } else { self.depth.clone() };
            Layout::Given {
                ys: self.stations.iter().flat_map(|own| own.0.clone()).collect(),
                depths,
                periods,
            }
        } else {
            // The columns that the user names are the model's.
            Layout::Like { survey: self.survey.request(&self.like, ReadOptions::default()), periods }
        };
        ForwardRequest {
            files: ModelFiles { model: self.model.clone(), ground: self.ground.clone(), reading },
            layout,
            options: ForwardOptions {
                tolerance: self.tolerance,
                electrodes: electrodes(self.on_slope),
                ..ForwardOptions::default()
            },
            checkerboard: self.checkerboard,
            noise: self.noise.map(|impedance| Noise { impedance, tipper: USUAL_FLOOR, seed: self.seed }),
        }
    }
}

pub fn answer(args: &Args, asker: Asker) -> Result<(Answer, String), Refusal> {
    let mut figures = args.output.figures()?.keeping(asker.keeps_figures);
    let modelled = profile::forward(&args.request())?;
    let Modelled { name, source, is_simulated, warnings, .. } = &modelled;
    figures.save((name, source, *is_simulated), || plot::modelled_profile(&modelled))?;

    let (records, accuracy) = (listing::profile_responses(&modelled, args.fields), modelled.accuracy());
    let mut summary = survey::summary(source, *is_simulated, warnings, modelled.like.as_ref(), asker);
    let reached = json!({ "resistivity": accuracy.resistivity, "phase_deg": accuracy.phase.to_degrees(), "tipper": accuracy.tipper });
    summary.set("accuracy", reached);
    summary.set("responses", printing::list(records.clone()));
    let remarks = format!(
        "{}accuracy {} % in resistivity, {} degrees in phase and {} in the tipper\n",
        modelled.like.as_ref().map(survey::line_in_words).unwrap_or_default(),
        significant(100.0 * accuracy.resistivity, 2),
        significant(accuracy.phase.to_degrees(), 2),
        significant(accuracy.tipper, 1),
    );
    let answer = Answer {
        text: printing::title(name, *is_simulated) + &remarks + &tables(&records),
        csv: printing::csv(&records, *is_simulated, ""),
        json: json!(summary),
        figures: figures.into_kept(),
        warnings: modelled.warnings,
        errors: modelled.errors,
    };
    Ok((answer, remarks))
}

fn tables(records: &[Record]) -> String {
    let place = [
        ("period (s)", Plain("period_s", 4)),
        ("y (m)", Plain("y_m", 6)),
        ("depth (m)", Plain("depth_m", 6)),
    ];
    let usual = [
        ("TE (ohm m)", Plain("rho_te_ohm_m", 5)),
        ("phase", Fixed("phase_te_deg", 2)),
        ("TM (ohm m)", Plain("rho_tm_ohm_m", 5)),
        ("phase", Fixed("phase_tm_deg", 2)),
        ("tipper real", Fixed("tipper_real", 4)),
        ("imag", Fixed("tipper_imag", 4)),
    ];
    let mut text = printing::table(records, &[&place[..], &usual].concat());
    let has_fields = records.iter().any(|record| record.0.contains_key("ex_real"));
    for names in [["horizontal", "vertical", "electric"], ["ex", "hy", "hx"], ["ey", "ez", "jy"]] {
        let parts = names.map(|name| [format!("{name}_real"), format!("{name}_imag")]);
        let columns = names
            .iter()
            .zip(&parts)
            .flat_map(|(name, [real, imag])| [(*name, Fixed(real, 4)), ("imag", Fixed(imag, 4))]);
        if has_fields {
            text += &printing::table(records, &Vec::from_iter(place.into_iter().chain(columns)));
        }
    }
    text
}
