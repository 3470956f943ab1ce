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


def with_isotropic_noise(signal: Array, unheard: Array, amplitudes: Array) -> Sent:
    """Spread all the power that a signal leaves over Bob's null space, as more never helps Eve.

    The signal is in the search's units, in which the power is 1 and one unit at each antenna stands
    for its entry of `amplitudes`. The result is in the link's.
    """
    if np.ptp(amplitudes):  # the same space, in the units of the search
        unheard = np.linalg.qr(unheard / amplitudes[:, None])[0]
    spare = max(1 - 1e-12 - float(energy(signal)), 0)
    return Sent(signal, unheard * np.sqrt(spare / unheard.shape[1])).scaled(amplitudes)


def with_leftover(precoder: Array, unheard: Array, limits: PowerLimits) -> Sent:
    """Keep a precoder, and add even noise in Bob's null space until a limit is reached."""
    room = 1 - limits.loads(Sent(precoder))
    unit_loads = np.maximum(limits.loads(Sent(unheard)), 1e-300)
    return Sent(precoder, np.sqrt(max((room / unit_loads).min(), 0)) * unheard)


def along_signal(signal: Array, share: float) -> Array:
    """Return a factor of noise with `share` times the signal's covariance, which it covers.

    With the share 1 / γ this is Q = G Gᴴ / γ of book/knowledge.ipynb#proposition-any-eve.
    """
    floor = np.sqrt(NOISE_FLOOR * energy(signal)) * np.eye(len(signal))
    return np.hstack([np.sqrt(share) * signal, floor])
