//! The command that joins the totals of a book's parts.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::offline;
use super::output::{Destination, about};
use crate::requests::books::joining::Joiner;
use crate::server::Fallible;

#[derive(Args)]
pub struct Settings {
    /// Answers whose totals have by_scenario, or just their totals lines. - is standard input.
    #[arg(required = true)]
    parts: Vec<PathBuf>,

    #[command(flatten)]
    destination: Destination,
}

pub fn run(settings: Settings) -> Fallible<ExitCode> {
    let mut joiner = Joiner::default();
    for path in &settings.parts {
        let (name, mut is_complete) = (path.display(), false);
        for (line, number) in BufReader::new(offline::open(path)?).lines().zip(1..) {
            let line = line.map_err(about(path))?;
            if !line.trim().is_empty() {
                is_complete = joiner.take(&line).map_err(|refusal| format!("{name}, line {number}: {refusal}"))?;
            }
        }
        if !is_complete {
            return Err(format!("{name} does not end with a line of totals in JSON, so that part is incomplete").into());
        }
    }
    let (line, failed_rows) = joiner.finish()?;
    let mut output = settings.destination.open(&settings.parts)?;
    output.write(&line)?;
    output.finish()?;
    Ok(offline::exit_status(failed_rows))
}
