//! Loads an insurer's own tables at the start.

use std::path::Path;

use serde_json::Value;

use super::bases::{Bases, Basis};
use super::schema;
use super::wire::mortality::{ImprovementScale, MortalityModel};
use crate::formats::input::encoding;
use crate::formats::mortality::{Imported, import_all};
use crate::formats::{File, Place};
use crate::mortality::Scale;
use crate::notice::{Outcome, Refusal, Warning, Warnings};

impl Bases {
    /// Adds each file of `folder` under its name without the extension. Any bad file is an error.
    pub fn load_folder(&mut self, folder: &Path) -> Outcome<Vec<Warning>> {
        let unreadable = |path: &Path, error: std::io::Error| Place::of(&path.display().to_string()).refusal(error);
        let listing = std::fs::read_dir(folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>());
        let mut paths = listing.map_err(|error| unreadable(folder, error))?;
        paths.sort();
        let (mut warnings, mut pending) = (Warnings::default(), Vec::new());
        for path in paths {
            let (name, stem) = (
                path.file_name().unwrap_or_default().to_string_lossy(),
                path.file_stem().unwrap_or_default().to_string_lossy(),
            );
            // Hidden files, Office's lock files and the links of a mounted Kubernetes volume are not tables.
            if name.starts_with(['.', '~']) {
                continue;
            }
            if path.is_dir() {
                warnings.add("folder_skipped", format!("{name} is a folder, and its files are not loaded."));
                continue;
            }
            let bytes = std::fs::read(&path).map_err(|error| unreadable(&path, error))?;
            let models = self.read_file(&File { name: &name, bytes: &bytes }, &stem, &mut warnings)?;
            pending.extend(models.into_iter().map(|basis| (name.to_string(), basis)));
        }
        // One basis may build on another, so try until no more resolve.
        loop {
            let (waiting, mut failure) = (pending.len(), None);
            pending.retain(|(file, basis)| {
                self.add(basis.clone()).map_err(|refusal| failure = Some(Place::of(file).refusal(refusal))).is_err()
            });
            match failure {
                None => return Ok(warnings.into_vec()),
                Some(refusal) if pending.len() == waiting => return Err(refusal),
                Some(_) => {}
            }
        }
    }

    /// Adds the file's scale, or returns its bases.
    fn read_file(&mut self, file: &File, stem: &str, warnings: &mut Warnings) -> Outcome<Vec<Basis>> {
        let place = Place::of(file.name);
        if let Some(text) = encoding::whole_text(file.bytes).ok().filter(|text| text.trim_start().starts_with('{')) {
            return self.read_json(&text, stem, file.name).map_err(|refusal| place.refusal(refusal));
        }
        let mut bases = Vec::new();
        for (suffix, import) in import_all(file, warnings)? {
            match import.content {
                Imported::Scale(scale) => {
                    self.add_scale(&format!("{stem}{suffix}"), scale).map_err(|refusal| place.refusal(refusal))?
                }
                Imported::Lapses(_) => {
                    return Err(
                        place.refusal("the file holds lapse rates, which are no basis; send them with each request")
                    );
                }
                Imported::Table(table) => {
                    bases.push(Basis {
                        name: format!("{stem}{suffix}"),
                        source: import.name,
                        mortality: MortalityModel::Table((&table).into()),
                    });
                }
            }
        }
        Ok(bases)
    }

    /// A mortality object, or the whole answer of a fit or an import.
    fn read_json(&mut self, text: &str, stem: &str, file: &str) -> Outcome<Vec<Basis>> {
        let mut value = schema::parse_field(text)?;
        let first = |parent: &'static str| move |mut faults: Vec<Refusal>| faults.swap_remove(0).within(parent);
        let source = ["source", "name"]
            .iter()
            .find_map(|field| value.get(field).and_then(Value::as_str))
            .unwrap_or(file)
            .to_owned();
        let mortality = match ["type", "mortality", "scale"].into_iter().find(|field| value.get(field).is_some()) {
            Some("mortality") => MortalityModel::read(value["mortality"].take()).map_err(first("mortality"))?,
            Some("scale") => {
                let scale: ImprovementScale = schema::read(value["scale"].take()).map_err(first("scale"))?;
                return self.add_scale(stem, scale.resolve()?).map(|()| Vec::new());
            }
            _ => MortalityModel::read(value).map_err(first(""))?,
        };
        Ok(vec![Basis { name: stem.to_owned(), source, mortality }])
    }

    fn add_scale(&mut self, name: &str, scale: Scale) -> Outcome<()> {
        schema::recheck(&ImprovementScale::from(&scale))?;
        self.names
            .scales
            .insert(name.to_owned(), scale)
            .map_or(Ok(()), |_| Err(Refusal::new("", format!("there is already a scale named {name:?}"))))
    }
}
