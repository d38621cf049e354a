//! The ground's height along a profile.

use rocklab_field::profile::Ground;
use rocklab_numerics::warning::Warning;

use super::whole_tables;
use crate::table::Column;
use crate::units::Dimension::Length;
use crate::{ReadError, ReadOptions};

const COLUMNS: [Column; 3] = [
    Column::new("y", Length).aliases(&["offset", "distance"]),
    Column::new("z", Length).aliases(&["depth"]).alternative(1),
    Column::new("elevation", Length).aliases(&["height", "altitude", "elev", "hoehe"]).alternative(2),
];

/// From a file's content: y with z, which counts downwards, or with the elevation.
pub fn read_ground(bytes: &[u8], options: &ReadOptions) -> Result<(Ground, Vec<Warning>), ReadError> {
    let (tables, warnings) = whole_tables(bytes, &COLUMNS, options)?;
    let mut points = Vec::new();
    for table in &tables {
        let (heights, sign) = table.numbers("z").map_or((table.values("elevation"), -1.0), |own| (own, 1.0));
        points.extend(table.values("y").iter().zip(heights).map(|(y, height)| [*y, sign * height + 0.0]));
    }
    Ok((Ground::new(points).map_err(|error| ReadError::Broken(error.0))?, warnings))
}
