//! `rocklab spectrum`.

use std::io::{BufWriter, Write};

use rocklab_analysis::impedance::circuit::{Circuit, Network};
use rocklab_analysis::spectrum::{Spectrum, SpectrumPoint};
use rocklab_formats::units::Dimension;
use rocklab_formats::{Remarks, clean};
use rocklab_properties::choices::{rows, spectra};

use super::flags::worded;
use super::{Exit, Failure, Outcome};

/// No instrument comes near either end, and no element overflows between them.
const FREQUENCIES: std::ops::RangeInclusive<f64> = 1e-12..=1e15;

/// Print the spectrum of a circuit with given values, to plan a measurement
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab spectrum --circuit 'R0-p(R1,CPE1)' \\
      --values 'R0=50; R1=2 kohm; CPE1_q=1e-7; CPE1_n=0.8' > plan.csv
  rocklab fit impedance plan.csv --plot plots")]
pub struct Args {
    /// As for `rocklab fit impedance`
    #[arg(long)]
    circuit: Circuit,
    /// Each parameter as NAME=VALUE, in a list or with the flag repeated
    #[arg(long, required = true, value_name = "LIST")]
    values: Vec<String>,
    /// The lowest and the highest frequency
    #[arg(long, value_name = "LOW..HIGH", default_value = "1mHz..1MHz", value_parser = band)]
    band: (f64, f64),
    /// How many frequencies a decade has
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=500))]
    per_decade: u16,
}

fn band(text: &str) -> Result<(f64, f64), String> {
    let (low, high) = rows::band(text, Dimension::Frequency)?;
    if FREQUENCIES.contains(&low) && FREQUENCIES.contains(&high) {
        return Ok((low, high));
    }
    Err("give both ends, between 1e-12 and 1e15 Hz, as in 10mHz..20kHz".into())
}

pub fn run(Args { circuit, values, band: (low, high), per_decade }: Args) -> Outcome {
    let given = spectra::values(&circuit, &values.join("; "))
        .map_err(|problem| Failure::usage(format!("--values {problem}")))?;
    let mut remarks = Remarks::default();
    remarks.set_text("simulated", "yes");
    remarks.set_text("computed_from", circuit.to_string());
    let network = Network::new(circuit, &given).map_err(|error| Failure::usage(worded(&error.0)))?;

    let steps = ((high / low).log10() * f64::from(per_decade)).round().max(1.0) as u32;
    let frequency = |step: u32| high * (low / high).powf(f64::from(step) / f64::from(steps));
    let points =
        (0..=steps).map(frequency).map(|hertz| SpectrumPoint::new(hertz, network.at(hertz))).collect();
    let mut out = BufWriter::new(std::io::stdout().lock());
    clean::write_spectrum(&mut out, &Spectrum { points, ..Spectrum::default() }, &remarks)?;
    out.flush()?;
    Ok(Exit::Done)
}
