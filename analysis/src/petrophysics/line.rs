//! A weighted straight line, with errors from its points' own or from their scatter, whichever is larger.

use rocklab_numerics::curve::{Datum, Fitted, Series, extent, mean, trace};
use rocklab_numerics::result::{Fit, FitError, Measured};

use super::pair::Pair;
use super::scatter::Scatter;
use crate::freedom::variance_factor;

pub(super) struct Line {
    pairs: Vec<Pair>,
    /// They add up to one.
    weights: Vec<f64>,
    /// The weighted means of x and y.
    middle: (f64, f64),
    /// The weighted variance of x.
    spread: f64,
    slope: f64,
}

impl Line {
    pub fn through(pairs: &[Pair]) -> Result<Self, FitError> {
        Self::weighted(pairs, |_| 1.0)
    }

    pub fn weighted(pairs: &[Pair], weight: impl Fn(&Pair) -> f64) -> Result<Self, FitError> {
        let total: f64 = pairs.iter().map(&weight).sum();
        let weights = Vec::from_iter(pairs.iter().map(|pair| weight(pair) / total));
        let mean =
            |of: &dyn Fn(&Pair) -> f64| pairs.iter().zip(&weights).map(|(pair, w)| w * of(pair)).sum::<f64>();
        let middle = (mean(&|pair| pair.x), mean(&|pair| pair.y));
        let spread = mean(&|pair| (pair.x - middle.0).powi(2));
        let slope = mean(&|pair| (pair.x - middle.0) * (pair.y - middle.1)) / spread;
        let (low, high) = extent(pairs.iter().map(|pair| pair.x));
        if low >= high || !slope.is_finite() {
            return Err(FitError::new("a line needs two or more different points"));
        }
        Ok(Self { pairs: pairs.to_vec(), weights, middle, spread, slope })
    }

    pub fn y(&self, x: f64) -> f64 {
        self.middle.1 + self.slope * (x - self.middle.0)
    }

    pub fn slope(&self) -> Measured {
        Measured { value: self.slope, stderr: self.error(|x| (x - self.middle.0) / self.spread) }
    }

    /// The slope of an unweighted line, as the mean slope of a curve that may bend. `smooth` is the scatter about a
    /// curve that the caller knows such points to follow.
    pub fn mean_slope(&self, smooth: Option<Scatter>) -> Measured {
        let Some(straight) = Scatter::about_line(&self.pairs) else { return self.slope() };
        let Scatter { variance, freedom } =
            straight.or_clearly_less(Scatter::about_parabola(&self.pairs)).or_clearly_less(smooth);
        let stated = mean(self.pairs.iter().map(|pair| pair.stderr.unwrap_or(f64::NAN).powi(2)));
        let chi_square = (stated > 0.0).then(|| freedom as f64 * variance / stated);
        // `max` passes over errors that are not stated.
        let of_point = (variance * variance_factor(chi_square, freedom)).max(stated);
        Measured { value: self.slope, stderr: (of_point / (self.pairs.len() as f64 * self.spread)).sqrt() }
    }

    pub fn intercept(&self) -> Measured {
        let leverage = |x| 1.0 - self.middle.0 * (x - self.middle.0) / self.spread;
        Measured { value: self.y(0.0), stderr: self.error(leverage) }
    }

    /// The weighted mean square of the residuals.
    pub fn misfit(&self) -> f64 {
        self.pairs.iter().zip(&self.weights).map(|(pair, w)| w * (pair.y - self.y(pair.x)).powi(2)).sum()
    }

    /// The share of that misfit which a parabola leaves.
    pub fn left_by_parabola(&self) -> f64 {
        let squares =
            Vec::from_iter(self.pairs.iter().map(|pair| Pair::new(pair.x, (pair.x - self.middle.0).powi(2))));
        let Ok(of_squares) = Self::through(&squares) else { return 1.0 };
        let bend_against_residual = |(square, pair): (&Pair, &Pair)| {
            Pair::new(square.y - of_squares.y(square.x), pair.y - self.y(pair.x))
        };
        let bends = Vec::from_iter(squares.iter().zip(&self.pairs).map(bend_against_residual));
        Self::through(&bends).map_or(1.0, |rest| rest.misfit() / self.misfit())
    }

    /// Of a result that is the sum of each y times its weight and its leverage. NaN where nothing tells.
    fn error(&self, leverage: impl Fn(f64) -> f64) -> f64 {
        let (mut stated, mut per_misfit) = (0.0, 0.0);
        for (pair, weight) in self.pairs.iter().zip(&self.weights) {
            stated += (weight * leverage(pair.x) * pair.stderr.unwrap_or(f64::NAN)).powi(2);
            per_misfit += weight * leverage(pair.x).powi(2);
        }
        let freedom = self.pairs.len() - 2;
        let scattered = if freedom == 0 { f64::NAN } else { per_misfit * self.misfit() / freedom as f64 };
        // `max` passes over the one that is unknown.
        f64::max(stated, scattered).sqrt()
    }

    /// With `all` the points in its plot, of which those beyond its own are shown as left out.
    pub fn fitted(&self, fit: Fit, all: &[Pair]) -> Fitted {
        let fit = Fit { points: self.pairs.len(), chi_square: self.misfit(), ..fit };
        plotted(fit, all, extent(self.pairs.iter().map(|pair| pair.x)), |x| self.y(x))
    }
}

/// A fit with its data, and with its model between these two values of x.
pub(super) fn plotted(fit: Fit, all: &[Pair], (low, high): (f64, f64), model: impl Fn(f64) -> f64) -> Fitted {
    let datum = |&Pair { x, y, stderr }: &Pair| Datum {
        x,
        y,
        stderr,
        fitted: (low..=high).contains(&x).then(|| model(x)),
    };
    let series =
        Series { name: "measured", points: all.iter().map(datum).collect(), curve: trace(low, high, &model) };
    Fitted::new(fit, vec![series])
}
