//! Makes the figures and curves of fits, and saves them under names that tell their files apart.

use std::collections::HashMap;
use std::io;
use std::path::{Component, Path, PathBuf};

use rocklab_numerics::message;
use rocklab_numerics::message::{Message, Setting};
use rocklab_properties::batch::inputs::Input;

use super::entry::Entry;
use crate::present::plot::{self, FigureStyle, Folder, Member, Rendered};
use crate::present::text::file_name;
use crate::refusal::Refusal;
use crate::settings::{COLOUR_BY, CURVES, PLOT};

/// Short enough that a long name does not push out the figure's kind.
const LONGEST_STEM: usize = 64;

/// What is made of a fit on any core, to be saved in order. The texts end the files' names.
pub enum Output {
    Figure(String, io::Result<Vec<Rendered>>),
    Curves(String, Rendered),
    /// It waits for the others that it shares a figure with.
    Overlaid(Box<Member>),
}

/// What is wanted of the figures.
pub struct Drawing {
    pub style: FigureStyle,
    /// The folder for the figures, and that for their numbers.
    pub plots: Option<PathBuf>,
    pub curves: Option<PathBuf>,
}

impl Drawing {
    pub fn is_wanted(&self) -> bool {
        self.plots.is_some() || self.curves.is_some()
    }

    pub(super) fn outputs(&self, entry: &Entry, file: &Path) -> Vec<Output> {
        let mut outputs = Vec::new();
        let Some(sweep) = entry.sweep.filter(|sweep| self.style.shows_sweep(*sweep)) else { return outputs };
        let several = entry.is_one_of_several;
        let ending = |name: &str| if several { format!("{sweep}-{name}") } else { name.to_owned() };
        if self.curves.is_some() {
            outputs
                .extend(entry.curves().into_iter().map(|(name, table)| Output::Curves(ending(name), table)));
        }
        if self.plots.is_none() {
            return outputs;
        }
        for (name, figure) in entry.figures().into_iter().filter(|(name, _)| self.style.shows(name)) {
            if self.style.overlay.is_some() {
                let label = if several { format!("{}, {sweep}", stem(file)) } else { stem(file) };
                let conditions =
                    entry.measured.as_ref().map(|fitted| fitted.conditions.clone()).unwrap_or_default();
                let figure = self.style.in_its_units(figure);
                outputs.push(Output::Overlaid(Box::new(Member { name, figure, label, conditions })));
            } else {
                outputs.push(Output::Figure(
                    ending(name),
                    self.style.files(figure.source(&entry.source), Some(file)),
                ));
            }
        }
        outputs
    }
}

pub struct Figures<'a> {
    plots: Option<Folder>,
    curves: Option<Folder>,
    /// Of the files that share their stem with another.
    longer_stems: HashMap<&'a Path, String>,
    overlaid: Vec<Member>,
}

impl<'a> Figures<'a> {
    pub fn create(drawing: &Drawing, inputs: &'a [Input]) -> Result<Self, Refusal> {
        let folder = |setting: Setting, path: Option<&Path>| {
            path.map(Folder::create)
                .transpose()
                .map_err(|error| Refusal::Usage(message!("{setting}: {error}")))
        };
        let mut namesakes: HashMap<String, Vec<&Path>> = HashMap::new();
        for input in inputs.iter().filter(|_| drawing.is_wanted()) {
            namesakes.entry(file_name(&stem(&input.path)).to_lowercase()).or_default().push(&input.path);
        }
        let shared = namesakes.into_values().filter(|paths| paths.len() > 1);
        Ok(Self {
            plots: folder(PLOT, drawing.plots.as_deref())?,
            curves: folder(CURVES, drawing.curves.as_deref())?,
            longer_stems: shared.flat_map(|paths| told_apart(&paths)).collect(),
            overlaid: Vec::new(),
        })
    }

    pub fn take(&mut self, source: &Path, output: Output) -> Result<(), Refusal> {
        let stem = self.longer_stems.get(source).cloned().unwrap_or_else(|| stem(source));
        match output {
            Output::Figure(ending, files) => save(&mut self.plots, &format!("{stem}-{ending}"), files),
            Output::Curves(ending, table) => {
                save(&mut self.curves, &format!("{stem}-{ending}"), Ok(vec![table]))
            }
            Output::Overlaid(member) => {
                self.overlaid.push(*member);
                Ok(())
            }
        }
    }

    /// Saves the figures that several fits share, and gives any warning about them.
    pub fn finish(mut self, style: &FigureStyle) -> Result<Option<Message>, Refusal> {
        let Some(colour_by) = style.overlay else { return Ok(None) };
        let has_grey = self.overlaid.iter().any(|member| !colour_by.is_known_of(&member.conditions));
        for (name, figure) in plot::overlays(self.overlaid, colour_by) {
            save(&mut self.plots, &format!("overlay-{name}"), style.files(figure, None))?;
        }
        let why = "some measurements do not have this condition, and are grey; a sample sheet can give it";
        Ok(has_grey.then(|| message!("{COLOUR_BY}: {why}")))
    }
}

fn save(folder: &mut Option<Folder>, name: &str, files: io::Result<Vec<Rendered>>) -> Result<(), Refusal> {
    let Some(folder) = folder else { return Ok(()) };
    let saved = files.and_then(|files| files.iter().try_for_each(|file| folder.save(name, file).map(drop)));
    saved.map_err(|error| Refusal::input(format!("could not write a plot: {error}")))
}

fn stem(path: &Path) -> String {
    let whole = path.file_stem().unwrap_or_default().to_string_lossy();
    whole.char_indices().take_while(|(at, _)| *at < LONGEST_STEM).map(|(_, c)| c).collect()
}

/// Each stem after the folders that not all of the paths have. Files of one folder get their numbers when saved.
fn told_apart<'a>(paths: &[&'a Path]) -> Vec<(&'a Path, String)> {
    let folders = |path: &'a Path| {
        let parts = path.parent().into_iter().flat_map(Path::components);
        parts.filter(|part| matches!(part, Component::Normal(_))).map(Component::as_os_str)
    };
    let mut shared = Vec::from_iter(paths.iter().take(1).flat_map(|path| folders(path)));
    shared.retain(|folder| paths.iter().all(|path| folders(path).any(|own| own == *folder)));
    let name = |path: &&'a Path| {
        let own = folders(path).filter(|folder| !shared.contains(folder));
        let name = String::from_iter(own.map(|folder| format!("{}-", folder.display()))) + &stem(path);
        let kept = name.char_indices().filter(|(at, _)| name.len() - at <= LONGEST_STEM + 16);
        (*path, kept.map(|(_, c)| c).collect())
    };
    paths.iter().map(name).collect()
}
