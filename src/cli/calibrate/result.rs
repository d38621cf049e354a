//! A finished calibration, on the disk and on the terminal.

use std::io::{self, Write};
use std::path::Path;

use rocklab_formats::units::{Dimension, show, show_digits};

use crate::input::rig::impedance::CalibrationText;
use crate::present::text::{Align, Width, terminal_safe};
use crate::run::rig::impedance::Calibration;

/// Under the first free name beside the rig file, which is returned.
pub fn store(calibration: &Calibration, rig: &Path, folder: &Path) -> io::Result<String> {
    let stem = rig.file_stem().unwrap_or_default().to_string_lossy();
    let kind = if calibration.simulated { "simulated-calibration" } else { "calibration" };
    let mut names = (1..).map(|number: u32| format!("{stem}.{kind}-{number}.toml"));
    let name = names.find(|name| folder.join(name).symlink_metadata().is_err()).unwrap_or_default();
    let mut file = std::fs::File::create_new(folder.join(&name))?;
    file.write_all(CalibrationText(calibration).to_string().as_bytes())?;
    file.sync_all()?;
    Ok(name)
}

/// What was found at the top of each path, where it matters most.
pub fn report(calibration: &Calibration, name: &str) -> io::Result<()> {
    let mut rows = vec![["path", "at", "open", "short", "gain", "phase"].map(String::from).to_vec()];
    for path in &calibration.paths {
        rows.extend(path.points.first().map(|(hertz, found)| {
            vec![
                path.name.clone(),
                show(*hertz, Dimension::Frequency),
                show_digits(found.open.im / (std::f64::consts::TAU * hertz), Dimension::Capacitance, 3),
                show_digits(found.short.norm(), Dimension::Resistance, 3),
                format!("{:.4}", found.gain.norm()),
                format!("{:+.2} deg", found.gain.arg().to_degrees()),
            ]
        }));
    }
    let mut out = io::stdout().lock();
    if calibration.simulated {
        writeln!(out, "SIMULATED: this calibration holds for no real holder.\n")?;
    }
    writeln!(out, "{}", Width::of_stdout().grid(&rows, &[Align::Left], 1))?;
    let line = format!("calibration = {}", toml::Value::from(name));
    writeln!(
        out,
        "Stored beside the rig file. To use it, put this line under [impedance]:\n\n{}",
        terminal_safe(&line)
    )
}
