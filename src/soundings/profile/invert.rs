//! From a survey's files to the smoothest section, or to a few blocks.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use rocklab_field::profile::line::{on_common_periods, screen_phases, screen_tippers, with_usual_periods};
use rocklab_field::profile::{
    Block, BlockModel, BlockPrior, Blocks, Body, Datum, Earth, Ending, Ground, Misfit, Mode, Options, Part,
    Progress, Smooth, Transfer, Watch, invert_blocks, invert_smooth,
};
use rocklab_formats::sounding::profile::{Structure, read_model, transfer_name};
use rocklab_formats::sounding::read_cores;
use rocklab_formats::text::quoted;
use rocklab_formats::units::Dimension;
use rocklab_numerics::curve::{distinct, extent, mean};
use rocklab_numerics::message;
use rocklab_numerics::settings::FIX;
use rocklab_properties::choices::constraints;
use rocklab_properties::decisions::Decisions;

use super::model::{self, Model, for_another_file, read_file};
use super::settings::{BLOCKS, MODES, TEST};
use super::survey::tidy;
use super::{ModelFiles, Shape, Survey, SurveyRequest, memory};
use crate::refusal::Refusal;

/// How often the wish to stop is looked for.
const LISTENING: Duration = Duration::from_millis(50);

/// The data that are chosen together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Impedance(Mode),
    Transfer(Transfer),
}

impl Kind {
    /// What a magnetotelluric station measures, and then what an array of magnetometers does.
    pub const ALL: [Self; 6] = [
        Self::Impedance(Mode::Te),
        Self::Impedance(Mode::Tm),
        Self::Transfer(Transfer::Tipper),
        Self::Transfer(Transfer::Horizontal),
        Self::Transfer(Transfer::Vertical),
        Self::Transfer(Transfer::Electric),
    ];

    pub fn of(part: Part) -> Self {
        match part {
            Part::Resistivity(mode) | Part::Phase(mode) => Self::Impedance(mode),
            Part::Real(transfer) | Part::Imaginary(transfer) => Self::Transfer(transfer),
        }
    }

    /// By which users choose it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Impedance(Mode::Te) => "te",
            Self::Impedance(Mode::Tm) => "tm",
            Self::Transfer(transfer) => transfer_name(transfer),
        }
    }

    /// As a sentence has it.
    pub fn label(self) -> String {
        if matches!(self, Self::Impedance(_)) { self.name().to_uppercase() } else { self.name().to_owned() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct BlockRequest {
    pub model: PathBuf,
    /// Values to fix and priors, by the blocks' names. They count before the model's columns.
    pub decisions: Decisions,
    /// The blocks to fit without as well.
    pub test: Vec<String>,
    /// A property table.
    pub cores: Option<PathBuf>,
    /// The y at which the cores were taken.
    pub borehole: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct InvertRequest {
    pub survey: SurveyRequest,
    /// Without any, all that a magnetotelluric station measures, or else all that there is.
    pub kinds: Vec<Kind>,
    pub per_decade: Option<u32>,
    /// Whether values that no two-dimensional earth gives stay in the fit.
    pub keeps_suspect: bool,
    /// Its ground, known units and memory are set from what follows.
    pub options: Options,
    pub ground: Option<PathBuf>,
    /// Whether the stations' elevations are passed over.
    pub is_flat: bool,
    /// Bodies that a smooth section keeps.
    pub known: Option<PathBuf>,
    pub blocks: Option<BlockRequest>,
}

pub enum Found {
    Smooth(Smooth),
    /// With the blocks as they were defined.
    Blocks(Blocks, Vec<Block>),
}

pub struct Inverted {
    /// Its profile has the data that were fitted, and it has all warnings.
    pub survey: Survey,
    pub found: Found,
    /// The suspect values, at the same stations.
    pub left_out: Vec<Datum>,
    pub options: Options,
}

impl Inverted {
    pub fn misfit(&self) -> &Misfit {
        match &self.found {
            Found::Smooth(smooth) => &smooth.misfit,
            Found::Blocks(blocks, _) => &blocks.misfit,
        }
    }

    pub fn ending(&self) -> Ending {
        match &self.found {
            Found::Smooth(smooth) => smooth.ending,
            Found::Blocks(blocks, _) => blocks.ending,
        }
    }

    /// How many periods were fitted, the shortest and the longest.
    pub fn periods(&self) -> (usize, f64, f64) {
        let periods = self.survey.profile.data.iter().map(|datum| datum.period);
        let (shortest, longest) = extent(periods.clone());
        (distinct(periods.map(f64::ln), 1e-3), shortest, longest)
    }

    /// The kinds of data that were fitted.
    pub fn kinds(&self) -> Vec<Kind> {
        let has = |kind: &Kind| self.survey.profile.data.iter().any(|datum| Kind::of(datum.part) == *kind);
        Kind::ALL.into_iter().filter(has).collect()
    }

    /// Of one station or all, and of one kind or all; `None` where there is no such value.
    pub fn rms(&self, station: Option<usize>, kind: Option<Kind>) -> Option<f64> {
        let counts = |datum: &Datum| {
            station.is_none_or(|own| own == datum.station)
                && kind.is_none_or(|own| own == Kind::of(datum.part))
        };
        let all =
            self.survey.profile.data.iter().zip(&self.misfit().fitted).filter(|(datum, _)| counts(datum));
        let rms = mean(all.map(|(_, fitted)| fitted.residual.powi(2))).sqrt();
        rms.is_finite().then_some(rms)
    }
}

/// Once `is_stopped` says so, the best model so far comes back.
pub fn invert(
    request: &InvertRequest,
    progress: &(dyn Fn(Progress) + Sync),
    is_stopped: &(dyn Fn() -> bool + Sync),
) -> Result<Inverted, Refusal> {
    let mut survey = Survey::on_a_line(&request.survey)?;
    let source = survey.source.clone();
    let refusal = |error| Refusal::about(&source, error);
    survey.line.iter().try_for_each(|line| line.require_crossing()).map_err(refusal)?;
    let left_out = choose_data(&mut survey, request)?;
    let mut options = Options { memory: memory::available(), ..request.options.clone() };

    let found = if let Some(blocks) = &request.blocks {
        let model = block_model(blocks, request, &mut survey)?;
        let found =
            watched(progress, is_stopped, |watch| invert_blocks(&survey.profile, &model, &options, watch));
        let found = found.map_err(refusal)?;
        survey.warnings.extend(found.fit.warnings.iter().cloned());
        Found::Blocks(found, model.blocks)
    } else {
        // The z of a model counts from a level ground unless a file gives another, whatever the stations' elevations are.
        options.ground = (request.is_flat || request.known.is_some()).then(Ground::default);
        if let Some(path) = &request.ground {
            let (ground, warnings) = model::ground(path, &request.survey.reading)?;
            options.ground = Some(ground);
            survey.warnings.extend(warnings);
        }
        if let Some(path) = &request.known {
            options.known = known_units(path, request, &mut survey)?;
        }
        let found = watched(progress, is_stopped, |watch| invert_smooth(&survey.profile, &options, watch));
        let mut found = found.map_err(refusal)?;
        let ground = &mut found.section.ground;
        // Where the relief did not matter, z is the depth, as it is in a model.
        if options.ground.is_none() && ground.iter().all(|z| *z == ground[0]) {
            ground.fill(0.0);
        }
        survey.warnings.extend(found.warnings.iter().cloned());
        Found::Smooth(found)
    };
    Ok(Inverted { survey, found, left_out, options })
}

/// Passes the caller's wish to stop on to the solver, which looks at a flag.
fn watched<T>(
    progress: &(dyn Fn(Progress) + Sync),
    is_stopped: &(dyn Fn() -> bool + Sync),
    work: impl FnOnce(Watch) -> T,
) -> T {
    let stop = &AtomicBool::new(is_stopped());
    std::thread::scope(|scope| {
        let (_until_done, done) = channel::<()>();
        scope.spawn(move || {
            while done.recv_timeout(LISTENING) == Err(RecvTimeoutError::Timeout) {
                stop.fetch_or(is_stopped(), Ordering::Relaxed);
            }
        });
        work(Watch { progress, stop })
    })
}

/// Leaves the data that are to be fitted, and gives the suspect ones.
fn choose_data(survey: &mut Survey, request: &InvertRequest) -> Result<Vec<Datum>, Refusal> {
    let profile = &mut survey.profile;
    let has = |kind: &Kind| profile.data.iter().any(|datum| Kind::of(datum.part) == *kind);
    if let Some(lacking) = request.kinds.iter().find(|kind| !has(kind)) {
        return Err(Refusal::Usage(message!(
            "{MODES}: {} has no {} data",
            survey.source.display(),
            lacking.name()
        )));
    }
    let kinds = match &Kind::ALL[..3] {
        _ if !request.kinds.is_empty() => &request.kinds,
        usual if usual.iter().any(has) => usual,
        _ => &Kind::ALL,
    };
    profile.data.retain(|datum| kinds.contains(&Kind::of(datum.part)));
    tidy(profile);

    let all = profile.data.clone();
    survey.warnings.extend(screen_phases(profile, request.keeps_suspect));
    survey.warnings.extend(screen_tippers(profile, request.options.tipper_floor, request.keeps_suspect));
    let key = |datum: &Datum| (datum.station, datum.period.to_bits(), datum.part);
    let kept: HashSet<_> = profile.data.iter().map(key).collect();
    match request.per_decade {
        Some(per_decade) => on_common_periods(profile, per_decade),
        None => survey.warnings.extend(with_usual_periods(profile)),
    }
    if profile.data.is_empty() {
        let why = survey.warnings.last().map(|last| message!(": {}", last.message)).unwrap_or_default();
        return Err(Refusal::Input(message!("{}: no value is left to fit{why}", survey.source.display())));
    }
    Ok(all.into_iter().filter(|datum| !kept.contains(&key(datum))).collect())
}

fn known_units(path: &Path, request: &InvertRequest, survey: &mut Survey) -> Result<Vec<Body>, Refusal> {
    let file = read_file(path, |bytes| read_model(bytes, &for_another_file(&request.survey.reading)))?;
    survey.warnings.extend(file.warnings.into_iter().map(|own| own.within(path.display())));
    match file.structure {
        Structure::Bodies { bodies, sheets, .. } if sheets.is_empty() => Ok(bodies),
        _ => Err(Refusal::Input(message!(
            "{}: known units are bodies, and no sheets or sections",
            path.display()
        ))),
    }
}

fn block_model(
    request: &BlockRequest,
    all: &InvertRequest,
    survey: &mut Survey,
) -> Result<BlockModel, Refusal> {
    let reading = for_another_file(&all.survey.reading);
    let model =
        Model::read(&ModelFiles { model: request.model.clone(), ground: all.ground.clone(), reading })?;
    let (path, mut blocks) = (request.model.display(), model.blocks);
    let Shape::Bodies(earth) = model.shape else {
        return Err(Refusal::Usage(message!("{BLOCKS}: {path} is a whole section; write a few bodies")));
    };
    if blocks.is_empty() {
        let cause = message!("{path}: it has only layers, which are fixed");
        return Err(Refusal::Input(cause.with_cure("add a block, or a column fixed that says no")));
    }
    survey.warnings.extend(model.warnings);

    let names = Vec::from_iter(blocks.iter().map(|block| (block.name.clone(), Dimension::Resistivity)));
    let given = constraints::read(&request.decisions, &names).map_err(Refusal::Usage)?;
    let mut bodies = earth.bodies().to_vec();
    for block in &mut blocks {
        if let Some((_, value)) = given.fix.iter().find(|(name, _)| *name == block.name) {
            (block.fixed, block.prior) = (true, None);
            block.bodies.iter().for_each(|body| bodies[*body].resistivity = *value);
        }
        if let Some((name, prior)) = given.prior.iter().find(|(name, _)| *name == block.name) {
            if prior.value <= 0.0 {
                return Err(Refusal::Usage(message!("the prior of {name} must be above zero")));
            }
            // The fit is of the logarithm, whose spread is that of a log-normal value with this error.
            let spread = (prior.spread / prior.value).powi(2).ln_1p().sqrt();
            (block.fixed, block.prior) = (false, Some(BlockPrior { resistivity: prior.value, spread }));
        }
    }
    for name in &request.test {
        let Some(block) = blocks.iter_mut().find(|block| block.name.eq_ignore_ascii_case(name)) else {
            let names = Vec::from_iter(names.iter().map(|(name, _)| name.as_str())).join(", ");
            return Err(Refusal::Usage(message!("{TEST}: there is no block {}, only {names}", quoted(name))));
        };
        block.test = true;
    }
    let earth = Earth::new(bodies, earth.sheets().to_vec(), earth.ground().clone())
        .map_err(|error| Refusal::Usage(error.0.within(FIX)))?;

    let mut cores = Vec::new();
    if let Some(path) = &request.cores {
        let table = read_cores(path).map_err(|error| Refusal::unread(path, &error))?;
        survey.is_simulated |= table.simulated;
        survey.warnings.extend(table.warnings.into_iter().map(|own| own.within(path.display())));
        cores = table.cores;
    }
    Ok(BlockModel { earth, blocks, cores, borehole: request.borehole })
}
