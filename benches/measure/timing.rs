//! Times work, and prints it beside a peer's.

use std::hint::black_box;
use std::time::Instant;

/// Seconds a call, in the best of seven rounds of 50 ms or more. The peers' programs do the same.
pub fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let mut round = |calls: u32| {
        let start = Instant::now();
        for _ in 0..calls {
            black_box(work());
        }
        start.elapsed().as_secs_f64()
    };
    let mut calls = 1;
    while round(calls) < 0.05 {
        calls *= 2;
    }
    (0..7).map(|_| round(calls)).fold(f64::INFINITY, f64::min) / f64::from(calls)
}

pub fn shown(seconds: f64) -> String {
    match seconds {
        ..1e-6 => format!("{:.2} ns", seconds * 1e9),
        ..1e-3 => format!("{:.2} µs", seconds * 1e6),
        ..1.0 => format!("{:.2} ms", seconds * 1e3),
        _ => format!("{seconds:.2} s"),
    }
}

/// The two sides take turns, so that a noisy spell does not fall on one alone, and each counts its best.
/// The target is met if our time is at most `most` times the peer's.
pub fn compare(work: &str, ours: impl Fn() -> f64, peer: &str, theirs: impl Fn() -> f64, most: f64) {
    let turn = |(our_best, their_best): (f64, f64), _| (our_best.min(ours()), their_best.min(theirs()));
    let (ours, theirs) = (0..5).fold((f64::INFINITY, f64::INFINITY), turn);
    compare_once(work, ours, peer, theirs, most);
}

/// For a peer that is too slow to take turns.
pub fn compare_once(work: &str, ours: f64, peer: &str, theirs: f64, most: f64) {
    let worded = |ratio: f64| match ratio {
        ..1.0 => format!("{:.1}× faster", 1.0 / ratio),
        _ => format!("{ratio:.2}× its time"),
    };
    let verdict = if ours <= most * theirs { "met" } else { "MISSED" };
    println!("{work}: {}\n  {peer}: {}", shown(ours), shown(theirs));
    let target = if most.is_finite() { format!("; the target is {}: {verdict}", worded(most)) } else { String::new() };
    println!("  {}{target}", worded(ours / theirs));
}

/// The value below which `share` of `samples` lie.
pub fn percentile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share) as usize]
}
