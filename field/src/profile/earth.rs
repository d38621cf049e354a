//! An earth that does not change along strike: bodies, thin sheets and the ground.

use rocklab_numerics::curve::rounded;
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;

/// No finite coordinate may be farther out, in metres.
pub(super) const FARTHEST: f64 = 1e10;
/// Positions along the profile that are nearer than this, in metres, count as one.
pub(super) const SAME_PLACE: f64 = 1e-5;

/// A rectangle, or a trapezium with upright sides. Its edges may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    /// Its left and right side, in metres.
    pub y: [f64; 2],
    /// The z of its top at either side.
    pub top: [f64; 2],
    /// The z of its base at either side.
    pub base: [f64; 2],
    /// In ohm m. Zero is a perfect conductor.
    pub resistivity: f64,
}

impl Body {
    /// A body with a level top and base.
    pub fn rectangle(y_from: f64, y_to: f64, z_from: f64, z_to: f64, resistivity: f64) -> Self {
        Self { y: [y_from, y_to], top: [z_from; 2], base: [z_to; 2], resistivity }
    }

    pub(super) fn spans(&self, y: f64) -> bool {
        self.y[0] <= y && y < self.y[1]
    }

    /// The z of its top and base.
    pub(super) fn extent_at(&self, y: f64) -> [f64; 2] {
        [along(self.y, self.top, y), along(self.y, self.base, y)]
    }

    pub(super) fn holds(&self, y: f64, z: f64) -> bool {
        let [top, base] = self.extent_at(y);
        self.spans(y) && top <= z && z < base
    }

    pub(super) fn fault(&self) -> Option<&'static str> {
        let is_level = |edge: [f64; 2]| edge[0] == edge[1];
        let is_finite = |edge: [f64; 2]| edge.iter().all(|end| end.is_finite());
        let can_slope = |edge| is_level(edge) || (is_finite(edge) && is_finite(self.y));
        let is_upright = self.top[0] <= self.base[0] && self.top[1] <= self.base[1];
        if ![self.y, self.top, self.base].as_flattened().iter().all(|edge| is_edge(*edge)) {
            Some("its edges must be inf, -inf or numbers within 1e10 m")
        } else if self.y[0] >= self.y[1] {
            Some("its left side must have a smaller y than its right side")
        } else if !is_upright || self.top == self.base {
            Some("its top must have a smaller z than its base, since z points down")
        } else if !can_slope(self.top) || !can_slope(self.base) {
            Some("a top or base that slopes must have finite ends")
        } else if !(self.resistivity == 0.0 || self.resistivity >= 1e-12) {
            Some("its resistivity must be 1e-12 ohm m or more, or 0 for a perfect conductor")
        } else {
            None
        }
    }
}

fn is_edge(coordinate: f64) -> bool {
    coordinate.is_infinite() || coordinate.abs() <= FARTHEST
}

/// The z of a line that is straight between two places and level beyond them.
pub(super) fn along(ends: [f64; 2], z: [f64; 2], y: f64) -> f64 {
    if z[0] == z[1] || y <= ends[0] {
        return z[0];
    }
    if y >= ends[1] {
        return z[1];
    }
    z[0] + (z[1] - z[0]) * (y - ends[0]) / (ends[1] - ends[0])
}

/// A conductor whose thickness does not matter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sheet {
    /// Its left and right end, in metres.
    pub y: [f64; 2],
    /// Where this is at or above the ground, the sheet lies on the ground.
    pub z: f64,
    /// In siemens.
    pub conductance: f64,
}

impl Sheet {
    fn fault(&self) -> Option<&'static str> {
        if !(self.y.iter().all(|end| is_edge(*end)) && is_edge(self.z) && self.z < f64::INFINITY) {
            Some("its ends and its depth must be numbers within 1e10 m; the ends may be inf or -inf")
        } else if self.y[0] >= self.y[1] {
            Some("its left end must have a smaller y than its right end")
        } else if !(1e-9..=1e12).contains(&self.conductance) {
            Some("its conductance must lie between 1e-9 and 1e12 S")
        } else {
            None
        }
    }
}

/// The surface: straight between its points, and level beyond them.
#[derive(Clone, Debug, PartialEq)]
pub struct Ground(Vec<[f64; 2]>);

/// Level at z = 0.
impl Default for Ground {
    fn default() -> Self {
        Self(vec![[0.0, 0.0]])
    }
}

impl Ground {
    /// From points (y, z), whose y rises or falls throughout.
    pub fn new(mut points: Vec<[f64; 2]>) -> Result<Self, FitError> {
        let is_usable = |point: &[f64; 2]| point.iter().all(|part| part.abs() <= FARTHEST);
        if let Some(place) = points.iter().position(|point| !is_usable(point)) {
            let number = place + 1;
            return Err(FitError(message!("point {number} of the ground must be two numbers within 1e10 m")));
        }
        let (Some(first), Some(last)) = (points.first(), points.last()) else {
            return Err(FitError::new("the ground has no point"));
        };
        let direction = if last[0] < first[0] { -1.0 } else { 1.0 };
        let is_stuck = |pair: &[[f64; 2]]| {
            pair[0] != pair[1] && direction * (pair[1][0] - pair[0][0]) < 10.0 * SAME_PLACE
        };
        if let Some(place) = points.windows(2).position(is_stuck) {
            let cause = message!("point {} of the ground does not lie beyond the one before it", place + 2);
            return Err(FitError(cause.with_cure("sort the points by y, and give a cliff some width")));
        }
        points.dedup();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(Self(points))
    }

    /// Its z at a place.
    pub fn z_at(&self, y: f64) -> f64 {
        let next = self.0.partition_point(|point| point[0] <= y);
        let (left, right) = (self.0[next.saturating_sub(1)], self.0[next.min(self.0.len() - 1)]);
        along([left[0], right[0]], [left[1], right[1]], y)
    }

    /// From left to right.
    pub fn points(&self) -> &[[f64; 2]] {
        &self.0
    }

    /// Whether it has one height.
    pub fn is_level(&self) -> bool {
        self.0.iter().all(|point| point[1] == self.0[0][1])
    }

    /// Cuts off a bend at this place by a short straight piece, and gives that piece's length.
    fn cut_kink(&mut self, y: f64) -> Option<f64> {
        /// Of the shorter side.
        const SHARE: f64 = 0.01;
        let place = self.0.iter().position(|point| (point[0] - y).abs() <= SAME_PLACE)?;
        let neighbours = [place.checked_sub(1), Some(place + 1)].map(|other| self.0.get(other?));
        let shorter = neighbours.iter().flatten().map(|point| (point[0] - y).abs()).reduce(f64::min)?;
        let half = SHARE * shorter;
        let [left, right] = [y - half, y + half].map(|y| [y, self.z_at(y)]);
        let bend = (left[1] + right[1] - 2.0 * self.0[place][1]) / half;
        if bend.abs() < 1e-4 || half < 10.0 * SAME_PLACE {
            return None;
        }
        self.0.splice(place..=place, [left, right]);
        Some(2.0 * half)
    }
}

/// Later bodies overwrite earlier ones, and what is above the ground is air.
///
/// Where the ground rises above z = 0 and no body is given there, the body whose top is at 0 reaches up to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Earth {
    bodies: Vec<Body>,
    sheets: Vec<Sheet>,
    ground: Ground,
}

impl Earth {
    /// Checks the parts, and that the bodies fill all that is under the ground.
    pub fn new(bodies: Vec<Body>, sheets: Vec<Sheet>, ground: Ground) -> Result<Self, FitError> {
        for (body, number) in bodies.iter().zip(1..) {
            if let Some(fault) = body.fault() {
                return Err(FitError(message!("row {number}: {fault}")));
            }
        }
        for (sheet, number) in sheets.iter().zip(1..) {
            if let Some(fault) = sheet.fault() {
                return Err(FitError(message!("sheet {number}: {fault}")));
            }
        }
        let earth = Self { bodies, sheets, ground };
        for y in earth.strip_middles() {
            if let Some(z) = earth.gap_under(y) {
                return Err(gap(y, z));
            }
        }
        Ok(earth)
    }

    /// As they were given.
    pub fn bodies(&self) -> &[Body] {
        &self.bodies
    }

    /// As they were given.
    pub fn sheets(&self) -> &[Sheet] {
        &self.sheets
    }

    /// The surface.
    pub fn ground(&self) -> &Ground {
        &self.ground
    }

    /// That of the bodies, whatever the sheets. `None` in the air.
    pub fn resistivity_at(&self, y: f64, z: f64) -> Option<f64> {
        Some(self.bodies[self.body_at(y, z)?].resistivity)
    }

    /// The place in the list of the body that shows at a point.
    pub(super) fn body_at(&self, y: f64, z: f64) -> Option<usize> {
        if z < self.ground.z_at(y) {
            return None;
        }
        self.body_among(&self.bodies_under(y), y, z)
    }

    pub(super) fn bodies_under(&self, y: f64) -> Vec<usize> {
        (0..self.bodies.len()).filter(|place| self.bodies[*place].spans(y)).collect()
    }

    /// Like `body_at`, for many points under one place.
    pub(super) fn body_among(&self, candidates: &[usize], y: f64, z: f64) -> Option<usize> {
        let latest_first = || candidates.iter().rev().copied();
        let reaches_up = |place: &usize| z < 0.0 && self.bodies[*place].top == [0.0; 2];
        latest_first()
            .find(|place| self.bodies[*place].holds(y, z))
            .or_else(|| latest_first().find(reaches_up))
    }

    /// Every finite y at which something ends or bends, from left to right. There is at least one.
    pub(super) fn breaks(&self) -> Vec<f64> {
        let ends =
            self.bodies.iter().flat_map(|body| body.y).chain(self.sheets.iter().flat_map(|sheet| sheet.y));
        let mut breaks = Vec::from_iter(ends.filter(|y| y.is_finite()));
        if breaks.is_empty() || !self.ground.is_level() {
            breaks.extend(self.ground.0.iter().map(|point| point[0]));
        }
        distinct_places(breaks)
    }

    /// A place between each two breaks, and one beyond either end.
    pub(super) fn strip_middles(&self) -> Vec<f64> {
        let breaks = self.breaks();
        let between = breaks.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
        [breaks[0] - 1000.0].into_iter().chain(between).chain([breaks[breaks.len() - 1] + 1000.0]).collect()
    }

    /// The highest z under the ground that no body holds.
    fn gap_under(&self, y: f64) -> Option<f64> {
        let extent = |body: &Body| match body.extent_at(y) {
            [_, base] if body.top == [0.0; 2] => [f64::NEG_INFINITY, base],
            extent => extent,
        };
        let mut extents = Vec::from_iter(self.bodies.iter().filter(|body| body.spans(y)).map(extent));
        extents.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut filled = self.ground.z_at(y);
        for [top, base] in extents {
            if top > filled + 1e-9 {
                break;
            }
            filled = filled.max(base);
        }
        filled.is_finite().then_some(filled)
    }

    pub(super) fn set_resistivity(&mut self, body: usize, resistivity: f64) {
        self.bodies[body].resistivity = resistivity;
    }

    /// At a bend of the ground TM's field is zero or infinite. This cuts the bend off, and gives the cut's length.
    pub(super) fn cut_kink(&mut self, y: f64) -> Option<f64> {
        self.ground.cut_kink(y)
    }
}

/// In rising order, and each once.
pub(super) fn distinct_places(mut places: Vec<f64>) -> Vec<f64> {
    places.sort_by(f64::total_cmp);
    places.dedup_by(|next, kept| *next - *kept <= SAME_PLACE);
    places
}

pub(super) fn gap(y: f64, z: f64) -> FitError {
    let cause = message!("the model has no resistivity at y = {} m below z = {} m", rounded(y), rounded(z));
    FitError(cause.with_cure("begin it with a row for the host, from -inf to inf in y and down to inf in z"))
}
