"""Carry a design that was made for a weaker Bob over to the true link."""

from dataclasses import replace

import numpy as np

from .._support.arrays import adjoint
from ..designs.result import Design, with_rate
from ..kernel.information import iq_channel
from ..links.wiretap import Wiretap, received_snr_db
from ..rating.leakage import designed_signal
from ..rating.rates import rate_by_groups, seeds
from .modem.streams import APART, effective_channel

EVALUATION = 5  # the purpose of the seeds on which a design is evaluated anew
UNUSED = 1e-7  # a subchannel with less than this share of its group's best amplitude


def realigned(design: Design, assumed: Wiretap, link: Wiretap) -> Design:
    """Move a design's symbols from the subchannels of the `assumed` Bob to those of the link's.

    The precoder is S M, where the mixing matrix M has one orthonormal row for each subchannel. For
    any unitary V, S V M has the same covariance, and so the same power and the same log-det bound
    on Eve. V holds the right singular vectors of the true Bob's whitened channel times S.
    """
    before = effective_channel(assumed, design)
    after = effective_channel(link, design)
    if not before.groups or after.streams()[1] < APART:
        return design
    gains = []
    rows = []
    for group, split in zip(before.groups, before.splits, strict=True):
        block = before.heard[:, group]
        _, values, right = np.linalg.svd(iq_channel(block) if split else block, full_matrices=False)
        used = values > UNUSED * values[0]
        gains.append(values[used])
        rows.append(right[used] @ np.eye(design.precoder.shape[1])[list(group)])
    mixing = np.vstack(rows)[np.argsort(-np.concatenate(gains))]
    v_less_identity = adjoint(np.linalg.svd(after.heard @ adjoint(mixing))[2]) - np.eye(len(mixing))
    rotated = design.precoder + design.precoder @ adjoint(mixing) @ v_less_identity @ mixing
    return replace(design, precoder=rotated)


def evaluated(link: Wiretap, design: Design) -> Design:
    """Evaluate on the true link a design that was made for a noisier Bob."""
    parts = design.precoder, design.noise_covariance, design.constellation, design.groups
    signal = designed_signal(link, *parts, real=design.mixing == "real")
    rate = rate_by_groups(link, signal, (design.eve_bound,), seeds(design.seed, EVALUATION))[0]
    return with_rate(design, rate, received_snr_db=received_snr_db(link, design.precoder))
