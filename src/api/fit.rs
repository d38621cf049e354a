//! The result of one sweep, test or sounding.

use std::sync::OnceLock;

use rocklab_numerics::message::Message;
use rocklab_numerics::result::{self, Grade, Parameter};
use rocklab_properties::fitted::FittedObservation;

use super::error::worded;
use super::{Curve, Error, Figure, Frame, Shown};
use crate::fits::entry::Entry;
use crate::fits::output::{self, csv, table};
use crate::present::text::Width;

/// One entry of `rocklab fit`. What is slow to make of it, such as its figures, is made when it is asked for.
pub struct Fit {
    /// A spectrum's fit as it came. Making its entry takes a tenth as long as the fit, and many loops want only a value.
    fresh: Option<Box<FittedObservation>>,
    entry: OnceLock<Entry>,
}

impl Fit {
    pub(super) fn of(entry: Entry) -> Self {
        Self { fresh: None, entry: entry.into() }
    }

    pub(super) fn of_spectrum(fitted: FittedObservation) -> Self {
        Self { fresh: Some(Box::new(fitted)), entry: OnceLock::new() }
    }

    fn entry(&self) -> &Entry {
        self.entry.get_or_init(|| match self.fresh.as_deref() {
            Some(fitted) => Entry::of(fitted.clone()).placed(&fitted.provenance.file, 1, 1),
            None => Entry::new(Err(Message::default())),
        })
    }

    fn outcome(&self) -> Option<&result::Fit> {
        match &self.fresh {
            Some(fitted) => fitted.fit.as_ref().ok(),
            None => self.entry().fit.as_ref().ok(),
        }
    }

    /// The file.
    pub fn source(&self) -> &str {
        &self.entry().source
    }

    /// Which of the file's fits it is, from 1. A file that could not be read has none.
    pub fn sweep(&self) -> Option<usize> {
        self.entry().sweep
    }

    /// As in `impedance`. A sounding has none, nor has a file that could not be read.
    pub fn kind(&self) -> Option<&'static str> {
        self.entry().measured.as_ref().map(|fitted| fitted.kind.name())
    }

    /// `ok`, `rejected` or `error`.
    pub fn status(&self) -> &'static str {
        if self.outcome().is_some() { "ok" } else { self.entry().status() }
    }

    /// Whether the values can be quoted. What has no fit is bad.
    pub fn grade(&self) -> Grade {
        self.entry().grade()
    }

    /// Why there is no fit: the error, or the rejection with its reason.
    pub fn failure(&self) -> Option<String> {
        self.entry().fit.as_ref().err().map(worded)
    }

    /// Fitted and derived quantities, in the order in which they are shown.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &Parameter)> {
        self.outcome().into_iter().flat_map(|fit| &fit.parameters).map(|(name, value)| (name.as_str(), value))
    }

    /// All that is known of it, as the command's JSON object.
    pub fn json(&self) -> String {
        output::json(self.entry(), worded)
    }

    /// The command's table for people.
    pub fn text(&self) -> String {
        table::block(self.entry(), worded, Width::ANY)
    }

    /// The parts of that table, to be set in another way.
    pub fn shown(&self) -> Shown {
        table::shown(self.entry(), worded)
    }

    /// The headings and cells of its row in the command's CSV, for [`Self::frame`].
    pub fn row(&self) -> Vec<(String, String)> {
        csv::cells(self.entry(), worded)
            .into_iter()
            .map(|(heading, cell)| (heading.into_owned(), cell))
            .collect()
    }

    /// The rows of many fits as one table.
    pub fn frame(rows: impl IntoIterator<Item = Vec<(String, String)>>) -> Result<Frame, Error> {
        let (mut spool, mut text) = (csv::Spool::new(), Vec::new());
        for row in rows {
            let cells = row.into_iter().map(|(heading, cell)| (heading.into(), cell)).collect();
            spool.add(&cells).map_err(Error::input)?;
        }
        spool.copy_to(&mut text).map_err(Error::input)?;
        Frame::of_csv(&text)
    }

    /// By name. The first is the main one.
    pub fn figures(&self) -> Vec<(&'static str, Figure)> {
        let figures = self.entry().figures().into_iter();
        figures.map(|(name, figure)| (name, Figure(figure.source(self.source())))).collect()
    }

    /// The numbers behind the figures, by name, as the keyword `curves` writes them. The first is the main one.
    pub fn tables(&self) -> Result<Vec<(&'static str, Frame)>, Error> {
        self.entry()
            .curves()
            .into_iter()
            .map(|(name, table)| Ok((name, Frame::of_csv(&table.bytes)?)))
            .collect()
    }

    /// Where a curve was fitted to a core's measurement.
    pub fn curve(&self) -> Option<Curve> {
        Curve::of(self.entry().measured.as_ref()?)
    }
}
