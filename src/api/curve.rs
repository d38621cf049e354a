//! A fitted curve, to be read at any place, and the points to which it was fitted.

use num_complex::Complex64;
use rocklab_analysis::impedance::Model;
use rocklab_analysis::impedance::circuit::Network;
use rocklab_analysis::permeability::pressure_law::FittedLaw;
use rocklab_numerics::curve::Series;
use rocklab_properties::choices::spectra;
use rocklab_properties::fitted::{Curves, FittedObservation};
use serde::{Deserialize, Serialize};

use super::Error;

/// A model with its values. Its serialised form is for the same version of rocklab.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curve {
    shape: Shape,
    points: Vec<CurvePoint>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Shape {
    /// With the logarithm of its drift's factor against that of the frequency, if a drift was fitted.
    Spectrum(Box<Model>, Vec<(f64, f64)>),
    Law(FittedLaw),
    /// The model as the fit has worked it out, from left to right, for each measured quantity.
    Traced(Vec<Vec<(f64, f64)>>),
}

/// One measured value beside the model's. Those of a spectrum are complex, and all others have only a real part.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// Its frequency, time or pressure, as in the fit's table of curves.
    pub x: f64,
    /// The real and the imaginary part.
    pub measured: [f64; 2],
    /// The same of the model, with any drift; NaN where it has no value.
    pub fitted: [f64; 2],
    /// Whether it took part in the fit.
    pub used: bool,
}

impl Curve {
    /// A circuit such as `R0-p(R1,CPE1)`, with values such as `R0=50; R1=2 kohm; CPE1_q=1e-7; CPE1_n=0.8`.
    pub fn of_circuit(circuit: &str, values: &str) -> Result<Self, Error> {
        let circuit = circuit.parse().map_err(|error| Error::Usage(format!("`circuit`: {error}")))?;
        let given =
            spectra::values(&circuit, values).map_err(|why| Error::Usage(format!("`values` {why}")))?;
        let mut model = Model::default();
        model.network = Some(Network::new(circuit, &given).map_err(|error| Error::Usage(error.to_string()))?);
        Ok(Self { shape: Shape::Spectrum(Box::new(model), Vec::new()), points: Vec::new() })
    }

    pub(super) fn of(fitted: &FittedObservation) -> Option<Self> {
        let fit = fitted.fit.as_ref().ok()?;
        let (shape, series) = match &fitted.curves {
            Curves::None => return None,
            Curves::Spectrum(spectrum, found) => {
                let found = found.as_ref()?;
                let mut points = Vec::new();
                for ((point, model), &used) in spectrum.points.iter().zip(&found.fitted).zip(&found.used) {
                    let (measured, fitted) = ([point.z.re, point.z.im], [model.re, model.im]);
                    points.push(CurvePoint { x: point.frequency, measured, fitted, used });
                }
                let shape = Shape::Spectrum(Box::new(found.model.clone()), drift(&found.model, &points));
                return Some(Self { shape, points });
            }
            Curves::Law { series, .. } => (Shape::Law(FittedLaw::of(fit)?), &series[..]),
            Curves::Pressures(series) => (traced(series, true), &series[..]),
            Curves::Flow(series) | Curves::Study { series, .. } => (traced(series, false), &series[..]),
            // The second series is the f-F plot, on axes of its own.
            Curves::Compression { series, .. } => (traced(series.get(..1)?, false), series.get(..1)?),
        };
        let points = series.iter().flat_map(|series| &series.points).map(|datum| CurvePoint {
            x: datum.x,
            measured: [datum.y, 0.0],
            fitted: [datum.fitted.unwrap_or(f64::NAN), 0.0],
            used: datum.fitted.is_some(),
        });
        Some(Self { shape, points: points.collect() })
    }

    /// Whether it is an impedance or a resistivity against frequency.
    pub fn is_complex(&self) -> bool {
        matches!(self.shape, Shape::Spectrum(..))
    }

    /// In the order of the fit's table of curves.
    pub fn points(&self) -> &[CurvePoint] {
        &self.points
    }

    /// The same without any drift: the sample as it was when the sweep began, which is what the parameters describe.
    #[must_use]
    pub fn at_start(mut self) -> Self {
        if let Shape::Spectrum(_, drift) = &mut self.shape {
            drift.clear();
        }
        self
    }

    /// The model at these places, for each measured quantity: a log has the upstream and the downstream pressure.
    ///
    /// A spectrum and a pressure law hold anywhere. A spectrum has the drift that the sweep had reached at each frequency,
    /// and beyond its ends that of the ends. The others are interpolated along the line of the fit's figure, and are NaN
    /// beyond it.
    pub fn at(&self, places: &[f64]) -> Vec<Vec<Complex64>> {
        match &self.shape {
            Shape::Spectrum(model, drift) => {
                let factor = |hertz: f64| match drift.first().zip(drift.last()) {
                    Some(((low, _), (high, _))) => along(drift, hertz.ln().clamp(*low, *high)).exp(),
                    None => 1.0,
                };
                vec![places.iter().map(|hertz| model.at(*hertz) * factor(*hertz)).collect()]
            }
            Shape::Law(law) => vec![places.iter().map(|pressure| law.at(*pressure).into()).collect()],
            Shape::Traced(lines) => {
                lines.iter().map(|line| places.iter().map(|x| along(line, *x).into()).collect()).collect()
            }
        }
    }
}

fn drift(model: &Model, points: &[CurvePoint]) -> Vec<(f64, f64)> {
    if model.drift == 0.0 && model.drift_curve == 0.0 {
        return Vec::new();
    }
    let growth = |point: &CurvePoint| {
        let [real, imag] = point.fitted;
        (point.x.ln(), (real.hypot(imag) / model.at(point.x).norm()).ln())
    };
    let mut line = Vec::from_iter(points.iter().map(growth).filter(|(x, y)| x.is_finite() && y.is_finite()));
    line.sort_by(|a, b| a.0.total_cmp(&b.0));
    line
}

/// A log keeps both its sides, although one may have been taken as measured and have no model.
fn traced(all: &[Series], is_a_log: bool) -> Shape {
    let mut lines = Vec::new();
    for series in all.iter().filter(|series| is_a_log || !series.curve.is_empty()) {
        let mut line = series.curve.clone();
        if is_a_log {
            // Its model is known at each reading too, which is often closer than its line.
            line.extend(series.points.iter().filter_map(|datum| Some((datum.x, datum.fitted?))));
        }
        line.sort_by(|a, b| a.0.total_cmp(&b.0));
        lines.push(line);
    }
    Shape::Traced(lines)
}

fn along(line: &[(f64, f64)], x: f64) -> f64 {
    let next = line.partition_point(|(own, _)| *own < x);
    match (next.checked_sub(1).map(|before| line[before]), line.get(next)) {
        (_, Some((right, y))) if *right == x => *y,
        (Some((left, from)), Some((right, to))) => from + (to - from) * (x - left) / (right - left),
        _ => f64::NAN,
    }
}
