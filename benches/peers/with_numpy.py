"""Times the fair fee of a withdrawal guarantee by Monte Carlo in NumPy, with antithetic paths and Brent's method.

Reads the rate, the volatility, the yearly share withdrawn, the withdrawals a year and the error to reach at 99%.
Writes the seconds, the fee and its error. Each batch fits in the cache, and keeps its paths while its root is sought.
"""

import math
import statistics
import sys
import time

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

PAIRS_IN_A_BATCH = 16_384
FEWEST_BATCHES = 30
QUANTILE = statistics.NormalDist().inv_cdf(0.995)


def net_liability(fee: float, growths: NDArray[np.float64], rate: float, share: float, frequency: float) -> float:
    """What the fund cannot pay of each withdrawal, less the fees, for a single premium of 1."""
    fund, withdrawal, kept, total = np.ones(growths.shape[1]), share / frequency, math.exp(-fee / frequency), 0.0
    for date, growth in enumerate(growths, start=1):
        fund *= growth
        before = float(fund.mean())
        fund *= kept
        fund -= withdrawal
        np.maximum(fund, 0.0, out=fund)
        # The withdrawal less all that left the fund is the guarantee's cost less the fee.
        total += math.exp(-rate * date / frequency) * (withdrawal - before + float(fund.mean()))
    return total


def main() -> None:
    rate, volatility, share, frequency, target = map(float, sys.stdin.read().split())
    random, start = np.random.default_rng(1), time.perf_counter()
    fees: list[float] = []
    error, bracket = math.inf, (0.0, 0.05)
    while error > target:
        moves = volatility / math.sqrt(frequency) * random.standard_normal((round(frequency / share), PAIRS_IN_A_BATCH))
        growths = np.exp((rate - volatility**2 / 2) / frequency + np.hstack([moves, -moves]))
        fees.append(float(brentq(net_liability, *bracket, args=(growths, rate, share, frequency), xtol=target / 10)))
        if len(fees) >= FEWEST_BATCHES:
            mean, deviation = float(np.mean(fees)), float(np.std(fees, ddof=1))
            error, bracket = QUANTILE * deviation / math.sqrt(len(fees)), (mean - 8 * deviation, mean + 8 * deviation)
    print(time.perf_counter() - start, statistics.fmean(fees), error)


main()
