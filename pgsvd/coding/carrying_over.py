"""Carry a design that was made for a weaker Bob over to the true link."""

from dataclasses import replace

import numpy as np

from .._support.arrays import adjoint
from ..designs.result import Design
from ..kernel.information import rail_channel
from ..links.wiretap import Wiretap, received_snr_db
from ..rating.leakage import designed_signal
from ..rating.rates import rate_by_groups, seeds
from .modem.streams import hearing

RATING = 5  # the purpose of the seeds on which a design is rated anew
APART = 1e-9  # crosstalk, over the noise, that is only rounding
UNUSED = 1e-7  # a subchannel with less than this share of its group's best amplitude


def realigned(found: Design, assumed: Wiretap, link: Wiretap) -> Design:
    """Move a design's symbols from the subchannels of the `assumed` Bob to those of the link's.

    The precoder is S M, for a mixer M with one orthonormal row for each subchannel. S V M has the
    same covariance for any unitary V, and so the same power and the same log-det bound on Eve.
    """
    before, after = hearing(assumed, found), hearing(link, found)
    if not before.groups or after.streams()[1] < APART:
        return found
    gains, rows = [], []
    for group, split in zip(before.groups, before.splits, strict=True):
        block = before.heard[:, group]
        _, values, right = np.linalg.svd(rail_channel(block) if split else block, False)
        used = values > UNUSED * values[0]
        gains.append(values[used])
        rows.append(right[used] @ np.eye(found.precoder.shape[1])[list(group)])
    mixer = np.vstack(rows)[np.argsort(-np.concatenate(gains))]
    turn = adjoint(np.linalg.svd(after.heard @ adjoint(mixer))[2]) - np.eye(len(mixer))
    turned = found.precoder + found.precoder @ adjoint(mixer) @ turn @ mixer
    return replace(found, precoder=turned)


def rated(link: Wiretap, found: Design) -> Design:
    """Rate on the true link a design that was made for a noisier Bob."""
    parts = found.precoder, found.noise_covariance, found.constellation, found.groups
    signal = designed_signal(link, *parts, real=found.mixing == "real")
    rate = rate_by_groups(link, signal, (found.eve_bound,), seeds(found.seed, RATING))[0]
    return replace(
        found,
        rate=float(rate),
        rate_error=rate.error,
        bob_rate=rate.bob,
        eve_rate=rate.eve,
        received_snr_db=received_snr_db(link, found.precoder),
    )
