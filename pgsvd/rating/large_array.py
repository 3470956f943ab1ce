"""The paper's large-array formula for the rate under artificial noise."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import energy
from ..channels import estimate_correlations
from ..links.eavesdroppers import KroneckerEve, SampledEve
from ..links.wiretap import Wiretap, checked_noise, require_link
from .rates import Rate, secrecy_rate


def large_array_approximation(
    link: Wiretap, precoder: ArrayLike, constellation: ArrayLike, noise_covariance: ArrayLike
) -> Rate:
    """Approximate the secrecy rate under artificial noise as the paper does. It is NOT achievable.

    The noise that Eve receives is replaced by its mean covariance C = tr(Q R_t) R_e + σ_e² I, and
    Theorem 3 is applied with the gain tr(R_e C⁻¹). That needs far fewer antennas at Eve than the
    noise has dimensions. Otherwise she can project the noise away, and the result overstates
    secrecy without limit. :func:`secrecy_rate` gives a valid figure.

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
    This Eve has two antennas, removes the noise and learns the symbol. The formula misses it:

    >>> link = Wiretap([[1, 0]], KroneckerEve(np.eye(2), np.eye(2)))
    >>> signal, noise = [100, 0], np.diag([0, 1e8])
    >>> round(large_array_approximation(link, signal, "bpsk", noise), 2)
    1.0
    >>> round(secrecy_rate(link, signal, "bpsk", noise_covariance=noise), 2)
    0.0
    """
    require_link(link)
    centred = (
        isinstance(link.eve, SampledEve | KroneckerEve) and getattr(link.eve, "mean", None) is None
    )
    if link.eve_is_known or not centred:
        raise ValueError(
            "The approximation needs Eve's statistics, with no mean. Otherwise use secrecy_rate."
        )
    noise = checked_noise(link, noise_covariance)
    eve = link.eve
    if isinstance(eve, SampledEve):
        eve = KroneckerEve(*estimate_correlations(eve.samples))
    assert isinstance(eve, KroneckerEve)
    levels = np.maximum(np.linalg.eigvalsh(eve.receive), 0)
    root = eve.mean_factor / np.sqrt(levels.sum() or 1)
    received = 0.0 if noise is None else float(energy(root @ noise))
    gain = (levels / (received * levels + link.noise_eve)).sum()
    equivalent = Wiretap(link.h_bob, np.sqrt(gain) * root, link.noise_bob, noise_eve=1.0)
    quiet = secrecy_rate(equivalent, precoder, constellation, eve_bound="jensen")
    return Rate(quiet.bob, quiet.eve, quiet.error, "approximation")
