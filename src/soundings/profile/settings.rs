//! The options that only a profile's messages mention.

use rocklab_numerics::message::Setting;

pub const BLOCKS: Setting = Setting::new("blocks");
pub const CHECKERBOARD: Setting = Setting::new("checkerboard");
pub const DEPTH: Setting = Setting::new("depth");
pub const EXCLUDE: Setting = Setting::new("exclude");
pub const GROUND: Setting = Setting::new("ground");
pub const MODES: Setting = Setting::new("modes");
pub const TEST: Setting = Setting::new("test");
pub const TIMES: Setting = Setting::new("times");

#[cfg(test)]
pub const ALL: &[Setting] = &[BLOCKS, CHECKERBOARD, DEPTH, EXCLUDE, GROUND, MODES, TEST, TIMES];
