"""Correlation matrices: from an angular spectrum, or from samples."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from .._support import checks
from .._support.arrays import Array, adjoint
from ..links.covariances import fitted_correlations
from ..links.eavesdroppers.sampled import channel_stack


def steering(antennas: int, degrees: ArrayLike, spacing: float = 0.5) -> Array:
    """Return a uniform linear array's steering vectors, one column for each angle.

    Entry n is exp(2πj · spacing · n sin θ). A receiver in line of sight at the angle θ has the
    channel ``steering(antennas, θ).T``, times its path gain.

    Parameters
    ----------
    antennas : int
    degrees : float or array
        From broadside.
    spacing : float
        Between the antennas, in wavelengths.

    Examples
    --------
    >>> np.angle(steering(3, 30), deg=True).round().T
    array([[  0.,  90., 180.]])
    """
    antennas = checks.integer(antennas, "antennas", most=checks.MAX_RECEIVE)
    sines = np.sin(np.radians(checks.reals(degrees, "degrees")))
    checks.require_few_entries(antennas * len(sines), "The steering matrix")
    spacing = checks.positive(spacing, "spacing", "wavelengths")
    return np.exp(2j * np.pi * spacing * np.outer(np.arange(antennas), sines))


def laplacian_correlation(
    antennas: int,
    mean_deg: float = 0.0,
    spread_deg: float = 90.0,
    sector_deg: tuple[float, float] = (-30.0, 30.0),
    spacing: float = 0.5,
) -> Array:
    """Return a uniform linear array's correlation under a truncated Laplacian angular spectrum.

    R[m, n] is the mean of exp(2πj · spacing · (m − n) sin θ), where θ has a density proportional to
    exp(−√2 abs(θ − mean) / spread) within the sector. The sector does not move with the mean. The
    paper's Figure 5 has the default spread, and 30 degrees to each side.

    See book/channels.ipynb#a-linear-array-under-a-laplacian-spectrum.

    That is E[a aᴴ] for the vectors a of :func:`steering`, which is a receiver's correlation. A
    channel that *leaves* along a is aᵀ. So where R_t must agree with such channels, or with the
    SCM, negate the mean angle and the sector, which conjugates R.

    Parameters
    ----------
    antennas : int
    mean_deg, spread_deg : float
        The peak, and the standard deviation before truncation, in degrees from broadside.
    sector_deg : (float, float)
        The angles between which all power lies. It must contain the peak.
    spacing : float
        In wavelengths.

    Examples
    --------
    >>> laplacian_correlation(3)[0].real.round(3)
    array([1.   , 0.665, 0.067])
    """
    antennas = checks.integer(antennas, "antennas", most=checks.MAX_RECEIVE)
    spacing = checks.positive(spacing, "spacing", "wavelengths")
    mean = checks.real(mean_deg, "mean_deg")
    scale = checks.positive(spread_deg, "spread_deg", "degrees") / np.sqrt(2)
    edges = checks.reals(sector_deg, "sector_deg")
    if len(edges) != 2 or not (edges[0] <= mean <= edges[1] and 0 < edges[1] - edges[0] <= 360):
        raise ValueError(
            f"sector_deg is {sector_deg} and mean_deg is {mean:g}. Pass a sector (low, high), at "
            "most 360 degrees wide, that contains the mean."
        )
    # Each side of the peak is smooth, and dies out within 40 decay lengths.
    # The phases turn faster on a longer array, so it needs more nodes.
    roots, weights = roots_legendre(64 + int(8 * antennas * spacing))
    reach = np.clip(edges - mean, -40 * scale, 40 * scale)  # signed degrees, to either side
    offsets = np.outer(reach, (roots + 1) / 2).ravel()
    powers = np.outer(abs(reach), weights).ravel() * np.exp(-abs(offsets) / scale)
    response = steering(antennas, mean + offsets, spacing)
    return (response * powers / powers.sum()) @ adjoint(response)


def estimate_correlations(samples: ArrayLike) -> tuple[Array, Array]:
    """Fit the Kronecker model to an (L, N_e, N_t) stack, and return (R_t, R_e).

    R_e is scaled to the trace N_e, and R_t so that tr(R_e) · R_t is the mean of HᴴH. The two
    plain sample means would count the channel's gain twice.

    See book/channels.ipynb#proposition-kronecker-moments.

    Examples
    --------
    >>> transmit, receive = estimate_correlations(np.full((10, 2, 3), 2.0))
    >>> transmit[0].real, receive[0].real
    (array([4., 4., 4.]), array([1., 1.]))
    """
    return fitted_correlations(channel_stack(samples))
