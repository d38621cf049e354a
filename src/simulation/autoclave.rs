//! The whole simulated vessel. It moves on only when asked, and only as finely as what is going on demands.

use rocklab_drivers::emulator::{Output, PumpState};

use super::audit::{Audit, Auditor, FaultRecord, Moment};
use super::faults::{Effect, Schedule};
use super::physics::{
    Circuit, CircuitDesign, Cracks, Load, LoadDesign, Oven, PoreFluid, PoreWater, Rock, Servo, Surroundings,
    Swelling, Valve,
};
use super::truth::Truth;
use crate::input::config::Fault;
use crate::run::plan::{Apparatus, Axis, Cell, Fluid, PerAxis, Plan, Reservoir, face_area};
use crate::run::record::Reading;
use crate::run::rig::roles::{Drive, Gearing, SensorRole, SourceRole, ValveRole};
use crate::run::rig::{RigSpec, evaluate};

const INTENSIFIER_FRICTION: f64 = 0.01;
const RAM_FRICTION: f64 = 0.003;
/// Stands in for a side whose reservoir the rig does not describe.
const TUBING: Reservoir = Reservoir { volume: 3e-6, volume_stderr: None, compliance: 0.0 };

/// A hole in the jacket grows to this conductance, in m3/(Pa s), in this many seconds: past what a pump can take.
const LEAK: f64 = 5e-13;
const LEAK_GROWTH: f64 = 30.0;
/// A runaway ends when the heater is switched off, or at a cut-out this many kelvin above the limit.
const CUT_OUT: f64 = 10.0;

/// Steps start this short, in seconds, when a valve moves, and grow with the time since, up to the longest.
const SHORTEST_STEP: f64 = 0.02;
const LONGEST_STEP: f64 = 2.0;
/// The state stands still while it would change by less than this, which is far below any instrument's noise.
const UNSEEN_PRESSURE: f64 = 30.0;
const UNSEEN_VOLUME: f64 = 1e-13;
const UNSEEN_WARMING: f64 = 1e-4;
const LONGEST_REST: f64 = 10.0;

const COLUMNS: [SensorRole; 5] = [
    SensorRole::Confining,
    SensorRole::Axial,
    SensorRole::Upstream,
    SensorRole::Downstream,
    SensorRole::Temperature,
];

pub struct Autoclave {
    time: f64,
    /// Nothing that a sensor could see happens before this time.
    calm_until: f64,
    /// When a valve last moved, or a fault began or ended.
    switched: f64,
    ran_away: f64,
    /// A runaway that began before this time has been ended.
    power_cut: f64,
    jacket_whole: bool,
    confining: Load,
    press: Load,
    circuit: Circuit,
    oven: Oven,
    relays: u32,
    rock: Rock,
    cracks: Option<Cracks>,
    /// The pore volume that is shut, as a share of the bulk volume.
    pores_lost: f64,
    pore_water: Option<PoreWater>,
    area: f64,
    apparatus: Apparatus,
    temperature_limit: f64,
    /// The plan's pressures, each with the cell that it is for.
    cells: Vec<(PerAxis<f64>, Cell)>,
    faults: Schedule,
    auditor: Auditor,
}

impl Autoclave {
    pub fn new(truth: &Truth, plan: &Plan, rig: &RigSpec, now: f64) -> Result<Self, Fault> {
        let apparatus = rig.apparatus.clone();
        let design = circuit_design(truth, plan, rig)?;
        let lowest_pore = design.working_pressures.iter().copied().fold(f64::INFINITY, f64::min);
        let mut autoclave = Self {
            time: now,
            calm_until: now,
            switched: f64::NEG_INFINITY,
            ran_away: f64::NEG_INFINITY,
            power_cut: f64::NEG_INFINITY,
            jacket_whole: true,
            confining: Load::new(load_design(Axis::Confining, plan, rig)),
            press: Load::new(load_design(Axis::Axial, plan, rig)),
            circuit: Circuit::new(design, apparatus.room_temperature),
            oven: Oven::new(apparatus.room_temperature),
            relays: 0,
            rock: truth.rock(&plan.sample)?,
            cracks: truth.cracks()?,
            pores_lost: 0.0,
            pore_water: truth.pore_water(plan)?,
            area: face_area(plan.sample.diameter),
            apparatus,
            temperature_limit: plan.limits.temperature,
            cells: cells(plan),
            faults: Schedule::new(truth, plan, rig)?,
            auditor: Auditor::new(lowest_pore),
        };
        autoclave.record();
        Ok(autoclave)
    }

    /// The vessel as a dead computer leaves it: pressures trapped, valves at rest, and the heater off.
    pub fn restore(&mut self, reading: &Reading) {
        let trapped = |pressure: Option<f64>| pressure.filter(|p| p.is_finite()).unwrap_or(0.0).max(0.0);
        self.confining.restore(trapped(reading.confining));
        self.press.restore(trapped(reading.axial));
        self.oven.temperature =
            reading.temperature.filter(|t| t.is_finite()).unwrap_or(self.oven.temperature);
        // Noise in the last reading of an empty vessel must not become a pore pressure above the confining one.
        let pore = trapped(reading.pore_up.or(reading.pore_down)).min(self.confining.on_sample());
        self.circuit.restore(pore, self.oven.temperature);
        // The core is taken to have been under this load since the start of the run.
        self.deform(self.time);
        self.calm_until = self.time;
        self.auditor.restart();
        self.record();
    }

    /// Takes note of a plan that has changed.
    pub fn expect(&mut self, plan: &Plan) {
        self.cells = cells(plan);
        self.circuit.expect(working_pressures(plan));
    }

    /// The pores, the reservoirs and the pumps hold this fluid from now on.
    pub fn fill(&mut self, now: f64, fluid: &Fluid) {
        self.wake(now);
        self.circuit.fill(PoreFluid::new(Some(fluid), self.apparatus.atmosphere), self.oven.temperature);
        self.pore_water.iter_mut().for_each(|water| water.fill(now, fluid));
    }

    /// Ends the exchange of one brine for another.
    pub fn equilibrate(&mut self) {
        self.pore_water.iter_mut().for_each(PoreWater::equilibrate);
    }

    /// In S/m; zero for a core that does not conduct through it.
    pub fn brine_conductivity(&self, now: f64) -> f64 {
        let pressure = self.circuit.working_pressure().max(0.0) + self.apparatus.atmosphere;
        self.pore_water.as_ref().map_or(0.0, |water| water.conductivity(now, pressure, self.oven.temperature))
    }

    pub fn faults(&self) -> &Schedule {
        &self.faults
    }

    /// Brings the state up to `now`, unless nobody could tell.
    pub fn advance(&mut self, now: f64) {
        if now > self.calm_until {
            self.catch_up(now);
        }
    }

    pub fn value(&self, sensor: SensorRole) -> f64 {
        match sensor {
            SensorRole::Confining => self.confining.on_sample(),
            SensorRole::Axial => self.press.on_sample(),
            SensorRole::Upstream => self.circuit.upstream(),
            SensorRole::Downstream => self.circuit.downstream(),
            SensorRole::Temperature => self.oven.temperature,
            SensorRole::Length => self.lengthening(),
            SensorRole::AxialStrain => self.strains()[0],
            SensorRole::RadialStrain => self.strains()[1],
        }
    }

    /// The effective pressure that permeability and resistivity answer to.
    pub fn felt_pressure(&self) -> f64 {
        let effective = self.effective_pressure();
        self.cracks.as_ref().map_or(effective, |cracks| cracks.felt(effective))
    }

    fn effective_pressure(&self) -> f64 {
        let pressure = self.pressure();
        self.cell(&pressure).effective_pressure(&pressure)
    }

    pub fn pump(&self, source: SourceRole) -> PumpState {
        match source {
            SourceRole::Confining => self.confining.pump(),
            SourceRole::Axial => self.press.pump(),
            SourceRole::Pore => self.circuit.pumps[0].state(),
            SourceRole::BackPressure => self.circuit.pumps[1].state(),
        }
    }

    pub fn valve(&self, role: ValveRole) -> &Valve {
        &self.circuit.valves[role as usize]
    }

    /// Bit `i` is set while relay `i` is energised.
    pub fn relays(&self) -> u32 {
        self.relays
    }

    pub fn command(&mut self, now: f64, source: SourceRole, output: Output) {
        self.wake(now);
        let present = self.pump(source).pressure;
        self.servo(source).command(output, present);
    }

    pub fn switch_valve(&mut self, now: f64, role: ValveRole, open: bool) {
        if self.valve(role).commanded_open != open {
            self.wake(now);
            self.circuit.valves[role as usize].commanded_open = open;
            self.switched = self.time;
        }
    }

    pub fn switch_relay(&mut self, now: f64, index: usize, energised: bool) {
        let bit = u32::try_from(index).ok().and_then(|index| 1_u32.checked_shl(index)).unwrap_or(0);
        if !self.faults.is_active(now, &Effect::RelaysStuck) {
            self.relays = if energised { self.relays | bit } else { self.relays & !bit };
        }
    }

    pub fn heat(&mut self, now: f64, set_point: Option<f64>) {
        if set_point.is_none() || set_point != self.oven.set_point {
            self.wake(now);
        }
        self.oven.set_point = set_point;
        if set_point.is_none() && self.oven.runaway {
            (self.power_cut, self.oven.runaway) = (self.time, false);
        }
    }

    pub fn observe(&mut self, reading: &Reading) {
        self.advance(reading.time);
        let is_faulty = COLUMNS.map(|sensor| {
            let effects = [Effect::Stuck(sensor), Effect::Railed(sensor)];
            let times = [reading.time, reading.time - LONGEST_STEP];
            effects.iter().any(|effect| times.iter().any(|&time| self.faults.is_active(time, effect)))
        });
        self.auditor.observe(reading, is_faulty);
    }

    pub fn audit(&mut self, now: f64, excited: bool) -> Audit {
        self.catch_up(now);
        let faults = self.faults.0.iter().map(|fault| FaultRecord {
            kind: fault.kind,
            role: fault.role,
            began: (fault.from <= now).then_some(fault.from),
        });
        Audit {
            faults: faults.collect(),
            excited,
            brines: self.pore_water.as_ref().map(PoreWater::errors).unwrap_or_default(),
            heater_on: self.oven.is_powered(),
            regulating: PerAxis::from_fn(|axis| self.servo(axis.into()).is_running()),
            ..self.auditor.audit()
        }
    }

    fn servo(&mut self, source: SourceRole) -> &mut Servo {
        match source {
            SourceRole::Confining => &mut self.confining.servo,
            SourceRole::Axial => &mut self.press.servo,
            SourceRole::Pore => &mut self.circuit.pumps[0].servo,
            SourceRole::BackPressure => &mut self.circuit.pumps[1].servo,
        }
    }

    fn pressure(&self) -> PerAxis<f64> {
        let pore = self.circuit.working_pressure();
        PerAxis { confining: self.confining.on_sample(), axial: self.press.on_sample(), pore }
    }

    /// The vessel does not know the stage, so in a plan with both cells that of the nearest point counts.
    fn cell(&self, pressure: &PerAxis<f64>) -> Cell {
        let distance = |point: &PerAxis<f64>| {
            Axis::ALL.iter().map(|&axis| (point[axis] - pressure[axis]).abs()).sum::<f64>()
        };
        let nearest = self.cells.iter().min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0)));
        nearest.map(|(_, cell)| *cell).unwrap_or_default()
    }

    /// Of sample and rig together, since the unloaded start.
    fn lengthening(&self) -> f64 {
        let pressure = self.pressure();
        let give = evaluate(&self.apparatus.axial_compliance, pressure.axial * self.area)
            + evaluate(&self.apparatus.confining_compliance, pressure.confining);
        self.rock.length_at(self.cell(&pressure), &pressure, self.crack_strain()) - self.rock.length - give
    }

    /// As gauges on the core read them.
    fn strains(&self) -> [f64; 2] {
        let pressure = self.pressure();
        self.rock
            .strains(self.cell(&pressure), &pressure, self.crack_strain())
            .map(|strain| -(-strain).exp_m1())
    }

    fn crack_strain(&self) -> f64 {
        self.cracks.as_ref().map_or(0.0, Cracks::strain)
    }

    /// Gives the pore volume that this has shut.
    fn deform(&mut self, seconds: f64) -> f64 {
        if self.cracks.is_none() && self.rock.grain_modulus.is_none() {
            return 0.0;
        }
        let effective = self.effective_pressure();
        self.cracks.iter_mut().for_each(|cracks| cracks.step(seconds, effective));
        let lost = self.rock.pores_lost(effective, self.crack_strain());
        (lost - std::mem::replace(&mut self.pores_lost, lost)) * self.area * self.rock.length
    }

    fn swelling(&self) -> Swelling {
        let Some(compliance) = self.rock.pore_compliance(self.effective_pressure()) else {
            return Swelling::default();
        };
        let bulk = self.area * self.rock.length;
        Swelling {
            reference: self.circuit.working_pressure(),
            elastic: bulk * compliance,
            cracks: self.cracks.as_ref().and_then(|cracks| cracks.open(bulk)),
        }
    }

    /// Before a command: the past runs its course under the old one.
    fn wake(&mut self, now: f64) {
        self.catch_up(now);
        self.calm_until = self.time;
    }

    fn catch_up(&mut self, now: f64) {
        while now - self.time > 1e-6 {
            let finest = (0.3 * (self.time - self.switched)).clamp(SHORTEST_STEP, LONGEST_STEP);
            let change = self.faults.next_change(self.time);
            let end = (self.time + finest).max(self.calm_until).min(change).min(now);
            let rest = self.step(end - self.time);
            self.time = end;
            let is_switching = self.circuit.has_moving_valve() || end == change;
            if is_switching {
                self.switched = end;
            }
            self.calm_until = if is_switching { end } else { (end + rest).min(change) };
            self.record();
        }
    }

    /// Returns for how long the state may now be left alone.
    fn step(&mut self, seconds: f64) -> f64 {
        let leak = self.apply_faults();
        let warming = self.oven.step(seconds);
        let loading = self.confining.step(seconds).max(self.press.step(seconds));
        let outside = Surroundings {
            squeezed: self.deform(seconds),
            swelling: self.swelling(),
            permeability: self.rock.permeability_at(self.felt_pressure()),
            temperature: self.oven.temperature,
            warming,
            confining: self.confining.on_sample(),
            leak,
        };
        let pace = self.circuit.step(seconds, &outside).max(loading);
        let flow = self.circuit.pumps.iter().map(|pump| pump.state().flow.abs()).fold(0.0, f64::max);
        (UNSEEN_PRESSURE / pace)
            .min(UNSEEN_VOLUME / flow)
            .min(UNSEEN_WARMING * seconds / warming.abs())
            .min(LONGEST_REST)
    }

    /// Returns the conductance of the hole in the jacket.
    fn apply_faults(&mut self) -> f64 {
        if self.faults.0.is_empty() {
            return 0.0;
        }
        let now = self.time;
        for source in SourceRole::ALL {
            self.servo(source).stalled = self.faults.is_active(now, &Effect::Stall(source));
        }
        for (role, valve) in ValveRole::ALL.into_iter().zip(&mut self.circuit.valves) {
            valve.stuck = self.faults.is_active(now, &Effect::ValveStuck(role));
        }
        if self.oven.temperature > self.temperature_limit + CUT_OUT {
            self.power_cut = now;
        }
        self.oven.runaway =
            self.faults.since(now, &Effect::Runaway).is_some_and(|since| since > self.power_cut);
        let Some(since) = self.faults.since(now, &Effect::JacketLeak) else { return 0.0 };
        self.jacket_whole = false;
        LEAK * ((now - since + SHORTEST_STEP) / LEAK_GROWTH).min(1.0)
    }

    fn record(&mut self) {
        if self.oven.runaway {
            self.ran_away = self.time;
        }
        let Self { time, jacket_whole, switched, ran_away, .. } = *self;
        let values = COLUMNS.map(|sensor| self.value(sensor));
        self.auditor.record(Moment { time, values, jacket_whole, switched, ran_away });
        let (lowest, temperature) =
            (self.circuit.upstream().min(self.circuit.downstream()), self.oven.temperature);
        if temperature > 373.0 && self.circuit.fluid().boils(lowest, temperature) {
            self.auditor.note_boiling();
        }
    }
}

fn cells(plan: &Plan) -> Vec<(PerAxis<f64>, Cell)> {
    let mut cells: Vec<_> = plan.points.iter().map(|point| (point.pressure, point.cell)).collect();
    if cells.windows(2).all(|pair| pair[0].1 == pair[1].1) {
        cells.truncate(1);
    }
    cells
}

fn working_pressures(plan: &Plan) -> Vec<f64> {
    let mut pressures =
        Vec::from_iter(plan.points.iter().map(|point| point.pressure.pore).filter(|&p| p > 0.0));
    pressures.sort_by(f64::total_cmp);
    pressures.dedup();
    pressures
}

fn load_design(axis: Axis, plan: &Plan, rig: &RigSpec) -> LoadDesign {
    let Some(source) = rig.roles.sources.get(&axis.into()) else {
        return LoadDesign { ratio: 1.0, friction: 0.0, full_scale: 1.0, capacity: None };
    };
    let friction = match (&source.drive, source.gearing) {
        // The operator watches the vessel's gauge.
        (Drive::Manual, _) => 0.0,
        (_, Gearing::DIRECT) => 0.0,
        (_, Gearing::Ratio(_)) => INTENSIFIER_FRICTION,
        (_, Gearing::Force(_)) => RAM_FRICTION,
    };
    let largest = rig.largest_sample();
    let full_scale = rig.limits(&largest).pressure[axis] / source.gearing.on(face_area(largest.diameter));
    LoadDesign {
        ratio: source.gearing.on(face_area(plan.sample.diameter)),
        friction,
        full_scale,
        capacity: source.capacity,
    }
}

fn circuit_design(truth: &Truth, plan: &Plan, rig: &RigSpec) -> Result<CircuitDesign, Fault> {
    let (roles, apparatus) = (&rig.roles, rig.apparatus.clone());
    // The rig file states the longest travel.
    let travel = rig.supervision(&plan.sample).valve_travel / 4.0;
    let is_open =
        |role| if roles.valves.contains_key(&role) { role.rests_open() } else { role == ValveRole::Inlet };
    Ok(CircuitDesign {
        fluid: PoreFluid::new(plan.fluid.as_ref(), apparatus.atmosphere),
        length: plan.sample.length,
        area: face_area(plan.sample.diameter),
        porosity: truth.porosity(&plan.sample)?,
        slip: truth.slip()?,
        reservoirs: [("upstream", apparatus.upstream), ("downstream", apparatus.downstream)]
            .map(|(side, stated)| truth.imperfections().of_reservoir(side, stated.unwrap_or(TUBING))),
        capacities: [SourceRole::Pore, SourceRole::BackPressure]
            .map(|role| roles.sources.get(&role)?.capacity),
        has_back_pressure: roles.sources.contains_key(&SourceRole::BackPressure),
        valves: ValveRole::ALL.map(|role| Valve::resting(is_open(role), travel)),
        working_pressures: working_pressures(plan),
    })
}
