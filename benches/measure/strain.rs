//! Four times the load that the service can serve, sent on a schedule whatever comes back.

use std::time::{Duration, Instant};

use reqwest::Client;
use tokio::task::JoinSet;

use crate::server::Server;
use crate::timing::{percentile, seconds, shown};

const DURATION: Duration = Duration::from_secs(30);
/// Slow enough that sending it leaves the cores to the service.
const REQUEST: &str = include_str!("../../examples/hedges/10-best-of-five-funds.json");

pub fn overload() {
    let server = Server::start();
    let right_answer = server.hedge(REQUEST);
    let clients = 16 * std::thread::available_parallelism().unwrap().get();
    let all_at_once =
        || std::thread::scope(|scope| (0..clients).for_each(|_| drop(scope.spawn(|| server.hedge(REQUEST)))));
    let capacity = clients as f64 / seconds(all_at_once);

    let (client, start) = (Client::builder().no_proxy().build().unwrap(), Instant::now());
    let (mut probes, mut memory, mut served, mut refused) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let load = async {
        let (mut schedule, mut sent) =
            (tokio::time::interval(Duration::from_secs_f64(0.25 / capacity)), JoinSet::new());
        while start.elapsed() < DURATION {
            schedule.tick().await;
            let request = client.post(format!("{}/v1/hedges", server.url)).header("content-type", "application/json");
            sent.spawn(async {
                let (start, response) = (Instant::now(), request.body(REQUEST).send().await.unwrap());
                let is_refusal = response.status() == 503 && response.headers().contains_key("retry-after");
                (is_refusal, response.bytes().await.unwrap(), start.elapsed().as_secs_f64())
            });
        }
        for (is_refusal, body, wait) in sent.join_all().await {
            assert!(is_refusal || body == right_answer, "{body:?}");
            if is_refusal { &mut refused } else { &mut served }.push(wait);
        }
    };
    let watch = async {
        while start.elapsed() < DURATION {
            tokio::time::sleep(Duration::from_millis(20)).await;
            let asked = Instant::now();
            client.get(format!("{}/healthz", server.url)).send().await.unwrap().error_for_status().unwrap();
            probes.push(asked.elapsed().as_secs_f64());
            memory.push(server.megabytes("VmRSS").round());
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async { tokio::join!(load, watch) });

    let excess = (served.len() + refused.len()) as f64 / served.len() as f64;
    println!(
        "Overload: for {DURATION:?} it gets {:.0} requests a second, {excess:.1} times what it serves",
        4.0 * capacity
    );
    for (kind, waits) in [("right answers", &mut served), ("503s", &mut refused), ("/healthz probes", &mut probes)] {
        let [median, slow] = [0.5, 0.99].map(|share| shown(percentile(waits, share)));
        println!("  {} {kind}: median {median}, 99% {slow}", waits.len());
    }
    let marks = [1, 2, 3].map(|third| memory[third * (memory.len() - 1) / 3]);
    println!("  memory after each third: {marks:?} MB");
}
