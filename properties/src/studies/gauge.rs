//! A strain, from whatever gauges a point has, and what their accuracy does to it.

use rocklab_analysis::petrophysics::Pair;
use rocklab_analysis::wander;
use rocklab_numerics::curve::{Fitted, extent, mean};
use rocklab_numerics::result::{FitError, Measured};

use super::{instrument_error, shared_error};
use crate::accuracy::Measurand;
use crate::point::PointResult;
use crate::quantity::Quantity;
use crate::refit;
use crate::sample::Sample;
use crate::series::MIN_PRESSURES;

/// Per pascal. It stands for any liquid in a pump, since it only sizes an error.
const WATER_COMPRESSIBILITY: f64 = 4.5e-10;

/// A strain as a sum of a point's values, each times a factor.
#[derive(Clone)]
pub(super) struct Gauge(pub(super) Vec<(Quantity, f64)>);

impl Gauge {
    /// The first of these that most of the points have.
    pub(super) fn best(points: &[&PointResult], choices: &[&[(Quantity, f64)]]) -> Option<Self> {
        let mut gauges = choices.iter().map(|terms| Self(terms.to_vec()));
        gauges.find(|gauge| gauge.having(points).len() >= MIN_PRESSURES)
    }

    pub(super) fn of_volume(points: &[&PointResult]) -> Option<Self> {
        use Quantity::{AxialStrain, RadialStrain, VolumeStrain};
        let both = [(AxialStrain, 1.0), (RadialStrain, 2.0)];
        Self::best(points, &[&[(VolumeStrain, 1.0)], &both, &[(AxialStrain, 3.0)], &[(RadialStrain, 3.0)]])
    }

    /// A strain gauge comes before a length, which has the rig's own give in it.
    pub(super) fn of_shortening(sample: &Sample, points: &[&PointResult]) -> Option<Self> {
        let first_length = points.iter().find_map(|point| point.values.get(&Quantity::Length));
        let length = first_length.map_or(sample.length, |length| length.value);
        Self::best(points, &[&[(Quantity::AxialStrain, 1.0)], &[(Quantity::Length, -length.recip())]])
    }

    /// As a share of the bulk volume.
    pub(super) fn of_expelled(sample: &Sample, points: &[&PointResult]) -> Option<Self> {
        Self::best(
            points,
            &[&[(Quantity::Expelled, 1.0)], &[(Quantity::PumpVolume, sample.volume().recip())]],
        )
    }

    pub(super) fn inputs(&self) -> Vec<Quantity> {
        self.0.iter().map(|(quantity, _)| *quantity).collect()
    }

    pub(super) fn having<'a>(&self, points: &[&'a PointResult]) -> Vec<&'a PointResult> {
        points
            .iter()
            .copied()
            .filter(|point| self.0.iter().all(|(quantity, _)| point.counts(*quantity)))
            .collect()
    }

    /// Its error is NaN where that of a term is unknown.
    pub(super) fn read(&self, point: &PointResult) -> Measured {
        let mut sum = Measured::default();
        for (quantity, factor) in &self.0 {
            let term = point.values.get(quantity);
            sum.value += factor * term.map_or(f64::NAN, |term| term.value);
            sum.stderr = sum.stderr.hypot(factor * term.and_then(|term| term.stderr).unwrap_or(f64::NAN));
        }
        sum
    }

    /// A length and a pump's volume count from the first point.
    pub(super) fn against(&self, points: &[&PointResult], x: impl Fn(&PointResult) -> f64) -> Vec<Pair> {
        let counts_from_first = matches!(self.0[0].0, Quantity::Length | Quantity::PumpVolume);
        let zero = points.first().filter(|_| counts_from_first).map_or(0.0, |first| self.read(first).value);
        let pair = |point: &&PointResult| {
            let Measured { value, stderr } = self.read(point);
            Pair { x: x(point), y: value - zero, stderr: Some(stderr).filter(|stderr| *stderr > 0.0) }
        };
        points.iter().map(pair).collect()
    }

    /// The relative error of its scale. Two gauges err apart, each on its own share of the sum.
    pub(super) fn scale_error(&self, sample: &Sample, points: &[&PointResult]) -> f64 {
        let whole: f64 = self.0.iter().map(|(_, factor)| factor).sum();
        let of_term = |&(quantity, factor): &(Quantity, f64)| match quantity {
            Quantity::Length => {
                let (shortest, longest) =
                    extent(points.iter().filter_map(|point| Some(point.values.get(&quantity)?.value)));
                let of_gauge =
                    instrument_error(points, Measurand::Length).at(longest - shortest) / (longest - shortest);
                of_gauge.hypot(Measured::new(sample.length, sample.length_stderr).relative())
            }
            Quantity::PumpVolume => shared_error(points, quantity).hypot(sample.geometry_error()),
            _ => shared_error(points, quantity) * factor / whole,
        };
        self.0.iter().map(of_term).fold(0.0, f64::hypot)
    }

    pub(super) fn assumes_isotropy(&self) -> bool {
        matches!(self.0[..], [(Quantity::AxialStrain | Quantity::RadialStrain, _)])
    }

    /// The volume over that without load. Strains along lines multiply, and their sum is only the first order of that.
    pub(super) fn volume_left(&self, strain: f64) -> f64 {
        let is_along_lines = matches!(self.0[0].0, Quantity::AxialStrain | Quantity::RadialStrain);
        if is_along_lines { (1.0 - strain / 3.0).powi(3) } else { 1.0 - strain }
    }

    /// Adds what the wandering of its zero does to a fit of these readings, which were taken at `points`.
    pub(super) fn add_wander(
        &self,
        fitted: &mut Fitted,
        points: &[&PointResult],
        readings: &[Pair],
        fit: impl Fn(&[Pair]) -> Result<Fitted, FitError>,
    ) {
        let stderr = self.wander(points);
        let Some(times) = refit::times(points, self.0[0].0).filter(|_| stderr > 0.0) else { return };
        refit::add_wander(&mut fitted.fit, &times, |zeros| {
            let moved = |(pair, zero): (&Pair, &f64)| Pair { y: pair.y + stderr * zero, ..*pair };
            fit(&Vec::from_iter(readings.iter().zip(zeros).map(moved)))
        });
    }

    fn wander(&self, points: &[&PointResult]) -> f64 {
        let of = |measurand| wander::of_zero(instrument_error(points, measurand));
        let of_term = |&(quantity, factor): &(Quantity, f64)| match quantity {
            Quantity::Length => factor * of(Measurand::Length),
            // The pore pressure is held by a gauge. As that wanders, the pump squeezes all the fluid that it holds.
            Quantity::PumpVolume => {
                let held = mean(points.iter().filter_map(|point| Some(point.values.get(&quantity)?.value)));
                factor * held * WATER_COMPRESSIBILITY * of(Measurand::Pore)
            }
            Quantity::Expelled => 0.0,
            _ => factor * of(Measurand::Strain),
        };
        self.0.iter().map(of_term).fold(0.0, f64::hypot)
    }
}
