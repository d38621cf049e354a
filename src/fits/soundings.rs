//! Inverts the soundings of files, each alone or all together.

use std::path::{Path, PathBuf};

use rocklab_field::{self as field, Input, Options};
use rocklab_formats::sounding::Cores;
use rocklab_formats::sounding::survey::{AnySounding, read_any};
use rocklab_formats::{ReadError, ReadOptions};
use rocklab_properties::batch::inputs::{self, Origin};
use rocklab_properties::batch::{Entries, Job};
use rocklab_properties::kind::PlaceInRun;

use super::inverted::Inverted;
use crate::refusal::Refusal;

pub struct Soundings {
    pub options: Options,
    pub cores: Cores,
    pub reading: ReadOptions,
    pub ramp: Option<f64>,
    /// All the soundings with their names, if one earth is to explain them.
    pub joint: Option<Vec<(String, AnySounding)>>,
}

impl Soundings {
    /// A joint inversion that lacked a sounding would be another one, so a file that cannot be read ends it.
    pub fn read_all(&self, paths: &[PathBuf]) -> Result<(PathBuf, Vec<(String, AnySounding)>), Refusal> {
        let (mut first, mut all) = (None, Vec::new());
        for input in inputs::gather(paths, PlaceInRun::StoreOnly) {
            let found = match read_any(&input.path, &self.reading, self.ramp) {
                Err(ReadError::Unrelated(_)) if input.origin != Origin::Named => continue,
                found => found.map_err(|error| Refusal::unread(&input.path, &error))?,
            };
            let (file, is_alone) =
                (input.path.file_name().unwrap_or_default().to_string_lossy().into_owned(), found.len() == 1);
            for (sounding, number) in found.into_iter().zip(1..) {
                let part = sounding.name.clone().unwrap_or_else(|| format!("sounding {number}"));
                all.push((if is_alone { file.clone() } else { format!("{file}, {part}") }, sounding));
            }
            first.get_or_insert(input.path);
        }
        Ok((
            first.ok_or_else(|| {
                Refusal::input("found no sounding; name a file to learn why it is not read")
            })?,
            all,
        ))
    }

    fn invert(&self, soundings: Vec<(String, AnySounding)>) -> Inverted {
        let input = |(name, own): &(String, AnySounding)| Input {
            name: name.clone(),
            measured: own.measured.clone(),
            error_floor: self.options.error_floor.or(own.usual_floor),
        };
        let inputs = Vec::from_iter(soundings.iter().map(input));
        let error_floor = inputs[0]
            .error_floor
            .filter(|floor| inputs.iter().all(|input| input.error_floor == Some(*floor)));
        Inverted { inversion: field::invert_together(&inputs, &self.options), soundings, error_floor }
    }
}

impl Job for Soundings {
    type Entry = Inverted;

    fn fit(&self, path: &Path) -> Entries<Self> {
        if let Some(all) = &self.joint {
            return Ok(vec![self.invert(all.clone())]);
        }
        let found = read_any(path, &self.reading, self.ramp)?;
        Ok(found.into_iter().map(|sounding| self.invert(vec![(String::new(), sounding)])).collect())
    }
}
