"""Race the least-squares Monte Carlo engine against QuantLib's, on one core.

python benchmarks/lsm_put.py

The put is the first of Longstaff and Schwartz (2001), table 1. Both engines fit a cubic on 50,000
antithetic paths and follow it on fresh ones. Ours gets a tenth more of those, so that its standard
error is no larger. The times include simulating the paths, and are the best of three.
"""

import math
import time
from collections.abc import Callable

import QuantLib as ql
from options import Put
from threadpoolctl import threadpool_limits

PUT = Put(spots=(36.0,), strike=40.0, rate=0.06, volatility=0.2, years=1.0, dates=50)
#: From a binomial tree with the same exercise dates.
REFERENCE = 4.4779
FITTING_PATHS, PATHS = 50_000, 100_000
TARGET = 8


def ours() -> tuple[float, float]:
    """The price and its standard error."""
    outcome = PUT.price(FITTING_PATHS, PATHS + PATHS // 10)
    return outcome.value, outcome.error


def quantlib() -> tuple[float, float]:
    """The same from MCAmericanEngine, which counts an antithetic pair as one sample."""
    today, days = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(PUT.spots[0])),
        ql.YieldTermStructureHandle(ql.FlatForward(today, PUT.rate, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), PUT.volatility, days)
        ),
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, PUT.strike), ql.AmericanExercise(today, today + 365)
    )
    option.setPricingEngine(
        ql.MCAmericanEngine(
            process,
            "pseudorandom",
            timeSteps=PUT.dates,
            antitheticVariate=True,
            requiredSamples=PATHS // 2,
            nCalibrationSamples=FITTING_PATHS // 2,
            polynomOrder=3,
            seed=1,
        )
    )
    return option.NPV(), option.errorEstimate()


def seconds(price: Callable[[], tuple[float, float]]) -> float:
    """The processor time of one call."""
    start = time.process_time()
    price()
    return time.process_time() - start


def main() -> None:
    """Check that the engines agree, then time them."""
    with threadpool_limits(1):
        (value, error), (their_value, their_error) = ours(), quantlib()
        print(f"alm_abm {value:.4f} ± {error:.4f}, QuantLib {their_value:.4f} ± {their_error:.4f}")
        assert abs(value - their_value) < 3 * math.hypot(error, their_error), "the prices differ"
        assert abs(value - REFERENCE) < 3 * error, f"the price should be {REFERENCE}"
        assert error <= their_error, "our standard error is the larger"
        our_time, their_time = (min(seconds(f) for _ in range(3)) for f in (ours, quantlib))
    print(f"alm_abm {our_time:.3f} s, QuantLib {ql.__version__} {their_time:.3f} s")
    print(f"Speed-up: {their_time / our_time:.1f} times (target {TARGET})")


if __name__ == "__main__":
    main()
