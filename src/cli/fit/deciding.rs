//! The flags that a sheet can also hold. Their text is read where that of a sheet's cells is.

use clap::builder::{PossibleValue, PossibleValuesParser};
use rocklab_formats::units::show;
use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_properties::choices::{self, rows};
use rocklab_properties::decisions::Decision;
use rocklab_properties::kind::Kind;

use crate::settings::BAND;

/// For a flag that takes one of a few words.
pub fn one_of(kind: Kind, decision: Decision) -> PossibleValuesParser {
    let value = |(word, help): (&'static str, &'static str)| match help {
        "" => PossibleValue::new(word),
        help => PossibleValue::new(word).help(help),
    };
    PossibleValuesParser::new(choices::words(kind, decision).into_iter().map(value))
}

/// For a flag that takes other text.
pub fn checked(kind: Kind, decision: Decision) -> impl Fn(&str) -> Result<String, String> + Clone {
    move |text| choices::check(kind, decision, text).map(|()| text.to_owned())
}

/// Sweeps usually run downwards, and so may be typed; but so does a band with MHz for mHz.
pub fn band_warning(kind: Kind, band: &str) -> Option<Message> {
    let dimension = rows::dimension(kind)?;
    let (first, second) = rows::ends(band, dimension).ok().filter(|(first, second)| first > second)?;
    let [low, high] = [second, first].map(|end| show(end, dimension));
    Some(message!("{BAND} runs downwards, and was taken as {low} to {high}"))
}
