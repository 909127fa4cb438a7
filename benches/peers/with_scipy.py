"""Times SciPy. Reads numbers; writes the seconds a call, and then the answers."""

import math
import sys
import timeit
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr, owens_t
from scipy.stats import multivariate_normal

Array = NDArray[np.float64]


def seconds(work: Callable[[], object]) -> float:
    """In the best of seven rounds of 50 ms or more."""
    calls = 1
    while timeit.timeit(work, number=calls) < 0.05:
        calls *= 2
    return min(timeit.repeat(work, number=calls, repeat=7)) / calls


def bivariate(h: float, k: float, rho: float) -> float:
    """By Owen's (1956) formula, which is ten times as fast as multivariate_normal."""
    root = math.sqrt(1 - rho * rho)
    halves = ndtr(h) / 2 + ndtr(k) / 2 - (0.5 if h * k < 0 else 0)
    return float(halves - owens_t(h, (k / h - rho) / root) - owens_t(k, (h / k - rho) / root))


def hedge(numbers: Array) -> list[float]:
    """A quantile hedge of the best of two funds: success probability, expected shortfall, money in each fund."""
    term, rate, capital_ratio, rho = numbers[:4]
    spots, drifts, volatilities = numbers[4:].reshape(2, 3).T
    # Each logarithm is a row: its mean, then its loadings on two independent standard normals.
    directions = np.array([[1, 0], [rho, math.sqrt(1 - rho * rho)]])
    risk_price = np.linalg.solve(directions, (drifts - rate) / volatilities)
    deflator = np.array([-(rate + risk_price @ risk_price / 2) * term, *(-risk_price * math.sqrt(term))])
    means = np.log(spots) + (drifts - volatilities**2 / 2) * term
    funds = np.column_stack([means, directions * volatilities[:, None] * math.sqrt(term)])

    def covered(level: float, priced: int, power: int, funds: Array = funds) -> float:
        """E[D^priced H^power; ln(D H) <= level], as a sum over which fund is best."""
        total = 0.0
        for best, other in (funds, funds[::-1]):
            weight = priced * deflator + power * best
            rows = np.array([other - best, deflator + best])
            limits = np.array([0, level]) - rows[:, 0] - rows[:, 1:] @ weight[1:]
            (first, joint), (_, second) = (rows[:, 1:] @ rows[:, 1:].T).tolist()
            h, k = limits[0] / math.sqrt(first), limits[1] / math.sqrt(second)
            chance = bivariate(h, k, joint / math.sqrt(first * second))
            total += math.exp(weight[0] + weight[1:] @ weight[1:] / 2) * chance
        return total

    centre, everything = float(np.log(spots).mean()), 1e3
    capital = capital_ratio * covered(everything, 1, 1)
    level = brentq(lambda level: covered(level, 1, 1) - capital, centre - 3, centre + 3)

    def held(fund: int) -> float:
        """A fund's surprise moves its own price and the deflator that the hedge's rule reads."""
        step = 1e-5
        moved = np.zeros((2, 3))
        moved[fund, 0] = step
        shift = -np.linalg.solve(directions.T, risk_price)[fund] / volatilities[fund] * step
        up, down = (covered(level - sign * shift, 1, 1, funds + sign * moved) for sign in (1, -1))
        return (up - down) / (2 * step)

    return [covered(level, 0, 0), covered(everything, 0, 1) - covered(level, 0, 1), held(0), held(1)]


def cdf(numbers: Array) -> list[float]:
    """Ten limits, then their correlation matrix. SciPy keeps its default tolerances."""
    return [float(multivariate_normal.cdf(numbers[:10], cov=numbers[10:].reshape(10, 10)))]


if __name__ == "__main__":
    chosen = {"hedge": hedge, "cdf": cdf}[sys.argv[1]]
    given = np.loadtxt(sys.stdin)
    print(seconds(lambda: chosen(given)), *chosen(given))
