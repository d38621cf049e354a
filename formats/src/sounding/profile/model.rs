//! A two-dimensional earth as rows of rectangles, with what is known of each.

use rocklab_field::profile::{Block, BlockPrior, Body, Section, Sheet};
use rocklab_numerics::message;
use rocklab_numerics::warning::Warning;

use super::{fault, section, whole_tables};
use crate::cells::from_spreadsheet_safe;
use crate::settings::column;
use crate::table::{Column, Table};
use crate::text::{is_no, is_yes, quoted};
use crate::units::Dimension::{Conductance, Length, Number, Resistivity};
use crate::{ReadError, ReadOptions};

/// A prior without a factor holds to within this one.
const USUAL_PRIOR_FACTOR: f64 = 2.0;

const COLUMNS: [Column; 15] = [
    Column::new("y_from", Length).aliases(&["y min", "left"]).infinite(),
    Column::new("y_to", Length).aliases(&["y max", "right"]).infinite(),
    Column::new("z_from", Length).aliases(&["z min", "top"]).infinite(),
    Column::new("z_to", Length).aliases(&["z max", "base", "bottom"]).infinite(),
    Column::new("resistivity", Resistivity).aliases(&["rho", "widerstand"]).optional(),
    Column::new("conductance", Conductance).optional(),
    Column::new("z_from_end", Length).optional().infinite(),
    Column::new("z_to_end", Length).optional().infinite(),
    Column::text("name").aliases(&["block", "unit"]).optional(),
    Column::text("fixed").aliases(&["fix"]).optional(),
    Column::text("test").optional(),
    Column::new("prior", Resistivity).optional(),
    Column::new("prior_factor", Number).optional(),
    Column::new("sensitivity", Number).optional(),
    Column::text("padding").optional(),
];

/// What a model's rows make up.
#[derive(Clone, Debug)]
pub enum Structure {
    /// Later bodies overwrite earlier ones.
    #[allow(missing_docs)]
    Bodies { bodies: Vec<Body>, sheets: Vec<Sheet>, blocks: Vec<Block> },
    /// The cells that an inversion wrote, whose outermost go on for ever.
    Section(Section),
}

/// A model from a file.
#[derive(Clone, Debug)]
pub struct ModelFile {
    /// The earth, without its ground.
    pub structure: Structure,
    /// Whether the file says that it comes from simulated data.
    pub simulated: bool,
    /// What was assumed.
    pub warnings: Vec<Warning>,
}

/// From a file's content. Each body that ends at a side is a free block, and each whole layer is fixed, unless the
/// column `fixed` says otherwise. Rows of one name are one block.
pub fn read_model(bytes: &[u8], options: &ReadOptions) -> Result<ModelFile, ReadError> {
    let (tables, warnings) = whole_tables(bytes, &COLUMNS, options)?;
    let (mut bodies, mut sheets, mut blocks, mut cells) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for table in &tables {
        if table.field("resistivity").is_none() {
            let cure = message!("name it with {}", column("resistivity", "HEADER[:UNIT]"));
            return Err(ReadError::Broken(message!("found no column of resistivity").with_cure(cure)));
        }
        for row in 0..table.rows() {
            let in_row = |problem: String| fault(table, row, problem);
            if table.number("conductance", row).is_some() {
                sheets.push(sheet(table, row).map_err(in_row)?);
                continue;
            }
            let own = body(table, row).map_err(in_row)?;
            let number = bodies.len() + sheets.len() + 1;
            if let Some(block) = block(table, row, (bodies.len(), &own), number).map_err(in_row)? {
                // The cells of a section are many, and have no names to look for.
                if table.field("name").is_some() {
                    join(&mut blocks, block).map_err(in_row)?
                } else {
                    blocks.push(block)
                }
            }
            bodies.push(own);
            let is_padding = table.text("padding", row).is_some_and(is_yes);
            cells.extend(table.number("sensitivity", row).map(|sensitivity| section::Cell {
                body: own,
                sensitivity,
                is_padding,
            }));
        }
    }
    let structure =
        match section::of_cells(&mut cells).filter(|_| cells.len() == bodies.len() && sheets.is_empty()) {
            Some(section) => Structure::Section(section),
            None => Structure::Bodies { bodies, sheets, blocks },
        };
    Ok(ModelFile { structure, simulated: tables.iter().any(|table| table.remarks.simulated()), warnings })
}

/// y from and to, then z from and to.
fn edges(table: &Table, row: usize) -> Result<[f64; 4], String> {
    let edges = ["y_from", "y_to", "z_from", "z_to"].map(|name| table.number(name, row).unwrap_or(f64::NAN));
    if edges[0] < edges[1] { Ok(edges) } else { Err("y_from must be less than y_to".into()) }
}

fn sheet(table: &Table, row: usize) -> Result<Sheet, String> {
    let [y_from, y_to, z, z_to] = edges(table, row)?;
    if z != z_to || table.number("resistivity", row).is_some() {
        return Err(
            "a conductance makes a thin sheet, which has z_from equal to z_to and no resistivity".into()
        );
    }
    Ok(Sheet { y: [y_from, y_to], z, conductance: table.number("conductance", row).unwrap_or_default() })
}

fn body(table: &Table, row: usize) -> Result<Body, String> {
    let [y_from, y_to, z_from, z_to] = edges(table, row)?;
    let resistivity = table
        .number("resistivity", row)
        .filter(|resistivity| *resistivity >= 0.0)
        .ok_or("a body needs a finite resistivity; write a large one for an insulator, and 0 for a perfect conductor")?;
    let top = [z_from, table.number("z_from_end", row).unwrap_or(z_from)];
    let base = [z_to, table.number("z_to_end", row).unwrap_or(z_to)];
    let is_upside_down = top[0] > base[0] || top[1] > base[1];
    if is_upside_down || top == base {
        return Err("z_from must be less than z_to, since z counts downwards".into());
    }
    Ok(Body { y: [y_from, y_to], top, base, resistivity })
}

fn yes_or_no(table: &Table, name: &str, row: usize) -> Result<Option<bool>, String> {
    match table.text(name, row) {
        Some(word) if !is_yes(word) && !is_no(word) => {
            Err(format!("{name} is yes or no, and not {}", quoted(word)))
        }
        word => Ok(word.map(is_yes)),
    }
}

/// `None` for a layer or a perfect conductor of which nothing is said.
fn block(
    table: &Table,
    row: usize,
    (index, body): (usize, &Body),
    number: usize,
) -> Result<Option<Block>, String> {
    let prior = match (table.number("prior", row), table.number("prior_factor", row)) {
        (None, None) => None,
        (Some(resistivity), factor) if resistivity > 0.0 && factor.is_none_or(|factor| factor > 1.0) => {
            Some(BlockPrior { resistivity, spread: factor.unwrap_or(USUAL_PRIOR_FACTOR).ln() })
        }
        _ => return Err("a prior is a resistivity above zero, and its factor is above 1".into()),
    };
    let is_background = body.y.iter().all(|edge| edge.is_infinite()) || body.resistivity == 0.0;
    let fixed = yes_or_no(table, "fixed", row)?.unwrap_or(is_background && prior.is_none());
    let test = yes_or_no(table, "test", row)?.unwrap_or(false);
    let name = table.text("name", row).map(from_spreadsheet_safe);
    if fixed && prior.is_some() {
        return Err("a fixed block takes no prior".into());
    }
    if is_background && fixed && !test && name.is_none() {
        return Ok(None);
    }
    let name = name.map_or_else(|| format!("rho{number}"), str::to_owned);
    Ok(Some(Block { name, bodies: vec![index], fixed, prior, test }))
}

fn join(blocks: &mut Vec<Block>, new: Block) -> Result<(), String> {
    let Some(known) = blocks.iter_mut().find(|known| known.name == new.name) else {
        blocks.push(new);
        return Ok(());
    };
    let numbers = |prior: BlockPrior| (prior.resistivity, prior.spread);
    let priors_differ = known.prior.zip(new.prior).is_some_and(|(one, other)| numbers(one) != numbers(other));
    if known.fixed != new.fixed || priors_differ {
        return Err(format!(
            "the rows of {} are one block, so they must agree in fixed and prior",
            quoted(&new.name)
        ));
    }
    known.bodies.extend(new.bodies);
    known.prior = known.prior.or(new.prior);
    known.test |= new.test;
    Ok(())
}
