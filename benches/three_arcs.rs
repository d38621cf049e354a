//! Fits three arcs to spectra in memory, from Rust. `benches/python_cost.py` holds Python against it.
//!
//!     three_arcs bare|usual ROUNDS FILE...
//!
//! It prints the sum of the first arcs' resistances, by which the two are seen to do the same work.

use std::error::Error;

use rocklab::impedance::{Extras, Options, RockOptions, fit_rock, read};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [setting, rounds, files @ ..] = &arguments[..] else {
        println!("benches/python_cost.py runs this");
        return Ok(());
    };
    let mut options = Options { arcs: Some(3), ..Options::default() };
    if setting == "bare" {
        (options.extras, options.validity) = (Extras::Only(Vec::new()), false);
    }
    let sweeps = files.iter().map(read).collect::<Result<Vec<_>, _>>()?.concat();
    let mut sum = 0.0;
    for _ in 0..rounds.parse::<usize>()? {
        for sweep in &sweeps {
            sum += fit_rock(&sweep.spectrum, &options, &RockOptions::default())?.fit.parameters["r1"].value;
        }
    }
    println!("{sum}");
    Ok(())
}
