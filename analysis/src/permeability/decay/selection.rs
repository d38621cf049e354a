//! Chooses the simplest model that the log does not contradict.
//!
//! Terms are added one at a time while that lowers a penalised misfit. Then each is taken out again unless it is
//! still needed when the residuals' correlation is allowed for, so that a slow wander does not pass for a leak.

use rocklab_numerics::brent;
use rocklab_numerics::curve::mean;
use rocklab_numerics::least_squares::statistics::inflation_of;
use rocklab_numerics::least_squares::{Constraints, Prior, Solution, Variable};
use rocklab_numerics::result::FitError;

use super::model::{COUNT, DELAY, LEAK, OFFSET, PERMEABILITY, START, STORAGE, Shape, Test};
use super::pulse::MIN_ROWS;
use super::{DOWN, UP};

/// The gain in chi-square that a term must bring; noise does so once in 15,000 logs.
const DEMAND: f64 = 16.0;
/// The same for what is unknown in any case: the storage without a porosity, or the side that was stepped.
const HINT: f64 = 4.0;
/// A model whose score is worse by less than this is not ruled out.
const ALIKE: f64 = 9.0;
/// A term that explains this share of what a later start does is the likelier cause.
const MOSTLY: f64 = 0.9;
/// The factor by which the residuals' variance may differ between the early and the late readings of a sound fit.
const AS_GOOD: f64 = 2.0;
/// No rock has more pores, so a rival that needs them is no rival.
const MAX_POROSITY: f64 = 0.6;
/// The fractions of the decay's time scale that may be left out at its start.
const CUTS: [f64; 8] = [0.0003, 0.001, 0.003, 0.01, 0.03, 0.07, 0.15, 0.3];
/// A misfit below this fraction of the noise's variance is as good as none.
const MIN_VARIANCE: f64 = 0.25;
/// Nor does one count that is below this fraction of the change in the log, as no model is better.
const MODEL_ERROR: f64 = 4e-4;

/// What is in a model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Terms {
    pub shape: Shape,
    pub storage: bool,
    pub offset: bool,
    /// The valve may have opened at any time, not only where the log shows it.
    pub delay: bool,
}

impl Terms {
    /// What it has beside plain diffusion.
    pub fn words(self) -> String {
        let all = [
            (self.storage, "a fitted storage"),
            (self.shape.first > 0, "a later start"),
            (self.shape.leaks.contains(&true), "a leak"),
            (self.offset, "an offset"),
        ];
        let words = Vec::from_iter(all.into_iter().filter(|(has, _)| *has).map(|(_, words)| words));
        if words.is_empty() { "nothing added".into() } else { words.join(" and ") }
    }
}

pub(super) struct Candidate {
    pub terms: Terms,
    pub solution: Solution,
    /// The misfit, as minus twice a log-likelihood.
    misfit: f64,
    /// The residuals' variance, and the factor by which their correlation raises that of the parameters.
    pub variance: f64,
    pub inflation: f64,
    /// The greater of the two sides' variances, a held side's too.
    worst: f64,
}

pub(super) struct Selection<'a> {
    test: &'a Test<'a>,
    constraints: &'a Constraints,
    base: Terms,
    /// Rules out leaks, and following a side that the base does not.
    is_tight: bool,
    /// Whether the fit may start later than the base does.
    may_cut: bool,
}

impl<'a> Selection<'a> {
    pub fn new(test: &'a Test<'a>, constraints: &'a Constraints) -> Self {
        let named = |wanted: &str| constraints.names().any(|name| name == wanted);
        let stepped = test.pulse.stepped.unwrap_or(UP);
        let slow = test.pulse.rise > 0.0;
        let followed = Some(stepped).filter(|stepped| slow && !test.is_held(1 - stepped));
        // A slow step that cannot be followed is left out.
        let after_rise = test.bins.partition_point(|bin| bin.time < test.pulse.rise);
        let first =
            if followed.is_some() { 0 } else { after_rise.min(test.bins.len().saturating_sub(MIN_ROWS)) };
        let leaks = [UP, DOWN].map(|side| named("leak_rate") && !test.is_held(side));
        let shape = Shape { stepped, followed, leaks, first: first.max(test.skipped) };
        Self {
            test,
            constraints,
            is_tight: false,
            may_cut: true,
            base: Terms { shape, storage: named("storage"), offset: named("offset"), delay: false },
        }
    }

    /// The best model, and the others that fit as well.
    pub fn best(&self) -> Result<(Candidate, Vec<Candidate>), FitError> {
        let found = self
            .term_by_term(self.fit(self.base, &self.first_guess(self.test.pore_storage().unwrap_or(0.0)))?);
        if let Some(swelling) = self.with_storage_for_cut(&found) {
            // The late readings alone cannot tell storage from permeability, so the start stays if it fits.
            let may_cut = swelling.variance > AS_GOOD * found.variance.max(1.0);
            return Self { base: Terms { storage: true, ..self.base }, may_cut, ..*self }.best();
        }
        let inflation = found.inflation;
        let mut rivals = self.other_explanations(&found);
        let mut best = found;
        for rival in &mut rivals {
            if self.score(rival, inflation) < self.score(&best, inflation) {
                std::mem::swap(rival, &mut best);
            }
        }
        rivals.retain(|rival| self.score(rival, inflation) < self.score(&best, inflation) + ALIKE);
        Ok((best, rivals))
    }

    /// A porosity gives only the least storage, since a real rock's pores also swell. The lag that this causes can be
    /// cut off as a transient. The rest then fits well, with a permeability that is far too low. This gives the fit
    /// of the whole log with the storage free, if that is what has happened.
    fn with_storage_for_cut(&self, found: &Candidate) -> Option<Candidate> {
        let (test, terms) = (self.test, found.terms);
        let is_assumed = !terms.storage && terms.shape.first > self.base.shape.first;
        let is_gas = test.apparatus.fluid.behaves_as_gas(test.fluid.pressure);
        let of_pores = test.pore_storage().filter(|_| is_assumed && !is_gas)?;
        let shape = Shape { first: self.base.shape.first, ..terms.shape };
        let uncut = |storage| self.fit(Terms { shape, storage, ..terms }, &found.solution.values);
        let (rigid, swelling) = (uncut(false).ok()?, uncut(true).ok()?);
        let explained = (rigid.variance - swelling.variance) / (rigid.variance - found.variance);
        (swelling.solution.values[STORAGE] > of_pores && explained > MOSTLY).then_some(swelling)
    }

    /// A search that adds one term at a time can cut off the lag of a porous sample as a transient, and then take
    /// the fluid that it stores for a leak. So it is made again with the storage in place of these. An offset is tried
    /// in place of a leak, and a later start in case a transient lasts longer than it shows.
    fn other_explanations(&self, found: &Candidate) -> Vec<Candidate> {
        let (terms, shape, base) = (found.terms, found.terms.shape, self.base.shape);
        let from_found = |terms: Terms| self.fit(terms, &found.solution.values);
        let mut others = Vec::new();
        if shape.leaks != base.leaks {
            others.extend(from_found(Terms {
                shape: Shape { leaks: base.leaks, ..shape },
                offset: true,
                ..terms
            }));
        }
        let is_cut = shape.first != base.first;
        if let Some(first) = self.starts_after(shape.first).next().filter(|_| is_cut) {
            others.extend(from_found(Terms { shape: Shape { first, ..shape }, ..terms }));
        }
        let is_poor = found.variance > 4.0;
        let is_open = shape.leaks != base.leaks || shape.followed != base.followed;
        if self.test.pore_storage().is_some() || !(is_open || is_cut && !terms.storage || is_poor) {
            return others;
        }
        let porous = Self { base: Terms { storage: true, ..self.base }, is_tight: true, ..*self };
        // While the model's pulse has not crossed the sample, a descent cannot see that the real one has.
        let starts = [1.0, 0.3, 0.1].map(|share| porous.first_guess(share * self.test.scales()[STORAGE]));
        let fits = starts.iter().filter_map(|start| porous.fit(porous.base, start).ok());
        others.extend(
            fits.min_by(|a, b| a.misfit.total_cmp(&b.misfit)).map(|start| porous.term_by_term(start)),
        );
        // The compressibility is unknown where only the reservoirs' storages are given.
        let most = MAX_POROSITY * self.test.fluid.compressibility.value;
        let is_gas = self.test.apparatus.fluid.behaves_as_gas(self.test.fluid.pressure);
        others.retain(|other| !is_gas || most.is_nan() || other.solution.values[STORAGE] <= most);
        others
    }

    fn term_by_term(&self, mut best: Candidate) -> Candidate {
        for _ in 0..8 {
            let richer = self
                .richer(&best)
                .into_iter()
                .filter(|terms| self.is_promising(*terms, &best))
                .filter_map(|terms| self.fit(terms, &best.solution.values).ok());
            let next = richer
                .filter(|next| self.is_sound(next))
                .min_by(|a, b| self.score(a, 1.0).total_cmp(&self.score(b, 1.0)));
            match next.filter(|next| self.score(next, 1.0) < self.score(&best, 1.0)) {
                Some(next) => best = next,
                None => break,
            }
        }
        let inflation = best.inflation;
        loop {
            let simpler = self
                .simpler(best.terms)
                .into_iter()
                .filter_map(|terms| self.fit(terms, &best.solution.values).ok());
            let next = simpler.min_by(|a, b| self.score(a, inflation).total_cmp(&self.score(b, inflation)));
            match next.filter(|next| self.score(next, inflation) <= self.score(&best, inflation)) {
                Some(next) => best = next,
                None => return best,
            }
        }
    }

    /// The same model with the storage free, to learn what not knowing it costs.
    pub fn with_storage(&self, chosen: &Candidate) -> Option<Candidate> {
        self.fit(Terms { storage: true, ..chosen.terms }, &chosen.solution.values).ok()
    }

    /// By how much the permeability's linearised error is too small where the storage is fitted. Until a pulse has
    /// crossed the sample, only their product shows, so the misfit is tried three errors away along that valley.
    pub fn widening(&self, chosen: &Candidate) -> f64 {
        let (solution, noise) = (&chosen.solution, chosen.variance * chosen.inflation);
        let error = solution.relative_stderr(PERMEABILITY) * noise.sqrt();
        if !chosen.terms.storage || !self.constraints.is_empty() || !(0.005..0.3).contains(&error) {
            return 1.0;
        }
        let shortfall = |shift: f64| {
            let (mut from, factor) = (solution.values.clone(), shift.exp());
            (from[PERMEABILITY], from[STORAGE]) = (from[PERMEABILITY] * factor, from[STORAGE] / factor);
            let mut variables = self.variables(chosen.terms, &from).ok()?;
            variables[PERMEABILITY].fixed = true;
            let moved = self.test.solve(chosen.terms.shape, &variables).ok()?;
            Some(3.0 / ((moved.chi_square - solution.chi_square) / noise).max(1.0).sqrt())
        };
        // The valley may level out, so one step need not reach the place where the misfit has risen by nine.
        let widened = |direction: f64| {
            let mut widened = error;
            while widened < 0.5
                && let Some(factor) = shortfall(3.0 * direction * widened).filter(|factor| *factor > 1.05)
            {
                widened *= factor.max(1.2);
            }
            widened
        };
        widened(-1.0).max(widened(1.0)) / error
    }

    /// Spares the fits that cannot win, which in a clean log are nearly all.
    fn is_promising(&self, terms: Terms, from: &Candidate) -> bool {
        let (shape, old) = (terms.shape, from.terms.shape);
        if shape.followed != old.followed {
            return from.worst > 1.25;
        }
        if shape.first != old.first || shape.stepped != old.stepped || terms.storage != from.terms.storage {
            return true;
        }
        let prospect = self
            .variables(terms, &from.solution.values)
            .map(|variables| self.test.prospect(shape, &variables));
        prospect.is_ok_and(|prospect| {
            from.solution.chi_square - prospect > 0.4 * DEMAND * from.variance.clamp(MIN_VARIANCE, 1.0)
        })
    }

    /// Following one side is no use if the other has not answered.
    fn is_sound(&self, candidate: &Candidate) -> bool {
        candidate.terms.shape.followed == self.base.shape.followed
            || candidate.solution.relative_stderr(PERMEABILITY) < 0.1
    }

    fn score(&self, candidate: &Candidate, inflation: f64) -> f64 {
        let (terms, base) = (candidate.terms, self.base);
        let cost = |differs: bool, cost: f64| if differs { cost } else { 0.0 };
        let unknown = |is_unknown: bool| if is_unknown { HINT } else { DEMAND };
        let cut = 2.0 * (terms.shape.first - base.shape.first) as f64;
        candidate.misfit / inflation
            + cost(terms.storage != base.storage, unknown(self.test.pore_storage().is_none()))
            + cost(terms.shape.stepped != base.shape.stepped, 2.0 * unknown(self.test.pulse.stepped.is_none()))
            + cost(terms.offset != base.offset, DEMAND)
            + cost(terms.delay, DEMAND)
            // A leak on one side can look just like an offset, which is the commoner fault.
            + cost(terms.shape.leaks != base.shape.leaks, DEMAND + HINT)
            + cost(terms.shape.followed != base.shape.followed, DEMAND + 3.0 * (self.test.bins.len() as f64).sqrt())
            // A needless cut costs only precision, so correlation counts less against it.
            + cost(cut > 0.0, (DEMAND + 3.0 * cut.sqrt()) / inflation.sqrt())
    }

    fn richer(&self, from: &Candidate) -> Vec<Terms> {
        let (test, terms, shape) = (self.test, from.terms, from.terms.shape);
        let shaped = |shape: Shape| Terms { shape, ..terms };
        let mut all = vec![Terms { storage: true, ..terms }, Terms { offset: true, ..terms }];
        if test.pulse.rise == 0.0 || shape.followed.is_none() {
            let mirrored = shaped(Shape { stepped: 1 - self.base.shape.stepped, ..shape });
            all.extend([
                Terms { delay: true, ..terms },
                Terms { storage: terms.storage || test.pore_storage().is_none(), ..mirrored },
            ]);
        }
        let closed = [UP, DOWN].map(|side| !test.is_held(side) && shape.followed != Some(side));
        let leaks = [[closed[UP], false], [false, closed[DOWN]], closed]
            .into_iter()
            .filter(|leaks| leaks.contains(&true));
        all.extend(leaks.map(|leaks| shaped(Shape { leaks, ..shape })));
        let followed = if test.is_held(1 - shape.stepped) { 1 - shape.stepped } else { shape.stepped };
        let mut leaks = shape.leaks;
        leaks[followed] = false;
        all.extend(
            shape.followed.is_none().then(|| shaped(Shape { followed: Some(followed), leaks, ..shape })),
        );
        all.extend(self.cuts(from).filter(|_| self.may_cut).map(|first| shaped(Shape { first, ..shape })));
        all.dedup();
        all.retain(|other| *other != terms && !(other.delay && test.pulse.opening_seen));
        let is_tight =
            |shape: Shape| (shape.leaks, shape.followed) == (self.base.shape.leaks, self.base.shape.followed);
        all.retain(|other| !self.is_tight || is_tight(other.shape));
        all
    }

    /// The later bins at which a fit may start.
    fn starts_after(&self, first: usize) -> impl Iterator<Item = usize> {
        let bins = &self.test.bins;
        let places = CUTS.map(|cut| bins.partition_point(|bin| bin.time < cut * self.test.pulse.time_scale));
        places.into_iter().filter(move |cut| *cut > first && cut + 2 * MIN_ROWS <= bins.len())
    }

    /// The bins at which the fit might start instead, where those before them fit worse than they should.
    fn cuts(&self, from: &Candidate) -> impl Iterator<Item = usize> {
        let (bins, first) = (&self.test.bins, from.terms.shape.first);
        let suspect = move |cut: &usize| {
            let early =
                from.solution.residuals.chunks(bins.len() - first).flat_map(|side| &side[..cut - first]);
            let (count, squares) =
                early.fold((0.0, 0.0), |(count, sum), residual| (count + 1.0, sum + residual * residual));
            squares > count + 3.0 * f64::sqrt(count) + HINT
        };
        self.starts_after(first).filter(suspect)
    }

    fn simpler(&self, terms: Terms) -> Vec<Terms> {
        let (base, shape) = (self.base, terms.shape);
        let shapes = [
            Shape { stepped: base.shape.stepped, ..shape },
            Shape { followed: base.shape.followed, ..shape },
            Shape { leaks: base.shape.leaks, ..shape },
            Shape { first: base.shape.first, ..shape },
        ];
        let fewer = [
            Terms { storage: base.storage, ..terms },
            Terms { offset: base.offset, ..terms },
            Terms { delay: false, ..terms },
        ];
        fewer
            .into_iter()
            .chain(shapes.map(|shape| Terms { shape, ..terms }))
            .filter(|other| *other != terms)
            .collect()
    }

    /// The permeability at which the linear solution best matches the difference, searched around Brace's.
    fn first_guess(&self, storage: f64) -> [f64; COUNT] {
        let test = self.test;
        let bins = &test.bins
            [test.bins.partition_point(|bin| bin.time < test.pulse.rise).min(test.bins.len() - 1)..];
        let mut values = [0.0; COUNT];
        values[STORAGE] = storage;
        values[OFFSET] = test.pulse.offset;
        let start = if self.base.shape.followed.is_some() { test.bins[0] } else { bins[0] };
        let times: Vec<f64> = bins.iter().map(|bin| bin.time - bins[0].time).collect();
        (values[START + UP], values[START + DOWN]) = (bins[0].pressures[UP], bins[0].pressures[DOWN]);
        let misfit = |ln_permeability: f64| {
            let mut values = values;
            values[PERMEABILITY] = ln_permeability.exp();
            let model = test.by_series(self.base.shape.stepped, &values, &times);
            let apart = |pair: &[f64; 2]| pair[UP] - pair[DOWN];
            model.iter().zip(bins).map(|(model, bin)| (apart(model) - apart(&bin.pressures)).powi(2)).sum()
        };
        let one_fold =
            (test.joint_storage() / (test.conductance_per_permeability() * test.pulse.duration())).ln();
        values[PERMEABILITY] =
            brent::minimum(misfit, one_fold - 10.0, one_fold + 7.0, 0.01).unwrap_or(one_fold).exp();
        (values[START + UP], values[START + DOWN]) =
            (start.pressures[UP], start.pressures[DOWN] - values[OFFSET]);
        values
    }

    fn variables(&self, terms: Terms, from: &[f64]) -> Result<Vec<Variable>, FitError> {
        let (test, pulse, scales) = (self.test, self.test.pulse, self.test.scales());
        let term = |name, free: bool, i: usize, otherwise: f64| {
            if free { Variable::linear(name, from[i]) } else { Variable::linear(name, otherwise).held() }
        };
        let start = |name, side: usize| {
            let first = test.bins[0].pressures[side];
            // The sample starts at the far side's pressure, which a followed side gives only with its noise.
            let idle = terms.shape.followed == Some(side) && side == terms.shape.stepped;
            term(name, !idle, START + side, first)
        };
        let mut storage = term("storage", terms.storage, STORAGE, test.pore_storage().unwrap_or(0.0));
        if terms.storage && storage.start == 0.0 {
            storage.start = 0.1 * scales[STORAGE];
        }
        let spread = if pulse.rise > 0.0 && terms.shape.followed.is_none() {
            pulse.rise
        } else {
            pulse.opening_spread
        };
        let mut delay = term("delay", terms.delay || spread > 0.0, DELAY, 0.0)
            .within(-pulse.duration(), 0.8 * pulse.duration());
        if !terms.delay && spread > 0.0 {
            delay = Variable {
                prior: Some(Prior { value: 0.0, spread }),
                ..delay.within(-4.0 * spread, 4.0 * spread)
            };
        }
        let widest = 0.1 * scales[OFFSET] + pulse.offset.abs();
        let mut variables = vec![
            Variable::log("permeability", from[PERMEABILITY]),
            storage.within(0.0, 1e4 * scales[STORAGE]),
            start("upstream", UP),
            start("downstream", DOWN),
            delay,
            term("offset", terms.offset, OFFSET, pulse.offset).within(-widest, widest),
            term("leak_rate", terms.shape.leaks.contains(&true), LEAK, 0.0)
                .within(-3.0 * scales[LEAK], 3.0 * scales[LEAK]),
        ];
        self.constraints.apply_known(&mut variables)?;
        Ok(variables)
    }

    fn fit(&self, terms: Terms, from: &[f64]) -> Result<Candidate, FitError> {
        let test = self.test;
        let solution = test.solve(terms.shape, &self.variables(terms, from)?)?;
        if solution.degrees_of_freedom < 2 {
            return Err(FitError::new("the decay has too few readings to fit"));
        }
        let (count, used) = (test.bins.len() as f64, test.bins.len() - terms.shape.first);
        let unbias = solution.residuals.len() as f64 / solution.degrees_of_freedom as f64;
        let slack = |side: usize| {
            mean(test.bins.iter().map(|bin| (MODEL_ERROR * test.pulse.change / bin.errors[side]).powi(2)))
        };
        let (mut misfit, mut variance, mut worst, mut inflation) = (0.0, 0.0_f64, 0.0_f64, 1.0_f64);
        for (side, residuals) in terms.shape.fitted_sides().zip(solution.residuals.chunks(used)) {
            let own = unbias * mean(residuals.iter().map(|residual| residual * residual));
            misfit += count * (own.max(MIN_VARIANCE) + slack(side)).ln();
            worst = worst.max(own);
            if !test.is_held(side) {
                variance = variance.max(own);
                inflation = inflation.max(if own > MIN_VARIANCE { inflation_of(residuals) } else { 1.0 });
            }
        }
        if let Some(side) = terms.shape.followed {
            // The followed side counts as fitted a little worse than the other.
            misfit += count * (1.3 * variance.max(1.0) + slack(side)).ln();
        }
        Ok(Candidate { terms, solution, misfit, variance, inflation, worst })
    }
}
