//! The stations from above, with the line on to which they were moved along the strike.

use rocklab_numerics::curve::extent;

use super::{Lengths, Named};
use crate::present::plot::{Axis, Colour, Figure, Panel, Series};
use crate::soundings::profile::Survey;

/// `None` for data that came with their y.
pub(super) fn of_survey(survey: &Survey) -> Option<Named> {
    let line = survey.line.as_ref()?;
    let (lengths, across) = (Lengths::for_span([0.0, line.length]), line.strike.across());
    let on_profile = |y: f64| (lengths.of(y * across.sin()), lengths.of(y * across.cos()));
    let places = Vec::from_iter(line.places.iter().map(|own| (lengths.of(own.east), lengths.of(own.north))));
    let ys = Vec::from_iter(line.places.iter().map(|place| place.towards(across)));
    let (first, last) = extent(ys.iter().copied());
    let moves = places.iter().zip(&ys).flat_map(|(place, y)| [*place, on_profile(*y), (f64::NAN, f64::NAN)]);

    let mut panel = Panel::new(Axis::linear("East", lengths.unit), Axis::linear("North", lengths.unit))
        .equal_axes()
        .with(Series::points("stations", places.iter().copied()))
        .with(Series::line("profile", [on_profile(first), on_profile(last)]))
        .with(Series::line("along the strike", moves).colour(Colour::GREY));
    for ((east, north), station) in places.iter().zip(&survey.soundings) {
        panel = panel.note(*east, *north, station.name.as_deref().unwrap_or_default());
    }
    let title = format!("{}, strike {:.0}°", survey.name, line.strike.direction.value.to_degrees());
    Some(("map".to_owned(), Figure::new(&title).panel(panel)))
}
