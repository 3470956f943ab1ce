"""The paper's artificial noise: even over Bob's null space, at the best share of the power.

See book/artificial-noise.ipynb#when-noise-helps.
"""

from operator import attrgetter

from .mean_gram import MeanGramFit, finished
from .methods import Candidate
from .request import Request

# The logarithms of the noise's power over the signal's that are tried first, and then the steps to
# each side of the best.
FIRST_ODDS = (-2.5, 0.0, 2.5, 6.0)
ODDS_STEPS = (1.25, 0.6)
ROUNDS_PER_SHARE = 2  # enough to compare shares of noise, as each starts from the last signal


class EvenNoiseSearch:
    """Try a few shares of noise, and then close in on the best."""

    def __init__(self, request: Request) -> None:
        fit = MeanGramFit(request)
        short = min(fit.rounds, ROUNDS_PER_SHARE)
        fit.best(None, fit.rounds)  # a signal to start from
        by_bits = attrgetter("bits")
        best = max((fit.best(log_odds, short) for log_odds in FIRST_ODDS), key=by_bits)
        for step in ODDS_STEPS:
            beside = (fit.best((best.share.log_odds or 0) + side, short) for side in (-step, step))
            best = max(best, *beside, key=by_bits)
        if fit.rounds > short:
            best = max(best, fit.best(best.share.log_odds, fit.rounds - short), key=by_bits)
        self.trial = best
        self.bits = best.bits

    def candidates(self) -> list[Candidate]:
        return finished(self.trial)
