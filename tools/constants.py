"""Makes the constants of src/numerics/kernels.rs and lattice.rs again, and prints them as Rust.

python3 tools/constants.py kernels    # a few seconds
python3 tools/constants.py lattice    # about a minute

Needs numpy and mpmath.
"""

import argparse
from collections.abc import Callable

import mpmath as mp  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
from numpy.typing import NDArray

mp.mp.dps = 50

DIMENSIONS = 21
LOW_BITS, ALL_BITS = 13, 20


def tail_ratio(t: mp.mpf) -> mp.mpf:
    """Φ(−x) exp(x²/2) / t, where t = 4 / (4 + x). It is smooth for all x from 0 to infinity."""
    x = 4 / t - 4
    return mp.ncdf(-x) * mp.exp(x * x / 2) / t


def chebyshev_series(function: Callable[[mp.mpf], mp.mpf], terms: int, nodes: int) -> list[float]:
    """The first terms of the series that interpolates at Chebyshev nodes on [−1, 1], as powers, highest first."""
    angles = [mp.pi * (node + 0.5) / nodes for node in range(nodes)]
    powers = mp.matrix([[mp.cos(angle) ** power for power in reversed(range(terms))] for angle in angles])
    # On these nodes the Chebyshev polynomials are orthogonal, so least squares cuts the series short.
    fitted, _ = mp.qr_solve(powers, mp.matrix([function(mp.cos(angle)) for angle in angles]))
    return [float(coefficient) for coefficient in fitted]


def quantile_fit(degree: int = 6, nodes: int = 200) -> tuple[list[float], list[float]]:
    """The numerator and denominator of s + Φ⁻¹(tail) in s = √(−2 ln tail), highest power first.

    Each pass solves numerator − value × denominator = 0 by least squares, weighted by the last pass's denominator.
    """
    # The nodes crowd towards both ends of ln(1 + x), for the quantiles −x from 0 to −38.5.
    depths = [mp.mpf(39.5) ** ((1 - mp.cos(mp.pi * node / (nodes - 1))) / 2) - 1 for node in range(nodes)]
    points = [(s := mp.sqrt(-2 * mp.log(mp.ncdf(-x))), s - x) for x in depths]
    above, below = [mp.mpf(0)], [mp.mpf(1)]
    for _ in range(8):
        rows, targets = [], []
        for s, value in points:
            powers = [s**power / mp.polyval(below, s) for power in range(degree, -1, -1)]
            rows.append(powers + [-value * power for power in powers[:-1]])
            targets.append(value * powers[-1])
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(targets))[0])
        above, below = solution[: degree + 1], [*solution[degree + 1 :], mp.mpf(1)]
    return [float(term) for term in above], [float(term) for term in below]


def kernels() -> None:
    above, below = quantile_fit()
    for name, coefficients in [
        ("TAIL", chebyshev_series(lambda u: tail_ratio((u + 1) / 2), 16, 60)),
        ("NEAR_TAIL", chebyshev_series(lambda u: tail_ratio((9 * u + 17) / 26), 20, 20)),
        ("QUANTILE_ABOVE", above),
        ("QUANTILE_BELOW", below),
    ]:
        print(f"const {name}: [f64; {len(coefficients)}] = {coefficients};")


class Rule:
    """A lattice of 2^doublings points, built one dimension at a time."""

    def __init__(self, doublings: int) -> None:
        self.points = np.arange(1 << doublings)
        x = self.points / len(self.points)
        # The kernel of the Korobov space of smoothness 2 is 2π² times the second Bernoulli polynomial.
        self.kernel = 2 * np.pi**2 * (x * x - x + 1 / 6)
        self.product = np.ones(len(self.points))

    def kernel_along(self, entry: int) -> NDArray[np.float64]:
        return np.asarray(self.kernel[(self.points * entry) & (len(self.points) - 1)])

    def squared_errors(self, candidates: range, weight: float) -> NDArray[np.float64]:
        """The squared worst-case error with each candidate as the next entry."""
        sums = np.array([self.product @ self.kernel_along(entry) for entry in candidates])
        return np.asarray((self.product - 1).mean() + weight * sums / len(self.points))

    def extend(self, entry: int, weight: float) -> None:
        self.product *= 1 + weight * self.kernel_along(entry)


def best(rules: list[Rule], candidates: range, weight: float) -> int:
    """The candidate with the least sum of squared log ratios to each rule's best error. The first wins a tie."""
    errors = np.array([rule.squared_errors(candidates, weight) for rule in rules])
    scores = (np.log(errors / errors.min(axis=1, keepdims=True)) ** 2).sum(axis=0)
    return candidates[int(np.argmax(scores <= scores.min() + 1e-6))]


def lattice() -> None:
    small = [Rule(doublings) for doublings in range(7, LOW_BITS + 1)]
    large = [Rule(doublings) for doublings in range(LOW_BITS + 1, ALL_BITS + 1)]
    generator = []
    for dimension in range(1, DIMENSIONS + 1):
        entry, weight = 1, 0.1 / dimension
        if dimension > 1:
            # An entry and its negative give the same error, so half of the odd numbers are enough.
            low = best(small, range(1, 1 << (LOW_BITS - 1), 2), weight)
            entry = best(large, range(low, 1 << ALL_BITS, 1 << LOW_BITS), weight)
        for rule in small + large:
            rule.extend(entry, weight)
        generator.append(entry)
    print(f"const GENERATOR: [u32; {DIMENSIONS}] = {generator};")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("constants", choices=["kernels", "lattice"])
    {"kernels": kernels, "lattice": lattice}[parser.parse_args().constants]()
