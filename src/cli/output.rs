//! Where a command's answer goes. A file is written whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use tempfile::NamedTempFile;

#[derive(Args)]
pub struct Destination {
    /// The file to write, whole or not at all [default: standard output].
    #[arg(long, short, env = "LIFEHEDGE_OUTPUT", value_name = "FILE")]
    output: Option<PathBuf>,
}

pub struct Output {
    writer: BufWriter<Box<dyn Write>>,
    /// The draft beside the file, which is removed when dropped, and the file that it is to become.
    draft: Option<(NamedTempFile, PathBuf)>,
    name: String,
}

/// The error with the name of the file that it is about.
pub fn about(path: impl AsRef<Path>) -> impl FnOnce(io::Error) -> String {
    move |error| format!("{}: {error}", path.as_ref().display())
}

impl Destination {
    pub fn has_extension(&self, wanted: &str) -> bool {
        self.output.as_deref().and_then(Path::extension).is_some_and(|given| given.eq_ignore_ascii_case(wanted))
    }

    pub fn is_terminal(&self) -> bool {
        self.output.is_none() && io::IsTerminal::is_terminal(&io::stdout())
    }

    /// Refuses to write over one of the command's `inputs`.
    pub fn open<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Output, String> {
        let Some(given) = &self.output else {
            return Ok(Output {
                writer: BufWriter::new(Box::new(io::stdout())),
                draft: None,
                name: "standard output".into(),
            });
        };
        let (path, name) = (given.canonicalize().unwrap_or_else(|_| given.clone()), given.display().to_string());
        if inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|input| input == path)) {
            return Err(format!("{name} is an input, and would be lost; write to another file"));
        }
        let existing = path.metadata().ok();
        // A device or a pipe cannot be replaced.
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            let device = File::options().write(true).open(&path).map_err(about(given))?;
            return Ok(Output { writer: BufWriter::new(Box::new(device)), draft: None, name });
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let draft = tempfile::Builder::new().prefix(".lifehedge-").make_in(folder, |draft| File::create_new(draft));
        let draft = draft.map_err(about(given))?;
        existing
            .map_or(Ok(()), |existing| draft.as_file().set_permissions(existing.permissions()))
            .map_err(about(given))?;
        let writer = BufWriter::new(Box::new(draft.as_file().try_clone().map_err(about(given))?) as Box<dyn Write>);
        Ok(Output { writer, draft: Some((draft, path)), name })
    }
}

impl Output {
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.writer.write_all(bytes).map_err(about(&self.name))
    }

    pub fn finish(mut self) -> Result<(), String> {
        self.writer.flush().map_err(about(&self.name))?;
        let Some((draft, path)) = self.draft else { return Ok(()) };
        draft.as_file().sync_all().and_then(|()| Ok(draft.persist(path).map(drop)?)).map_err(about(&self.name))
    }
}
