//! Flags to a running server.

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use lifehedge::server::{self, Command, Invocation};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let Invocation { command, settings } = Invocation::parse();
    let outcome = match command {
        None => server::run(&settings),
        Some(Command::Openapi) => std::io::stdout().write_all(server::spec().as_bytes()).map_err(Into::into),
        Some(Command::Healthcheck) => server::healthcheck(&settings),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("lifehedge: {error}");
            ExitCode::FAILURE
        }
    }
}
