//! The peak of memory under the worst requests, against the limit that deploy/kubernetes.yaml sets.

use std::time::{Duration, Instant};

use reqwest::Client;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::inputs::TWO_FUND_REQUEST;
use crate::loads::{self, Crowd, Load};
use crate::server::Server;
use crate::timing::shown;

const DURATION: Duration = Duration::from_secs(30);
/// With the other clients, nearly all the connections that the service allows.
const STALLED_CLIENTS: usize = 1800;

fn server() -> Server {
    Server::with(&["--threads", "2"])
}

pub fn worst_requests() {
    let loads = [loads::large(), vec![loads::most_scenarios()]].concat();
    println!("Memory, each request alone, and then eight at once:");
    for load in &loads {
        let (status, time, alone) = alone(load);
        let (server, start) = (server(), Instant::now());
        let crowd = Crowd::sending(std::slice::from_ref(load), 8, &server.url);
        let served = || crowd.statuses().into_iter().filter(|(status, _)| *status != 503).map(|(_, count)| count);
        while served().sum::<usize>() < 16 && start.elapsed() < DURATION {
            std::thread::sleep(Duration::from_millis(100));
        }
        println!("  {}: {status} after {}, {alone:.0} MB, {:.0} MB", load.name, shown(time), server.megabytes("VmHWM"));
    }

    let server = server();
    let crowd = Crowd::sending(&[loads, loads::long()].concat(), 8, &server.url);
    for _ in 0..STALLED_CLIENTS {
        crowd.runtime.spawn(stall(server.url.replace("http://", "")));
    }
    std::thread::sleep(4 * DURATION);
    server.hedge(TWO_FUND_REQUEST);
    let (peak, limit) = (server.megabytes("VmHWM"), limit_in_megabytes());
    println!("  all of them and the long ones, beside {STALLED_CLIENTS} stalled clients: {:?}", crowd.statuses());
    println!("  peak {peak:.0} MB; the limit is {limit:.0} MB: {}", if peak < limit { "met" } else { "MISSED" });
}

/// The status, the seconds and the peak of memory.
fn alone(load: &Load) -> (u16, f64, f64) {
    let (server, client, mut status) = (server(), Client::builder().no_proxy().build().unwrap(), 0);
    let (runtime, start) = (tokio::runtime::Runtime::new().unwrap(), Instant::now());
    runtime.block_on(load.send(&client, &server.url, |given| status = given)).unwrap();
    (status, start.elapsed().as_secs_f64(), server.megabytes("VmHWM"))
}

/// Fills all that a connection may hold outside the budget for bodies, and waits to be dropped.
async fn stall(address: String) {
    let head = "POST /v1/hedges HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 20000";
    let start = format!("{head}\r\nPadding: {}\r\n\r\n{}", "x".repeat(30_000), " ".repeat(16_000));
    loop {
        let mut stream = TcpStream::connect(&address).await.expect("this needs ulimit -n 4096");
        if stream.write_all(start.as_bytes()).await.is_ok() {
            let _ = stream.read(&mut [0]).await;
        }
    }
}

fn limit_in_megabytes() -> f64 {
    let (_, limits) = include_str!("../../deploy/kubernetes.yaml").split_once("limits:").unwrap();
    let mebibytes = limits.lines().find_map(|line| line.trim().strip_prefix("memory: ")?.strip_suffix("Mi"));
    mebibytes.unwrap().parse::<f64>().unwrap() * 1.048576
}
