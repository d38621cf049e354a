//! `rocklab sounding forward`.

use std::path::{Path, PathBuf};

use rocklab_field::sources::{self, Apparent, Modelled};
use rocklab_field::{Earth, Fields, Survey};
use rocklab_formats::sounding::survey::{self, Layout};
use rocklab_formats::units::{self, Dimension};
use rocklab_formats::{ReadOptions, Remarks, sounding};

use super::answer::{Answer, Asker};
use super::periods::{self, PeriodRange};
use super::printing::OutputArgs;
use super::rows::{self, Row, cell};
use crate::cli::reading::ReadArgs;
use crate::present::plot;
use crate::refusal::Refusal;

/// The response of a layered earth
#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.default_value("csv")), mut_arg("plot", |plot| plot.requires("survey")), after_help = "Examples:
  rocklab sounding forward model.csv --periods 60s,30s --depth 600m
  rocklab sounding forward properties.csv --periods 1ms..1000s --format table
  rocklab sounding forward model.csv --survey survey.csv --plot figures")]
pub struct Args {
    /// Layers as thickness_m,resistivity_ohm_m with the last thickness inf, or a property table
    ///
    /// The columns chargeability, tau_s and exponent make a layer Cole-Cole, and anisotropy is the root of vertical over
    /// horizontal resistivity. A property table needs depths and in-situ resistivities.
    model: PathBuf,
    /// Periods or frequencies with their units, or ranges such as 1ms..1000s
    #[arg(long, required_unless_present = "survey", value_delimiter = ',', value_name = "LIST", value_parser = periods::range)]
    periods: Vec<PeriodRange>,
    /// How many periods a range has in each decade
    #[arg(long, value_name = "N", default_value_t = periods::USUAL_PER_DECADE, value_parser = clap::value_parser!(u32).range(1..=1000))]
    per_decade: u32,
    /// Add the magnetic and electric fields at this depth, as fractions of those at the surface
    #[arg(long, value_name = "LENGTH", value_parser = depth)]
    depth: Option<f64>,
    /// Add the apparent conductivity of a sounding with magnetic fields alone
    #[arg(long)]
    magnetic: bool,
    /// A table of controlled sources and their receivers, which is printed again with their values
    #[arg(long, value_name = "TABLE", conflicts_with_all = ["periods", "depth", "magnetic"])]
    survey: Option<PathBuf>,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    reading: ReadArgs,
}

fn depth(text: &str) -> Result<f64, String> {
    match units::parse(text, Dimension::Length).map_err(|error| error.to_string())? {
        depth if depth < 0.0 => Err("a depth is counted downwards from 0 m".into()),
        depth => Ok(depth),
    }
}

pub fn answer(args: &Args, asker: Asker) -> Result<Answer, Refusal> {
    let name = args.model.display();
    let model = sounding::read_model(&args.model, &args.reading.options())
        .map_err(|error| Refusal::unread(&args.model, &error))?;
    let mut remarks = Remarks::default();
    if model.simulated {
        remarks.set_text("simulated", "true");
    }
    let mut answer = match &args.survey {
        Some(path) => of_survey(&model.earth, path, args, asker, remarks)?,
        None => {
            let periods = periods::expand(&args.periods, args.per_decade);
            rows::answer(
                &Vec::from_iter(periods.iter().map(|period| row(&model.earth, *period, args))),
                &remarks,
            )
        }
    };
    answer.warnings.splice(..0, model.warnings.iter().map(|warning| warning.clone().within(&name)));
    Ok(answer)
}

/// Draws the survey too.
fn of_survey(
    earth: &Earth,
    path: &Path,
    args: &Args,
    asker: Asker,
    mut remarks: Remarks,
) -> Result<Answer, Refusal> {
    let mut figures = args.output.figures()?.keeping(asker.keeps_figures);
    // The columns that the user names are the model's.
    let options = ReadOptions { columns: Vec::new(), ..args.reading.options() };
    let Layout { readings, chain, warnings } =
        survey::read_layout(path, &options).map_err(|error| Refusal::unread(path, &error))?;
    let Modelled { values, apparent, warnings: of_model } = sources::model(earth, &readings, chain.as_ref());
    chain.iter().for_each(|chain| survey::chain_as_remarks(chain, &mut remarks));
    let cells = |(value, apparent): (&num_complex::Complex64, Apparent)| {
        vec![
            ("real", cell(value.re)),
            ("imag", cell(value.im)),
            ("early_ohm_m", cell(apparent.early)),
            ("late_ohm_m", cell(apparent.late)),
            ("all_time_ohm_m", cell(apparent.all_time)),
            ("apparent_resistivity_ohm_m", cell(apparent.harmonic)),
            ("phase_deg", cell(apparent.phase.map(f64::to_degrees))),
        ]
    };
    let rows = rows::of_survey(&readings, values.iter().zip(apparent).map(cells));
    let (name, stderr) = (path.file_stem().unwrap_or_default().to_string_lossy(), vec![None; values.len()]);
    let survey = Survey { readings, values, stderr, chain };
    figures.save((&name, path, remarks.simulated()), || {
        vec![("forward", plot::modelled_survey(&name, &survey))]
    })?;
    let warnings = [warnings, of_model].concat();
    Ok(Answer { warnings, figures: figures.into_kept(), ..rows::answer(&rows, &remarks) })
}

fn row(earth: &Earth, period: f64, args: &Args) -> Row {
    let response = earth.response(period);
    let mut row = vec![
        ("period_s", period),
        ("c_real_m", response.c.re),
        ("c_imag_m", response.c.im),
        ("apparent_resistivity_ohm_m", response.apparent_resistivity()),
        ("phase_deg", response.phase().to_degrees()),
    ];
    if let Some(Fields { magnetic, electric }) = args.depth.map(|depth| earth.fields(period, depth)) {
        row.extend([
            ("b_ratio_real", magnetic.re),
            ("b_ratio_imag", magnetic.im),
            ("e_ratio_real", electric.re),
            ("e_ratio_imag", electric.im),
        ]);
    }
    row.extend(args.magnetic.then(|| ("magnetic_conductivity_s_m", earth.magnetic_conductivity(period))));
    row.into_iter().map(|(name, value)| (name, cell(value))).collect()
}
