//! What decisions mean for each kind of measurement. Options and the cells of sheets are both read here.

pub mod constraints;
pub mod rows;
pub mod spectra;

use indexmap::IndexSet;
use rocklab_analysis::compression::{self, Cracks, Eos};
use rocklab_analysis::impedance::circuit::{Circuit, Name};
use rocklab_analysis::impedance::{self, Extra, Extras, Form, Resistivity, Weight};
use rocklab_analysis::permeability::pressure_law::Law;
use rocklab_analysis::permeability::{decay, flow};
use rocklab_analysis::spectrum::Spectrum;
use rocklab_formats::text::{is_no, is_yes, quoted};
use rocklab_formats::units::{self, Dimension};
use rocklab_numerics::least_squares::Constraints;
use rocklab_numerics::message::Message;
use rocklab_numerics::warning::Warning;

use crate::decisions::{Decision, Decisions};
use crate::kind::Kind;
use crate::observation::Sizes;
use crate::quantity::Subject;
use rows::Selection;

/// How each kind is fitted. What can be a [`Decision`] is set by [`Choices::decided`].
#[derive(Clone, Debug, Default)]
pub struct Choices {
    pub impedance: impedance::Options,
    pub decay: decay::Options,
    pub flow: flow::Options,
    pub oscillation: Constraints,
    pub compression: CompressionChoices,
    pub law: LawChoices,
    pub selection: Selection,
}

#[derive(Clone, Debug, Default)]
pub struct CompressionChoices {
    /// Its `size` and `standard` are set for each table.
    pub options: compression::Options,
    pub branches: Branches,
    /// Ignores the errors of the rows.
    pub unit_weights: bool,
    /// Fits all temperatures together, and not each apart.
    pub thermal: bool,
    /// A run on a standard, and that standard's bulk modulus.
    pub standard: Option<(Sizes, f64)>,
    /// Any `v0` of the constraints is in SI, and not in the file's own unit.
    pub v0_has_unit: bool,
    /// It is marked as an SI number, and so is as the fit reports it, whether or not the file has a unit.
    pub v0_is_as_reported: bool,
}

/// Which rows of a pressure cycle are fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Branches {
    #[default]
    All,
    Loading,
    Unloading,
    /// What a sample's `bulk_modulus` is defined by.
    FirstLoading,
}

#[derive(Clone, Debug, Default)]
pub struct LawChoices {
    pub subject: Subject,
    /// Aamodt's for a permeability if absent, and for a resistivity whichever fits best.
    pub law: Option<Law>,
    pub constraints: Constraints,
}

/// Words, their help, and what they stand for.
type Words<T> = &'static [(&'static str, &'static str, T)];

const FORMS: Words<Form> = &[
    ("arcs", "Cole-Cole arcs in series", Form::Arcs),
    ("pelton", "Pelton's model of induced polarisation", Form::Pelton),
];
const DECAYS: Words<decay::Model> = &[
    ("exact", "Diffusion through a sample that stores fluid", decay::Model::Exact),
    ("brace", "One exponential, with no storage in the sample", decay::Model::Brace),
];
const LAWS: Words<Law> = &[
    ("aamodt", "k0 / (1 + P/p0)^3", Law::Aamodt),
    ("exponential", "k0 exp(-gamma P)", Law::Exponential),
    ("power", "k_ref (P/p_ref)^-n", Law::Power),
    ("walsh", "k_ref (1 - c ln(P/p_ref))^3", Law::Walsh),
    ("growth", "k0 (1 + P/p0)^growth, for what rises with pressure", Law::Growth),
    ("auto", "Whichever fits best", Law::Auto),
];
const EQUATIONS_OF_STATE: Words<Eos> = &[
    ("murnaghan", "A modulus that grows in proportion to the pressure", Eos::Murnaghan),
    ("bm2", "Birch-Murnaghan with K' = 4", Eos::Bm2),
    ("bm3", "Birch-Murnaghan of third order", Eos::Bm3),
    ("vinet", "Vinet's, for large compressions", Eos::Vinet),
];
const WEIGHTS: Words<Weight> = &[
    ("modulus", "The measured magnitude", Weight::Modulus),
    ("proportional", "The measured real and imaginary parts", Weight::Proportional),
    ("unit", "Nothing", Weight::Unit),
    ("rhofit", "The square roots of the measured parts", Weight::Rhofit),
    ("errors", "The file's errors of amplitude and phase", Weight::Errors),
];
const RESISTIVITIES: Words<Resistivity> = &[
    ("sample", "The low-frequency value without the electrode", Resistivity::Sample),
    ("bulk", "The series resistance and the fastest arc", Resistivity::Bulk),
];
const SWITCH: Words<bool> = &[("on", "", true), ("off", "", false)];
const EXTRAS: [(&str, Extra); 7] = [
    ("resistance", Extra::Resistance),
    ("inductance", Extra::Inductance),
    ("stray", Extra::Stray),
    ("delay", Extra::Delay),
    ("drift", Extra::Drift),
    ("skew", Extra::Skew),
    ("loop", Extra::Loop),
];

type Parameters = &'static [(&'static str, Dimension)];

const OF_SPECTRA: Parameters = &[
    ("r#", Dimension::Resistance),
    ("rho#", Dimension::Resistivity),
    ("tau#", Dimension::Time),
    ("n#", Dimension::Number),
    ("m#", Dimension::Number),
    ("c#", Dimension::Number),
    ("inductance", Dimension::Inductance),
    ("stray", Dimension::Capacitance),
    ("delay", Dimension::Time),
    ("drift", Dimension::Number),
    ("drift_curve", Dimension::Number),
];
/// Brace's formula has the first alone, and an oscillation the first two.
const OF_DECAYS: Parameters = &[
    ("permeability", Dimension::Permeability),
    ("storage", Dimension::Compressibility),
    ("offset", Dimension::Pressure),
    ("leak_rate", Dimension::Frequency),
];
const OF_FLOWS: Parameters = &[
    ("permeability", Dimension::Permeability),
    ("klinkenberg_b", Dimension::Pressure),
    ("flow_offset", Dimension::Flow),
];
const OF_LAWS: Parameters = &[
    ("p0", Dimension::Pressure),
    ("p_ref", Dimension::Pressure),
    ("gamma", Dimension::Compressibility),
    ("n", Dimension::Number),
    ("c", Dimension::Number),
    ("growth", Dimension::Number),
];
const OF_SOLIDS: Parameters =
    &[("l0", Dimension::Length), ("k0", Dimension::Pressure), ("k_prime", Dimension::Number)];
const OF_CRACKS: Parameters =
    &[("closure_pressure", Dimension::Pressure), ("crack_porosity", Dimension::Fraction)];

/// The expansivity is per kelvin.
const OF_HEAT: Parameters = &[("alpha0", Dimension::Number), ("theta", Dimension::Temperature)];

/// Whether this kind of measurement can have this decision.
pub fn applies(kind: Kind, decision: Decision) -> bool {
    match decision {
        Decision::Reject | Decision::Reason => true,
        Decision::Band | Decision::Exclude | Decision::Fix | Decision::Start | Decision::Prior => {
            rows::dimension(kind).is_some()
        }
        Decision::Model => !words(kind, decision).is_empty(),
        Decision::Arcs | Decision::Extras | Decision::Weight | Decision::Outliers => kind == Kind::Impedance,
        Decision::Circuit
        | Decision::Electrode
        | Decision::Resistivity
        | Decision::Ip
        | Decision::IpFrequencies
        | Decision::IpEffect
        | Decision::IpDebye
        | Decision::IpWindow
        | Decision::IpPulse => kind == Kind::Impedance,
        Decision::Cracks => kind == Kind::Compression,
    }
}

/// The words of which a decision takes one, each with its help. There are none where it takes other text.
pub fn words(kind: Kind, decision: Decision) -> Vec<(&'static str, &'static str)> {
    fn of<T>(words: Words<T>) -> Vec<(&'static str, &'static str)> {
        words.iter().map(|(word, help, _)| (*word, *help)).collect()
    }
    match (decision, kind) {
        (Decision::Model, Kind::Impedance) => of(FORMS),
        (Decision::Model, Kind::Decay) => of(DECAYS),
        (Decision::Model, Kind::PressureLaw) => of(LAWS),
        (Decision::Model, Kind::Compression) => of(EQUATIONS_OF_STATE),
        (Decision::Weight, _) => of(WEIGHTS),
        (Decision::Resistivity, _) => of(RESISTIVITIES),
        (Decision::Outliers, _) => of(SWITCH),
        _ => Vec::new(),
    }
}

/// Refuses a text that cannot be this decision, whatever else is decided.
pub fn check(kind: Kind, decision: Decision, text: &str) -> Result<(), String> {
    if text.trim().eq_ignore_ascii_case(decision.neutral()) {
        return Ok(());
    }
    Choices::default().take(kind, decision, text.trim())
}

impl Choices {
    /// These choices with what has been decided about one measurement.
    pub fn decided(&self, kind: Kind, decisions: &Decisions) -> Result<Self, Message> {
        let mut choices = self.clone();
        if decisions.is_empty() {
            return Ok(choices);
        }
        decisions.is_rejected()?;
        for &decision in Decision::ALL {
            if let Some(text) = decisions.get(decision) {
                choices.take(kind, decision, text).map_err(|why| decisions.refusal(decision, &why))?;
            }
        }
        choices.take_constraints(kind, decisions)?;
        if kind == Kind::Impedance {
            choices.impedance.check().map_err(|error| decisions.blame(error.0))?;
        }
        Ok(choices)
    }

    fn take(&mut self, kind: Kind, decision: Decision, text: &str) -> Result<(), String> {
        if !applies(kind, decision) {
            return Err(format!("this is no choice for the kind {}; leave it empty", kind.name()));
        }
        let dimension = rows::dimension(kind).unwrap_or(Dimension::Number);
        match decision {
            Decision::Band => self.selection.band = Some(rows::band(text, dimension)?),
            Decision::Exclude => self.selection.exclusions = rows::exclusions(text, dimension)?,
            Decision::Model => self.take_model(kind, text)?,
            Decision::Arcs => {
                // A spreadsheet may write a whole number as 2.0.
                let whole = text.strip_suffix(".0").unwrap_or(text);
                self.impedance.arcs = Some(whole.parse().or(Err("write auto or a whole number"))?)
            }
            Decision::Circuit => self.impedance.circuits = spectra::circuits(text)?,
            Decision::Extras => self.impedance.extras = extras(text)?,
            Decision::Weight => self.impedance.weight = Some(one_of(WEIGHTS, text)?),
            Decision::Outliers => self.impedance.outliers = switch(text)?,
            Decision::Electrode => self.impedance.electrode = spectra::electrode(text)?,
            Decision::Resistivity => self.impedance.resistivity = one_of(RESISTIVITIES, text)?,
            Decision::Ip => self.impedance.polarisation = spectra::usual_figures(switch(text)?),
            Decision::IpFrequencies => self.impedance.polarisation.frequencies = spectra::frequencies(text)?,
            Decision::IpEffect => self.impedance.polarisation.frequency_effect = spectra::effect(text)?,
            Decision::IpDebye => self.impedance.polarisation.debye = switch(text)?,
            Decision::IpWindow => self.impedance.polarisation.window = spectra::window(text)?,
            Decision::IpPulse => spectra::take_pulse(&mut self.impedance.polarisation, text)?,
            Decision::Cracks => self.compression.options.cracks = cracks(text)?,
            // The names of parameters hang on the model, so these are read last.
            Decision::Fix | Decision::Start | Decision::Prior => {}
            Decision::Reject | Decision::Reason => {}
        }
        Ok(())
    }

    fn take_model(&mut self, kind: Kind, text: &str) -> Result<(), String> {
        match kind {
            Kind::Impedance => self.impedance.form = one_of(FORMS, text)?,
            Kind::Decay => self.decay.model = one_of(DECAYS, text)?,
            Kind::PressureLaw => self.law.law = Some(one_of(LAWS, text)?),
            Kind::Compression => self.compression.options.eos = one_of(EQUATIONS_OF_STATE, text)?,
            Kind::Flow
            | Kind::Oscillation
            | Kind::Storage
            | Kind::Length
            | Kind::Strain
            | Kind::PumpVolume => {}
        }
        Ok(())
    }

    fn take_constraints(&mut self, kind: Kind, decisions: &Decisions) -> Result<(), Message> {
        let mut found = constraints::read(decisions, &self.parameters(kind));
        if kind == Kind::Compression && found.is_err() {
            // A bare v0 is in the file's own unit, and any other is a volume.
            self.compression.v0_has_unit = true;
            found = constraints::read(decisions, &self.parameters(kind));
        }
        let lists = [Decision::Fix, Decision::Start, Decision::Prior].map(|decision| decisions.get(decision));
        let mut assignments = lists.into_iter().flatten().flat_map(constraints::split);
        let is_v0 = |name: &str| name.trim().eq_ignore_ascii_case("v0");
        self.compression.v0_is_as_reported = assignments.any(|text| {
            text.split_once('=').is_some_and(|(name, value)| is_v0(name) && value.ends_with(units::SI))
        });
        match kind {
            Kind::Impedance => self.impedance.constraints = found?,
            Kind::Decay => self.decay.constraints = found?,
            Kind::Flow => self.flow.constraints = found?,
            Kind::Oscillation => self.oscillation = found?,
            Kind::PressureLaw => self.law.constraints = found?,
            Kind::Compression => self.compression.options.constraints = found?,
            Kind::Storage | Kind::Length | Kind::Strain | Kind::PumpVolume => {}
        }
        Ok(())
    }

    /// What can be fixed in the chosen model. A `#` stands for an arc's number.
    fn parameters(&self, kind: Kind) -> Vec<(String, Dimension)> {
        let owned = |(name, dimension): (&str, Dimension)| (name.to_owned(), dimension);
        if kind != Kind::Impedance || self.impedance.circuits.is_empty() {
            return self.built_in_parameters(kind).into_iter().map(owned).collect();
        }
        let names = IndexSet::<Name>::from_iter(self.impedance.circuits.iter().flat_map(Circuit::names));
        let distortions = OF_SPECTRA.iter().filter(|(name, _)| *name == "delay" || name.starts_with("drift"));
        spectra::parameters(names).into_iter().chain(distortions.copied().map(owned)).collect()
    }

    fn built_in_parameters(&self, kind: Kind) -> Vec<(&'static str, Dimension)> {
        match kind {
            Kind::Impedance => OF_SPECTRA.to_vec(),
            Kind::Decay if self.decay.model == decay::Model::Brace => OF_DECAYS[..1].to_vec(),
            Kind::Decay => OF_DECAYS.to_vec(),
            Kind::Oscillation => OF_DECAYS[..2].to_vec(),
            Kind::Flow => OF_FLOWS.to_vec(),
            Kind::PressureLaw => {
                let (names, dimension) = match self.law.subject {
                    Subject::Permeability => (["k0", "k_ref"], Dimension::Permeability),
                    Subject::Resistivity => (["rho0", "rho_ref"], Dimension::Resistivity),
                };
                [&names.map(|name| (name, dimension))[..], OF_LAWS].concat()
            }
            Kind::Compression => {
                let volume = if self.compression.v0_has_unit { Dimension::Volume } else { Dimension::Number };
                let has_cracks = self.compression.options.cracks == Cracks::Fitted;
                let of_heat = if self.compression.thermal { OF_HEAT } else { &[] };
                [&[("v0", volume)][..], OF_SOLIDS, if has_cracks { OF_CRACKS } else { &[] }, of_heat].concat()
            }
            Kind::Storage | Kind::Length | Kind::Strain | Kind::PumpVolume => Vec::new(),
        }
    }

    /// With the band, and the places of the points to leave out.
    pub(crate) fn for_spectrum(&self, spectrum: &Spectrum) -> (impedance::Options, Vec<Warning>) {
        let rows = rows::numbered(spectrum.points.iter().map(|point| point.frequency));
        let (excluded, warnings) = self.selection.excluded(&rows, Dimension::Frequency);
        let band = self.selection.band.or(self.impedance.band);
        (impedance::Options { band, excluded, ..self.impedance.clone() }, warnings)
    }

    /// The dimension of a parameter, if the chosen model lets it be fixed.
    pub fn fixable(&self, kind: Kind, name: &str) -> Option<Dimension> {
        constraints::find(name, &self.parameters(kind)).ok().map(|(_, dimension)| dimension)
    }
}

fn one_of<T: Copy>(words: Words<T>, text: &str) -> Result<T, String> {
    let found = words.iter().find(|(word, ..)| word.eq_ignore_ascii_case(text));
    found.map(|(.., meaning)| *meaning).ok_or_else(|| {
        format!("write one of {}", Vec::from_iter(words.iter().map(|(word, ..)| *word)).join(", "))
    })
}

fn switch(text: &str) -> Result<bool, String> {
    if is_yes(text) || is_no(text) { Ok(is_yes(text)) } else { one_of(SWITCH, text) }
}

fn extras(text: &str) -> Result<Extras, String> {
    if text.eq_ignore_ascii_case("none") {
        return Ok(Extras::Only(Vec::new()));
    }
    let mut chosen = Vec::new();
    for name in text.split([',', ';', ' ']).filter(|name| !name.is_empty()) {
        let Some((_, extra)) = EXTRAS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) else {
            let names = EXTRAS.map(|(name, _)| name).join(",");
            return Err(format!("{} is no extra; write auto, none or some of {names}", quoted(name)));
        };
        chosen.push(*extra);
    }
    Ok(Extras::Only(chosen))
}

fn cracks(text: &str) -> Result<Cracks, String> {
    match &*text.to_lowercase() {
        "none" => Ok(Cracks::None),
        "fit" => Ok(Cracks::Fitted),
        _ => units::parse_positive(text, Dimension::Pressure)
            .map(Cracks::ClosedAbove)
            .or(Err("write auto, none, fit, or a pressure such as 150MPa".into())),
    }
}
