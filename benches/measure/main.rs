//! `cargo bench --bench measure` runs every part, or those named after `--`.
//! docs/performance.md says what to install and how to read the figures.

mod books;
mod contracts;
mod growth;
mod inputs;
mod loads;
mod memory;
mod peer;
mod peers;
mod server;
mod strain;
mod timing;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const PARTS: &[(&str, fn())] = &[
    ("book", books::against_a_scalar_loop),
    ("greeks", books::with_greeks),
    ("lifelib", contracts::against_lifelib),
    ("fair-fee", contracts::fair_fee_against_numpy),
    ("ratchet-hedge", contracts::hedge_against_valuation),
    ("book-growth", books::growth),
    ("large-books", books::large),
    ("bivariate", peers::bivariate),
    ("stulz", peers::two_funds_against_stulz),
    ("scipy", peers::two_funds_against_scipy),
    ("ten-funds", peers::ten_funds),
    ("lee-carter", peers::lee_carter),
    ("http", peers::http),
    ("portfolio", peers::portfolio),
    ("reserve", peers::reserve),
    ("growth", growth::in_process),
    ("portfolios", growth::portfolios),
    ("overload", strain::overload),
    ("quotes", strain::quotes_beside_long_work),
    ("memory", memory::worst_requests),
];

fn main() {
    let named: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let known = PARTS.iter().map(|(name, _)| *name).collect::<Vec<_>>();
    assert!(named.iter().all(|name| known.contains(&name.as_str())), "the parts are {known:?}");
    for (_, run) in PARTS.iter().filter(|(name, _)| named.is_empty() || named.iter().any(|wanted| wanted == name)) {
        run();
    }
}
