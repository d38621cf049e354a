//! The values that a model gives for a profile's data, and their exact derivatives.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use super::data::Watch;
use super::elements::{Adjoint, Factors, Linear, Mesh, Probe, System, derivatives};
use super::misfit::{Observed, Task};
use super::response::{Mode, Part, Site, Transfer};
use crate::MU0;

/// For each datum.
pub(super) struct Prediction<R> {
    pub values: Vec<f64>,
    /// What was kept of the derivatives by each material's log resistivity, in errors. Empty if none were asked for.
    pub slopes: Vec<R>,
}

/// What the caller keeps of one datum's derivatives.
pub(super) type Keep<'a, R> = &'a (dyn Fn(&[f64]) -> R + Sync);

/// How one model is solved.
#[derive(Clone, Copy)]
pub(super) struct Predictor<'a> {
    pub observed: &'a Observed<'a>,
    /// The mesh for a task's place in the list.
    pub mesh: &'a (dyn Fn(usize) -> Mesh + Sync),
    pub order: usize,
    pub watch: Watch<'a>,
}

impl Predictor<'_> {
    /// `None` once the caller has stopped the work, or where the model has no finite response.
    pub fn values(&self) -> Option<Vec<f64>> {
        Some(self.predict::<()>(None)?.values)
    }

    /// Likewise with the derivatives.
    pub fn with_slopes<R: Default + Send>(&self, keep: Keep<R>) -> Option<Prediction<R>> {
        self.predict(Some(keep))
    }

    fn predict<R: Default + Send>(&self, keep: Option<Keep<R>>) -> Option<Prediction<R>> {
        let solve = |(place, task)| {
            if self.watch.is_stopped() { None } else { self.solve(task, &(self.mesh)(place), keep) }
        };
        let solved: Vec<_> =
            self.observed.tasks.par_iter().enumerate().with_max_len(1).map(solve).collect::<Option<_>>()?;
        let count = self.observed.count();
        let (mut values, mut slopes) = (vec![0.0; count], Vec::new());
        slopes.resize_with(if keep.is_some() { count } else { 0 }, R::default);
        for (own_values, own_slopes) in solved {
            own_values.into_iter().for_each(|(place, value)| values[place] = value);
            own_slopes.into_iter().for_each(|(place, row)| slopes[place] = row);
        }
        values.iter().all(|value| value.is_finite()).then_some(Prediction { values, slopes })
    }

    fn solve<R>(&self, task: &Task, mesh: &Mesh, keep: Option<Keep<R>>) -> Option<(Placed<f64>, Placed<R>)> {
        let (observed, system) = (self.observed, System::new(mesh, task.mode, task.period, self.order));
        let probe = |y: f64| Probe::new(&system, Site::on_ground(y), observed.electrodes);
        let normal = probe(f64::NEG_INFINITY)?;
        let stations =
            task.quantities.keys().map(|(station, _)| probe(observed.profile.stations[*station].y));
        let probes: Vec<_> = stations.collect::<Option<_>>()?;
        let wanted = Vec::from_iter(probes.iter().chain([&normal]).flat_map(Probe::nodes));
        let factors = Factors::new(&system, keep.is_none().then_some(&wanted));
        let field = factors.solution();
        let (mut values, mut adjoints, mut direct) = (Vec::new(), Vec::new(), Vec::new());
        for ((&(_, transfer), places), own) in task.quantities.iter().zip(probes) {
            let (value, adjoint) = quantity(task, transfer, &own, &normal, &field);
            values.extend(
                places.iter().map(|place| (*place, real_part(observed.profile.data[*place].part, value))),
            );
            adjoints.push(adjoint);
            direct.push((places, own.by_sides));
        }
        let (mut kept, mut row) = (Vec::new(), Vec::new());
        let Some(keep) = keep else { return Some((values, kept)) };
        derivatives(&system, &factors, &field, &adjoints, |quantity, slopes| {
            let (places, by_sides) = &direct[quantity];
            by_sides.iter().for_each(|(material, slope)| slopes[*material] += slope);
            for &place in *places {
                let (part, weight) = (observed.profile.data[place].part, observed.errors[place].recip());
                row.clear();
                row.extend(slopes.iter().map(|slope| weight * real_part(part, *slope)));
                kept.push((place, keep(&row)));
            }
        });
        Some((values, kept))
    }
}

/// Each with its datum's place.
type Placed<T> = Vec<(usize, T)>;

/// A transfer function, or else ln (Z / sqrt(ωμ0)), with its dependence on the solution.
fn quantity(
    task: &Task,
    transfer: Option<Transfer>,
    own: &Probe,
    normal: &Probe,
    field: &[Complex64],
) -> (Complex64, Adjoint) {
    let (above, below, less) = match transfer {
        None => (&own.electric, &own.magnetic, 0.0),
        Some(Transfer::Tipper) => (&own.vertical, &own.magnetic, 0.0),
        Some(Transfer::Horizontal) => (&own.magnetic, &normal.magnetic, 1.0),
        Some(Transfer::Vertical) => (&own.vertical, &normal.magnetic, 0.0),
        Some(Transfer::Electric) => (&own.electric, &normal.electric, 1.0),
    };
    let (numerator, denominator) = (above.of(field), below.of(field));
    let ratio = numerator / denominator;
    let (value, by_numerator) = match transfer {
        None => (ratio.ln() - 0.5 * (TAU / task.period * MU0).ln(), numerator.inv()),
        Some(_) => (ratio - less, denominator.inv()),
    };
    let by_nodes = Linear::combined([(above, by_numerator), (below, -ratio * by_numerator)]).terms;
    let by_flux = (task.mode == Mode::Tm).then(|| (own.node, own.by_flux * by_numerator));
    (value, Adjoint { by_nodes, by_flux })
}

fn real_part(part: Part, quantity: Complex64) -> f64 {
    match part {
        Part::Resistivity(_) => 2.0 * quantity.re,
        Part::Real(_) => quantity.re,
        Part::Phase(_) | Part::Imaginary(_) => quantity.im,
    }
}
