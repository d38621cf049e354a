//! What a core shows over many measurements: how it conducts, deforms, creeps and feels its pore pressure.

pub mod conduction;
pub mod creep;
pub mod elasticity;
mod line;
mod pair;
pub mod pump_log;
mod scatter;
#[cfg(test)]
mod tests;
pub mod two_pressures;

pub use pair::Pair;

rocklab_numerics::warning_kinds! {
    /// About the properties that rest on many measurements of one core.
    pub enum PetrophysicsWarning {
        /// Two brines give a line, but no test of it.
        TwoSalinities = ("two_salinities", Note),
        /// No brine is salty enough to outweigh the surface conduction.
        BrinesTooFresh = ("brines_too_fresh", Check),
        /// The points do not follow the law.
        PoorFit = ("petrophysics_poor_fit", Check),
        /// A value lies outside what a rock can have.
        Unphysical = ("petrophysics_unphysical", Check),
        /// One strain stands for all three directions.
        IsotropyAssumed = ("isotropy_assumed", Note),
        /// Volumes were taken for the fluid that left the core.
        ExpelledAssumed = ("expelled_volume_assumed", Note),
        /// Expelled volume alone gives no bulk modulus.
        NoGrainModulus = ("no_grain_modulus", Note),
        /// Loading and unloading were fitted together.
        BothDirections = ("both_directions", Note),
        /// Flows were found from a pump's volume.
        FlowFromVolume = ("flow_from_pump_volume", Note),
    }
}
