//! How the errors of the apparatus, which no residual shows, carry over to the permeability.

use rocklab_numerics::result::Measured;

use super::model::Test;
use super::series::brace_ratio;
use super::{DOWN, UP};

/// The relative error from geometry, reservoirs, porosity, fluid and gauges. The decay rate is what was measured, so each
/// is moved by its error in the relation between that rate and the permeability.
pub(super) fn outside_error(test: &Test, storage: f64, storage_fitted: bool, followed: Option<usize>) -> f64 {
    let (core, beta) = (&test.apparatus.core, test.fluid.compressibility);
    // Proportional to k A / (viscosity L) at a given rate.
    let conductance = |reservoirs: [f64; 2], sample: f64| {
        let [up, down] =
            [UP, DOWN].map(|side| if followed == Some(side) { 0.0 } else { reservoirs[side].recip() });
        1.0 / ((up + down) * brace_ratio(sample * up, sample * down))
    };
    let values = |storages: [Measured; 2]| storages.map(|storage| storage.value);
    let (reservoirs, sample) = (values(test.storages), storage * core.volume());
    let shift = |reservoirs: [f64; 2], pores: f64| {
        // A fitted storage is known only as a multiple of the reservoirs', and follows them.
        let total = |pair: [f64; 2]| pair.iter().filter(|storage| storage.is_finite()).sum::<f64>();
        let factor =
            if storage_fitted { total(reservoirs) / total(values(test.storages)) } else { 1.0 + pores };
        conductance(reservoirs, sample * factor) / conductance(values(test.storages), sample) - 1.0
    };
    let moved = |side: usize| {
        let mut moved = reservoirs;
        moved[side] += test.storages[side].stderr;
        shift(moved, 0.0)
    };
    let (length, area) = (core.length.relative(), 2.0 * core.diameter.relative());
    let parts = [
        length + shift(reservoirs, length),
        -area + shift(reservoirs, area),
        shift(reservoirs, core.porosity.map_or(0.0, Measured::relative)),
        shift(values(test.reservoir_storages(beta.value + beta.stderr)), beta.relative()),
        moved(UP),
        moved(DOWN),
        test.fluid.viscosity.relative(),
        test.apparatus.error_of_gauges(&test.fluid),
    ];
    parts.iter().map(|part| part * part).sum::<f64>().sqrt()
}

/// By what fraction a porosity would raise a permeability that was found with none.
pub(super) fn effect_of_porosity(test: &Test, porosity: f64) -> f64 {
    let [a, b] = test.ratios(porosity * test.fluid.compressibility.value);
    brace_ratio(a, b).recip() - 1.0
}

/// The relative error from taking the sample's storage as constant. What it stores beyond rigid pores may be the give of
/// cracks, which goes as one over the effective pressure (Walsh 1965), and the pulse changes that pressure. So the
/// storage that the start of the decay shows may be off by that change for its end.
pub(super) fn of_soft_pores(test: &Test, storage: f64) -> f64 {
    let is_gas = test.apparatus.fluid.behaves_as_gas(test.fluid.pressure);
    let (Some(rigid), Some(effective), false) =
        (test.pore_storage(), test.apparatus.effective_pressure, is_gas)
    else {
        return 0.0;
    };
    let step = test.pulse.step.abs();
    let limit = (storage - rigid).max(0.0) * step / effective.max(step);
    let [constant, changed] = [storage, storage + limit / 3_f64.sqrt()].map(|storage| {
        let [a, b] = test.ratios(storage);
        brace_ratio(a, b)
    });
    constant / changed - 1.0
}
