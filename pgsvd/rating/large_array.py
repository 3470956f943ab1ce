"""The paper's large-array formula for the rate under artificial noise."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import energy
from ..links.covariances import hermitian_root
from ..links.wiretap import Wiretap, checked_noise, require_link
from .rates import Rate, secrecy_rate


def large_array_approximation(
    link: Wiretap, precoder: ArrayLike, constellation: ArrayLike, noise_covariance: ArrayLike
) -> Rate:
    """Approximate the secrecy rate under artificial noise as the paper does. It is NOT achievable.

    The covariance of the noise at Eve is replaced by its mean C = tr(Q R_t) R_e + σ_e² I, and
    Theorem 3 is applied with the gain tr(R_e C⁻¹). That needs far fewer antennas at Eve than the
    artificial noise (AN) has dimensions. Otherwise she can project the AN away, and the result
    overstates secrecy without limit. :func:`secrecy_rate` gives a valid figure.

    As in the paper, Bob is assumed to receive no AN.

    Parameters
    ----------
    link : Wiretap
        With a :class:`KroneckerEve`, or a :class:`SampledEve` whose correlations are estimated.
    precoder : (N_t, any) array
    constellation : str or (M,) array
    noise_covariance : (N_t, N_t) array
        The covariance Q of the artificial noise.

    Examples
    --------
    This Eve has two antennas, removes the AN and learns the symbol. The formula misses it:

    >>> from pgsvd import KroneckerEve
    >>> link = Wiretap([[1, 0]], KroneckerEve(np.eye(2), np.eye(2)))
    >>> signal, noise = [100, 0], np.diag([0, 1e8])
    >>> round(large_array_approximation(link, signal, "bpsk", noise), 2)
    1.0
    >>> round(secrecy_rate(link, signal, "bpsk", noise_covariance=noise), 2)
    0.0
    """
    require_link(link)
    if (correlations := link.eve.centred_correlations) is None:
        raise ValueError(
            "The approximation needs Eve's statistics, with no mean. Otherwise use secrecy_rate."
        )
    noise = checked_noise(link, noise_covariance)
    transmit, receive = correlations
    transmit_root = hermitian_root(transmit, "transmit")
    # book/artificial-noise.ipynb#the-papers-approximation, in the eigenvalues of R_e
    eigenvalues = np.maximum(np.linalg.eigvalsh(receive), 0)
    jamming = 0.0 if noise is None else float(energy(transmit_root @ noise))  # tr(Q R_t)
    gain = (eigenvalues / (jamming * eigenvalues + link.noise_eve)).sum()  # tr(R_e C⁻¹)
    equivalent = Wiretap(link.h_bob, np.sqrt(gain) * transmit_root, link.noise_bob, noise_eve=1.0)
    rate = secrecy_rate(equivalent, precoder, constellation, eve_bound="jensen")
    return Rate(rate.bob, rate.eve, rate.error, "approximation")
