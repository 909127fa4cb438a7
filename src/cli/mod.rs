//! The command line: a file for each command. Every flag also has a `LIFEHEDGE_` environment variable.

mod healthcheck;
mod serve;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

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
    let Invocation { command, settings } = Invocation::parse();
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
