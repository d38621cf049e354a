//! An inversion as it is printed and plotted.

use std::path::Path;

use rocklab_field::{Combination, Earth, Explained, Inversion, Layer, Limit, Measured, Station};
use rocklab_formats::sounding::Cores;
use rocklab_formats::sounding::survey::AnySounding;
use rocklab_formats::units::{self, Dimension};
use rocklab_numerics::result::FitError;
use serde_json::{Value, json};

use super::entry::Entry;
use crate::present::plot;
use crate::present::text::{Align, grid, significant, terminal_safe};
use crate::settings::CORES;

const TRANSFORM_ROWS: usize = 16;

pub struct Inverted {
    /// With their names.
    pub soundings: Vec<(String, AnySounding)>,
    /// Where all have the same.
    pub error_floor: Option<f64>,
    pub inversion: Result<Inversion, FitError>,
}

impl Inverted {
    pub fn entry(self, cores: &Cores, path: &Path) -> Entry {
        let Self { soundings, error_floor, inversion } = self;
        let mut inversion = match inversion {
            Ok(inversion) => inversion,
            Err(error) => return Entry::new(Err(error.0)),
        };
        let alone = if let [(_, only)] = &soundings[..] { Some(only) } else { None };
        let of_files = soundings.iter().flat_map(|(name, own)| {
            own.warnings.iter().map(move |warning| {
                if alone.is_some() { warning.clone() } else { warning.clone().within(name) }
            })
        });
        let of_cores = cores.warnings.iter().map(|warning| warning.clone().within(CORES));
        inversion.fit.warnings.splice(0..0, of_files.chain(of_cores));
        let name = alone.and_then(|own| own.name.as_deref());
        let station =
            alone.and_then(
                |own| if let Measured::Station(station) = &own.measured { Some(station) } else { None },
            );
        let (position, (rotation, axes)) =
            (station.and_then(|station| station.position), station.map(axes).unwrap_or_default());
        let entry = Entry::new(Ok(inversion.fit.clone()))
            .simulated(cores.simulated || soundings.iter().any(|(_, own)| own.remarks.simulated()))
            .with_detail("station", name)
            .with_detail("component", inversion.component.map(|component| component.name()))
            .with_detail("rotation_deg", rotation)
            .with_detail("latitude_deg", position.map(|place| place.latitude))
            .with_detail("longitude_deg", position.map(|place| place.longitude))
            .with_detail("elevation_m", position.and_then(|place| place.elevation))
            .with_detail("error_floor", error_floor);
        let mut entry = with_models(entry, &inversion);
        entry.parts = (1..=inversion.layered.layers().count())
            .map(|number| (number, format!("layer {number}")))
            .collect();
        entry.appendix = axes + &misfits(&inversion, error_floor) + &each_sounding(&inversion);
        entry.appendix += &if inversion.has_controlled_sources() {
            resolution(&inversion)
        } else {
            beside_transform(&inversion)
        };
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let part = if alone.is_some() {
            inversion.component.map(|component| component.name())
        } else {
            Some("joint")
        };
        let title = Vec::from_iter([name.unwrap_or(&file)].into_iter().chain(part)).join(", ");
        Entry { drawn: vec![("sounding", plot::sounding(&title, &inversion, &cores.cores))], ..entry }
    }
}

fn with_models(entry: Entry, inversion: &Inversion) -> Entry {
    let transform = inversion.data.iter().filter_map(|datum| {
        let (depth, resistivity) = datum.response.depth_transform()?;
        Some(json!({ "period_s": datum.response.period, "depth_m": depth, "resistivity_ohm_m": resistivity }))
    });
    let sounding = |Explained { name, method, values, chi_square, rms, .. }: &Explained| json!({ "name": name, "method": method, "values": values, "chi_square": chi_square, "rms": rms });
    let combination = |own: &Combination| {
        let exponents = Value::from_iter(own.terms.iter().cloned());
        json!({ "name": own.name(), "exponents": exponents, "relative_stderr": own.stderr, "resolved": own.is_resolved() })
    };
    let limit =
        |Limit { earth, is_open }: &Limit| json!({ "open": is_open, "layers": layers_as_json(earth) });
    entry
        .with_detail("least_chi_square", inversion.least_chi_square)
        .with_detail("checks", json!({ "can_be_layered": inversion.can_be_layered }))
        .with_detail("smooth_chi_square", inversion.smooth_chi_square)
        .with_detail("data_shares", &inversion.data_shares)
        .with_detail("smooth", layers_as_json(&inversion.smooth))
        .with_detail("depth_transform", Value::from_iter(transform))
        .with_detail("soundings", Value::from_iter(inversion.soundings.iter().map(sounding)))
        .with_detail(
            "combinations",
            Value::from_iter(inversion.resolution.combinations.iter().map(combination)),
        )
        .with_detail("limit_models", Value::from_iter(inversion.resolution.limits.iter().map(limit)))
}

/// Nothing for one alone.
fn each_sounding(inversion: &Inversion) -> String {
    let line = |Explained { name, method, values, chi_square, rms, .. }: &Explained| {
        format!(
            "{} ({method}): chi-square {chi_square:.1} of {values} values, rms {:.1} %\n",
            terminal_safe(name),
            100.0 * rms
        )
    };
    inversion.soundings.iter().filter(|_| inversion.soundings.len() > 1).map(line).collect()
}

/// The combinations with their errors, and the limit models.
fn resolution(inversion: &Inversion) -> String {
    let row = |own: &Combination| {
        let error = if own.is_resolved() {
            format!("{} %", significant(100.0 * own.stderr, 2))
        } else {
            "not resolved".into()
        };
        vec![own.name(), error]
    };
    let header = vec!["combination".to_owned(), "error".to_owned()];
    let mut text = grid(
        &Vec::from_iter([header].into_iter().chain(inversion.resolution.combinations.iter().map(row))),
        &[Align::Left; 2],
    );
    for Limit { earth, is_open } in &inversion.resolution.limits {
        let layer = |(top, layer): (f64, &Layer)| match top + layer.thickness {
            base if base.is_finite() => {
                format!("{} ohm m to {} m", significant(layer.resistivity, 3), significant(base, 3))
            }
            _ => format!("{} ohm m", significant(layer.resistivity, 3)),
        };
        let layers = Vec::from_iter(earth.layers().map(layer)).join(", ");
        text += &format!("limit model: {layers}{}\n", if *is_open { ", and beyond" } else { "" });
    }
    text
}

/// The direction of x in degrees if all periods share it, and a line that says so. A single response has no axes.
fn axes(station: &Station) -> (Option<f64>, String) {
    let angles = || station.observations.iter().map(|own| (own.rotation.to_degrees() * 1e6).round() / 1e6);
    let (low, high) = (angles().fold(f64::INFINITY, f64::min), angles().fold(f64::NEG_INFINITY, f64::max));
    let is_single = station.observations.iter().all(|own| own.impedance[1][0].is_none());
    if is_single && low == 0.0 && high == 0.0 {
        (None, String::new())
    } else if low == high {
        (Some(low), format!("rotation: x points {low} degrees east of north\n"))
    } else {
        (None, format!("rotation: x points {low} to {high} degrees east of north, by period\n"))
    }
}

/// The half-space's thickness is null.
fn layers_as_json(earth: &Earth) -> Value {
    let object = |(top, layer): (f64, &Layer)| {
        let mut object =
            json!({ "top_m": top, "thickness_m": layer.thickness, "resistivity_ohm_m": layer.resistivity });
        if layer.anisotropy != 1.0 {
            object["anisotropy"] = layer.anisotropy.into();
        }
        object
    };
    earth.layers().map(object).collect()
}

fn misfits(inversion: &Inversion, error_floor: Option<f64>) -> String {
    let floor = error_floor.map(|floor| format!(", error floor {}", units::show(floor, Dimension::Fraction)));
    let least = match inversion.has_controlled_sources() {
        true => String::new(),
        false => format!(", {:.1} at least for any layered earth", inversion.least_chi_square),
    };
    format!(
        "chi-square of {} values{}: {:.1} for {}, {:.1} for the smoothest model{least}\n",
        inversion.soundings.iter().map(|sounding| sounding.values).sum::<usize>(),
        floor.unwrap_or_default(),
        inversion.fit.chi_square,
        inversion.fit.model,
        inversion.smooth_chi_square,
    )
}

/// Both models at the depths z* of some of the periods.
fn beside_transform(inversion: &Inversion) -> String {
    let header = ["period (s)", "z* (m)", "rho* (ohm m)", "smoothest", &inversion.fit.model]
        .map(str::to_owned)
        .to_vec();
    let rows =
        inversion.data.iter().step_by(inversion.data.len().div_ceil(TRANSFORM_ROWS).max(1)).filter_map(
            |datum| {
                let (depth, resistivity) = datum.response.depth_transform()?;
                let models = [&inversion.smooth, &inversion.layered].map(|earth| earth.resistivity_at(depth));
                Some(
                    [datum.response.period, depth, resistivity]
                        .into_iter()
                        .chain(models)
                        .map(|value| significant(value, 3))
                        .collect(),
                )
            },
        );
    grid(&std::iter::once(header).chain(rows).collect::<Vec<_>>(), &[])
}
