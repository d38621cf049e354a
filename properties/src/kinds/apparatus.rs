//! A permeability test's core, reservoirs and fluid, from its conditions.

use rocklab_analysis::fluids::{Fluid, Substance};
use rocklab_analysis::permeability::{Apparatus, Core, Reservoir};
use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_numerics::result::{FitError, Measured};

use crate::accuracy::Measurand;
use crate::conditions::{Condition, Conditions};
use crate::fitted::NotFitted;
use crate::{brine, settings};

/// The reservoirs whose storage matters to a test.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reservoirs {
    Both,
    Downstream,
    Neither,
}

/// One side's volume, storage and compliance.
type Side = [Condition; 3];
const UPSTREAM: Side = [Condition::UpstreamVolume, Condition::UpstreamStorage, Condition::UpstreamCompliance];
const DOWNSTREAM: Side =
    [Condition::DownstreamVolume, Condition::DownstreamStorage, Condition::DownstreamCompliance];

pub(super) fn apparatus(conditions: &Conditions, reservoirs: Reservoirs) -> Result<Apparatus, NotFitted> {
    let mut reader = Reader { conditions, missing: Vec::new() };
    let porosity = conditions.get(Condition::Porosity)?;
    let core = Core {
        length: reader.size(Condition::Length)?,
        diameter: reader.size(Condition::Diameter)?,
        porosity,
    };
    let upstream =
        if reservoirs == Reservoirs::Both { reader.reservoir(UPSTREAM)? } else { Reservoir::Infinite };
    let downstream =
        if reservoirs == Reservoirs::Neither { Reservoir::Infinite } else { reader.reservoir(DOWNSTREAM)? };
    let viscosity = conditions.get(Condition::Viscosity)?;
    let compressibility = conditions.get(Condition::Compressibility)?;
    let is_by_volume = [upstream, downstream].iter().any(|side| matches!(side, Reservoir::Volume { .. }));
    let stores_fluid = is_by_volume || (reservoirs != Reservoirs::Neither && porosity.is_some());
    let substance = match brine::molality(conditions)? {
        Some(molality) => Some(Substance::Brine { molality }),
        None => reader.substance(viscosity.is_none(), stores_fluid && compressibility.is_none()),
    };
    if !reader.missing.is_empty() {
        return Err(NotFitted::Missing(reader.missing));
    }
    let temperature = conditions.get(Condition::Temperature)?;
    let value = |measured: Option<Measured>| measured.map(|measured| measured.value);
    Ok(Apparatus {
        core,
        upstream,
        downstream,
        fluid: Fluid { substance, viscosity: value(viscosity), compressibility: value(compressibility) },
        effective_pressure: conditions.effective().ok().flatten(),
        temperature: value(temperature),
        temperature_stderr: temperature
            .map_or(conditions.accuracy.error(Measurand::Temperature).zero, |given| given.stderr),
        thermometer: conditions.accuracy.error(Measurand::Temperature),
        gauges: conditions.accuracy.error(Measurand::Pore),
        flow_meter: conditions.accuracy.error(Measurand::Flow),
        viscosity_stderr: viscosity.unwrap_or_default().stderr,
        compressibility_stderr: compressibility.unwrap_or_default().stderr,
    })
}

/// Gathers all that is missing, so that one message names it.
struct Reader<'a> {
    conditions: &'a Conditions,
    missing: Vec<Message>,
}

impl Reader<'_> {
    fn size(&mut self, condition: Condition) -> Result<Measured, FitError> {
        let size = self.conditions.get(condition)?;
        self.missing.extend(size.is_none().then(|| message!("{}", condition.setting())));
        Ok(size.unwrap_or_default())
    }

    /// A measured storage is preferred to a volume.
    fn reservoir(&mut self, side: Side) -> Result<Reservoir, FitError> {
        let [volume, storage, compliance] = side;
        if let Some(storage) = self.conditions.get(storage)? {
            return Ok(Reservoir::Storage(storage));
        }
        let compliance = self.conditions.get(compliance)?.unwrap_or_default();
        Ok(match self.conditions.get(volume)? {
            Some(volume) if volume.value.is_finite() => Reservoir::Volume { volume, compliance },
            Some(_) => Reservoir::Infinite,
            None => {
                let held = if side == UPSTREAM { "inf if a pump holds it, " } else { "" };
                self.missing.push(message!("{} ({}or {})", volume.setting(), held, storage.setting()));
                Reservoir::Infinite
            }
        })
    }

    fn substance(&mut self, lacks_viscosity: bool, lacks_compressibility: bool) -> Option<Substance> {
        let (viscosity, compressibility) =
            (Condition::Viscosity.setting(), Condition::Compressibility.setting());
        let instead = match (lacks_viscosity, lacks_compressibility) {
            (true, true) => Some(message!("{} and {}", viscosity, compressibility)),
            (true, false) => Some(message!("{}", viscosity)),
            (false, true) => Some(message!("{}", compressibility)),
            (false, false) => None,
        };
        match (self.conditions.fluid.as_deref().map(str::parse::<Substance>), instead) {
            (Some(Ok(substance)), _) => return Some(substance),
            (_, None) => {}
            (Some(Err(unknown)), Some(instead)) => self.missing.push(message!("{} ({})", instead, unknown)),
            (None, Some(instead)) => self.missing.push(message!("{} (or {})", settings::FLUID, instead)),
        }
        None
    }
}

#[cfg(test)]
mod tests;
