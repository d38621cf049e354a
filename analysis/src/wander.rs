//! The slow wandering of an instrument's zero, which a fit takes for part of its signal.
//!
//! Data sheets give one limit for all causes. A tenth of it is taken to come and go with the room's temperature,
//! once a day and at an unknown hour.

use std::f64::consts::TAU;

use rocklab_numerics::result::InstrumentError;

/// The amplitude, as a share of the zero's limit.
pub const SHARE_OF_LIMIT: f64 = 0.1;
const DAY: f64 = 86_400.0;

/// The part of the zero's standard error that wanders.
pub fn of_zero(instrument: InstrumentError) -> f64 {
    let limit = 3_f64.sqrt() * instrument.zero;
    SHARE_OF_LIMIT * limit / 2_f64.sqrt()
}

/// Any daily cycle is a sum of these two, taken at a time in seconds. Each is as likely as the other, so what a
/// wandering of one standard error does to a result is what the two do to it, added in quadrature.
pub const CYCLES: [fn(f64) -> f64; 2] = [|time| (TAU * time / DAY).cos(), |time| (TAU * time / DAY).sin()];
