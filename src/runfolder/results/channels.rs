//! `channels.csv`: the rig's further channels, a column for each.

use std::io;
use std::path::Path;

use rocklab_formats::cells::{exact, spreadsheet_safe};

use super::replace_file;
use crate::runfolder::store::Store;

/// Writes nothing for a run that has logged none.
pub fn write(folder: &Path, store: &Store) -> io::Result<()> {
    if store.logged_channels().map_err(io::Error::other)?.is_empty() {
        return Ok(());
    }
    replace_file(&folder.join("channels.csv"), |out| write_channels(store, out))
}

pub fn write_channels(store: &Store, out: &mut dyn io::Write) -> io::Result<()> {
    let headings = store.logged_channels().map_err(io::Error::other)?;
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(
        ["time_s".to_owned()]
            .into_iter()
            .chain(headings.iter().map(|name| spreadsheet_safe(name).into_owned())),
    )?;
    let (mut seen, mut row) = (0, Vec::<String>::new());
    loop {
        let page = store.logged_after(seen).map_err(io::Error::other)?;
        if page.is_empty() {
            break;
        }
        seen += page.len();
        for (time, channel, value) in page {
            let time = format!("{time:.3}");
            if row.first() != Some(&time) {
                if !row.is_empty() {
                    writer.write_record(&row)?;
                }
                row = [vec![time], vec![String::new(); headings.len()]].concat();
            }
            if let Some((place, value)) = headings.iter().position(|known| *known == channel).zip(value) {
                row[place + 1] = exact(value);
            }
        }
    }
    if !row.is_empty() {
        writer.write_record(&row)?;
    }
    writer.flush()
}
