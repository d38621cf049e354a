//! An earth's responses, on finer and finer meshes until they stop changing.

use num_complex::Complex64;
use rayon::prelude::*;
use rocklab_numerics::curve::rounded;
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::earth::{Earth, FARTHEST, SAME_PLACE};
use super::elements::{Factors, Mesh, Probe, System};
use super::memory::{self, DEFAULT_MEMORY};
use super::mesher::{LEVELS, Level, Mesher};
use super::response::{Accuracy, Electrodes, Fields, Mode, Response, Site};
use super::warnings::ProfileWarning;

/// A field below this share of the normal one at the surface is lost in rounding.
const FAINTEST: f64 = 1e-9;
/// No finer mesh is tried after one with so many unknowns.
const MAX_UNKNOWNS: usize = 1_000_000;

/// What the user chooses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ForwardOptions {
    /// By what fraction an apparent resistivity may change on a finer mesh. Phases and tippers get half of it.
    pub tolerance: f64,
    /// Which electric field TM takes on a slope.
    pub electrodes: Electrodes,
    /// The bytes that may be used.
    pub memory: u64,
}

impl Default for ForwardOptions {
    fn default() -> Self {
        Self { tolerance: 0.003, electrodes: Electrodes::Level, memory: DEFAULT_MEMORY }
    }
}

/// An earth's responses.
#[derive(Clone, Debug)]
pub struct Forward {
    /// Period by period, with the sites in the order in which they were given.
    pub responses: Vec<Response>,
    /// The worst of them.
    pub accuracy: Accuracy,
    /// Of the largest system of equations.
    pub unknowns: usize,
    /// What a reader must know.
    pub warnings: Vec<Warning>,
}

/// Both polarisations at every site and period.
pub fn forward(
    earth: &Earth,
    sites: &[Site],
    periods: &[f64],
    options: &ForwardOptions,
) -> Result<Forward, FitError> {
    check_request(sites, periods)?;
    let (earth, mut warnings) = as_meshed(earth, sites)?;
    let mesher =
        Mesher { earth: &earth, sites, memory: options.memory, at_once: memory::at_once(2 * periods.len()) };
    let mut forward =
        refine(&|period, mode, level| mesher.mesh(period, mode, level), sites, periods, options)?;
    warnings.append(&mut forward.warnings);
    Ok(Forward { warnings, ..forward })
}

pub(super) fn check_request(sites: &[Site], periods: &[f64]) -> Result<(), FitError> {
    if sites.is_empty() || periods.is_empty() {
        return Err(FitError::new("at least one station and one period are needed"));
    }
    if let Some(period) = periods.iter().find(|period| !(1e-9..=1e9).contains(*period)) {
        return Err(FitError(message!("a period must lie between 1e-9 and 1e9 s, and {period} does not")));
    }
    match sites.iter().find(|site| !(site.y.abs() <= FARTHEST && (0.0..=FARTHEST).contains(&site.depth))) {
        Some(Site { y, depth }) => Err(FitError(message!(
            "a station must be within 1e10 m, and on or under the ground; one has y = {y} m and a depth of {depth} m"
        ))),
        None => Ok(()),
    }
}

/// The earth with no bend of the ground under a station, and what must be said of the sites.
pub(super) fn as_meshed(earth: &Earth, sites: &[Site]) -> Result<(Earth, Vec<Warning>), FitError> {
    let (mut earth, mut kinks, mut contacts) = (earth.clone(), Vec::new(), Vec::new());
    for site in sites {
        if site.depth == 0.0 && earth.cut_kink(site.y).is_some() {
            kinks.push(site.y);
        }
        let sides = [site.y - 2.0 * SAME_PLACE, site.y + 2.0 * SAME_PLACE].map(|y| {
            let (ground, z) = (earth.ground().z_at(y), earth.ground().z_at(y) + site.depth);
            let mut sheets = earth.sheets().iter().rev();
            let sheet =
                sheets.find(|sheet| (sheet.y[0]..sheet.y[1]).contains(&y) && sheet.z.max(ground) == z);
            (earth.resistivity_at(y, z), sheet.map(|sheet| sheet.conductance))
        });
        if sides.iter().any(|(resistivity, _)| *resistivity == Some(0.0)) {
            let cause = message!("the station at y = {} m touches a perfect conductor", rounded(site.y));
            return Err(FitError(cause.with_cure("move it, or give that body a small resistivity")));
        }
        if sides[0] != sides[1] {
            contacts.push(site.y);
        }
    }
    let mut warnings = Vec::new();
    if !kinks.is_empty() {
        let cause = message!(
            "the ground bends under y = {} m, where TM has no single value; each bend was cut off at 1 % of its \
             shorter side",
            listed(&kinks)
        );
        warnings.push(
            ProfileWarning::OnKink.says(cause.with_cure("put the stations between the ground's points")),
        );
    }
    if !contacts.is_empty() {
        warnings.push(ProfileWarning::OnContact.says(message!(
            "a contact passes through y = {} m, where TM jumps; the mean of both sides' electric fields is given",
            listed(&contacts)
        )));
    }
    Ok((earth, warnings))
}

/// The first few places.
fn listed(places: &[f64]) -> String {
    const SHOWN: usize = 5;
    let first = Vec::from_iter(places.iter().take(SHOWN).map(f64::to_string)).join(", ");
    if places.len() > SHOWN { format!("{first}, ...") } else { first }
}

/// One polarisation at one site. The fields are fractions of the normal ones at the surface.
#[derive(Clone, Copy, Default)]
struct Reading {
    /// With Hz / Hy in TE. `None` where the field has faded.
    ratios: Option<(Complex64, Complex64)>,
    electric: Complex64,
    magnetic: Complex64,
    vertical: Complex64,
    current: Complex64,
    /// The normal electric and magnetic field at its depth.
    normal: [Complex64; 2],
    accuracy: Accuracy,
}

type MeshFor<'a> = dyn Fn(f64, Mode, Level) -> Result<Mesh, FitError> + Sync + 'a;

/// The responses on the meshes that `mesh` makes.
pub(super) fn refine(
    mesh: &MeshFor,
    sites: &[Site],
    periods: &[f64],
    options: &ForwardOptions,
) -> Result<Forward, FitError> {
    let tasks = Vec::from_iter(periods.iter().flat_map(|period| [(*period, Mode::Te), (*period, Mode::Tm)]));
    // What would not fit is refused before anything is solved.
    tasks.par_iter().try_for_each(|(period, mode)| mesh(*period, *mode, LEVELS[2]).map(drop))?;
    let settled =
        tasks.par_iter().with_max_len(1).map(|(period, mode)| settle(mesh, sites, *period, *mode, options));
    let settled = settled.collect::<Result<Vec<_>, _>>()?;
    let mut responses = Vec::new();
    for (period, modes) in periods.iter().zip(settled.chunks_exact(2)) {
        let both = sites.iter().zip(modes[0].0.iter().zip(&modes[1].0));
        responses.extend(both.map(|(site, (te, tm))| response(*period, *site, te, tm)));
    }
    let accuracy =
        responses.iter().map(|response| response.accuracy).fold(Accuracy::default(), Accuracy::worse);
    let unknowns = settled.iter().map(|(_, unknowns)| *unknowns).max().unwrap_or(0);
    Ok(Forward { warnings: warnings(&responses, accuracy, options.tolerance), responses, accuracy, unknowns })
}

/// One polarisation at one period, and the number of unknowns that it took.
fn settle(
    mesh: &MeshFor,
    sites: &[Site],
    period: f64,
    mode: Mode,
    options: &ForwardOptions,
) -> Result<(Vec<Reading>, usize), FitError> {
    let on = |level: Level| {
        read(&System::new(&mesh(period, mode, level)?, mode, period, level.order), sites, options)
    };
    let (coarse, _) = on(LEVELS[1])?;
    let (mut readings, mut unknowns) = on(LEVELS[2])?;
    compare(&mut readings, &coarse, mode);
    for level in &LEVELS[3..] {
        if unknowns > MAX_UNKNOWNS
            || readings.iter().all(|reading| reading.accuracy.is_within(options.tolerance))
        {
            break;
        }
        // Where a finer mesh does not fit into memory, the accuracy that was reached is reported.
        let Ok((mut finer, count)) = on(*level) else { break };
        compare(&mut finer, &readings, mode);
        (readings, unknowns) = (finer, count);
    }
    Ok((readings, unknowns))
}

fn compare(fine: &mut [Reading], coarse: &[Reading], mode: Mode) {
    for (fine, coarse) in fine.iter_mut().zip(coarse) {
        let (Some(own), Some(other)) = (fine.ratios, coarse.ratios) else { continue };
        let change = (own.0 / other.0).ln();
        let tipper = if mode == Mode::Te { (own.1 - other.1).norm() } else { 0.0 };
        fine.accuracy = Accuracy { resistivity: 2.0 * change.re.abs(), phase: change.im.abs(), tipper };
    }
}

fn read(
    system: &System,
    sites: &[Site],
    options: &ForwardOptions,
) -> Result<(Vec<Reading>, usize), FitError> {
    // Each site comes with the normal field at its depth.
    let probe = |y: f64, depth: f64| Probe::new(system, Site { y, depth }, options.electrodes);
    let surface = probe(f64::NEG_INFINITY, 0.0);
    let probes =
        Vec::from_iter(sites.iter().map(|site| [site.y, f64::NEG_INFINITY].map(|y| probe(y, site.depth))));
    let wanted = Vec::from_iter(probes.iter().flatten().chain([&surface]).flatten().flat_map(Probe::nodes));
    let factors = Factors::new(system, Some(&wanted));
    let field = factors.solution();
    let at = |probe: &Option<Probe>| {
        let probe = probe.as_ref()?;
        Some((
            [&probe.electric, &probe.magnetic, &probe.vertical].map(|own| own.of(&field)),
            probe.resistivity,
        ))
    };
    let unsolved =
        || FitError::new("the model has no finite response; its sizes or resistivities are too far apart");
    let ([normal_e, normal_h, _], normal_resistivity) = at(&surface).ok_or_else(unsolved)?;
    let reading = |(site, [own, normal]): (&Site, &[Option<Probe>; 2])| {
        let Some(([e, h, vertical], resistivity)) = at(own) else {
            return Ok(Reading::default());
        };
        if !(e / h).is_finite() && site.depth == 0.0 {
            return Err(unsolved());
        }
        let normal = at(normal).map_or([Complex64::ZERO; 3], |(fields, _)| fields);
        let has_faded = site.depth > 0.0 && (h / normal_h).norm() < FAINTEST;
        Ok(Reading {
            ratios: (!has_faded).then(|| (e / h, vertical / h)),
            electric: e / normal_e,
            magnetic: h / normal_h,
            vertical: vertical / if system.mode == Mode::Te { normal_h } else { normal_e },
            current: e / normal_e * normal_resistivity / resistivity,
            normal: [normal[0] / normal_e, normal[1] / normal_h],
            accuracy: Accuracy::default(),
        })
    };
    Ok((sites.iter().zip(&probes).map(reading).collect::<Result<_, _>>()?, factors.unknowns()))
}

fn response(period: f64, site: Site, te: &Reading, tm: &Reading) -> Response {
    let none = Complex64::new(f64::NAN, f64::NAN);
    let fields = Fields {
        ex: te.electric,
        hy: te.magnetic,
        hz: te.vertical,
        hx: tm.magnetic,
        ey: tm.electric,
        ez: tm.vertical,
        jy: tm.current,
        normal_e: te.normal[0],
        normal_h: te.normal[1],
    };
    let accuracy = te.accuracy.worse(tm.accuracy);
    let ((te, tipper), (tm, _)) = (te.ratios.unwrap_or((none, none)), tm.ratios.unwrap_or((none, none)));
    Response { period, site, te, tm, tipper, fields, accuracy }
}

fn warnings(responses: &[Response], worst: Accuracy, tolerance: f64) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let rough = Vec::from_iter(responses.iter().filter(|response| !response.accuracy.is_within(tolerance)));
    if let Some(first) = rough.first() {
        warnings.push(ProfileWarning::NotAccurate.says(message!(
            "{} of the responses still changed on the finest mesh, by up to {:.2} % in resistivity, {:.2} degrees and \
             {:.4} in the tipper; the first is at y = {} m and {} s",
            rough.len(),
            100.0 * worst.resistivity,
            worst.phase.to_degrees(),
            worst.tipper,
            first.site.y,
            rounded(first.period)
        )));
    }
    if let Some(first) = responses.iter().find(|response| response.te.is_nan() || response.tm.is_nan()) {
        warnings.push(ProfileWarning::Faded.says(message!(
            "no field is left at a depth of {} m at {} s, so impedances are not given there",
            first.site.depth,
            rounded(first.period)
        )));
    }
    warnings
}
