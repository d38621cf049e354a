//! Tables for people: values rounded by their errors, with signs for their caveats.

use std::collections::BTreeSet;

use super::symbols::{self, Symbol};
use crate::present::html::Grid;
use crate::present::html::words::{self, Caveats};
use crate::present::table::cells::{Cell, Column, Content, Number, PropertyTable, Row};
use crate::present::text::{self, Align, BRACKETS, Rounded, Width, terminal_safe, typeset_unit};
use rocklab_properties::caveat::Caveat;

const SIMULATED: &str = "SIMULATED";
const GIVEN_DIGITS: usize = 6;

/// How one format sets each kind of thing.
pub(super) struct Style {
    pub text: fn(&str) -> String,
    pub number: fn(&Rounded, &str) -> String,
}

const PLAIN: Style = Style { text: str::to_owned, number: |number, signs| format!("{number}{signs}") };
const MARKDOWN: Style =
    Style { text: markdown_text, number: |number, signs| format!("{number}{}", markdown_text(signs)) };

pub fn terminal(table: &PropertyTable, width: Width) -> String {
    let heads = Vec::from_iter(heads(table).iter().map(|(label, unit)| three_lines(label, unit)));
    let mut rows =
        Vec::from_iter((0..3).map(|line| Vec::from_iter(heads.iter().map(|head| head[line].clone()))));
    rows.retain(|line| line.iter().any(|cell| !cell.is_empty()));
    rows.extend(table.rows.iter().map(|row| cells(table, row, &PLAIN)));
    let grid = width.grid_repeating(&rows, &alignments(table), |place| is_in_all_blocks(table, place));
    let legend = legend(table, |sign| sign.to_string()).iter().map(|line| format!("{line}\n")).collect();
    let mut parts = vec![grid, legend];
    parts.retain(|part| !part.is_empty());
    width.wrap(&parts.join("\n"))
}

/// Those columns name the row, or say that it is simulated.
fn is_in_all_blocks(table: &PropertyTable, place: usize) -> bool {
    place == 0 || table.columns.get(place).is_none_or(|column| column.name == "point")
}

/// The columns of each block that fits this room.
pub(super) fn blocks(table: &PropertyTable, widths: &[f64], room: f64) -> Vec<Vec<usize>> {
    text::blocks(widths, |place| is_in_all_blocks(table, place), room)
}

/// For a report, in parts of at most so many columns.
pub fn grids(table: &PropertyTable, columns: usize, caveats: &mut Caveats) -> Vec<Grid> {
    let (mut heads, align) = (heads(table), alignments(table));
    for (head, property) in
        heads.iter_mut().zip(&table.columns).filter_map(|(head, it)| Some((head, it.property?)))
    {
        head.0 = words::label(property);
    }
    let mut rows = Vec::from_iter(table.rows.iter().map(|row| cells(table, row, &PLAIN)));
    for (texts, row) in rows.iter_mut().zip(&table.rows) {
        for ((text, column), cell) in texts.iter_mut().zip(&table.columns).zip(&row.cells) {
            if let Cell::Number(number) = cell {
                *text = caveats.marked(&rounded(column, number).to_string(), &number.caveats);
            }
        }
    }
    let grid = |places: Vec<usize>| Grid {
        header: places.iter().map(|place| heads[*place].clone()).collect(),
        rows: rows.iter().map(|row| places.iter().map(|place| row[*place].clone()).collect()).collect(),
        text_columns: (0..places.len()).filter(|column| align[places[*column]] == Align::Left).collect(),
    };
    blocks(table, &vec![1.0; heads.len()], columns as f64).into_iter().map(grid).collect()
}

/// A long label takes two lines, broken at the space nearest its middle.
pub(super) fn three_lines(label: &str, unit: &str) -> [String; 3] {
    let spaces = label.match_indices(' ').map(|(place, _)| place).filter(|_| label.len() > 9);
    let spaces = spaces.filter(|place| !label.split_at(*place).1.starts_with(" situ"));
    let middle = spaces.min_by_key(|place| place.abs_diff(label.len() / 2));
    let (upper, lower) = label.split_at(middle.unwrap_or(0));
    [upper, lower.trim_start(), unit].map(str::to_owned)
}

pub fn markdown(table: &PropertyTable) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let head = |((label, unit), place): (&(String, String), usize)| {
        let name = match symbol(table, place) {
            Some(symbol) => {
                format!("{} {}", markdown_symbol(&symbol), symbol.qualifiers).trim_end().to_owned()
            }
            None => markdown_text(label),
        };
        if unit.is_empty() { name } else { format!("{name} ({})", markdown_text(&typeset_unit(unit))) }
    };
    let rule = |align: &Align| if *align == Align::Left { "---" } else { "--:" }.to_owned();
    let mut text = line(heads(table).iter().zip(0..).map(head).collect())
        + &line(alignments(table).iter().map(rule).collect());
    text.extend(table.rows.iter().map(|row| line(cells(table, row, &MARKDOWN))));
    let meanings = symbols::meanings(table, markdown_symbol);
    text.extend((!meanings.is_empty()).then(|| format!("\n{}\n", meanings.join(" "))));
    text.extend(
        legend(table, |sign| markdown_text(&sign.to_string())).iter().map(|line| format!("\n{line}\n")),
    );
    text
}

pub(super) fn symbol(table: &PropertyTable, place: usize) -> Option<Symbol> {
    Symbol::of(table.columns.get(place)?.property?)
}

fn markdown_symbol(Symbol { letter, subscript, .. }: &Symbol) -> String {
    let lowered = |digit: char| char::from_u32(u32::from('₀') + digit.to_digit(10)?);
    match subscript.chars().map(lowered).collect::<Option<String>>() {
        Some(digits) => format!("*{letter}*{digits}"),
        None => format!("*{letter}*<sub>{subscript}</sub>"),
    }
}

fn any_simulated(table: &PropertyTable) -> bool {
    table.rows.iter().any(|row| row.simulated)
}

/// Label and unit. Simulated rows get a last column that says so, whichever columns were chosen.
pub(super) fn heads(table: &PropertyTable) -> Vec<(String, String)> {
    let own = table.columns.iter().map(|column| (column.label.clone(), column.unit_text.clone()));
    own.chain(any_simulated(table).then(|| ("data".into(), String::new()))).collect()
}

pub(super) fn alignments(table: &PropertyTable) -> Vec<Align> {
    let own =
        table.columns.iter().map(|c| if c.content == Content::Text { Align::Left } else { Align::Right });
    own.chain(any_simulated(table).then_some(Align::Left)).collect()
}

pub(super) fn cells(table: &PropertyTable, row: &Row, style: &Style) -> Vec<String> {
    let own = table.columns.iter().zip(&row.cells).map(|(column, cell)| match cell {
        Cell::Empty => String::new(),
        Cell::Text(text) => (style.text)(&terminal_safe(text)),
        Cell::Number(number) => (style.number)(
            &rounded(column, number),
            &String::from_iter(number.caveats.iter().map(|c| c.sign())),
        ),
    });
    let data = if row.simulated { SIMULATED } else { "measured" };
    own.chain(any_simulated(table).then(|| data.to_owned())).collect()
}

fn rounded(column: &Column, number: &Number) -> Rounded {
    let read_off_a_gauge =
        matches!(&*column.name, "confining" | "axial" | "pore" | "effective" | "temperature");
    match column.content {
        Content::Given if read_off_a_gauge => {
            // To 10 kPa and 10 mK, so that the noise about zero does not show.
            let step = if column.name == "temperature" { 0.01 } else { 1e4 };
            let si = (column.unit.to_si(number.value) / step).round() * step;
            Rounded::to_digits(column.unit.from_si(si), GIVEN_DIGITS)
        }
        Content::Given => Rounded::to_digits(number.value, GIVEN_DIGITS),
        _ if number.stderr.is_none() && !number.caveats.is_empty() => Rounded::to_digits(number.value, 2),
        _ => Rounded::of_result(number.value, number.stderr, !number.caveats.contains(&Caveat::Unresolved)),
    }
}

pub(super) fn legend(table: &PropertyTable, sign: impl Fn(char) -> String) -> Vec<String> {
    let caveats: BTreeSet<Caveat> = table.results().flat_map(|(_, _, n)| n.caveats.iter().copied()).collect();
    let has =
        |test: fn(&Column, &Number) -> bool| table.results().any(|(_, column, number)| test(column, number));
    let notes = [
        (any_simulated(table), "SIMULATED rows come from the simulated rig and are not measurements."),
        (has(|_, number| number.stderr.is_some()), BRACKETS),
        (table.has_anisotropy(), "Anisotropy is parallel over perpendicular."),
    ];
    let notes = notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned());
    notes
        .chain(caveats.iter().map(|caveat| format!("{} {}", sign(caveat.sign()), caveat.meaning())))
        .collect()
}

fn markdown_text(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        match c {
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '&' => safe.push_str("&amp;"),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '^' | '@' | '{' | '}' => {
                safe.extend(['\\', c])
            }
            c => safe.push(c),
        }
    }
    safe
}
