//! A model and its ground from their files, and its responses.

use std::path::{Path, PathBuf};

use rocklab_field::profile::{
    self, Block, Earth, ForwardOptions, Ground, Profile, Response, Section, Site, section_responses,
};
use rocklab_formats::sounding::profile::{ModelFile, Structure, read_ground, read_model};
use rocklab_formats::text::read_bytes;
use rocklab_formats::{ReadError, ReadOptions};
use rocklab_numerics::message;
use rocklab_numerics::warning::Warning;

use super::memory;
use super::settings::{DEPTH, GROUND};
use crate::refusal::Refusal;

#[derive(Clone, Debug, Default)]
pub struct ModelFiles {
    pub model: PathBuf,
    pub ground: Option<PathBuf>,
    /// For the model. The ground shares only its decimal mark.
    pub reading: ReadOptions,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Bodies(Earth),
    Section(Section),
}

pub(super) struct Model {
    pub source: PathBuf,
    pub shape: Shape,
    /// None for a section.
    pub blocks: Vec<Block>,
    pub is_simulated: bool,
    pub warnings: Vec<Warning>,
}

pub(super) fn read_file<T>(
    path: &Path,
    read: impl FnOnce(&[u8]) -> Result<T, ReadError>,
) -> Result<T, Refusal> {
    let content = read_bytes(path).map_err(ReadError::from);
    content.and_then(|bytes| read(&bytes)).map_err(|error| Refusal::unread(path, &error))
}

/// The columns and the sheet that the user names are those of a command's first file.
pub(super) fn for_another_file(reading: &ReadOptions) -> ReadOptions {
    ReadOptions { decimal: reading.decimal, ..ReadOptions::default() }
}

pub(super) fn ground(path: &Path, reading: &ReadOptions) -> Result<(Ground, Vec<Warning>), Refusal> {
    let (ground, warnings) = read_file(path, |bytes| read_ground(bytes, &for_another_file(reading)))?;
    Ok((ground, warnings.into_iter().map(|own| own.within(path.display())).collect()))
}

impl Model {
    pub fn read(files: &ModelFiles) -> Result<Self, Refusal> {
        let path = &files.model;
        let ModelFile { structure, simulated, warnings } =
            read_file(path, |bytes| read_model(bytes, &files.reading))?;
        let mut warnings = Vec::from_iter(warnings.into_iter().map(|own| own.within(path.display())));
        let (ground, of_ground) =
            files.ground.as_deref().map(|own| ground(own, &files.reading)).transpose()?.unzip();
        warnings.extend(of_ground.into_iter().flatten());
        let (shape, blocks) = match structure {
            Structure::Bodies { bodies, sheets, blocks } => {
                let earth = Earth::new(bodies, sheets, ground.unwrap_or_default());
                (Shape::Bodies(earth.map_err(|error| Refusal::about(path, error))?), blocks)
            }
            Structure::Section(_) if ground.is_some() => {
                return Err(Refusal::Usage(message!(
                    "{} is a section with its own ground; leave out {GROUND}",
                    path.display()
                )));
            }
            Structure::Section(section) => (Shape::Section(section), Vec::new()),
        };
        Ok(Self { source: path.clone(), shape, blocks, is_simulated: simulated, warnings })
    }

    /// Period by period. The solver's warnings join the model's.
    pub fn responses(
        &mut self,
        sites: &[Site],
        periods: &[f64],
        options: &ForwardOptions,
    ) -> Result<Vec<Response>, Refusal> {
        let options = ForwardOptions { memory: memory::available(), ..*options };
        let responses = match &self.shape {
            Shape::Bodies(earth) => profile::forward(earth, sites, periods, &options).map(|found| {
                self.warnings.extend(found.warnings);
                found.responses
            }),
            Shape::Section(_) if sites.iter().any(|site| site.depth != 0.0) => {
                return Err(Refusal::Usage(message!("{DEPTH} needs a model of bodies, and not a section")));
            }
            Shape::Section(section) => section_responses(
                section,
                &Vec::from_iter(sites.iter().map(|site| site.y)),
                periods,
                &options,
            ),
        };
        responses.map_err(|error| Refusal::about(&self.source, error))
    }

    /// The response at the station and the period of each datum.
    pub fn responses_like(
        &mut self,
        survey: &Profile,
        options: &ForwardOptions,
    ) -> Result<Vec<Response>, Refusal> {
        let mut periods = Vec::from_iter(survey.data.iter().map(|datum| datum.period));
        periods.sort_by(f64::total_cmp);
        periods.dedup();
        let sites = Vec::from_iter(survey.stations.iter().map(|station| Site::on_ground(station.y)));
        let all = self.responses(&sites, &periods, options)?;
        let place = |period: f64| periods.partition_point(|own| *own < period);
        Ok(survey.data.iter().map(|datum| all[place(datum.period) * sites.len() + datum.station]).collect())
    }
}

impl Shape {
    /// Its z at a place.
    pub fn ground_at(&self, y: f64) -> f64 {
        match self {
            Self::Bodies(earth) => earth.ground().z_at(y),
            Self::Section(section) => {
                let points = section.y.iter().zip(&section.ground).map(|(y, z)| [*y, *z]);
                Ground::new(points.collect()).unwrap_or_default().z_at(y)
            }
        }
    }
}
