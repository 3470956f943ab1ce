"""One stack on one beam, against a fading Eve.

If her mean gain is about Bob's, both bounds on her leave next to no rate. But she is sometimes in a
deep fade, and cannot learn more than the symbols hold when she is not. Only the mean over her own
channels shows that: see book/joint-noise.ipynb#when-the-bounds-leave-nothing.
"""

import numpy as np

from .._support.arrays import Array, energy
from ..kernel.alphabets import largest_group
from ..kernel.evaluation import BITS
from ..kernel.stacks import stack
from ..links.signals import Sent
from ..rating.leakage import SIMULATED
from ..search.grouping import MixedGroup, Subchannels, assembled
from ..search.regularized_basis import LeakageBasis
from .methods import Candidate, UnitDesign
from .request import Request

STACK_VECTORS = 64  # at most, since they are summed for each of her channels
DRAWS = 300  # of her channel
CLEAR = 0.01  # the share of Bob's information under which a rate is lost in the simulation's error
SHARES = 10 ** (-np.arange(0, 60, 0.5) / 10)  # of the beam's most power, which are tried


def most_bits(points: Array) -> float:
    """Return what the symbols on one beam hold at most."""
    return float(np.log2(max(len(points), STACK_VECTORS)))


class OneBeamSearch:
    """The best of F_k(b p) − E F_k(e p) over k symbols and the power p, for the gains b and e."""

    def __init__(self, request: Request) -> None:
        link = request.link
        self.request = request
        amplitude = np.sqrt(request.limits.total)
        bases = LeakageBasis(amplitude * link.bob_factor, amplitude * link.eve_factor)
        beams = bases.subchannels(1.0, 1, useful_only=False)
        beam = beams.directions[:, [np.argmax(beams.bob / (1 + beams.eve))]]
        sent = Sent(amplitude * beam)
        sent = sent.scaled(request.limits.fitting_scale(sent))
        at_bob = energy(link.bob_factor @ sent.precoder) * SHARES
        chunks = link.eve_chunks(DRAWS, request.solving_seeds[1])
        gains = np.concatenate([energy(chunk @ sent.precoder, axis=(1, 2)) for chunk in chunks])
        at_eve = np.outer(np.quantile(gains, (np.arange(DRAWS) + 0.5) / DRAWS), SHARES)

        largest = max(largest_group(len(request.points), STACK_VECTORS), 1)
        sizes = range(1, min(largest, request.settings.group_size or largest, link.shape[0]) + 1)
        stacks = [stack(request.points, size, real=request.real) for size in sizes]
        nats = np.array(
            [f.information(at_bob) - f.information(at_eve).mean(axis=0) for f in stacks]
        )
        size, share = np.unravel_index(nats.argmax(), nats.shape)
        self.bits = BITS * float(nats.max())
        self.is_clear = nats.max() > CLEAR * stacks[size].information(at_bob[share])
        self.beam = np.sqrt(SHARES[share]) * sent.precoder / amplitude
        self.weights = stacks[size].weights(at_bob[share])

    def candidates(self) -> list[Candidate]:
        if not self.is_clear:
            return []
        channel = Subchannels(self.beam, np.ones(1), np.ones(1))
        precoder, groups = assembled(channel, [MixedGroup((0,), self.weights[None])])
        unit = UnitDesign(precoder, groups, history=(self.bits,), real=self.request.real)
        sent = Sent(precoder).scaled(np.sqrt(self.request.limits.total))
        return [Candidate(unit, sent, bounds=(SIMULATED,))]
