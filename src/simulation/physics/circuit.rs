//! The pore circuit: pumps, valves, reservoirs and the core between them.

use super::diffusion::{CELLS, Network, Nodes, Outcome};
use super::fluid::{Local, PoreFluid};
use super::pump::{Pump, Stroke};
use super::swelling::Swelling;
use super::valve::Valve;
use crate::run::plan::Reservoir;

/// An open valve's conductance times the viscosity, in m3: that of 15 cm of half-millimetre tubing.
const VALVE: f64 = 1e-14;
/// How full the pumps start with a liquid. The one delivers and the other receives.
const LIQUID_FILL: [f64; 2] = [0.7, 0.2];
/// A gas pump is vented below this gauge pressure.
const VENTED: f64 = 5e4;
/// An outlet with no pump behind it opens to a vessel this large, in m3/Pa, which is the room.
const ROOM_STORAGE: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct CircuitDesign {
    pub fluid: PoreFluid,
    pub length: f64,
    pub area: f64,
    pub porosity: f64,
    /// Klinkenberg's b, in pascal.
    pub slip: f64,
    pub reservoirs: [Reservoir; 2],
    pub capacities: [Option<f64>; 2],
    pub has_back_pressure: bool,
    /// Inlet, bypass and outlet.
    pub valves: [Valve; 3],
    /// The pore pressures at which a gas pump is charged afresh.
    pub working_pressures: Vec<f64>,
}

/// What the rest of the autoclave does to the circuit during a step.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings {
    pub permeability: f64,
    pub temperature: f64,
    pub warming: f64,
    pub confining: f64,
    /// The pore volume that the core has lost in this step, in m3.
    pub squeezed: f64,
    pub swelling: Swelling,
    /// Of a hole in the jacket, in m3/(Pa s).
    pub leak: f64,
}

#[derive(Clone, Debug)]
pub struct Circuit {
    /// The pore pump and the back-pressure pump.
    pub pumps: [Pump; 2],
    /// Inlet, bypass and outlet.
    pub valves: [Valve; 3],
    design: CircuitDesign,
    pressure: Nodes<f64>,
    reservoir_fluid: [Local; 2],
    cell_fluid: [Local; CELLS],
    /// The fluid that each cell's swelling has taken in, counted for the whole core as [`Swelling`] does.
    swollen: [f64; CELLS],
    charged_at: f64,
}

impl Circuit {
    pub fn new(design: CircuitDesign, temperature: f64) -> Self {
        let local = design.fluid.at(0.0, temperature);
        let fill = if design.fluid.is_gas() { [0.5; 2] } else { LIQUID_FILL };
        Self {
            pumps: [0, 1].map(|side| Pump::new(design.capacities[side], fill[side], local)),
            valves: design.valves,
            design,
            pressure: Nodes::default(),
            reservoir_fluid: [local; 2],
            cell_fluid: [local; CELLS],
            swollen: [0.0; CELLS],
            charged_at: 0.0,
        }
    }

    /// Fills everything but the back-pressure pump to one pressure.
    pub fn restore(&mut self, pressure: f64, temperature: f64) {
        let local = self.design.fluid.at(pressure, temperature);
        self.pressure = Nodes { pumps: [pressure, 0.0], reservoirs: [pressure; 2], cells: [pressure; CELLS] };
        (self.pumps[0].pressure, self.pumps[0].local) = (pressure, local);
        (self.reservoir_fluid, self.cell_fluid) = ([local; 2], [local; CELLS]);
        self.swollen = [0.0; CELLS];
    }

    /// Exchanges the fluid everywhere, at the pressures that there are.
    pub fn fill(&mut self, fluid: PoreFluid, temperature: f64) {
        self.design.fluid = fluid;
        self.reservoir_fluid = self.pressure.reservoirs.map(|pressure| fluid.at(pressure, temperature));
        self.cell_fluid = self.pressure.cells.map(|pressure| fluid.at(pressure, temperature));
        self.pumps.iter_mut().for_each(|pump| pump.local = fluid.at(pump.pressure, temperature));
    }

    pub fn expect(&mut self, working_pressures: Vec<f64>) {
        self.design.working_pressures = working_pressures;
    }

    pub fn fluid(&self) -> &PoreFluid {
        &self.design.fluid
    }

    pub fn upstream(&self) -> f64 {
        self.pressure.reservoirs[0]
    }

    pub fn downstream(&self) -> f64 {
        self.pressure.reservoirs[1]
    }

    /// The pore pressure that the core's properties follow.
    pub fn working_pressure(&self) -> f64 {
        let [.., outlet] = self.valves;
        if outlet.is_shut() { self.upstream() } else { 0.5 * (self.upstream() + self.downstream()) }
    }

    pub fn has_moving_valve(&self) -> bool {
        self.valves.iter().any(Valve::is_moving)
    }

    /// Returns how fast the pressures are changing, in Pa/s.
    pub fn step(&mut self, seconds: f64, outside: &Surroundings) -> f64 {
        self.valves.iter_mut().for_each(|valve| valve.step(seconds));
        let outcome = self.solve(seconds, outside);
        for (i, swollen) in self.swollen.iter_mut().enumerate() {
            let (volume, compliance) = outside.swelling.at(self.pressure.cells[i]);
            *swollen = volume + compliance * (outcome.pressure.cells[i] - self.pressure.cells[i]);
        }
        let (fluid, temperature) = (self.design.fluid, outside.temperature);
        let mut largest_change = 0.0_f64;
        let mut accept = |old: &mut f64, new: f64| {
            let new = new.max(fluid.lowest_pressure());
            largest_change = largest_change.max((new - std::mem::replace(old, new)).abs());
            new
        };
        for side in 0..2 {
            let pressure = accept(&mut self.pressure.pumps[side], outcome.pressure.pumps[side]);
            self.pumps[side].end_step(
                seconds,
                pressure,
                outcome.delivered[side] * seconds,
                &fluid,
                temperature,
            );
            let pressure = accept(&mut self.pressure.reservoirs[side], outcome.pressure.reservoirs[side]);
            fluid.refresh(&mut self.reservoir_fluid[side], pressure, temperature);
        }
        for (i, local) in self.cell_fluid.iter_mut().enumerate() {
            fluid.refresh(local, accept(&mut self.pressure.cells[i], outcome.pressure.cells[i]), temperature);
        }
        if self.has_gas_supply(outside) {
            self.tend_gas();
        }
        largest_change / seconds
    }

    /// Nobody would let a torn jacket's gas out through the vent unnoticed.
    fn has_gas_supply(&self, outside: &Surroundings) -> bool {
        self.design.fluid.is_gas() && outside.leak == 0.0
    }

    /// No syringe holds the gas to reach a working pressure from the atmosphere's, so it is fed from a bottle:
    /// on the way, on arrival and between the differences of a steady flow, but never while that is metered.
    /// Near the atmosphere's pressure the vent stands open for what still seeps from the core.
    fn tend_gas(&mut self) {
        let (pressure, [.., outlet]) = (self.pumps[0].pressure, self.valves);
        let is_near = |working: &&f64| (pressure - **working).abs() < 0.01 * **working;
        let arrival = self.design.working_pressures.iter().find(is_near).filter(|&&at| at != self.charged_at);
        if let Some(&working) = arrival.filter(|_| outlet.is_shut()) {
            self.charged_at = working;
            self.pumps[0].recharge();
        }
        for pump in &mut self.pumps {
            let is_due = if outlet.is_shut() { pump.needs_gas() } else { pump.is_ramping() };
            if is_due || outlet.is_moving() || pump.pressure < VENTED {
                pump.recharge();
            }
        }
    }

    /// Solves with the pumps regulating, and again at full flow for each that cannot keep up.
    fn solve(&mut self, seconds: f64, outside: &Surroundings) -> Outcome {
        let is_supplied = self.has_gas_supply(outside);
        let mut strokes = self.pumps.each_mut().map(|pump| pump.begin_step(seconds, is_supplied));
        let mut network = self.network(seconds, outside);
        loop {
            for (side, Stroke { flow, gain, demand, .. }) in strokes.into_iter().enumerate() {
                let density = self.pumps[side].local.density;
                (network.inflow.pumps[side], network.regulators[side]) =
                    (density * flow, (density * gain, demand));
            }
            let outcome = network.step(&self.pressure, seconds);
            let saturated = [0, 1].map(|side| {
                strokes[side].saturated(outcome.regulated[side] / self.pumps[side].local.density)
            });
            if saturated.iter().all(Option::is_none) {
                return outcome;
            }
            strokes = [0, 1].map(|side| saturated[side].unwrap_or(strokes[side]));
        }
    }

    fn network(&self, seconds: f64, outside: &Surroundings) -> Network {
        let (design, [inlet, bypass, outlet]) = (&self.design, self.valves);
        let mobility = |local: &Local| local.density / local.viscosity;
        let expansion = |local: &Local, volume: f64| {
            local.density * volume * local.expansivity * outside.warming / seconds
        };
        let mut network = Network::default();
        for (side, valve) in [inlet, outlet].iter().enumerate() {
            let (pump, local, reservoir) =
                (&self.pumps[side], &self.reservoir_fluid[side], design.reservoirs[side]);
            let storage = if side == 0 || design.has_back_pressure { pump.storage() } else { ROOM_STORAGE };
            network.storage.pumps[side] = pump.local.density * storage;
            network.storage.reservoirs[side] =
                local.density * (local.compressibility * reservoir.volume + reservoir.compliance);
            network.inflow.reservoirs[side] = expansion(local, reservoir.volume);
            network.valves[side] = VALVE * valve.opening() * 0.5 * (mobility(local) + mobility(&pump.local));
        }
        let [up, down] = &self.reservoir_fluid;
        network.bypass = VALVE * bypass.opening() * 0.5 * (mobility(up) + mobility(down));
        network.leak = (outside.leak * up.density, outside.confining);

        let width = design.length / CELLS as f64;
        let (pores, conductance) =
            (design.porosity * design.area * width, outside.permeability * design.area / width);
        let slipping = |local: &Local, pressure: f64| {
            mobility(local) * (1.0 + design.slip / design.fluid.absolute(pressure))
        };
        let mut left = slipping(up, self.upstream());
        for (i, local) in self.cell_fluid.iter().enumerate() {
            let (swollen, compliance) = outside.swelling.at(self.pressure.cells[i]);
            let squeezed = outside.squeezed + self.swollen[i] - swollen;
            network.storage.cells[i] =
                local.density * local.compressibility * pores + local.density * compliance / CELLS as f64;
            network.inflow.cells[i] =
                expansion(local, pores) + local.density * squeezed / CELLS as f64 / seconds;
            let here = slipping(local, self.pressure.cells[i]);
            network.faces[i] = conductance * 0.5 * (std::mem::replace(&mut left, here) + here);
        }
        // The end faces are half a cell from their centres.
        network.faces[0] *= 2.0;
        network.faces[CELLS] = conductance * (left + slipping(down, self.downstream()));
        network
    }
}
