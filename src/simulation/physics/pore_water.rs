//! The conductivity of the brine in the pores, which takes its time to become that of the brine outside.

use rocklab_analysis::fluids::brine::{ConductivityLaw, Electrolyte};

use crate::run::plan::{Fluid, Plan};
use crate::simulation::imperfections::{BrineError, Imperfections};

/// A core that has just been mounted conducts as if its brine were this much weaker.
const FIRST_SHARE: f64 = 0.5;

#[derive(Clone, Debug)]
pub struct PoreWater {
    law: ConductivityLaw,
    /// The seconds in which all but 1/e of the old brine is gone.
    equilibration: f64,
    imperfections: Imperfections,
    /// The last is the one outside.
    brines: Vec<Brine>,
    since: f64,
    /// Of the plan.
    hottest: f64,
    /// Of each brine so far.
    errors: Vec<BrineError>,
}

#[derive(Clone, Debug)]
struct Brine {
    fluid: Fluid,
    error: BrineError,
    /// Of the mixture, at the last exchange.
    share: f64,
}

impl PoreWater {
    pub fn new(plan: &Plan, equilibration: f64, imperfections: Imperfections) -> Self {
        let salinities = plan.points.iter().filter_map(|point| plan.fluid_at(point)?.salinity);
        let hottest = plan.points.iter().filter_map(|point| point.temperature).fold(0.0, f64::max);
        let law = ConductivityLaw::reaching(salinities.fold(0.0, f64::max), hottest);
        let brines = Vec::from_iter(plan.fluid.clone().map(|fluid| Brine {
            error: imperfections.of_brine(&fluid, hottest),
            fluid,
            share: FIRST_SHARE,
        }));
        let errors = brines.iter().map(|brine| brine.error).collect();
        Self { law, equilibration, imperfections, brines, since: 0.0, hottest, errors }
    }

    /// Of each brine so far; none where all is exact.
    pub fn errors(&self) -> Vec<BrineError> {
        if self.imperfections.are_on() { self.errors.clone() } else { Vec::new() }
    }

    pub fn fill(&mut self, now: f64, fluid: &Fluid) {
        let shares = Vec::from_iter(self.shares(now));
        self.brines.iter_mut().zip(shares).for_each(|(brine, share)| brine.share = share);
        self.brines.retain(|brine| brine.share > 1e-9);
        let error = self.imperfections.of_brine(fluid, self.hottest);
        self.brines.push(Brine { fluid: fluid.clone(), error, share: 0.0 });
        self.errors.push(error);
        self.since = now;
    }

    /// As if the brine outside had always been there.
    pub fn equilibrate(&mut self) {
        self.since = f64::NEG_INFINITY;
    }

    /// In S/m, at an absolute pressure.
    pub fn conductivity(&self, now: f64, pressure: f64, temperature: f64) -> f64 {
        let of = |Brine { fluid, error, .. }: &Brine| {
            let electrolyte = match (fluid.resistivity, fluid.temperature, fluid.salinity) {
                (Some(resistivity), Some(temperature), _) => {
                    Electrolyte::Read { conductivity: resistivity.recip().into(), temperature }
                }
                (Some(resistivity), None, _) => return resistivity.recip(),
                (None, _, Some(molality)) => Electrolyte::Mixed(molality.into()),
                (None, _, None) => return 0.0,
            };
            let found = electrolyte.conductivity(self.law, pressure, temperature);
            let value = found.map_or_else(
                |_| self.law.conductivity(electrolyte.molality(), temperature),
                |found| found.value,
            );
            value * error.at(temperature)
        };
        let present = self.brines.iter().zip(self.shares(now)).filter(|(_, share)| *share > 1e-9);
        present.map(|(brine, share)| share * of(brine)).sum()
    }

    fn shares(&self, now: f64) -> impl Iterator<Item = f64> {
        let left = if self.equilibration > 0.0 {
            (-(now - self.since).max(0.0) / self.equilibration).exp()
        } else {
            0.0
        };
        let outside = self.brines.len().saturating_sub(1);
        self.brines
            .iter()
            .enumerate()
            .map(move |(place, brine)| brine.share * left + if place == outside { 1.0 - left } else { 0.0 })
    }
}
