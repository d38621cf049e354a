//! A circuit as a tree of elements in series and in parallel.

use std::f64::consts::TAU;
use std::fmt;

use num_complex::Complex64;
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;
use serde::{Deserialize, Serialize};

use super::element::{Element, Name};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    Element(Element),
    /// Two or more, none of them a series.
    Series(Vec<Node>),
    /// Two or more, none of them a parallel.
    Parallel(Vec<Node>),
}

impl Node {
    pub fn children(&self) -> &[Self] {
        match self {
            Self::Element(_) => &[],
            Self::Series(children) | Self::Parallel(children) => children,
        }
    }

    /// In the order of the text.
    pub fn elements(&self) -> Vec<Element> {
        match self {
            Self::Element(element) => vec![*element],
            _ => self.children().iter().flat_map(Self::elements).collect(),
        }
    }

    /// The places of its elements' parameters.
    pub fn places(&self) -> std::ops::Range<usize> {
        match (self, self.children()) {
            (Self::Element(element), _) => element.places(),
            (_, [first, .., last]) => first.places().start..last.places().end,
            _ => 0..0,
        }
    }

    pub fn impedance(&self, values: &[f64], omega: f64) -> Complex64 {
        let each = || self.children().iter().map(|child| child.impedance(values, omega));
        match self {
            Self::Element(element) => element.kind.impedance(&values[element.first..], omega),
            Self::Series(_) => each().sum(),
            Self::Parallel(_) => each().map(|z| z.inv()).sum::<Complex64>().inv(),
        }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = Vec::from_iter(self.children().iter().map(Self::to_string));
        match self {
            Self::Element(element) => write!(out, "{element}"),
            Self::Series(_) => write!(out, "{}", each.join("-")),
            Self::Parallel(_) => write!(out, "p({})", each.join(",")),
        }
    }
}

/// An equivalent circuit. It is read with `parse`, and displays in impedance.py's notation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Circuit {
    pub(crate) root: Node,
    pub(crate) elements: Vec<Element>,
    /// The name by which it was asked for, if it is one of the named circuits.
    pub(crate) title: Option<&'static str>,
}

impl Circuit {
    pub(crate) fn new(root: Node) -> Self {
        Self { elements: root.elements(), root, title: None }
    }

    /// Of its parameters, in the order of the text.
    pub fn names(&self) -> impl Iterator<Item = Name> + '_ {
        self.elements.iter().flat_map(|element| element.names())
    }

    /// Its text, after its name if it has one.
    pub fn title(&self) -> String {
        self.title.map_or_else(|| self.to_string(), |name| format!("{name}: {self}"))
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.elements.last().map_or(0, |element| element.places().end)
    }

    /// What is in series at the top, which is the whole circuit if that is no series.
    pub(crate) fn branches(&self) -> &[Node] {
        match &self.root {
            Node::Series(branches) => branches,
            whole => std::slice::from_ref(whole),
        }
    }
}

impl fmt::Display for Circuit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.root.fmt(out)
    }
}

/// A circuit with a value for each of its parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Written", try_from = "Written")]
pub struct Network {
    pub(crate) circuit: Circuit,
    pub(crate) values: Vec<f64>,
}

/// A network as it is serialised.
#[derive(Serialize, Deserialize)]
struct Written {
    circuit: String,
    values: Vec<f64>,
}

impl From<Network> for Written {
    fn from(Network { circuit, values }: Network) -> Self {
        Self { circuit: circuit.title.map_or_else(|| circuit.to_string(), str::to_owned), values }
    }
}

impl TryFrom<Written> for Network {
    type Error = String;

    fn try_from(Written { circuit, values }: Written) -> Result<Self, String> {
        let circuit = circuit.parse::<Circuit>().map_err(|error| error.to_string())?;
        if values.len() != circuit.unknowns() {
            return Err(format!("{circuit} has {} parameters, not {}", circuit.unknowns(), values.len()));
        }
        Ok(Self { circuit, values })
    }
}

impl Network {
    /// A circuit with the value of each of its parameters, by name and in SI units.
    pub fn new(circuit: Circuit, given: &[(String, f64)]) -> Result<Self, FitError> {
        let mut values = Vec::new();
        for name in circuit.names() {
            let Some((_, value)) = given.iter().find(|(known, _)| *known == name.to_string()) else {
                let all = Vec::from_iter(circuit.names().map(|name| name.to_string())).join(", ");
                return Err(FitError(message!("{name} has no value; the circuit needs {all}")));
            };
            name.check(*value)?;
            values.push(*value);
        }
        Ok(Self { circuit, values })
    }

    /// Its elements, and how they are joined.
    pub fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// Its impedance at a frequency in hertz.
    pub fn at(&self, frequency: f64) -> Complex64 {
        self.circuit.root.impedance(&self.values, TAU * frequency)
    }

    /// That of each branch that is in series at the top.
    pub fn branches_at(&self, frequency: f64) -> Vec<Complex64> {
        self.circuit.branches().iter().map(|branch| branch.impedance(&self.values, TAU * frequency)).collect()
    }
}
