//! The settings that this crate's messages mention.

use rocklab_numerics::message::Setting;

/// Which response of the tensor to use.
pub const COMPONENT: Setting = Setting::new("component");
/// The least error, as a fraction of the response.
pub const ERROR_FLOOR: Setting = Setting::new("error_floor");
/// The number of layers.
pub const LAYERS: Setting = Setting::new("layers");
/// Where a sensor or a line points.
pub const AZIMUTH: Setting = Setting::new("azimuth");
/// The station against whose magnetic field the local one is held.
pub const BASE: Setting = Setting::new("base");
/// The response of one of that station's channels.
pub const BASE_RESPONSE: Setting = Setting::new("base_response");
/// How far the other stations' clocks are ahead.
pub const CLOCK_OFFSET: Setting = Setting::new("clock_offset");
/// The length of an electric line.
pub const DIPOLE: Setting = Setting::new("dipole");
/// The observatory's latitude.
pub const LATITUDE: Setting = Setting::new("latitude");
/// How many of the quietest days are used.
pub const QUIET_DAYS: Setting = Setting::new("quiet_days");
/// The station whose field is the reference.
pub const REMOTE: Setting = Setting::new("remote");
/// The response of a channel.
pub const RESPONSE: Setting = Setting::new("response");
/// The direction in which the earth under a profile does not change.
pub const STRIKE: Setting = Setting::new("strike");
/// How many periods there are in each decade.
pub const PER_DECADE: Setting = Setting::new("per_decade");
/// Keeps the values that no two-dimensional earth gives.
pub const KEEP_SUSPECT: Setting = Setting::new("keep_suspect");
/// The time of the first sample.
pub const START_TIME: Setting = Setting::new("start_time");

/// All of the above.
pub const ALL: &[Setting] = &[
    COMPONENT,
    ERROR_FLOOR,
    LAYERS,
    AZIMUTH,
    BASE,
    BASE_RESPONSE,
    CLOCK_OFFSET,
    DIPOLE,
    LATITUDE,
    QUIET_DAYS,
    REMOTE,
    RESPONSE,
    STRIKE,
    PER_DECADE,
    KEEP_SUSPECT,
    START_TIME,
];
