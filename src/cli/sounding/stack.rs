//! `rocklab sounding stack`.

use std::f64::consts::PI;
use std::path::PathBuf;

use rocklab_field::Survey;
use rocklab_field::sources::{
    self, Gate, Measurand, Reading, Records, Signal, StackOptions, Switch, Transient,
};
use rocklab_formats::Remarks;
use rocklab_formats::sounding::survey::{self, SIGNALS};
use rocklab_formats::units::{self, Dimension};
use rocklab_numerics::message;
use rocklab_properties::batch::inputs;
use rocklab_properties::kind::PlaceInRun;

use super::answer::{Answer, Asker};
use super::printing::OutputArgs;
use super::rows::{self, cell};
use crate::cli::reading::ReadArgs;
use crate::present::plot;
use crate::refusal::Refusal;
use crate::settings::{AREA, LINE, SOURCE};

const LAYOUT: &str = "The layout, which makes the result a survey that invert reads";

/// Stack the raw records of a transient into one curve with errors
///
/// A file has the times since the switch in one column, as time_s or time_ms, and a record in volts in each other.
#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.default_value("csv")), after_help = "Examples:
  rocklab sounding stack records.csv --plot figures
  rocklab sounding stack site7/ --source wire --length 1km --receiver 0m,5km \\
      --current 40A --area 1e5m2 > site7.csv")]
pub struct Args {
    /// Files and folders that hold records of one transient
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// The sampling rate, for files with no column of times
    #[arg(long, value_parser = positive(Dimension::Frequency))]
    rate: Option<f64>,
    /// How long after time zero of the files the current was switched
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = any(Dimension::Time))]
    onset: Option<f64>,
    /// The frequencies to notch, or none [default: those of 16.7, 50, 60, 150 and 180 Hz that the records show]
    #[arg(long, value_name = "LIST|none", value_parser = notches)]
    notch: Option<Notches>,
    /// The width of each notch [default: 2 to 12 Hz, narrow enough to settle before the switch]
    #[arg(long, value_name = "FREQUENCY", value_parser = positive(Dimension::Frequency))]
    notch_width: Option<f64>,
    /// The share of the records that is averaged at each time
    #[arg(long, value_name = "FRACTION", default_value = "60%", value_parser = share)]
    keep: f64,
    /// Smooth by the mean over so many gates a decade; 0 keeps every sample
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(0..=200))]
    gates: u32,
    /// The system's response to an impulse, sample by sample, through which the model is then passed
    #[arg(long, value_name = "FILE")]
    system_response: Option<PathBuf>,
    /// hed, wire, vmd, loop or single-loop
    #[arg(long, help_heading = LAYOUT, requires = "current")]
    source: Option<String>,
    /// The wire's length, or the loop's side
    #[arg(long, help_heading = LAYOUT, requires = "source", value_parser = positive(Dimension::Length))]
    length: Option<f64>,
    /// The receiver, from the source's centre; x runs along the wire
    #[arg(long, alias = "at", help_heading = LAYOUT, requires = "source", value_name = "X,Y", allow_hyphen_values = true, value_parser = place)]
    receiver: Option<[f64; 2]>,
    /// The source's current, before or after the switch
    #[arg(long, help_heading = LAYOUT, requires = "source", value_parser = positive(Dimension::Current))]
    current: Option<f64>,
    /// dHz/dt, dHx/dt or dHy/dt from a coil, or Ex or Ey from a line
    #[arg(long, help_heading = LAYOUT, default_value = "dHz/dt", value_parser = survey::measurand_named)]
    component: Measurand,
    /// The coil's area times its turns and any gain
    #[arg(long, help_heading = LAYOUT, requires = "source", value_parser = positive(Dimension::Area))]
    area: Option<f64>,
    /// The length of the electric line times any gain
    #[arg(long, help_heading = LAYOUT, requires = "source", value_name = "LENGTH", value_parser = positive(Dimension::Length))]
    line: Option<f64>,
    /// step-off, step-on or reversal
    #[arg(long, help_heading = LAYOUT, default_value = "step-off", value_parser = switch)]
    signal: Switch,
    /// How long the current takes to change
    #[arg(long, help_heading = LAYOUT, requires = "source", value_name = "TIME", value_parser = positive(Dimension::Time))]
    ramp: Option<f64>,
    /// The period of a current that repeats with alternating sign
    #[arg(long, help_heading = LAYOUT, requires = "source", value_name = "TIME", value_parser = positive(Dimension::Time))]
    period: Option<f64>,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    reading: ReadArgs,
}

#[derive(Clone)]
struct Notches(Vec<f64>);

pub fn positive(dimension: Dimension) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| units::parse_positive(text, dimension).map_err(|error| error.to_string())
}

fn any(dimension: Dimension) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| units::parse(text, dimension).map_err(|error| error.to_string())
}

fn notches(text: &str) -> Result<Notches, String> {
    text.split(',')
        .filter(|_| text != "none")
        .map(positive(Dimension::Frequency))
        .collect::<Result<_, _>>()
        .map(Notches)
}

fn share(text: &str) -> Result<f64, String> {
    any(Dimension::Fraction)(text)
        .ok()
        .filter(|share| (0.1..=1.0).contains(share))
        .ok_or_else(|| "write a share from 10% to 100%".into())
}

fn place(text: &str) -> Result<[f64; 2], String> {
    let (x, y) = text.split_once(',').ok_or("write x and y, as in 0m,5km")?;
    Ok([any(Dimension::Length)(x)?, any(Dimension::Length)(y)?])
}

fn switch(text: &str) -> Result<Switch, String> {
    let found = SIGNALS.into_iter().find(|(name, _)| *name == text);
    found
        .map(|(_, switch)| switch)
        .ok_or_else(|| format!("write one of {}", SIGNALS.map(|(name, _)| name).join(", ")))
}

impl Args {
    /// All the files' records, and whether any is simulated.
    fn records(&self) -> Result<(Records, bool), Refusal> {
        let (mut all, mut is_simulated) = (None::<Records>, false);
        for input in inputs::gather(&self.paths, PlaceInRun::StoreOnly) {
            let read = survey::read_records(&input.path, &self.reading.options(), self.rate);
            let (own, simulated) = read.map_err(|error| Refusal::unread(&input.path, &error))?;
            is_simulated |= simulated;
            let Some(all) = &mut all else {
                all = Some(own);
                continue;
            };
            let samples = |records: &Records| records.values.first().map(Vec::len);
            if (own.rate / all.rate - 1.0).abs() > 1e-4
                || (own.start - all.start).abs() * all.rate > 0.2
                || samples(&own) != samples(all)
            {
                let file = input.path.display();
                return Err(Refusal::input(format!(
                    "{file}: its times differ from those of the first file; stack it apart"
                )));
            }
            all.values.extend(own.values);
        }
        let mut all = all.ok_or_else(|| Refusal::input("found no file of records"))?;
        all.start -= self.onset.unwrap_or(0.0);
        Ok((all, is_simulated))
    }

    /// The gates as readings of a source of 1 A.
    fn survey(&self, source: &str, gates: &[Gate]) -> Result<Survey, Refusal> {
        let source = survey::source_named(source, self.length)
            .map_err(|why| Refusal::Usage(message!("{SOURCE}: {why}")))?;
        let volts_for_one = match (self.component, self.area, self.line) {
            (Measurand::Change(_), Some(area), _) => -4e-7 * PI * area,
            (Measurand::Electric(_), _, Some(line)) => line,
            _ => {
                return Err(Refusal::Usage(message!(
                    "give {AREA} for a component such as dHz/dt, or {LINE} for Ex or Ey"
                )));
            }
        } * self.current.unwrap_or(1.0);
        let mut survey = Survey::default();
        for Gate { span, value, stderr } in gates {
            let (time, ramp) = (span.0.midpoint(span.1), self.ramp.unwrap_or(0.0));
            let signal = Signal::Transient(Transient {
                switch: self.signal,
                time,
                ramp,
                period: self.period,
                gate: Some(*span),
            });
            let reading = Reading {
                source,
                receiver: self.receiver.unwrap_or_default(),
                measurand: self.component,
                signal,
            };
            reading.fault().map_or(Ok(()), |fault| Err(Refusal::usage(format!("at {time} s: {fault}"))))?;
            survey.readings.push(reading);
            survey.values.push((value / volts_for_one).into());
            survey.stderr.push(Some(stderr / volts_for_one.abs()));
        }
        Ok(survey)
    }
}

pub fn answer(args: &Args, asker: Asker) -> Result<Answer, Refusal> {
    let mut figures = args.output.figures()?.keeping(asker.keeps_figures);
    let response = |path: &PathBuf| {
        survey::read_response(path, &args.reading.options()).map_err(|error| Refusal::unread(path, &error))
    };
    let options = StackOptions {
        notches: args.notch.clone().map(|notches| notches.0),
        width: args.notch_width,
        keep: args.keep,
        gates: Some(args.gates).filter(|gates| *gates > 0),
        response: args.system_response.as_ref().map(response).transpose()?.unwrap_or_default(),
    };
    let (records, is_simulated) = args.records()?;
    let stacked = sources::stack(records, &options).map_err(|error| Refusal::Input(error.0))?;

    let mut remarks = Remarks::default();
    if is_simulated {
        remarks.set_text("simulated", "true");
    }
    survey::chain_as_remarks(&stacked.chain, &mut remarks);
    let in_volts = |Gate { span, value, stderr }: &Gate| {
        let times = [("time_s", span.0.midpoint(span.1)), ("gate_from_s", span.0), ("gate_to_s", span.1)];
        times
            .into_iter()
            .chain([("voltage_v", *value), ("stderr_v", *stderr)])
            .map(|(name, value)| (name, cell(value)))
            .collect()
    };
    let rows = match &args.source {
        None => stacked.gates.iter().map(in_volts).collect(),
        Some(source) => {
            let Survey { readings, values, stderr, .. } = args.survey(source, &stacked.gates)?;
            let values = values
                .iter()
                .zip(stderr)
                .map(|(value, stderr)| vec![("real", cell(value.re)), ("stderr", cell(stderr))]);
            rows::of_survey(&readings, values)
        }
    };
    let name = args.paths[0].file_stem().unwrap_or_default().to_string_lossy();
    figures.save((&name, &args.paths[0], is_simulated), || {
        vec![("stack", plot::stacked(&name, &stacked.gates))]
    })?;
    Ok(Answer { warnings: stacked.warnings, figures: figures.into_kept(), ..rows::answer(&rows, &remarks) })
}
