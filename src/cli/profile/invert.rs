//! `rocklab profile invert`.

use std::path::PathBuf;

use rocklab_field::profile::{Options, Progress, Stage};
use rocklab_properties::decisions::{Decision, Decisions};

use super::forward::electrodes;
use super::inverted;
use super::step::tipper_floor;
use super::survey::{SurveyArgs, length};
use crate::cli::messages::say;
use crate::cli::reading::SoundingReadArgs;
use crate::cli::sounding::answer::{Answer, Asker};
use crate::cli::sounding::invert::error_floor;
use crate::cli::sounding::printing::OutputArgs;
use crate::present::plot;
use crate::present::text::significant;
use crate::refusal::Refusal;
use crate::soundings::profile::{self, BlockRequest, InvertRequest, Kind, ResultFolder};

const SMOOTH: &str = "The smoothest section";
const BLOCKS: &str = "A few blocks";

/// A section from a line of soundings: the smoothest that fits, or a few blocks with their errors
///
/// It finds the strike, turns and projects the stations, and says what it chose. Ctrl-C keeps the best model so far.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab profile invert line/ --out section
  rocklab profile invert line/ --modes tm,tipper --band 10ms..100s --static-shift --plot figures
  rocklab profile invert line/ --blocks model.csv --test graben --format json")]
pub struct Args {
    /// Soundings or folders of them, Occam2DMT's data file, or a table as `profile forward` prints
    #[arg(required = true, value_name = "DATA")]
    paths: Vec<PathBuf>,
    /// Write the section, the responses and the figures into this folder
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Which of te, tm and tipper to fit, or an array's horizontal, vertical and electric [default: all]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = kind)]
    modes: Vec<Kind>,
    /// The least error of an impedance; 5% is 10% of the resistivity and 2.9 degrees
    #[arg(long, value_name = "FRACTION", default_value = "5%", value_parser = error_floor)]
    error_floor: f64,
    /// The least error of a tipper
    #[arg(long, value_name = "NUMBER", default_value = "0.02", value_parser = tipper_floor)]
    tipper_floor: f64,
    /// Let each station's apparent resistivity have a factor of its own in each mode
    #[arg(long, alias = "static-shifts")]
    static_shift: bool,
    /// Use at most so many periods in each decade, which is faster [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100))]
    per_decade: Option<u32>,
    /// Also fit phases outside 0 to 90 degrees, and tippers with the wrong time factor
    #[arg(long)]
    keep_suspect: bool,
    /// The ground as y_m,z_m [default: through the stations' elevations; level under a model]
    #[arg(long, value_name = "FILE")]
    ground: Option<PathBuf>,
    /// Take TM's electric field along the slope, as electrodes measure it [default: horizontally]
    #[arg(long)]
    on_slope: bool,
    #[command(flatten)]
    pub output: OutputArgs,
    /// The RMS to reach
    #[arg(long, value_name = "RMS", default_value = "1", value_parser = target, conflicts_with = "blocks", help_heading = SMOOTH)]
    target: f64,
    /// Stop after so many steps
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = clap::value_parser!(u16).range(1..), conflicts_with = "blocks", help_heading = SMOOTH)]
    max_steps: u16,
    /// Take the ground as level, whatever the stations' elevations are
    #[arg(long, conflicts_with_all = ["ground", "blocks"], help_heading = SMOOTH)]
    flat: bool,
    /// Rectangles whose resistivity is known, such as the sea or a drilled layer
    #[arg(long, value_name = "MODEL", conflicts_with = "blocks", help_heading = SMOOTH)]
    known: Option<PathBuf>,
    /// Fit this model's blocks. Its layers are fixed, and rows of one name share a resistivity
    #[arg(long, value_name = "MODEL", help_heading = BLOCKS)]
    blocks: Option<PathBuf>,
    /// Hold a block at a resistivity, given with its unit
    #[arg(long, value_name = "NAME=VALUE", requires = "blocks", help_heading = BLOCKS)]
    fix: Vec<String>,
    /// Draw a block towards a resistivity known to within one standard deviation
    #[arg(long, value_name = "NAME=VALUE+-SPREAD", requires = "blocks", help_heading = BLOCKS)]
    prior: Vec<String>,
    /// Fit again without each of these blocks, and say whether the data need it
    #[arg(long, value_delimiter = ',', value_name = "LIST", requires = "blocks", help_heading = BLOCKS)]
    test: Vec<String>,
    /// A property table whose in-situ resistivities become priors of the blocks at their depths
    #[arg(long, value_name = "TABLE", requires = "blocks", help_heading = BLOCKS)]
    cores: Option<PathBuf>,
    /// Where along the profile the cores were taken [default: they hold for all blocks at their depths]
    #[arg(long, value_name = "LENGTH", requires = "cores", allow_hyphen_values = true, value_parser = length, help_heading = BLOCKS)]
    borehole: Option<f64>,
    #[command(flatten)]
    survey: SurveyArgs,
    #[command(flatten)]
    reading: SoundingReadArgs,
}

fn kind(text: &str) -> Result<Kind, String> {
    let known = Kind::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(text.trim()));
    known.ok_or_else(|| format!("write any of {}", Kind::ALL.map(Kind::name).join(", ")))
}

fn target(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|rms| (0.01..=100.0).contains(rms))
        .ok_or("write a number from 0.01 to 100".into())
}

impl Args {
    fn request(&self) -> InvertRequest {
        let blocks = |model| BlockRequest {
            model,
            decisions: Decisions::default()
                .with_each(Decision::Fix, &self.fix)
                .with_each(Decision::Prior, &self.prior),
            test: self.test.clone(),
            cores: self.cores.clone(),
            borehole: self.borehole,
        };
        InvertRequest {
            survey: self.survey.request(&self.paths, self.reading.options()),
            kinds: self.modes.clone(),
            per_decade: self.per_decade,
            keeps_suspect: self.keep_suspect,
            options: Options {
                error_floor: self.error_floor,
                tipper_floor: self.tipper_floor,
                static_shifts: self.static_shift,
                target: self.target,
                max_steps: self.max_steps.into(),
                electrodes: electrodes(self.on_slope),
                ..Options::default()
            },
            ground: self.ground.clone(),
            is_flat: self.flat,
            known: self.known.clone(),
            blocks: self.blocks.clone().map(blocks),
        }
    }
}

pub fn say_progress(Progress { step, rms, roughness, stage }: Progress) {
    let roughness = roughness.map(|own| format!(", roughness {}", significant(own, 3))).unwrap_or_default();
    let next = match stage {
        Stage::Fitting => "",
        Stage::Smoothing => "; smoothing",
        Stage::Checking => "; checking on a finer mesh",
    };
    say(&format!("step {step}: RMS {rms:.3}{roughness}{next}"));
}

pub fn answer(
    args: &Args,
    asker: Asker,
    progress: &(dyn Fn(Progress) + Sync),
    is_stopped: &(dyn Fn() -> bool + Sync),
) -> Result<(Answer, String), Refusal> {
    let folder = args.out.as_deref().map(|path| ResultFolder::at(path, &inverted::FILES)).transpose()?;
    let mut figures = args.output.figures_or_in(args.out.as_deref())?.keeping(asker.keeps_figures);
    let found = profile::invert(&args.request(), progress, is_stopped)?;
    let mut answer = inverted::answer(&found, asker);

    // The result is still printed if a file cannot be written, since it may have taken long.
    let mut keep_error = |outcome: Result<(), Refusal>| {
        answer.errors.extend(outcome.err().map(|(Refusal::Input(said) | Refusal::Usage(said))| said));
    };
    if let Some(folder) = folder {
        inverted::files(&found, &answer.json)
            .iter()
            .for_each(|(name, text)| keep_error(folder.write(name, text)));
    }
    let survey = &found.survey;
    keep_error(
        figures.save((&survey.name, &survey.source, survey.is_simulated), || plot::inverted_profile(&found)),
    );
    Ok((Answer { figures: figures.into_kept(), ..answer }, inverted::overview(&found)))
}
