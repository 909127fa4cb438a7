//! The command that values a book from files, as /v1/portfolio-valuations does.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, ValueEnum};

use super::offline::{self, Resources};
use super::output::{Destination, about};
use crate::api;
use crate::requests::books::{self, Extent};
use crate::requests::form::Fields;
use crate::requests::portfolios::table;
use crate::requests::problem::Problem;
use crate::server::Fallible;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Json,
    Csv,
}

#[derive(Args)]
pub struct Settings {
    /// What all the policies share, as JSON.
    assumptions: PathBuf,

    /// CSV, a workbook or NDJSON, or - for standard input.
    policies: PathBuf,

    /// Your own scenarios: a long table, or one file for each asset. Repeat the flag for each file.
    #[arg(long, env = "LIFEHEDGE_SCENARIO_FILE", value_name = "FILE")]
    scenario_file: Vec<PathBuf>,

    /// What the scenarios hold, if they do not show it: prices, returns, log_returns or growth_factors.
    #[arg(long, env = "LIFEHEDGE_SCENARIO_VALUES", value_name = "KIND")]
    scenario_values: Option<String>,

    /// The headers or files that hold the scenarios, as JSON: {"equity": "SPX"}.
    #[arg(long, env = "LIFEHEDGE_SCENARIO_COLUMNS", value_name = "JSON")]
    scenario_columns: Option<String>,

    /// point or comma, for numbers that could be read in two ways.
    #[arg(long, env = "LIFEHEDGE_DECIMAL_MARK", value_name = "MARK")]
    decimal_mark: Option<String>,

    /// day_first or month_first, for dates that could be read in two ways.
    #[arg(long, env = "LIFEHEDGE_DATE_ORDER", value_name = "ORDER")]
    date_order: Option<String>,

    /// Headers to pass over, separated by commas.
    #[arg(long, env = "LIFEHEDGE_IGNORE_COLUMNS", value_name = "HEADERS")]
    ignore_columns: Option<String>,

    /// The sheets of policies to read, separated by commas [default: all that are not hidden].
    #[arg(long, env = "LIFEHEDGE_SHEET", value_name = "NAMES")]
    sheet: Option<String>,

    /// The policies are one part of a book: give the totals by_scenario for `join`, and go on even if every row fails.
    #[arg(long, env = "LIFEHEDGE_PART")]
    part: bool,

    /// json has a line for each policy [default: csv if the output's name ends so, or else json].
    #[arg(long, env = "LIFEHEDGE_FORMAT")]
    format: Option<Format>,

    #[command(flatten)]
    destination: Destination,
}

pub fn run(settings: Settings, resources: &Resources) -> Fallible<ExitCode> {
    let is_csv = settings.format.map_or(settings.destination.has_extension("csv"), |format| format == Format::Csv);
    if is_csv && settings.part {
        return Err("--part needs the json format, since CSV has no room for the sums by scenario".into());
    }
    let mut fields = Fields::default();
    fields.add_text("assumptions".into(), &offline::read(&settings.assumptions)?)?;
    let choices = [
        ("scenario_values", &settings.scenario_values),
        ("scenario_columns", &settings.scenario_columns),
        ("decimal_mark", &settings.decimal_mark),
        ("date_order", &settings.date_order),
        ("ignore_columns", &settings.ignore_columns),
        ("sheet", &settings.sheet),
    ];
    fields.0.extend(choices.into_iter().filter_map(|(name, text)| Some((name.into(), text.clone()?))));
    let paths = || [&settings.policies].into_iter().chain(&settings.scenario_file);
    let named =
        |path: &PathBuf| Ok((fields.add_file(path.file_name().and_then(|name| name.to_str())), rewindable(path)?));
    let files = paths().map(named).collect::<Result<Vec<_>, String>>()?;
    let extent = if settings.part { Extent::Part } else { Extent::Whole };
    resources.answer(&settings.destination, paths().chain([&settings.assumptions]), async |service| {
        let bases = service.bases.clone();
        let book = service.pool.on_own_thread(move || books::from_files(fields, files, extent, &bases));
        let book = book.await.map_err(Problem::from)??;
        let format = if is_csv { table::Format::Csv } else { table::Format::Ndjson };
        Ok(api::stream_lines(book, format, service, Vec::new()))
    })
}

/// A file is read twice, so what comes through a pipe is stored first.
fn rewindable(path: &Path) -> Result<File, String> {
    if path != "-" && path.is_file() {
        return File::open(path).map_err(about(path));
    }
    let mut copy = tempfile::tempfile().map_err(about(std::env::temp_dir()))?;
    std::io::copy(&mut offline::open(path)?, &mut copy).map(|_| copy).map_err(about(path))
}
