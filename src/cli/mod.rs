//! The command line: a file for each command. Every flag also has a `LIFEHEDGE_` environment variable.

mod healthcheck;
mod serve;

use std::io::Write;
use std::process::ExitCode;

use clap::{Arg, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::server;

/// Prices and hedges equity-linked life insurance over HTTP.
#[derive(Parser)]
#[command(version)]
struct Invocation {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    settings: serve::Settings,
}

#[derive(Subcommand)]
enum Command {
    /// Print the OpenAPI document.
    Openapi,
    /// Exit 0 if the service at --listen is alive.
    Healthcheck,
}

/// Runs the command that the process was started with. With none, it serves.
pub fn run() -> ExitCode {
    let matches = Invocation::command().mut_args(ignoring_an_empty_variable).get_matches();
    let Invocation { command, settings } = Invocation::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = match command {
        None => serve::run(settings),
        Some(Command::Openapi) => std::io::stdout().write_all(server::spec().as_bytes()).map_err(Into::into),
        Some(Command::Healthcheck) => healthcheck::run(&settings.listen),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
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
