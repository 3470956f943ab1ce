"""The secrecy outage probability, for a channel of Eve that is random but fixed over a codeword."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from .._support import checks
from .._support.arrays import Array, Groups, energy, gram_factor
from .._support.threads import own_threads
from ..kernel.alphabets import alphabet, largest_group
from ..kernel.evaluation import evaluate
from ..kernel.gaussian import gaussian_information
from ..kernel.nodes import FINE_GRID, noise_nodes
from ..links.eavesdroppers import FadingEve
from ..links.wiretap import Wiretap
from .ergodic import effective_eve_channels
from .group_sums import GRID_RESOLUTION
from .rates import Designed, checked_signal, secrecy_rate, seeds
from .receivers import Effort, bob_bounds, pieces_of, summable_groups

MAX_DRAWS = 10**7
NODES = 1024
NODE_ERROR = 0.03  # bits; a margin over the largest error that tests of so many nodes have shown
WHOLE_VECTORS = 256  # so many are summed in one piece for each realisation
OUTAGE_PIECE_VECTORS = 16  # and more are cut into pieces of this size
OUTAGE = 4  # the purpose of its seeds


def _piecewise_bound(channels: Array, pieces: Groups, points: Array) -> Array:
    """Bound the bits of each of (L, N_e, symbols) channels by a sum over pieces of the symbols.

    That is book/pg-gsvd.ipynb#equation-decoupling, with the most error of each term added.
    """
    total = np.zeros(len(channels))
    for piece in pieces:
        blocks = gram_factor(channels[:, :, list(piece)])
        flat = blocks.shape[1] == 1
        rule = FINE_GRID if flat else noise_nodes(2 * blocks.shape[1], NODES, 0)
        total += evaluate(blocks, alphabet(points, len(piece)), rule).value
        error = GRID_RESOLUTION if flat else NODE_ERROR
        total += np.minimum(energy(blocks, axis=(1, 2)), 1) * error
    return total


def _pieces(apart: Groups, points: Array) -> Groups:
    """Cut the symbols into pieces that are cheap to sum, in the order of Bob's groups."""
    singles = tuple((symbol,) for group in apart for symbol in group)
    fits_whole = len(points) ** len(singles) <= WHOLE_VECTORS
    size = largest_group(len(points), WHOLE_VECTORS if fits_whole else OUTAGE_PIECE_VECTORS)
    return pieces_of(tuple(range(len(singles))), singles, max(size, 1))


def _without_samples(link: Wiretap, eve: FadingEve, seen: Array) -> Wiretap:
    if (unseen := eve.without(seen)) is not None:
        return link.against(unseen)
    checks.warn(
        "The design saw all these samples of Eve, and is overfitted to them. New realisations may "
        "cause far more outages. Pass a link with samples that were held back."
    )
    return link


@own_threads()
def secrecy_outage(
    link: Wiretap,
    precoder: ArrayLike | Designed,
    constellation: ArrayLike | None = None,
    rate: float | None = None,
    *,
    noise_covariance: ArrayLike | None = None,
    draws: int = 2000,
    confidence: float | None = 0.999,
    seed: int = 0,
) -> float:
    """Bound the probability that the secrecy rate falls below `rate`, over Eve's channels.

    An ergodic rate needs a codeword that spans many realisations of her channel. If it spans only
    one, that one may favour her, and this is how often. A realisation counts as an outage unless
    the bounds show that it is secure. The count is then widened to its upper confidence limit, so
    the result is never 0 for a random channel and a positive rate. Without fading it is 0 or 1.

    See book/uncertainty.ipynb#secrecy-outage.

    Parameters
    ----------
    link : Wiretap
    precoder : Design or (N_t, any) array
        A :class:`Design` brings its constellation and its artificial noise along, as in
        ``secrecy_outage(link, design, rate=3)``; ``design.precoder`` does not.
    constellation : str or (M,) array
        It may be left out for a design.
    rate : float
        The secret rate that the code carries, in bit/s/Hz.
    noise_covariance : (N_t, N_t) array, optional
    draws : int
        The number of realisations. The result cannot go much below 7 / `draws`. The samples of a
        :class:`SampledEve` are taken to be independent. All are used, but for those that a design
        saw, which understate a new realisation. With a bare precoder, leave those out yourself.
    confidence : float or None
        The probability that sampling error does not make the result too low. None gives the plain
        share of outages, which guarantees nothing, but can be averaged over Bob's channels.
    seed : int

    Examples
    --------
    Bob gets all of one BPSK symbol, and a Rayleigh Eve mostly under half of it:

    >>> from pgsvd import KroneckerEve
    >>> 0.1 < secrecy_outage(Wiretap(10, KroneckerEve(0.25, 1)), 1, "bpsk", rate=0.5) < 0.2
    True
    """
    if rate is None:
        raise ValueError("The rate is missing. Pass rate=, the secret rate in bit/s/Hz.")
    sent, points = checked_signal(link, precoder, constellation, noise_covariance)
    rate = checks.non_negative(rate, "rate", "bit/s/Hz")
    draws = checks.integer(draws, "draws", most=MAX_DRAWS)
    if confidence is not None and not 0.5 <= checks.real(confidence, "confidence") < 1:
        raise ValueError(f"confidence is {confidence}. Pass a probability from 0.5 to below 1.")
    bob_seed, eve_seed = seeds(checks.integer(seed, "seed", least=0), OUTAGE)
    if rate == 0:
        return 0.0
    if not isinstance(link.eve, FadingEve):
        secure = secrecy_rate(link, precoder, points, noise_covariance=noise_covariance, seed=seed)
        return float(rate > secure - 4 * secure.error)

    if isinstance(precoder, Designed) and precoder._seen_samples is not None:
        link = _without_samples(link, link.eve, precoder._seen_samples)
    at_bob = sent.heard(link.bob_factor)
    apart = summable_groups(at_bob, points)
    bob = bob_bounds(at_bob, apart, points, Effort(bob_seed))[0]
    allowed = bob.lower - 4 * bob.error - rate  # the bits that Eve may have
    pieces = _pieces(apart, points)
    failures = count = 0
    for chunk in effective_eve_channels(link, sent, link.eve.affordable_count(draws), eve_seed):
        doubtful = chunk[gaussian_information(chunk) > allowed]
        if len(doubtful) and allowed > 0:
            doubtful = doubtful[_piecewise_bound(doubtful, pieces, points) > allowed]
        failures = failures + len(doubtful)
        count = count + len(chunk)
    if failures == count or confidence is None:
        return failures / count
    return float(betaincinv(failures + 1, count - failures, confidence))  # Clopper and Pearson
