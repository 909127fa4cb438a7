//! What the commands that need no server share: their threads, their inputs, and the way that an answer is written.

use std::fs::File;
use std::io::{self, Read};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use axum::response::Response;
use clap::Args;
use futures_util::StreamExt;
use indicatif::{ProgressBar, ProgressStyle};

use super::output::{Destination, Output, about};
use crate::api::{Progress, Service};
use crate::compute::{Budget, Pool};
use crate::requests::bases::Bases;
use crate::server::{self, Fallible};

/// The exit status when the answer is whole, but some rows have error lines. 1 is any other failure, and 2 a bad flag.
const SOME_ROWS_FAILED: u8 = 3;
const NO_DEADLINE: Duration = Duration::from_secs(365 * 86_400);

/// What any command that computes may be told.
#[derive(Args)]
pub struct Resources {
    /// A folder of mortality tables and improvement scales, to use under their file names.
    #[arg(long, env = "LIFEHEDGE_BASES", value_name = "DIR", global = true)]
    pub bases: Option<PathBuf>,

    /// Long computations that run at once. Shorter ones run beside them [default: one for each core].
    #[arg(long, env = "LIFEHEDGE_THREADS", value_name = "COUNT", global = true)]
    pub threads: Option<NonZeroUsize>,
}

impl Resources {
    /// Also lets jobs borrow all but one of them as helpers.
    pub fn claim_threads(&self) -> io::Result<usize> {
        let threads = self.threads.map_or_else(std::thread::available_parallelism, Ok)?.get();
        crate::parallel::allow_helpers(threads - 1);
        Ok(threads)
    }

    pub fn load_bases(&self, warn: impl Fn(crate::notice::Warning)) -> Fallible<Arc<Bases>> {
        let mut bases = Bases::built_in()?;
        if let Some(folder) = &self.bases {
            let warnings = bases.load_folder(folder).map_err(|refusal| format!("--bases: {}", refusal.detail))?;
            warnings.into_iter().for_each(warn);
        }
        Ok(Arc::new(bases))
    }

    /// Writes what `respond` answers, on a service with no deadline and no other client.
    pub fn answer<'a>(
        &self,
        destination: &Destination,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        respond: impl AsyncFnOnce(Arc<Service>) -> Fallible<Response>,
    ) -> Fallible<ExitCode> {
        let service = Service {
            pool: Pool::new(self.claim_threads()?, 1, NO_DEADLINE)?,
            bases: self.load_bases(|warning| eprintln!("lifehedge: {}", warning.detail))?,
            read_timeout: NO_DEADLINE,
            body_memory: Budget::new(usize::MAX),
            portfolios: Budget::new(1),
            most_portfolio_bytes: usize::MAX,
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        // The bar shows only on a terminal, and would break up lines that go to the same one.
        let bar = if destination.is_terminal() { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
        bar.enable_steady_tick(Duration::from_millis(200));
        let outcome = runtime.block_on(async {
            let stop = server::terminated()?;
            let output = destination.open(inputs)?;
            tokio::select! {
                outcome = async { write(respond(Arc::new(service)).await?, output, &bar).await } => outcome,
                _ = stop => Err("stopped before the answer was whole".into()),
            }
        });
        bar.finish_and_clear();
        runtime.shutdown_background();
        outcome.map(exit_status)
    }
}

/// Returns the number of rows that failed.
async fn write(response: Response, mut output: Output, bar: &ProgressBar) -> Fallible<u64> {
    let (head, body) = response.into_parts();
    if !head.status.is_success() {
        let problem: serde_json::Value = serde_json::from_slice(&axum::body::to_bytes(body, usize::MAX).await?)?;
        return Err(problem["detail"].as_str().unwrap_or("the request failed").into());
    }
    let progress = head.extensions.get::<Arc<Progress>>();
    if let Some(progress) = progress {
        bar.set_style(ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len} policies, {eta} left")?);
        bar.set_length(progress.policies);
        bar.reset_eta();
    }
    let mut chunks = body.into_data_stream();
    while let Some(chunk) = chunks.next().await {
        output.write(&chunk?)?;
        progress.iter().for_each(|progress| bar.set_position(progress.counts().policies));
    }
    output.finish()?;
    Ok(progress.map_or(0, |progress| progress.counts().failed))
}

pub fn exit_status(failed_rows: u64) -> ExitCode {
    if failed_rows == 0 {
        return ExitCode::SUCCESS;
    }
    eprintln!("lifehedge: {failed_rows} of the rows failed; their lines say why, and the totals leave them out");
    ExitCode::from(SOME_ROWS_FAILED)
}

/// `-` is standard input.
pub fn open(path: &Path) -> Result<Box<dyn Read>, String> {
    if path == "-" { Ok(Box::new(io::stdin())) } else { Ok(Box::new(File::open(path).map_err(about(path))?)) }
}

pub fn read(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    open(path)?.read_to_end(&mut bytes).map(|_| bytes).map_err(about(path))
}
