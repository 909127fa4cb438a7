//! How cost grows with the size of the work.

use std::time::{Duration, Instant};

use lifehedge::market::Purpose;
use lifehedge::mortality::fit::{self, Method, Model};
use lifehedge::notice::Warnings;

use crate::inputs::{self, TERM, TWO_FUND_REQUEST, quantile_hedge};
use crate::server::Server;
use crate::timing::{percentile, seconds, shown};

pub fn in_process() {
    for count in [1, 2, 3, 4, 5, 10, 20] {
        let market = inputs::funds(count);
        println!("Quantile hedge of {count} funds: {}", shown(seconds(|| quantile_hedge(&market))));
    }
    for intensity in [0.1, 1.0, 10.0] {
        let market = inputs::with_jumps(intensity);
        let dynamics = market.dynamics(TERM, Purpose::Hedge).unwrap();
        let counts = dynamics.law(&dynamics.today(), 0.0, 0).unwrap().components.len();
        let time = shown(seconds(|| quantile_hedge(&market)));
        println!("Quantile hedge with {intensity} jumps a year, {counts} jump counts: {time}");
    }
    for (ages, years) in [(25, 51), (50, 51), (101, 51), (101, 102)] {
        let data = inputs::deaths(ages, years);
        let fitted = || fit::fit(&data, Model::LeeCarter, Method::Poisson, &mut Warnings::default()).unwrap();
        println!("Poisson Lee-Carter, {ages} ages by {years} years: {}", shown(seconds(fitted)));
    }
}

/// Each portfolio gets a new server, so that the peak of memory is its own.
pub fn portfolios() {
    for count in [100_000, 1_000_000, 10_000_000] {
        let (server, file, mut waits) = (Server::start(), inputs::policies(count), Vec::new());
        let time = std::thread::scope(|scope| {
            let book = scope.spawn(|| server.price_portfolio(file.path(), count));
            while !book.is_finished() {
                let start = Instant::now();
                server.hedge(TWO_FUND_REQUEST);
                waits.push(start.elapsed().as_secs_f64());
                std::thread::sleep(Duration::from_millis(10));
            }
            book.join().unwrap()
        });
        let [median, slow] = [0.5, 0.99].map(|share| shown(percentile(&mut waits, share)));
        let (time, peak) = (shown(time), server.megabytes("VmHWM"));
        println!("{count} policies: {time}, peak {peak:.0} MB; single quotes meanwhile: median {median}, 99% {slow}");
    }
}
