//! The options that this crate's messages mention. Each front end has its own words for them.

use rocklab_numerics::message::Setting;

pub const AREA: Setting = Setting::new("area");
pub const BAND: Setting = Setting::new("band");
pub const COLOUR_BY: Setting = Setting::new("colour_by");
pub const CORES: Setting = Setting::new("cores");
pub const CURVES: Setting = Setting::new("curves");
pub const FIGURES: Setting = Setting::new("figures");
pub const FORMAT: Setting = Setting::new("format");
pub const LINE: Setting = Setting::new("line");
pub const OUT: Setting = Setting::new("out");
pub const OVERLAY: Setting = Setting::new("overlay");
pub const PLOT: Setting = Setting::new("plot");
pub const PLOT_SWEEPS: Setting = Setting::new("plot_sweeps");
pub const SAMPLES: Setting = Setting::new("samples");
pub const SOURCE: Setting = Setting::new("source");
pub const STANDARD: Setting = Setting::new("standard");
pub const UNIT: Setting = Setting::new("unit");

#[cfg(test)]
pub const ALL: &[Setting] = &[
    AREA,
    BAND,
    COLOUR_BY,
    CORES,
    CURVES,
    FIGURES,
    FORMAT,
    LINE,
    OUT,
    OVERLAY,
    PLOT,
    PLOT_SWEEPS,
    SAMPLES,
    SOURCE,
    STANDARD,
    UNIT,
];
