//! Columns lined up for a terminal.

use unicode_width::UnicodeWidthStr;

use super::terminal_safe;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

/// The spaces between two columns.
pub(super) const GAP: usize = 2;

pub(super) fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = terminal_safe(cell).width().max(*width);
        }
    }
    widths
}

/// One line for each row, its cells made terminal-safe. Columns beyond `align` go to the right.
pub fn grid(rows: &[Vec<String>], align: &[Align]) -> String {
    let widths = column_widths(rows);
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let cell = terminal_safe(cell);
            let padding = " ".repeat(width - cell.width());
            match align.get(column) {
                Some(Align::Left) => format!("{cell}{padding}"),
                _ => format!("{padding}{cell}"),
            }
        });
        format!("{}\n", cells.collect::<Vec<_>>().join(&" ".repeat(GAP)).trim_end())
    };
    rows.iter().map(line).collect()
}

/// Deals columns of these widths into blocks that fit this room. Each block has at least one column of its own.
pub fn blocks(widths: &[f64], is_in_all: impl Fn(usize) -> bool, room: f64) -> Vec<Vec<usize>> {
    let (in_all, others): (Vec<usize>, Vec<usize>) = (0..widths.len()).partition(|place| is_in_all(*place));
    let mut blocks = vec![in_all.clone()];
    for place in others {
        let needed = |block: &[usize]| block.iter().chain([&place]).map(|it| widths[*it]).sum::<f64>();
        match blocks.last_mut() {
            Some(block) if needed(block) <= room || block.len() == in_all.len() => block.push(place),
            _ => blocks.push([&in_all[..], &[place]].concat()),
        }
    }
    blocks.iter_mut().for_each(|block| block.sort_unstable());
    blocks
}

#[cfg(test)]
mod tests;
