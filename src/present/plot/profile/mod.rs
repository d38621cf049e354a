//! The figures of a profile. Each comes with the end of its file's name.

mod curves;
mod earth;
mod map;
mod pseudosection;
mod step;

use rocklab_field::profile::{Datum, Mode, Part, Station};
use rocklab_numerics::curve::extent;
pub use step::profile_steps;

use super::{Axis, Colour, Figure, Series};
use crate::soundings::listing;
use crate::soundings::profile::{Found, Inverted, Kind, Modelled, Shape};

/// A line that is shorter than this, in metres, is drawn in metres.
const SHORT_LINE: f64 = 3000.0;
/// A model's responses get a figure for each station up to so many stations.
const MAX_MODELLED_STATIONS: usize = 40;

pub type Named = (String, Figure);

/// The unit of a figure's lengths.
#[derive(Clone, Copy)]
struct Lengths {
    metres: f64,
    unit: &'static str,
}

impl Lengths {
    fn for_span(ys: impl IntoIterator<Item = f64>) -> Self {
        let (first, last) = extent(ys);
        if last - first < SHORT_LINE {
            Self { metres: 1.0, unit: "m" }
        } else {
            Self { metres: 1e3, unit: "km" }
        }
    }

    fn of(self, metres: f64) -> f64 {
        metres / self.metres
    }

    fn along(self) -> Axis {
        Axis::linear("Distance along the profile", self.unit)
    }
}

/// Values at the stations of a line.
#[derive(Clone, Copy)]
struct Values<'a> {
    stations: &'a [Station],
    measured: &'a [Datum],
    modelled: &'a [Datum],
    left_out: &'a [Datum],
}

impl Values<'_> {
    fn lengths(&self) -> Lengths {
        Lengths::for_span(self.stations.iter().map(|station| station.y))
    }

    /// Those that there are, in their usual order.
    fn parts(&self) -> Vec<Part> {
        let mut parts = Vec::from_iter(self.measured.iter().chain(self.modelled).map(|datum| datum.part));
        parts.sort();
        parts.dedup();
        parts
    }
}

/// What a part is called where its axis or its colour bar gives the quantity.
fn label(part: Part) -> String {
    let kind = Kind::of(part).label();
    match part {
        Part::Resistivity(_) | Part::Phase(_) => kind,
        Part::Real(_) => format!("{kind}, real"),
        Part::Imaginary(_) => format!("{kind}, imaginary"),
    }
}

/// Parts with the same axis share a panel or a colour bar.
fn axis_of(part: Part) -> Axis {
    match part {
        Part::Resistivity(_) => Axis::log("Apparent resistivity", "Ω m").spanning(0.5),
        Part::Phase(_) => Axis::linear("Phase", "°").spanning(20.0),
        Part::Real(_) | Part::Imaginary(_) => {
            Axis::linear(&crate::present::text::capitalised(Kind::of(part).name()), "").spanning(0.1)
        }
    }
}

fn colour_of(part: Part) -> Colour {
    Colour::nth(match part {
        Part::Resistivity(mode) | Part::Phase(mode) => usize::from(mode == Mode::Tm),
        Part::Real(_) => 2,
        Part::Imaginary(_) => 3,
    })
}

fn station_marks(places: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::points("", places).colour(Colour::STATION)
}

pub fn modelled_profile(modelled: &Modelled) -> Vec<Named> {
    let (name, stations) = (&modelled.name, &modelled.profile.stations[..]);
    let data = &modelled.profile.data[..];
    let (measured, exact): (&[Datum], &[Datum]) = if modelled.has_noise { (data, &[]) } else { (&[], data) };
    let values = Values { stations, measured, modelled: exact, left_out: &[] };
    let model = match &modelled.shape {
        Shape::Bodies(own) => earth::bodies(name, own, stations, &[]),
        Shape::Section(own) => earth::section(name, own, stations),
    };
    let mut figures = vec![("model".to_owned(), model)];
    let is_on_the_ground = modelled.responses.iter().all(|(_, own)| own.site.depth == 0.0);
    if is_on_the_ground {
        figures.extend(curves::along_the_line(name, values).map(|figure| ("along".to_owned(), figure)));
        figures.extend(pseudosection::of_values(name, values));
    }
    let has_curves = modelled.responses.len() > stations.len() && stations.len() <= MAX_MODELLED_STATIONS;
    for (index, station) in stations.iter().enumerate().filter(|_| has_curves) {
        let response = modelled.responses.iter().find(|(own, _)| *own == index);
        let depth = response.map(|(_, own)| own.site.depth).filter(|depth| *depth != 0.0);
        let remark = depth.map(|depth| format!(", {depth} m deep")).unwrap_or_default();
        figures.push((format!("station-{}", station.name), curves::of_station(values, index, &remark)));
    }
    figures.extend(modelled.like.as_ref().and_then(map::of_survey));
    figures
}

pub fn inverted_profile(inverted: &Inverted) -> Vec<Named> {
    let (survey, misfit) = (&inverted.survey, inverted.misfit());
    let (title, stations) = (format!("{}, RMS {:.2}", survey.name, misfit.rms), &survey.profile.stations[..]);
    let [measured, modelled] = listing::measured_and_modelled(inverted);
    let values = Values { stations, measured: &measured, modelled: &modelled, left_out: &inverted.left_out };
    let mut figures = vec![match &inverted.found {
        Found::Smooth(smooth) => ("section".to_owned(), earth::section(&title, &smooth.section, stations)),
        Found::Blocks(found, blocks) => {
            let named =
                blocks.iter().flat_map(|block| block.bodies.iter().map(|body| (*body, block.name.as_str())));
            ("blocks".to_owned(), earth::bodies(&title, &found.earth, stations, &Vec::from_iter(named)))
        }
    }];
    figures.extend(pseudosection::of_values(&survey.name, values));
    figures.extend(pseudosection::of_residuals(&title, values, &misfit.fitted));
    figures.push(("misfit".to_owned(), curves::misfits(&title, inverted)));
    figures.extend(map::of_survey(survey));
    for (index, station) in stations.iter().enumerate() {
        let remark = inverted.rms(Some(index), None).map(|rms| format!(", RMS {rms:.2}")).unwrap_or_default();
        figures.push((format!("station-{}", station.name), curves::of_station(values, index, &remark)));
    }
    figures
}
