//! The room that pores gain where their pressure is above the rest of the core's. It makes a real core store more
//! fluid than its porosity alone would.

/// Volumes are those of the whole core, if all of it were at the pressure in question.
#[derive(Clone, Copy, Debug, Default)]
pub struct Swelling {
    /// The pore pressure that the core's strain follows.
    pub reference: f64,
    /// Of the pores that are no cracks, in m3/Pa.
    pub elastic: f64,
    /// `None` where there are none that follow a small change of pressure.
    pub cracks: Option<OpenCracks>,
}

#[derive(Clone, Copy, Debug)]
pub struct OpenCracks {
    /// At the reference, in m3.
    pub volume: f64,
    /// The pressure that shuts all but 1/e of them.
    pub closure: f64,
    /// At the reference. A rise by this much opens them all.
    pub effective: f64,
}

impl Swelling {
    /// The volume that is gained at this pore pressure, and its rise with that pressure.
    pub fn at(&self, pressure: f64) -> (f64, f64) {
        let rise = pressure - self.reference;
        let Some(cracks) = self.cracks else { return (self.elastic * rise, self.elastic) };
        let open = cracks.volume * (rise.min(cracks.effective) / cracks.closure).min(50.0).exp();
        (self.elastic * rise + open - cracks.volume, self.elastic + open / cracks.closure)
    }
}
