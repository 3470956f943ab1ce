"""The power limits, and the Lagrange multipliers that combine them into one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, energy
from .signals import Sent
from .wiretap import Wiretap, require_link, transmit_power

MULTIPLIER_ROUNDS = 12  # bring the most loaded antenna within a few percent of its limit
LARGEST_STEP = 16  # a load further from its limit than this factor moves the multiplier no faster


@dataclass(frozen=True)
class PowerLimits:
    """The most power of all antennas together, and of each if that is limited too."""

    total: float
    each: Array | None = None

    def loads(self, sent: Sent) -> Array:
        """Return the share of each limit that is used, with that of the total first."""
        used = energy(sent.everything, axis=1)  # by each antenna
        of_each = np.zeros(0) if self.each is None else used / self.each
        return np.r_[used.sum() / (self.total or 1), of_each]

    def shares(self, antennas: int) -> Array:
        """Return the (limits, N_t) matrix that takes the antennas' shares of the total to loads."""
        whole = np.ones((1, antennas))
        return whole if self.each is None else np.vstack([whole, np.diag(self.total / self.each)])

    def fitting_scale(self, sent: Sent) -> float:
        """Return the amplitude that fits all limits. Scaling antennas apart couples groups."""
        return float(1 / np.sqrt(max(self.loads(sent).max() * (1 + 1e-13), 1)))


def checked_limits(
    link: Wiretap, snr_db: float | None, power: float | None, antenna_power: ArrayLike | None
) -> PowerLimits:
    """Return the limits that the arguments of `design` give."""
    if antenna_power is None:
        return PowerLimits(transmit_power(link, snr_db, power))
    require_link(link)
    each = checks.reals(antenna_power, "antenna_power")
    antennas = link.shape[0]
    if len(each) not in (1, antennas) or each.min() <= 0:
        raise ValueError(
            f"antenna_power has {len(each)} entries, the least of them {each.min():g}. Pass one "
            f"positive power, in linear units, or one for each of the {antennas} transmit "
            "antennas. To switch an antenna off, remove its column from the channels."
        )
    each = np.broadcast_to(each, antennas)
    total = each.sum()
    if snr_db is not None or power is not None:
        total = min(transmit_power(link, snr_db, power), total)
    return PowerLimits(transmit_power(link, None, total), each if total else None)


class Multipliers:
    """A weighted mean of the limits, which is one limit on a weighted sum of the antennas' powers.

    The weights are Lagrange multipliers. That of an exceeded limit rises, until none is exceeded.

    See book/joint-noise.ipynb#per-antenna-power-constraints.
    """

    def __init__(self, limits: PowerLimits, antennas: int) -> None:
        self.limits = limits
        self.antennas = antennas
        self.rounds = 1 if limits.each is None else MULTIPLIER_ROUNDS
        binds = limits.each is not None and limits.total < limits.each.sum()
        self.weights = np.r_[antennas if binds else 0, np.ones(antennas)]

    @property
    def amplitudes(self) -> Array:
        """For each antenna, the amplitude that one of the optimiser's units stands for."""
        if self.limits.each is None:
            return np.full(self.antennas, np.sqrt(self.limits.total))
        weights = self.weights / self.weights.sum()
        return 1 / np.sqrt(weights[0] / self.limits.total + weights[1:] / self.limits.each)

    def adjust(self, sent: Sent) -> None:
        """Raise the weights of the limits that are loaded more than the mean, and lower others."""
        loads = self.limits.loads(sent)
        if self.limits.each is not None and loads.any():
            excess = loads / np.average(loads, weights=self.weights)
            self.weights *= np.sqrt(np.clip(excess, 1 / LARGEST_STEP, LARGEST_STEP))
