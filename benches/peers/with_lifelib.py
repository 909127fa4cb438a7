"""Times lifelib's CashValue_ME_EX2 with fees, deaths and lapses, on its own 10,000 scenarios.

Writes the seconds; then the mean and the standard error of its death guarantee, its maturity guarantee and its fees;
then its death rate in each of the ten years. Loading the model is not timed.
"""

import time
from pathlib import Path

import lifelib  # type: ignore[import-not-found, import-untyped, unused-ignore]
import modelx  # type: ignore[import-not-found, import-untyped, unused-ignore]

WITH_FEES_DEATHS_AND_LAPSES = 4


def main() -> None:
    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries/savings/CashValue_ME_EX2")
    projection = model.Projection[WITH_FEES_DEATHS_AND_LAPSES]
    start = time.perf_counter()
    projection.monte_carlo()
    print(time.perf_counter() - start)
    death, maturity = (projection.pv_claims_over_av(kind) for kind in ("DEATH", "MATURITY"))
    for values in (death, maturity, projection.pv_maint_fee()):
        print(values.mean(), values.std(ddof=1) / len(values) ** 0.5)
    for year in range(10):
        print(projection.mort_rate(12 * year).iloc[0])


main()
