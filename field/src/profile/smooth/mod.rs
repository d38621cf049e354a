//! The smoothest section that fits (Constable, Parker and Constable 1987; deGroot-Hedlin and Constable 1990).
//!
//! The steps are taken with quadratic elements. What quartic ones give beyond those is added as a correction, so that
//! the fit does not lean on the errors of its own mesh.

mod descent;
mod grid;
mod jacobian;
mod roughness;
mod step;
mod vectors;

use rocklab_numerics::curve::extent;
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;
use rocklab_numerics::warning::{Warning, WarningKind};

use self::descent::{CONFIRMED, Descent, FINE_ORDER, Outcome, REACHED, WORKING_ORDER};
use self::grid::Grid;
use super::data::{Ending, Options, Profile, Watch};
use super::elements::{Wanted, bytes_needed};
use super::memory;
use super::misfit::{Misfit, Observed};
use super::section::Section;
use super::warnings::ProfileWarning;
use crate::settings::ERROR_FLOOR;

/// A profile's smoothest section.
#[derive(Clone, Debug)]
pub struct Smooth {
    /// The model, and what the data constrain.
    pub section: Section,
    /// On the finer mesh, unless the inversion was stopped.
    pub misfit: Misfit,
    /// On the mesh on which the steps were taken.
    pub working_rms: f64,
    /// Of the uniform earth from which they started.
    pub start_rms: f64,
    /// The weighted sum of the squared steps in ln resistivity between neighbouring cells.
    pub roughness: f64,
    /// How many steps were taken.
    pub steps: usize,
    /// Whether the target was reached.
    pub ending: Ending,
    /// What a reader must know.
    pub warnings: Vec<Warning>,
}

/// The smoothest section whose RMS is the target, or else one that comes near to the least RMS found.
pub fn invert_smooth(profile: &Profile, options: &Options, watch: Watch) -> Result<Smooth, FitError> {
    if !(1e-3..=1e6).contains(&options.target) {
        return Err(FitError::new("the target RMS must lie between 0.001 and 1e6"));
    }
    let (observed, mut warnings) = (Observed::new(profile, options)?, Vec::new());
    let grid = Grid::new(&observed, options, &mut warnings)?;
    let cure = "invert the line in parts, or use fewer stations or periods";
    memory::check(bytes_for(&observed, &grid.section), options.memory, cure)?;
    let outcome = Descent::run(&observed, &grid, options, watch);
    let outcome = outcome
        .ok_or_else(|| FitError::new("a uniform earth has no finite response; check the data's units"))?;
    let misfit = observed.misfit(&outcome.modelled);
    let (rms, target) = (misfit.rms, options.target);
    let ending = match outcome.is_checked {
        false => Ending::Stopped,
        true if rms <= REACHED * target => Ending::Reached,
        true => Ending::NotReached,
    };
    match ending {
        Ending::Stopped => warnings.push(ProfileWarning::Stopped.says(message!(
            "the inversion was stopped after {} steps; this is its best section so far, and its RMS of {rms:.2} was \
             not checked on the finer mesh",
            outcome.steps
        ))),
        Ending::NotReached => warnings.push(not_reached(rms, &outcome, options)),
        Ending::Reached => {}
    }
    if rms > CONFIRMED * outcome.expected_rms && ending == Ending::NotReached {
        warnings.push(ProfileWarning::LeansOnMesh.says(message!(
            "the RMS is {rms:.2} on the finer mesh, where the steps had {:.2}; the section has contrasts that its \
             cells hardly resolve",
            outcome.expected_rms
        )));
    }
    let free = outcome.section.resistivity.iter().zip(&grid.is_known).filter(|(_, is_known)| !**is_known);
    let (least, greatest) = extent(free.map(|(resistivity, _)| *resistivity));
    if ending == Ending::Reached && greatest < 1.05 * least {
        warnings.push(
            ProfileWarning::UniformFits.says("a uniform earth fits these data, so they show no structure"),
        );
    }
    Ok(Smooth {
        section: outcome.section,
        misfit,
        working_rms: outcome.working_rms,
        start_rms: outcome.start_rms,
        roughness: outcome.roughness,
        steps: outcome.steps,
        ending,
        warnings,
    })
}

fn not_reached(rms: f64, outcome: &Outcome, options: &Options) -> Warning {
    let (target, steps, least) = (options.target, outcome.steps, outcome.least_rms.min(rms));
    if steps >= options.max_steps {
        return ProfileWarning::TargetNotReached.says(message!(
            "the RMS is {rms:.2} after the last of {steps} steps, and the target of {target} is not reached"
        ));
    }
    let cause = message!(
        "no section was found that reaches the target RMS of {target}; this one has {rms:.2}, and the roughest came down \
         to about {least:.2}"
    );
    let shifts = if options.static_shifts { "" } else { "static shifts, " };
    let cure = message!("look for {shifts}wild values and 3-D effects, or raise {ERROR_FLOOR}");
    ProfileWarning::TargetNotReached.says(cause.with_cure(cure))
}

/// The most memory that the inversion takes: all the derivatives, and either a step or the check on the finer mesh.
fn bytes_for(observed: &Observed, section: &Section) -> f64 {
    // The mesh adds the air, and margins at the sides and below.
    let (columns, rows) = (section.columns() + 8, section.rows() + 12);
    let working = bytes_needed(columns, rows, WORKING_ORDER, Wanted::Everywhere);
    let fine = bytes_needed(columns, rows, FINE_ORDER, Wanted::OnGround);
    let solutions = memory::at_once(observed.tasks.len()) * working.max(fine);
    let (values, cells) = (observed.count() as f64, section.resistivity.len() as f64);
    let step = 8.0 * values * values.min(step::MAX_VECTORS as f64);
    4.0 * values * cells + solutions.max(step)
}
