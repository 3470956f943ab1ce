"""The paper's artificial noise: even over Bob's null space, at the best share of the power.

See book/artificial-noise.ipynb#when-noise-helps.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from operator import attrgetter

from .mean_gram import MeanGramFit, finished
from .methods import Candidate
from .request import Request

# The logarithms of the noise's power over the signal's that are tried first, and then the steps to
# each side of the best.
FIRST_ODDS = (-2.5, 0.0, 2.5, 6.0)
ODDS_STEPS = (1.25, 0.6)
ROUNDS_PER_SHARE = 2  # enough to compare shares of noise, as each starts from the last signal


def best_log_odds(bits: Callable[[float], float], first: Sequence[float] = FIRST_ODDS) -> float:
    """Try a few shares of noise, and then close in on the one with the most `bits`."""
    tried = {log_odds: bits(log_odds) for log_odds in first}
    for step in ODDS_STEPS:
        best = max(tried, key=tried.__getitem__)
        tried |= {log_odds: bits(log_odds) for log_odds in (best - step, best + step)}
    return max(tried, key=tried.__getitem__)


class EvenNoiseSearch:
    """The design for Eve's mean Gram matrix, made anew for each share of noise that is tried."""

    def __init__(self, request: Request) -> None:
        fit = MeanGramFit(request)
        fit.best(None, fit.rounds)  # a signal to start from
        short = min(fit.rounds, ROUNDS_PER_SHARE)
        trial_at = cache(partial(fit.best, rounds=short))
        best = trial_at(best_log_odds(lambda log_odds: trial_at(log_odds).bits))
        if fit.rounds > short:
            further = fit.best(best.share.log_odds, fit.rounds - short)
            best = max(best, further, key=attrgetter("bits"))
        self.trial = best
        self.bits = best.bits

    def candidates(self) -> list[Candidate]:
        return finished(self.trial)
