//! The blocks that a user draws, and what is known of them beforehand.

use rocklab_numerics::message;
use rocklab_numerics::result::FitError;
use rocklab_numerics::warning::{Warning, WarningKind};

use crate::inverse::{Core, prior_of_cores};
use crate::profile::earth::Earth;
use crate::profile::warnings::ProfileWarning;

/// The resistivities that a free block may take, in ohm m.
pub const RESISTIVITIES: std::ops::RangeInclusive<f64> = 1e-4..=1e7;

/// One unknown resistivity.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// What results call it.
    pub name: String,
    /// The places of the earth's bodies that share it. It starts at the first one's value.
    pub bodies: Vec<usize>,
    /// Whether it keeps that value.
    pub fixed: bool,
    /// What is known of it.
    pub prior: Option<BlockPrior>,
    /// Whether the others are also fitted without it.
    pub test: bool,
}

/// A normal distribution of a block's log resistivity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BlockPrior {
    /// Its middle, in ohm m.
    pub resistivity: f64,
    /// That of the natural logarithm: ln 2 means within a factor of two.
    pub spread: f64,
}

/// Bodies that are in no block are the known, normal earth.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockModel {
    /// With the resistivities to start from.
    pub earth: Earth,
    /// The unknowns.
    pub blocks: Vec<Block>,
    /// They give a prior to each free block that has none and lies at their depth below the ground.
    pub cores: Vec<Core>,
    /// The y at which they were drilled. Without it they count for every block at their depth.
    pub borehole: Option<f64>,
}

impl BlockModel {
    pub(super) fn check(&self) -> Result<(), FitError> {
        if self.blocks.is_empty() {
            return Err(FitError::new("the model has no block to fit"));
        }
        let mut is_taken = vec![false; self.earth.bodies().len()];
        for (place, block) in self.blocks.iter().enumerate() {
            let mut takes =
                |body: &usize| is_taken.get_mut(*body).is_some_and(|own| !std::mem::replace(own, true));
            let is_usable = |prior: BlockPrior| {
                RESISTIVITIES.contains(&prior.resistivity) && prior.spread >= 1e-6 && prior.spread < 1e3
            };
            let fault = if self.blocks[..place].iter().any(|other| other.name == block.name) {
                "another block has this name"
            } else if block.bodies.is_empty() || !block.bodies.iter().all(&mut takes) {
                "it must have bodies of its own"
            } else if !block.fixed && !RESISTIVITIES.contains(&start(&self.earth, block)) {
                "a block that is not fixed must start between 1e-4 and 1e7 ohm m"
            } else if !block.prior.is_none_or(is_usable) {
                "its prior must lie between 1e-4 and 1e7 ohm m, and have a spread above 0"
            } else {
                continue;
            };
            return Err(FitError(message!("{}: {fault}", block.name)));
        }
        Ok(())
    }

    /// The blocks with the priors that the cores give.
    pub(super) fn blocks_with_cores(&self, warnings: &mut Vec<Warning>) -> Vec<Block> {
        let mut blocks = self.blocks.clone();
        for block in blocks.iter_mut().filter(|block| !block.fixed && block.prior.is_none()) {
            let is_inside = |core: &&Core| block.bodies.iter().any(|body| self.holds(*body, core.depth));
            let prior = prior_of_cores(&Vec::from_iter(self.cores.iter().filter(is_inside)));
            block.prior = prior
                .map(|(ln_resistivity, spread)| BlockPrior { resistivity: ln_resistivity.exp(), spread });
        }
        if !self.cores.is_empty() && blocks == self.blocks {
            warnings.push(
                ProfileWarning::CoresUnused
                    .says("no core lies in a free block without a prior, so none was used"),
            );
        }
        blocks
    }

    fn holds(&self, body: usize, depth: f64) -> bool {
        let shows_at = |y: f64| self.earth.body_at(y, self.earth.ground().z_at(y) + depth) == Some(body);
        match self.borehole {
            Some(y) => shows_at(y),
            None => self.earth.strip_middles().into_iter().any(shows_at),
        }
    }
}

pub fn start(earth: &Earth, block: &Block) -> f64 {
    earth.bodies()[block.bodies[0]].resistivity
}

pub fn with_resistivities(earth: &Earth, blocks: &[Block], resistivities: &[f64]) -> Earth {
    let mut earth = earth.clone();
    for (block, resistivity) in blocks.iter().zip(resistivities) {
        block.bodies.iter().for_each(|body| earth.set_resistivity(*body, *resistivity));
    }
    earth
}

/// The earth and the other blocks when one is taken out.
pub fn without(earth: &Earth, blocks: &[Block], place: usize) -> Result<(Earth, Vec<Block>), FitError> {
    let mut others = blocks.to_vec();
    let gone = others.remove(place);
    for body in others.iter_mut().flat_map(|block| &mut block.bodies) {
        *body -= gone.bodies.iter().filter(|other| **other < *body).count();
    }
    let kept = earth.bodies().iter().enumerate().filter(|(body, _)| !gone.bodies.contains(body));
    let rest =
        Earth::new(kept.map(|(_, body)| *body).collect(), earth.sheets().to_vec(), earth.ground().clone());
    let within =
        |error: FitError| FitError(error.0.within(format_args!("{} cannot be taken out", gone.name)));
    Ok((rest.map_err(within)?, others))
}
