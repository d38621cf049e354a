//! From latitudes and longitudes to a map in metres, and the straight line through it.

use std::f64::consts::{FRAC_PI_4, PI};

use rocklab_numerics::curve::{extent, mean, rounded};
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;

use crate::Position;

/// Of WGS 84.
const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_99e-3;
const MEAN_RADIUS: f64 = 6_371_000.0;
/// Stations that are closer than this, in metres, stand in one place.
const LEAST_LENGTH: f64 = 1.0;
/// No line scatters more than this across itself, as a share of its scatter along itself. A right-angled bend has 0.5.
const MAX_WIDTH: f64 = 0.3;
/// Rows side by side are narrower, but the way from each station to the next is several times the line's length.
const MAX_WIDTH_OF_ROWS: f64 = 0.1;
const MAX_DETOUR: f64 = 2.0;

/// North and east of the survey's centre, in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Place {
    pub north: f64,
    pub east: f64,
}

impl Place {
    /// How far it lies in this direction, which is in radians from north to east.
    pub fn towards(self, direction: f64) -> f64 {
        self.north * direction.cos() + self.east * direction.sin()
    }
}

fn from_earths_centre(position: &Position) -> [f64; 3] {
    let (latitude, longitude) = (position.latitude.to_radians(), position.longitude.to_radians());
    let radius = EQUATORIAL_RADIUS / (1.0 - ECCENTRICITY_SQUARED * latitude.sin().powi(2)).sqrt();
    [
        radius * latitude.cos() * longitude.cos(),
        radius * latitude.cos() * longitude.sin(),
        radius * latitude.sin() * (1.0 - ECCENTRICITY_SQUARED),
    ]
}

/// A map that keeps distances from the centre, and so also holds across the date line.
pub(super) fn on_a_map(positions: &[Position]) -> Vec<Place> {
    let in_space = Vec::from_iter(positions.iter().map(from_earths_centre));
    let [x, y, z] = [0, 1, 2].map(|axis| mean(in_space.iter().map(|own| own[axis])));
    let (latitude, longitude) = (z.atan2(x.hypot(y) * (1.0 - ECCENTRICITY_SQUARED)), y.atan2(x));
    let place = |own: &[f64; 3]| {
        let (dx, dy, dz) = (own[0] - x, own[1] - y, own[2] - z);
        let outwards = dx * longitude.cos() + dy * longitude.sin();
        let north = dz * latitude.cos() - outwards * latitude.sin();
        let east = dy * longitude.cos() - dx * longitude.sin();
        let sine = (north.hypot(east) / MEAN_RADIUS).clamp(1e-12, 1.0);
        let arc_over_chord = sine.asin() / sine;
        Place { north: north * arc_over_chord, east: east * arc_over_chord }
    };
    in_space.iter().map(place).collect()
}

/// From the first place to the last, in this direction.
pub(super) fn length_towards(places: &[Place], direction: f64) -> f64 {
    let (first, last) = extent(places.iter().map(|place| place.towards(direction)));
    last - first
}

/// The direction of the line that lies nearest to all places. It runs to the east or to the north.
pub(super) fn azimuth(places: &[Place]) -> Result<f64, FitError> {
    let moment = |product: fn(&Place) -> f64| mean(places.iter().map(product));
    let excess_to_north = moment(|own| own.north * own.north - own.east * own.east);
    let axis = 0.5 * moment(|own| 2.0 * own.north * own.east).atan2(excess_to_north);
    let azimuth = if axis <= -FRAC_PI_4 { axis + PI } else { axis };
    let across = azimuth + 0.5 * PI;
    let length = length_towards(places, azimuth);
    if length < LEAST_LENGTH {
        return Err(FitError::new("a profile needs stations in at least two places, but all stand in one"));
    }

    let scatter = |direction| mean(places.iter().map(|place| place.towards(direction).powi(2))).sqrt();
    let width = scatter(across) / scatter(azimuth);
    let mut in_order = places.to_vec();
    in_order.sort_by(|a, b| a.towards(azimuth).total_cmp(&b.towards(azimuth)));
    let way: f64 =
        in_order.windows(2).map(|own| (own[1].north - own[0].north).hypot(own[1].east - own[0].east)).sum();
    let has_rows = width > MAX_WIDTH_OF_ROWS && way > MAX_DETOUR * length;
    if width > MAX_WIDTH || has_rows {
        let cause = message!(
            "the {} stations are no line: they cover {} km by {} km",
            places.len(),
            rounded(length / 1e3),
            rounded(length_towards(places, across) / 1e3)
        );
        return Err(FitError(cause.with_cure("name only the files of one straight line")));
    }
    Ok(azimuth)
}
