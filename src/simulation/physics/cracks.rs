//! Cracks that close under pressure, stick when it falls again, and go on closing in time.

use super::swelling::OpenCracks;

/// Kelvin elements, two to a decade from the fastest on.
const ELEMENTS: usize = 14;
const FASTEST: f64 = 18.0;

#[derive(Clone, Copy, Debug)]
pub struct CrackDesign {
    pub porosity: f64,
    /// The pressure that shuts all but 1/e of them.
    pub closure: f64,
    /// The share by which the pressure must fall before they open.
    pub hysteresis: f64,
    /// The share of each closing that is added in each decade of time.
    pub creep: f64,
}

#[derive(Clone, Debug)]
pub struct Cracks {
    design: CrackDesign,
    /// The effective pressure that they answer to.
    felt: f64,
    crept: [f64; ELEMENTS],
}

impl Cracks {
    pub fn new(design: CrackDesign) -> Self {
        Self { design, felt: 0.0, crept: [0.0; ELEMENTS] }
    }

    pub fn step(&mut self, seconds: f64, effective: f64) {
        self.felt = self.felt(effective);
        let (closed, mut tau) = (self.closed(), FASTEST);
        for crept in &mut self.crept {
            *crept -= (closed - *crept) * (-seconds / tau).exp_m1();
            tau *= 10_f64.sqrt();
        }
    }

    pub fn felt(&self, effective: f64) -> f64 {
        let effective = effective.max(0.0);
        self.felt.clamp(effective, (1.0 + self.design.hysteresis) * effective)
    }

    /// What they add to the volume strain.
    pub fn strain(&self) -> f64 {
        self.closed() + 0.5 * self.design.creep * self.crept.iter().sum::<f64>()
    }

    /// In a core of this bulk volume. Cracks that stick do not follow a small change of the pore pressure.
    pub fn open(&self, bulk: f64) -> Option<OpenCracks> {
        let volume = bulk * (self.design.porosity - self.closed());
        (self.design.hysteresis == 0.0).then_some(OpenCracks {
            volume,
            closure: self.design.closure,
            effective: self.felt,
        })
    }

    fn closed(&self) -> f64 {
        -self.design.porosity * (-self.felt / self.design.closure).exp_m1()
    }
}

#[cfg(test)]
mod tests;
