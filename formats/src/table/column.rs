//! How a caller describes a column that it wants.

use crate::units::Dimension;

/// A wanted column. Its name is what users call it when they choose columns, and its first alias.
///
/// Aliases are compared without case, spaces or punctuation, and the earlier one wins.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub(super) name: &'static str,
    pub(super) content: Content,
    pub(super) aliases: &'static [&'static str],
    pub(super) keywords: &'static [&'static str],
    pub(super) foreign_words: &'static [&'static str],
    /// The sets of alternatives to which it belongs, with a bit for each.
    pub(super) sets: u32,
    /// Whether it is read where it is not needed.
    pub(super) is_optional: bool,
    /// Whether `inf` and `-inf` are values, and not empty cells.
    pub(super) may_be_infinite: bool,
    pub(super) unstated: Unstated,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    /// Of the first dimension, or else one of the others.
    Quantity(Dimension, [Option<Dimension>; 2]),
    /// The standard error of the named column.
    ErrorOf(&'static str),
    Text,
}

/// What to do where the file gives no unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unstated {
    Ask,
    AssumeSi,
    AnyUnit,
}

impl Column {
    /// Numbers of a dimension, returned in SI. A time may also be clock times or dates.
    pub const fn new(name: &'static str, dimension: Dimension) -> Self {
        Self::of(name, Content::Quantity(dimension, [None; 2]))
    }

    /// Text, such as a sample's name.
    pub const fn text(name: &'static str) -> Self {
        Self::of(name, Content::Text)
    }

    /// The optional standard error of another column, under any usual heading such as `p_sd` or `σ(V)`.
    pub const fn error_of(name: &'static str, column: &'static str) -> Self {
        Self::of(name, Content::ErrorOf(column)).optional()
    }

    const fn of(name: &'static str, content: Content) -> Self {
        Self {
            name,
            content,
            aliases: &[],
            keywords: &[],
            foreign_words: &[],
            sets: 0,
            is_optional: false,
            may_be_infinite: false,
            unstated: Unstated::Ask,
        }
    }

    /// Other names, without units, best first.
    pub const fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    /// Words that mark the column anywhere in a heading, if no alias matches and only one heading has them.
    pub const fn keywords(self, keywords: &'static [&'static str]) -> Self {
        Self { keywords, ..self }
    }

    /// Words that make a heading with a keyword that of something else, as `pump` does in `pump volume`.
    pub const fn unless(self, foreign_words: &'static [&'static str]) -> Self {
        Self { foreign_words, ..self }
    }

    /// The column may be absent, and its cells empty (NaN).
    pub const fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    /// Its cells may be `inf` and `-inf`, which otherwise count as empty.
    pub const fn infinite(self) -> Self {
        Self { may_be_infinite: true, ..self }
    }

    /// Columns with the same number, below 32, form a set. Of the complete sets that with the lowest number is read.
    ///
    /// A column may be in several. If its set is not the one that is read, it is read only if it is also optional.
    pub const fn alternative(self, set: u8) -> Self {
        Self { sets: self.sets | 1 << set, ..self }
    }

    /// A second or third dimension that the column may have.
    pub const fn or(self, other: Dimension) -> Self {
        match self.content {
            Content::Quantity(first, [None, _]) => {
                Self { content: Content::Quantity(first, [Some(other), None]), ..self }
            }
            Content::Quantity(first, [second, _]) => {
                Self { content: Content::Quantity(first, [second, Some(other)]), ..self }
            }
            _ => self,
        }
    }

    /// Without a unit the values are taken as SI, with a warning. The default is to ask for the unit.
    pub const fn assume_si(self) -> Self {
        Self { unstated: Unstated::AssumeSi, ..self }
    }

    /// Without a unit the values are taken as they are, since only their ratios matter.
    pub const fn any_unit(self) -> Self {
        Self { unstated: Unstated::AnyUnit, ..self }
    }

    pub(crate) fn name(&self) -> &'static str {
        self.name
    }

    pub(super) fn is_required(&self) -> bool {
        self.sets == 0 && !self.is_optional
    }

    pub(super) fn dimensions(&self) -> Vec<Dimension> {
        match self.content {
            Content::Quantity(first, others) => {
                std::iter::once(first).chain(others.into_iter().flatten()).collect()
            }
            _ => Vec::new(),
        }
    }
}
