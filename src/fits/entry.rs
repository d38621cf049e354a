//! One result as it is printed and plotted.

use rocklab_analysis::impedance::ArcLabel;
use rocklab_numerics::message::Message;
use rocklab_numerics::result::{Fit, Grade};
use rocklab_properties::conditions::Condition;
use rocklab_properties::fitted::{Curves, FittedObservation};
use rocklab_properties::kind::Kind;
use serde::Serialize;

use crate::present::plot::{self, Figure, Rendered};

/// The result of one sweep or test.
pub struct Entry {
    /// The file.
    pub source: String,
    /// Which of its sweeps, tests or branches, from 1. A file that could not be read has none.
    pub sweep: Option<usize>,
    /// Whether the file gave other entries too.
    pub is_one_of_several: bool,
    pub fit: Result<Fit, Message>,
    /// Then it has no fit, and that is no failure.
    pub is_rejected: bool,
    /// The measurement of a core, from which its figures are drawn when they are wanted.
    pub measured: Option<Box<FittedObservation>>,
    /// The figures of anything else.
    pub drawn: Vec<(&'static str, Figure)>,
    /// Further fields of the JSON entry. Those that are text, numbers or flags are CSV columns too.
    pub details: serde_json::Map<String, serde_json::Value>,
    /// Numbers and headings: the terminal shows parameters that end in these numbers side by side.
    pub parts: Vec<(usize, String)>,
    /// Lines that the terminal shows after the parameters.
    pub appendix: String,
}

impl Entry {
    pub fn new(mut fit: Result<Fit, Message>) -> Self {
        fit.iter_mut().for_each(|fit| fit.withdraw_if_bad([]));
        Self {
            source: String::new(),
            sweep: None,
            is_one_of_several: false,
            fit,
            is_rejected: false,
            measured: None,
            drawn: Vec::new(),
            details: serde_json::Map::new(),
            parts: Vec::new(),
            appendix: String::new(),
        }
    }

    pub fn of(fitted: FittedObservation) -> Self {
        let FittedObservation { kind, conditions, warnings, fit, curves, branch, .. } = &fitted;
        let decisions = conditions.decisions.listed().join("; ");
        let mut entry = Self::new(fit.clone().map_err(|why| why.message()));
        entry.is_rejected = fitted.is_rejected();
        if let Ok(fit) = &mut entry.fit {
            fit.warnings.splice(..0, warnings.iter().cloned());
        }
        if let Curves::Spectrum(_, Some(found)) = curves {
            entry.parts = found.arcs.iter().map(heading).collect();
            entry = entry
                .with_detail("arcs", &found.arcs)
                .with_detail("ranking", Some(&found.ranking).filter(|ranking| !ranking.is_empty()))
                .with_detail("outliers_hz", &found.outliers)
                .with_detail("validity", found.validity.as_ref())
                .with_detail("distribution", found.distribution.as_ref());
        }
        entry = entry
            .with_detail("sample", &conditions.sample)
            .with_detail("effective_pa", conditions.effective().ok().flatten())
            .with_detail("core_length_m", conditions.known(Condition::Length))
            .with_detail("core_diameter_m", conditions.known(Condition::Diameter))
            .simulated(conditions.simulated)
            // The other kinds have the temperature that they used among their parameters.
            .with_detail(
                "temperature_k",
                conditions.known(Condition::Temperature).filter(|_| *kind == Kind::Impedance),
            )
            .with_detail("branch", branch)
            .with_detail("decisions", Some(decisions).filter(|words| !words.is_empty()));
        Self { measured: Some(Box::new(fitted)), ..entry }
    }

    /// The same entry as the `sweep`th of the `count` that a file gave.
    pub fn placed(self, source: &str, sweep: usize, count: usize) -> Self {
        Self { source: source.to_owned(), sweep: Some(sweep), is_one_of_several: count > 1, ..self }
    }

    /// Each with the end of its file's name. The first is the main one.
    pub fn figures(&self) -> Vec<(&'static str, Figure)> {
        let figures = match &self.measured {
            Some(fitted) => plot::of_fit(&title(fitted), fitted),
            None => self.drawn.clone(),
        };
        figures.into_iter().map(|(name, figure)| (name, figure.simulated(self.is_simulated()))).collect()
    }

    /// The numbers behind the figures as CSV, each table with the end of its file's name.
    pub fn curves(&self) -> Vec<(&'static str, Rendered)> {
        if let Some(fitted) = &self.measured {
            return plot::curves_of_fit(fitted, &self.source);
        }
        let table = |(name, figure)| (name, plot::curves_of_figure(&figure, &self.source));
        self.figures().into_iter().map(table).collect()
    }

    pub fn is_simulated(&self) -> bool {
        self.details.contains_key("simulated")
    }

    pub fn status(&self) -> &'static str {
        match &self.fit {
            Ok(_) => "ok",
            Err(_) if self.is_rejected => "rejected",
            Err(_) => "error",
        }
    }

    pub fn has_failed(&self) -> bool {
        self.fit.is_err() && !self.is_rejected
    }

    /// What could not be read or fitted is bad.
    pub fn grade(&self) -> Grade {
        self.fit.as_ref().map_or(Grade::Bad, Fit::grade)
    }

    /// Adds a field, unless its value is `None`.
    pub fn with_detail(mut self, name: &str, value: impl Serialize) -> Self {
        if let Some(value) = serde_json::to_value(value).ok().filter(|value| !value.is_null()) {
            self.details.insert(name.to_owned(), value);
        }
        self
    }

    /// Marks the entry in every format as coming from simulated data.
    pub fn simulated(self, is_simulated: bool) -> Self {
        self.with_detail("simulated", is_simulated.then_some(true))
    }
}

fn heading(arc: &ArcLabel) -> (usize, String) {
    (arc.number, arc.name.map_or_else(|| arc.number.to_string(), |name| format!("{} {name}", arc.number)))
}

/// A spectrum is known by its file, and anything else by its sample and model.
fn title(fitted: &FittedObservation) -> String {
    if fitted.kind == Kind::Impedance {
        let name =
            std::path::Path::new(&fitted.provenance.file).file_name().unwrap_or_default().to_string_lossy();
        return fitted.provenance.part.map_or(name.to_string(), |part| format!("{name}, sweep {part}"));
    }
    let model = fitted.fit.as_ref().map_or("", |fit| &fit.model);
    let title =
        fitted.conditions.sample.as_ref().map_or(model.to_owned(), |sample| format!("{sample}: {model}"));
    fitted.branch.as_ref().map_or(title.clone(), |branch| format!("{title}, {branch}"))
}
