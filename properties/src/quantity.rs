//! Everything that a table can show, each with its name, label and usual unit.

mod of_fit;

use std::fmt;
use std::hash::Hash;
use std::str::FromStr;

use indexmap::IndexSet;
use rocklab_analysis::impedance::Figure;
use rocklab_analysis::impedance::circuit::{Name, Part};
use rocklab_analysis::spectrum::SpectrumUnit;
use rocklab_formats::units::{Dimension, Unit, parse_unit};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::kind::Kind;
pub(crate) use of_fit::gives_resistivity;
pub use of_fit::of_fit;

/// Makes [`Quantity`] from rows of name, label, dimension and usual unit, in the order of a table's columns.
macro_rules! quantities {
    ($($variant:ident: $name:literal, $label:literal, $dimension:ident, $unit:literal;)*) => {
        /// What is given or found at one point, or for a sample.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Quantity {
            $($variant,)*
            /// Where several methods were used at one point.
            PermeabilityBy(Kind),
            /// Of the arc with this number, from 1. Number 0 is the term in series with the arcs.
            Arc(ArcPart, usize),
            /// A parameter of a circuit that was fitted to a spectrum in this unit.
            Element(Name, SpectrumUnit),
            /// A figure of induced polarisation.
            Polarisation(Figure),
        }

        const PLAIN: &[Quantity] = &[$(Quantity::$variant),*];

        impl Quantity {
            pub fn name(self) -> String {
                match self {
                    $(Self::$variant => $name.into(),)*
                    Self::PermeabilityBy(kind) => format!("permeability_{}", kind.name()),
                    Self::Arc(part, number) => format!("{}{number}", part.facts().0),
                    Self::Element(name, SpectrumUnit::Ohm) => name.to_string(),
                    Self::Element(name, SpectrumUnit::OhmMetre) => format!("{name}{SPECIFIC}"),
                    Self::Polarisation(figure) => figure.to_string(),
                }
            }

            pub fn describe(self) -> Description {
                let (label, dimension, unit) = match self {
                    $(Self::$variant => ($label.into(), Dimension::$dimension, $unit),)*
                    Self::PermeabilityBy(kind) => (format!("k by {}", kind.name()), Dimension::Permeability, "uD"),
                    Self::Arc(part, _) => (self.name(), part.facts().1, part.facts().2),
                    Self::Element(name, unit) => element_facts(name, unit),
                    Self::Polarisation(figure) => figure_facts(figure),
                };
                Description { label, dimension, unit }
            }
        }
    };
}

quantities! {
    Depth: "depth", "depth", Length, "m";
    Porosity: "porosity", "porosity", Fraction, "%";
    InSituPressure: "in_situ_pressure", "P in situ", Pressure, "MPa";
    Confining: "confining", "confining", Pressure, "MPa";
    Axial: "axial", "axial", Pressure, "MPa";
    Pore: "pore", "pore", Pressure, "MPa";
    Effective: "effective", "effective", Pressure, "MPa";
    Temperature: "temperature", "temperature", Temperature, "degC";
    Time: "time", "time", Time, "s";
    Cycle: "cycle", "cycle", Number, "";
    Permeability: "permeability", "k", Permeability, "uD";
    PermeabilityUpperBound: "permeability_upper_bound", "k at most", Permeability, "uD";
    PermeabilityK0: "permeability_k0", "k0", Permeability, "uD";
    PermeabilityP0: "permeability_p0", "P0", Pressure, "MPa";
    PermeabilityWithoutSlip: "permeability_without_slip", "k without slip", Permeability, "uD";
    GasPressure: "gas_pressure", "gas pressure", Pressure, "MPa";
    KlinkenbergB: "klinkenberg_b", "Klinkenberg b", Pressure, "MPa";
    DownstreamStorage: "downstream_storage", "downstream storage", Storage, "m3/Pa";
    Length: "length", "length", Length, "mm";
    Volume: "volume", "volume", Volume, "cm3";
    AxialStrain: "axial_strain", "axial strain", Strain, "%";
    RadialStrain: "radial_strain", "radial strain", Strain, "%";
    VolumeStrain: "volume_strain", "volume strain", Strain, "%";
    PumpVolume: "pump_volume", "in the pump", Volume, "ml";
    Expelled: "expelled", "expelled", Strain, "%";
    BulkModulus: "bulk_modulus", "bulk modulus", Pressure, "GPa";
    BulkModulusDerivative: "bulk_modulus_derivative", "K'", Number, "";
    CrackPorosity: "crack_porosity", "crack porosity", Fraction, "%";
    YoungModulus: "young_modulus", "Young's modulus", Pressure, "GPa";
    PoissonRatio: "poisson_ratio", "Poisson's ratio", Number, "";
    PoreCompressibility: "pore_compressibility", "pore compressibility", Compressibility, "/GPa";
    PoreCompressibilityPp: "pore_compressibility_pp", "pore compressibility by pore pressure", Compressibility, "/GPa";
    BiotCoefficient: "biot_coefficient", "Biot's coefficient", Number, "";
    EffectiveStressCoefficient: "effective_stress_coefficient", "effective-stress coefficient", Number, "";
    CreepRate: "creep_rate", "creep rate", Rate, "/s";
    Resistivity: "resistivity", "resistivity", Resistivity, "ohm m";
    Resistance: "resistance", "resistance", Resistance, "ohm";
    FluidResistivity: "fluid_resistivity", "fluid's resistivity", Resistivity, "ohm m";
    FormationFactor: "formation_factor", "F", Number, "";
    ArchieExponent: "archie_exponent", "Archie m", Number, "";
    FormationFactorIntrinsic: "formation_factor_intrinsic", "intrinsic F", Number, "";
    SurfaceConductivity: "surface_conductivity", "surface conductivity", Conductivity, "mS/m";
    ArchieExponentPooled: "archie_exponent_pooled", "Archie m of all cores", Number, "";
    ArchieExponentFree: "archie_exponent_free", "Archie m with a free", Number, "";
    ArchieFactor: "archie_factor", "Archie a", Number, "";
    ActivationEnergy: "activation_energy", "activation energy", MolarEnergy, "kJ/mol";
    ActivationEnergyExcess: "activation_energy_excess", "activation energy beyond the brine's", MolarEnergy, "kJ/mol";
    LinkingExponent: "linking_exponent", "linking exponent", Number, "";
    DiasM: "dias_m", "Dias m", Number, "";
    DiasTau: "dias_tau", "Dias tau", Time, "s";
    DiasEta: "dias_eta", "Dias eta (s^-1/2)", Number, "";
    DiasDelta: "dias_delta", "Dias delta", Number, "";
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ArcPart {
    Resistivity,
    Resistance,
    /// Pelton's m.
    Chargeability,
    Tau,
    Exponent,
    /// That of a skewed arc's high-frequency side.
    HighExponent,
    /// Pelton's c.
    PeltonExponent,
}

impl ArcPart {
    pub const ALL: [Self; 7] = [
        Self::Resistivity,
        Self::Resistance,
        Self::Chargeability,
        Self::Tau,
        Self::Exponent,
        Self::HighExponent,
        Self::PeltonExponent,
    ];

    /// The stem of its name, its dimension and its usual unit.
    fn facts(self) -> (&'static str, Dimension, &'static str) {
        match self {
            Self::Resistivity => ("rho", Dimension::Resistivity, "ohm m"),
            Self::Resistance => ("r", Dimension::Resistance, "ohm"),
            Self::Tau => ("tau", Dimension::Time, "s"),
            Self::Exponent => ("n", Dimension::Number, ""),
            Self::HighExponent => ("n_high", Dimension::Number, ""),
            Self::Chargeability => ("m", Dimension::Number, ""),
            Self::PeltonExponent => ("c", Dimension::Number, ""),
        }
    }
}

/// Ends the name of a circuit's parameter that was fitted to resistivities.
const SPECIFIC: &str = "_specific";

/// Its label, dimension and usual unit. A unit that has no dimension of its own goes into the label.
fn element_facts(name: Name, of: SpectrumUnit) -> (String, Dimension, &'static str) {
    let unit = name.part().unit(of == SpectrumUnit::Ohm);
    let dimension = match (name.part(), of) {
        (Part::Resistance, SpectrumUnit::Ohm) => Dimension::Resistance,
        (Part::Resistance, SpectrumUnit::OhmMetre) => Dimension::Resistivity,
        (Part::Capacitance, SpectrumUnit::Ohm) => Dimension::Capacitance,
        (Part::Inductance, SpectrumUnit::Ohm) => Dimension::Inductance,
        (Part::Time, _) => Dimension::Time,
        (Part::Exponent | Part::Beta, _) => Dimension::Number,
        _ => return (format!("{name} ({unit})"), Dimension::Number, ""),
    };
    (name.to_string(), dimension, unit)
}

/// Its label, dimension and usual unit.
fn figure_facts(figure: Figure) -> (String, Dimension, &'static str) {
    let label = match figure {
        Figure::RealConductivity(at) => format!("real conductivity {} Hz", at.value()),
        Figure::ImaginaryConductivity(at) => format!("imaginary conductivity {} Hz", at.value()),
        Figure::Phase(at) => format!("phase {} Hz", at.value()),
        Figure::FrequencyEffect(low, high) => {
            format!("frequency effect {} to {} Hz", low.value(), high.value())
        }
        _ => figure.to_string().replace('_', " ").replace("debye", "Debye"),
    };
    let (dimension, unit) = match figure {
        Figure::RealConductivity(_) | Figure::ImaginaryConductivity(_) | Figure::NormalisedChargeability => {
            (Dimension::Conductivity, "mS/m")
        }
        Figure::Phase(_) => (Dimension::Angle, "mrad"),
        Figure::FrequencyEffect(..) => (Dimension::Fraction, "%"),
        Figure::MeanDecay => (Dimension::Fraction, "mV/V"),
        Figure::DebyeResistivity => (Dimension::Resistivity, "ohm m"),
        Figure::TotalChargeability | Figure::Uniformity => (Dimension::Number, ""),
        Figure::Chargeability => (Dimension::Time, "ms"),
        Figure::MeanTime
        | Figure::MedianTime
        | Figure::ShortestTime
        | Figure::LongestTime
        | Figure::WindowStart
        | Figure::WindowEnd
        | Figure::Pulse => (Dimension::Time, "s"),
    };
    (label, dimension, unit)
}

/// What a law against pressure is of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Subject {
    #[default]
    Permeability,
    Resistivity,
}

impl Subject {
    pub fn quantity(self) -> Quantity {
        if self == Self::Permeability { Quantity::Permeability } else { Quantity::Resistivity }
    }

    /// The stem of its parameters' names.
    pub fn symbol(self) -> &'static str {
        if self == Self::Permeability { "k" } else { "rho" }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub label: String,
    pub dimension: Dimension,
    /// The unit in which people read it.
    pub unit: &'static str,
}

impl Description {
    pub fn usual_unit(&self) -> Unit {
        parse_unit(self.unit, self.dimension).unwrap_or(Unit::SI)
    }
}

/// A quantity, with where and how a sample has it, such as `permeability_in_situ_from_conductivity`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Property {
    pub quantity: Quantity,
    /// A bit for each [`Qualifier`].
    qualifiers: u8,
}

/// In the order in which they follow a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Qualifier {
    InSitu,
    /// At the lowest pressure of the first loading.
    AtLowest,
    FromConductivity,
    Unloading,
    /// Parallel over perpendicular.
    Anisotropy,
}

/// Each with the end of its name, and of its label.
const QUALIFIERS: [(Qualifier, &str, &str); 5] = [
    (Qualifier::InSitu, "_in_situ", "in situ"),
    (Qualifier::AtLowest, "_at_lowest", "at lowest P"),
    (Qualifier::FromConductivity, "_from_conductivity", "from conductivity"),
    (Qualifier::Unloading, "_unloading", "unloading"),
    (Qualifier::Anisotropy, "_anisotropy", "anisotropy"),
];

impl Quantity {
    pub const fn plain(self) -> Property {
        Property { quantity: self, qualifiers: 0 }
    }

    pub const fn with(self, qualifier: Qualifier) -> Property {
        self.plain().with(qualifier)
    }

    pub const fn in_situ(self) -> Property {
        self.with(Qualifier::InSitu)
    }

    /// The figure of induced polarisation that it is.
    pub fn figure(self) -> Option<Figure> {
        if let Self::Polarisation(figure) = self { Some(figure) } else { None }
    }

    /// Whether it is one of the parameters of a spectrum's model, be that arcs or a circuit.
    pub fn is_arc(self) -> bool {
        matches!(
            self,
            Self::Arc(..) | Self::Element(..) | Self::DiasM | Self::DiasTau | Self::DiasEta | Self::DiasDelta
        )
    }
}

impl Property {
    #[must_use]
    pub const fn with(self, qualifier: Qualifier) -> Self {
        Self { qualifiers: self.qualifiers | 1 << qualifier as u8, ..self }
    }

    pub fn is(self, qualifier: Qualifier) -> bool {
        self == self.with(qualifier)
    }

    pub fn describe(self) -> Description {
        let mut description = self.quantity.describe();
        for (.., words) in QUALIFIERS.iter().filter(|(qualifier, ..)| self.is(*qualifier)) {
            description.label += &format!(" {words}");
        }
        if self.is(Qualifier::Anisotropy) {
            (description.dimension, description.unit) = (Dimension::Number, "");
        }
        description
    }

    /// Permeability, then arc by arc, then the rest.
    fn rank(self) -> (usize, usize, usize) {
        let place = |quantity| PLAIN.iter().position(|plain| *plain == quantity).unwrap_or(usize::MAX);
        match self.quantity {
            // The series term follows the arcs.
            Quantity::Arc(part, number) => (1, number.wrapping_sub(1), part as usize),
            Quantity::Element(name, _) => (1, usize::MAX, name.rank()),
            Quantity::Polarisation(_) => (3, 0, 0),
            _ if self.qualifiers != 0 => (2, usize::MAX, 0),
            Quantity::Permeability => (0, 0, 0),
            Quantity::PermeabilityBy(kind) => (2, place(Quantity::PermeabilityUpperBound), 1 + kind as usize),
            quantity => (2, place(quantity), 0),
        }
    }
}

impl From<Quantity> for Property {
    fn from(quantity: Quantity) -> Self {
        quantity.plain()
    }
}

/// The distinct ones, in the order of a table's columns.
pub fn in_order<T: Copy + Eq + Hash + Into<Property>>(all: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut distinct = Vec::from_iter(IndexSet::<T>::from_iter(all));
    distinct.sort_by_cached_key(|each| {
        let property: Property = (*each).into();
        (property.rank(), property.quantity.figure())
    });
    distinct
}

/// `permeability_m2` from `permeability` and `m2`.
pub fn column_name(name: &str, unit: &str) -> String {
    let unit =
        unit.replace('%', "percent").replace("degC", "c").replace(['µ', 'μ'], "u").replace('Ω', "ohm ");
    let words = unit.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.fold(name.to_owned(), |column, word| format!("{column}_{}", word.to_lowercase()))
}

// Names are how these are written in files, and are read back only there.

impl fmt::Display for Quantity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name())
    }
}

impl fmt::Display for Property {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.quantity.fmt(out)?;
        QUALIFIERS
            .iter()
            .filter(|(qualifier, ..)| self.is(*qualifier))
            .try_for_each(|(_, end, _)| out.write_str(end))
    }
}

impl FromStr for Quantity {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let number = name.find(|c: char| c.is_ascii_digit()).and_then(|at| name.get(at..)?.parse().ok());
        let arcs = number.into_iter().flat_map(|number| ArcPart::ALL.map(|part| Self::Arc(part, number)));
        let mut all = arcs.chain(PLAIN.iter().copied()).chain(Kind::ALL.map(Self::PermeabilityBy));
        all.find(|quantity| quantity.name() == name)
            .or_else(|| Name::parse(name).map(|name| Self::Element(name, SpectrumUnit::Ohm)))
            .or_else(|| {
                Some(Self::Element(Name::parse(name.strip_suffix(SPECIFIC)?)?, SpectrumUnit::OhmMetre))
            })
            .or_else(|| Figure::named(name).map(Self::Polarisation))
            .ok_or_else(|| format!("there is no quantity {name}"))
    }
}

impl FromStr for Property {
    type Err = String;

    fn from_str(mut name: &str) -> Result<Self, String> {
        let mut qualifiers = 0;
        for (qualifier, end, _) in QUALIFIERS.into_iter().rev() {
            if let Some(stem) = name.strip_suffix(end) {
                (name, qualifiers) = (stem, qualifiers | 1 << qualifier as u8);
            }
        }
        Ok(Self { quantity: name.parse()?, qualifiers })
    }
}

macro_rules! stored_by_name {
    ($($type:ty),*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    )*};
}
stored_by_name!(Quantity, Property);

#[cfg(test)]
mod tests;
