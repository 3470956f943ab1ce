"""Where artificial noise can go. See book/artificial-noise.ipynb#equation-artificial-noise."""

import numpy as np
from scipy.linalg import null_space

from .._support.arrays import Array, energy
from .decomposition import RANK_TOLERANCE
from .power import PowerLimits
from .signals import Sent
from .wiretap import Wiretap

NOISE_FLOOR = 1e-10  # in every direction, over the signal's power: it covers the signal's rounding


def bob_null_space(link: Wiretap) -> Array:
    """Return an orthonormal basis of Bob's null space, which may have no columns."""
    return np.asarray(null_space(link.h_bob, rcond=RANK_TOLERANCE))


def with_isotropic_noise(signal: Array, null_basis: Array, amplitudes: Array) -> Sent:
    """Spend all remaining power on isotropic AN in Bob's null space, as more AN never helps Eve.

    The signal is in the optimiser's units, in which the power is 1 and one unit at each antenna
    stands for its entry of `amplitudes`. The result is in the link's units.
    """
    if np.ptp(amplitudes):  # the same space, in the optimiser's units
        null_basis = np.linalg.qr(null_basis / amplitudes[:, None])[0]
    spare = max(1 - 1e-12 - float(energy(signal)), 0)
    return Sent(signal, null_basis * np.sqrt(spare / null_basis.shape[1])).scaled(amplitudes)


def with_leftover(precoder: Array, null_basis: Array, limits: PowerLimits) -> Sent:
    """Keep a precoder, and add isotropic AN in Bob's null space until a power limit is reached."""
    room = 1 - limits.loads(Sent(precoder))
    unit_loads = np.maximum(limits.loads(Sent(null_basis)), 1e-300)
    return Sent(precoder, np.sqrt(max((room / unit_loads).min(), 0)) * null_basis)


def along_signal(signal: Array, share: float) -> Array:
    """Return a factor of AN that masks the signal, with `share` times the signal's covariance.

    With the share 1 / γ this is Q = G Gᴴ / γ of
    book/knowledge.ipynb#proposition-a-bound-without-csi.
    """
    floor = np.sqrt(NOISE_FLOOR * energy(signal)) * np.eye(len(signal))
    return np.hstack([np.sqrt(share) * signal, floor])
