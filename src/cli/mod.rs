//! The command line: a file for each command. Every flag also has a `LIFEHEDGE_` environment variable.

mod book;
mod healthcheck;
mod join;
mod offline;
mod output;
mod run;
mod serve;

use std::io::Write;
use std::process::ExitCode;

use clap::{Arg, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::server;

/// Prices and hedges equity-linked life insurance over HTTP.
#[derive(Parser)]
#[command(version, long_version = concat!(env!("CARGO_PKG_VERSION"), " (", env!("LIFEHEDGE_COMMIT"), ")"))]
struct Invocation {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    resources: offline::Resources,
    #[command(flatten)]
    settings: serve::Settings,
}

#[derive(Subcommand)]
enum Command {
    /// Answer a JSON request from a file as its route would, with no server.
    Run(run::Settings),
    /// Value an in-force book from files, with no server.
    Book(book::Settings),
    /// Join the totals of a book's parts into the totals, the tail and the hedge of the whole.
    Join(join::Settings),
    /// Print the OpenAPI document.
    Openapi,
    /// Exit 0 if the service at --listen is alive.
    Healthcheck,
}

/// Runs the command that the process was started with. With none, it serves.
pub fn run() -> ExitCode {
    let matches = Invocation::command()
        .mut_args(ignoring_an_empty_variable)
        .mut_subcommands(|command| command.mut_args(ignoring_an_empty_variable))
        .get_matches();
    let Invocation { command, resources, settings } =
        Invocation::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let done = |()| ExitCode::SUCCESS;
    let outcome = match command {
        None => serve::run(settings, &resources).map(done),
        Some(Command::Run(settings)) => run::run(settings, &resources),
        Some(Command::Book(settings)) => book::run(settings, &resources),
        Some(Command::Join(settings)) => join::run(settings),
        Some(Command::Openapi) => std::io::stdout().write_all(server::spec().as_bytes()).map(done).map_err(Into::into),
        Some(Command::Healthcheck) => healthcheck::run(&settings.listen).map(done),
    };
    match outcome {
        Ok(status) => status,
        Err(error) => {
            eprintln!("lifehedge: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Templates for deployments often set a variable to nothing, which means its default. An empty source of keys stays an
/// error, since serving unguarded is not what its operator meant.
fn ignoring_an_empty_variable(flag: Arg) -> Arg {
    let is_empty = flag.get_env().and_then(std::env::var_os).is_some_and(|value| value.is_empty());
    if is_empty && !flag.get_id().as_str().starts_with("api_keys") { flag.env(None) } else { flag }
}
