//! Puts the local, the remote and the base station on one timeline, and says where each channel's coefficients go.

use num_complex::Complex64;
use rocklab_numerics::curve::rounded;
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::{Options, Session};
use crate::series::timeline::{Timeline, length};
use crate::series::{Calibration, Channel, Recording, SeriesWarning, Trace, clock, to_north_and_east};
use crate::settings::{AZIMUTH, BASE_RESPONSE, CLOCK_OFFSET, DIPOLE, RESPONSE, START_TIME};

/// A horizontal field takes four slots from these on: x, y, and both again times the logarithm of frequency.
///
/// The second two let a regression find the slope of a transfer function inside a band.
pub(super) const LOCAL: usize = 0;
pub(super) const REMOTE: usize = 4;
pub(super) const BASE: usize = 8;
pub(super) const REMOTE_ELECTRIC: usize = 12;
/// The slots of the local Ex, Ey and Bz.
pub(super) const OUTPUTS: [usize; 3] = [16, 17, 18];
pub(super) const SLOTS: usize = 19;

/// Another station gets a note if it covers less than this share of the record.
const FULL_COVER: f64 = 0.9;

/// One coefficient of a bin, and the lane that it is made from.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub index: usize,
    pub lane: usize,
    is_electric: bool,
}

impl Slot {
    /// The gain at a frequency, which is given over the band's own.
    pub fn shaping(&self, ratio: f64) -> f64 {
        // Over a half-space this leaves the same impedance all through the band.
        let flattening = if self.is_electric { ratio.sqrt().recip() } else { 1.0 };
        let is_slope = self.index < OUTPUTS[0] && self.index % 4 >= 2;
        if is_slope { flattening * ratio.ln() } else { flattening }
    }

    /// Whether its calibration cancels.
    pub fn is_only_a_reference(&self) -> bool {
        [REMOTE, REMOTE_ELECTRIC].iter().any(|first| (*first..first + 4).contains(&self.index))
    }
}

/// What a station that is not the local one is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partner {
    /// Its field is the reference.
    Remote,
    /// The local field is held against its field.
    Base,
}

impl Partner {
    /// `remote` or `base`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Remote => "remote",
            Self::Base => "base",
        }
    }
}

/// All channels that are processed together.
pub(super) struct Stations<'a> {
    pub timeline: Timeline<'a>,
    pub slots: Vec<Slot>,
    /// For each lane.
    names: Vec<String>,
    /// The first slot of each magnetic field, and what turns it to north and east.
    turns: Vec<(usize, [[f64; 2]; 2])>,
    /// What turns the rows of the two electric lines to north and east.
    pub electric_turn: [[f64; 2]; 2],
    /// How many seconds each other station's clock was ahead.
    pub clock_offsets: Vec<(Partner, f64)>,
    pub warnings: Vec<Warning>,
}

impl<'a> Stations<'a> {
    pub fn new(session: &'a Session, options: &Options) -> Result<Self, FitError> {
        let local = &session.local;
        let magnetic = horizontal_field(local, "station")?;
        if let Some(trace) = local.traces.iter().find(|it| matches!(it.calibration, Calibration::Unknown(_)))
        {
            return Err(uncalibrated(trace, RESPONSE));
        }
        let azimuth =
            |channel: Channel| local.trace(channel).map_or(channel.usual_azimuth(), |it| it.azimuth);
        let mut stations = Self {
            timeline: Timeline::of(local)?,
            slots: Vec::new(),
            names: local.traces.iter().map(|trace| trace.channel.to_string()).collect(),
            turns: vec![(LOCAL, turn(magnetic.map(|trace| trace.azimuth), "the station's Bx and By")?)],
            electric_turn: turn([Channel::Ex, Channel::Ey].map(azimuth), "Ex and Ey")?,
            clock_offsets: Vec::new(),
            warnings: Vec::new(),
        };
        for (lane, trace) in local.traces.iter().enumerate() {
            let indices: &[usize] = match trace.channel {
                Channel::Bx => &[LOCAL, LOCAL + 2],
                Channel::By => &[LOCAL + 1, LOCAL + 3],
                Channel::Ex => &OUTPUTS[0..1],
                Channel::Ey => &OUTPUTS[1..2],
                Channel::Bz => &OUTPUTS[2..3],
            };
            let is_electric = trace.channel.is_electric();
            stations.slots.extend(indices.iter().map(|&index| Slot { index, lane, is_electric }));
        }
        for (partner, other) in [(Partner::Base, &session.base), (Partner::Remote, &session.remote)] {
            if let Some(other) = other {
                stations.add_partner(partner, other, local, options)?;
            }
        }
        let clipped = stations.timeline.cut_clipping(|lane| stations.names[lane].clone())?;
        stations.warnings.extend(clipped);
        stations.refuse_dead_inputs()?;
        Ok(stations)
    }

    /// Such as `Bx` or `the remote's Bx`.
    pub fn name(&self, lane: usize) -> String {
        self.names[lane].clone()
    }

    /// The lane from which a slot is made, if there is one.
    pub fn lane_of(&self, slot: usize) -> Option<usize> {
        self.slots.iter().find(|own| own.index == slot).map(|own| own.lane)
    }

    pub fn has(&self, slot: usize) -> bool {
        self.lane_of(slot).is_some()
    }

    pub fn turn_to_north(&self, bin: &mut [Complex64; SLOTS]) {
        for (first, turn) in &self.turns {
            for pair in bin[*first..first + 4].as_chunks_mut::<2>().0 {
                *pair = turn.map(|row| row[0] * pair[0] + row[1] * pair[1]);
            }
        }
    }

    fn add_partner(
        &mut self,
        partner: Partner,
        other: &'a Recording,
        local: &Recording,
        options: &Options,
    ) -> Result<(), FitError> {
        let name = partner.name();
        let magnetic = horizontal_field(other, name)?;
        if !other.has_rate(local.rate) {
            let (own, theirs) = (local.rate, other.rate);
            let cause = message!("the {name} is sampled at {theirs} Hz and the station at {own} Hz");
            return Err(FitError(cause.with_cure("give recordings of one rate")));
        }
        if other.is_dated != local.is_dated {
            let undated = if local.is_dated { name } else { "station" };
            let cause = message!("the {undated}'s files have no dates, so the stations cannot be aligned");
            return Err(FitError(
                cause.with_cure(message!("give its first sample's time with {START_TIME}")),
            ));
        }
        let offset = self.clock_offset(partner, magnetic, options)?;
        self.clock_offsets.push((partner, offset));
        let shared = self.timeline.shared_with(&self.timeline.lane(magnetic[0], offset));
        let [own_length, shared_length] =
            [&self.timeline.stretches, &shared].map(|ranges| ranges.iter().map(length).sum::<usize>() as f64);
        if shared.is_empty() {
            let apart = (other.span().0 - local.span().0) / 3600.0;
            let order = if apart < 0.0 { "earlier" } else { "later" };
            let hours = rounded(apart.abs());
            let cause =
                message!("the {name} and the station have no time in common: it starts {hours} h {order}");
            return Err(FitError(cause.with_cure(message!("check the files, or give {CLOCK_OFFSET}"))));
        }
        if shared_length < FULL_COVER * own_length {
            let share = rounded(100.0 * shared_length / own_length);
            let said = message!(
                "the {name} covers only {share} % of the record, and only that part is used with it"
            );
            self.warnings.push(SeriesWarning::PartlyCovered.says(said));
        }
        if partner == Partner::Base {
            if let Some(trace) = magnetic.iter().find(|it| matches!(it.calibration, Calibration::Unknown(_)))
            {
                return Err(FitError(uncalibrated(trace, BASE_RESPONSE).0.within("the base")));
            }
            self.turns.push((BASE, turn(magnetic.map(|trace| trace.azimuth), "the base's Bx and By")?));
            self.add_field(BASE, name, magnetic, offset);
            return Ok(());
        }
        self.timeline.stretches = shared;
        self.add_field(REMOTE, name, magnetic, offset);
        if let Some(electric) = other.trace(Channel::Ex).zip(other.trace(Channel::Ey)) {
            self.add_field(REMOTE_ELECTRIC, name, electric.into(), offset);
        }
        Ok(())
    }

    fn clock_offset(
        &mut self,
        partner: Partner,
        other: [&Trace; 2],
        options: &Options,
    ) -> Result<f64, FitError> {
        if let Some(given) = options.clock_offset {
            return Ok(given);
        }
        let lane = |slot| self.lane_of(slot).map(|lane| &self.timeline.lanes[lane]);
        let Some(local) = lane(LOCAL).zip(lane(LOCAL + 1)) else { return Ok(0.0) };
        let offset = clock::find_offset(&self.timeline, local.into(), other)?.unwrap_or(0.0);
        if offset == 0.0 {
            return Ok(0.0);
        }
        let (name, direction) = (partner.name(), if offset > 0.0 { "ahead of" } else { "behind" });
        let seconds = (offset.abs() * self.timeline.rate * 100.0).round() / 100.0 / self.timeline.rate;
        let found = message!("the {name}'s clock is {} s {direction} the station's", seconds as f32);
        // The field reaches a sensor in a borehole late, and that delay is what is being measured.
        let is_corrected =
            partner == Partner::Remote || options.borehole.is_none_or(|hole| !hole.may_delay(offset));
        if is_corrected {
            let cure = message!("{} keeps the times as recorded", CLOCK_OFFSET.with("0s"));
            let said = message!("{found}, which was corrected").with_cure(cure);
            self.warnings.push(SeriesWarning::ClockOffset.says(said));
        }
        Ok(if is_corrected { offset } else { 0.0 })
    }

    fn add_field(&mut self, first: usize, station: &str, traces: [&'a Trace; 2], offset: f64) {
        for (axis, trace) in traces.into_iter().enumerate() {
            let (lane, is_electric) = (self.timeline.lanes.len(), trace.channel.is_electric());
            self.timeline.lanes.push(self.timeline.lane(trace, offset));
            self.names.push(format!("the {station}'s {}", trace.channel));
            self.slots.extend([first + axis, first + axis + 2].map(|index| Slot {
                index,
                lane,
                is_electric,
            }));
        }
    }

    fn refuse_dead_inputs(&self) -> Result<(), FitError> {
        let inputs = self.slots.iter().filter(|slot| slot.index < REMOTE_ELECTRIC);
        match inputs.map(|slot| slot.lane).find(|lane| self.timeline.lanes[*lane].is_constant) {
            Some(lane) => Err(FitError(message!(
                "{} is dead: it never changes, and no transfer function can be found without it",
                self.names[lane]
            ))),
            None => Ok(()),
        }
    }
}

fn horizontal_field<'a>(recording: &'a Recording, station: &str) -> Result<[&'a Trace; 2], FitError> {
    recording.trace(Channel::Bx).zip(recording.trace(Channel::By)).map(Into::into).ok_or_else(|| {
        let present =
            Vec::from_iter(recording.traces.iter().map(|trace| trace.channel.to_string())).join(", ");
        let cause = message!("the {station} needs Bx and By, but has only {present}");
        FitError(cause.with_cure("give the files of all its channels"))
    })
}

fn turn(azimuths: [f64; 2], sensors: &str) -> Result<[[f64; 2]; 2], FitError> {
    to_north_and_east(azimuths).ok_or_else(|| {
        let [x, y] = azimuths.map(|azimuth| azimuth.to_degrees().round());
        let cause = message!("{sensors} point to {x} and {y} degrees, which is too nearly one line");
        FitError(cause.with_cure(message!("give their directions with {AZIMUTH}")))
    })
}

fn uncalibrated(trace: &Trace, setting: rocklab_numerics::message::Setting) -> FitError {
    let cure =
        message!("give its response with {}", setting.with(format_args!("{}=FILE", trace.channel.name())));
    let is_a_voltage = matches!(trace.calibration, Calibration::Unknown(unit) if unit.ends_with('V'));
    let cure = match trace.channel.is_electric() && is_a_voltage {
        true => {
            message!("give its length as in {}", DIPOLE.with(format_args!("{}=50m", trace.channel.name())))
        }
        false => cure,
    };
    FitError(message!("{} has no calibration", trace.channel).with_cure(cure))
}
