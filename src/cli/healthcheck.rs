//! The command that probes a running service, for an image that has no other HTTP client.

use std::time::Duration;

use crate::server::Fallible;

pub fn run(listen: &str) -> Fallible<()> {
    // A service on every interface is also on loopback.
    let address = listen.replace("[::]:", "[::1]:");
    let address = address.strip_prefix("0.0.0.0:").map_or(address.clone(), |port| format!("127.0.0.1:{port}"));
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let client = reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(3)).build()?;
        client.get(format!("http://{address}/healthz")).send().await?.error_for_status()?;
        Ok(())
    })
}
