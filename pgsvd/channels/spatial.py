"""The 3GPP spatial channel model (TR 25.996), with the parameters of Salo et al. (2005).

Arrays are uniform and linear, with unit-gain elements. There is no line of sight, path loss or
shadow fading.

The numbers in this file are the model's parameters.
book/channels.ipynb#the-3gpp-spatial-channel-model checks the spreads that they give.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array
from .._support.unseeded import noted
from .correlation import steering
from .fading import Seed, generator

PATHS = 6
SUBPATHS = 20
LIGHT_SPEED = 299_792_458.0

# Subpath offsets in degrees, by their RMS spread. Each is used with both signs.
_OFFSETS = {
    2: (0.0894, 0.2826, 0.4984, 0.7431, 1.0257, 1.3594, 1.7688, 2.2961, 3.0389, 4.3101),
    5: (0.2236, 0.7064, 1.2461, 1.8578, 2.5642, 3.3986, 4.4220, 5.7403, 7.5974, 10.7753),
    35: (1.5649, 4.9447, 8.7224, 13.0045, 17.9492, 23.7899, 30.9538, 40.1824, 53.1816, 75.4274),
}


class _Macro(NamedTuple):
    log_delay_spread: tuple[float, float]  # mean and deviation of log10(DS / s)
    log_angle_spread: tuple[float, float]  # the same for AS / degree
    delay_ratio: float  # r_DS: the spread of the paths' delays, over DS
    angle_ratio: float  # r_AS: that of their angles of departure, over AS


_MACRO = {
    "suburban-macro": _Macro((-6.80, 0.288), (0.69, 0.13), 1.4, 1.2),
    "urban-macro": _Macro((-6.18, 0.18), (0.810, 0.34), 1.7, 1.3),
    "urban-macro-15": _Macro((-6.18, 0.18), (1.18, 0.210), 1.7, 1.3),
}
SCENARIOS = (*_MACRO, "urban-micro")


def _circular_spread(degrees: Array, powers: Array) -> float:
    """Return the smallest RMS spread over all the places where the circle can be cut."""
    unrolled = (degrees.ravel() - degrees.reshape(-1, 1)) % 360
    weights = np.repeat(powers, SUBPATHS) / SUBPATHS
    return float(np.sqrt((unrolled**2 @ weights - (unrolled @ weights) ** 2).min()))


@dataclass(frozen=True, eq=False)
class SCMDrop:
    """One placement of a mobile: 6 paths of 20 subpaths. Alice is the base station.

    Attributes
    ----------
    delays, powers : (6,) arrays
        In seconds, and as shares of 1.
    departures, arrivals : (6, 20) arrays
        Degrees from the broadside of the base station's and the mobile's array.
    phases : (6, 20) array
        In radians.
    heading : float
        The direction of travel, in degrees from the mobile's broadside.
    """

    delays: Array
    powers: Array
    departures: Array
    arrivals: Array
    phases: Array
    heading: float

    @property
    def delay_spread(self) -> float:
        """The RMS delay spread in seconds."""
        return float(np.sqrt(self.powers @ (self.delays - self.powers @ self.delays) ** 2))

    @property
    def angle_spreads(self) -> tuple[float, float]:
        """The circular RMS angle spreads at the base station and at the mobile, in degrees."""
        return (
            _circular_spread(self.departures, self.powers),
            _circular_spread(self.arrivals, self.powers),
        )

    def channels(self, n_rx: int, n_tx: int, travelled: ArrayLike, spacing: float = 0.5) -> Array:
        """Return the (distances, n_rx, n_tx) channels. Distances and spacing are in wavelengths."""
        spacing = checks.positive(spacing, "spacing", "wavelengths")
        distances = checks.reals(travelled, "travelled")
        n_rx = checks.integer(n_rx, "n_rx")
        n_tx = checks.integer(n_tx, "n_tx")
        checks.require_few_antennas((distances.size, n_rx, n_tx), "The channel")
        cycles = np.outer(distances, np.cos(np.radians(self.arrivals - self.heading)))
        amplitudes = np.sqrt(np.repeat(self.powers, SUBPATHS) / SUBPATHS)
        gains = amplitudes * np.exp(1j * (self.phases.ravel() + 2 * np.pi * cycles))
        receive = steering(n_rx, self.arrivals, spacing)
        transmit = steering(n_tx, self.departures, spacing)
        return np.array([(receive * now) @ transmit.T for now in gains])


def _macro_paths(model: _Macro, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Draw delays, powers before shadowing, and departure angles."""
    first, second = rng.standard_normal(2)
    second = 0.5 * first + np.sqrt(0.75) * second  # the two spreads have correlation 0.5
    delay_spread = 10 ** np.dot(model.log_delay_spread, (1, first))
    angle_spread = 10 ** np.dot(model.log_angle_spread, (1, second))
    scaled = np.sort(rng.exponential(size=PATHS))
    scaled -= scaled[0]
    angles = rng.normal(0, model.angle_ratio * angle_spread, PATHS)
    powers = np.exp(-scaled * (model.delay_ratio - 1))
    return scaled * model.delay_ratio * delay_spread, powers, angles[np.argsort(abs(angles))]


def _micro_paths(rng: np.random.Generator) -> tuple[Array, Array, Array]:
    microseconds = np.sort(rng.uniform(0, 1.2, PATHS))
    microseconds -= microseconds[0]
    return 1e-6 * microseconds, 10**-microseconds, rng.uniform(-40, 40, PATHS)


def scm_drop(scenario: str = "urban-micro", *, seed: Seed = 0) -> SCMDrop:
    """Draw the paths of one drop. The same `seed` gives the same drop, and the default is 0.

    Parameters
    ----------
    scenario : str
        ``"suburban-macro"``, ``"urban-macro"`` (8° mean angle spread), ``"urban-macro-15"`` or
        ``"urban-micro"``.

    Examples
    --------
    >>> scm_drop("suburban-macro", seed=1).departures.shape
    (6, 20)
    """
    macro = _MACRO.get(checks.choice(scenario, "scenario", SCENARIOS))
    rng = generator(seed)
    delays, powers, departures = _macro_paths(macro, rng) if macro else _micro_paths(rng)
    powers = powers * 10 ** (-rng.normal(0, 3, PATHS) / 10)  # each path is shadowed by 3 dB
    powers /= powers.sum()
    # The weaker a path is, in dB, the more widely its angle of arrival scatters.
    decay = 0.2175 if macro else 0.265
    arrivals = rng.normal(0, 104.12 * (1 - np.exp(-decay * abs(10 * np.log10(powers)))))
    # Both arrays face any way, so a user may stand at the end of the row, or behind it.
    base_turn, mobile_turn, heading = rng.uniform(-180, 180, 3)
    at_base, at_mobile = (
        np.tile(np.outer((1, -1), _OFFSETS[spread]).ravel(), (PATHS, 1))
        for spread in (2 if macro else 5, 35)
    )
    return SCMDrop(
        delays=delays,
        powers=powers,
        departures=base_turn + departures[:, None] + at_base,
        arrivals=mobile_turn + arrivals[:, None] + rng.permuted(at_mobile, axis=1),
        phases=rng.uniform(0, 2 * np.pi, (PATHS, SUBPATHS)),
        heading=float(heading),
    )


def scm(
    n_rx: int,
    n_tx: int,
    scenario: str = "urban-micro",
    *,
    samples: int | None = None,
    speed_kmh: float = 36.0,
    interval_s: float = 0.00375,
    carrier_hz: float = 2e9,
    spacing: float = 0.5,
    seed: Seed = 0,
) -> Array:
    """Draw an (n_rx, n_tx) narrowband SCM channel, or `samples` of it as the mobile moves.

    All samples belong to one drop, so they share its angles and powers. Entries have mean power 1.

    Each call with the same `seed` starts from the same random numbers, and the default is 0. So
    give each channel its own seed, or pass one ``numpy.random.Generator`` to all calls.

    Parameters
    ----------
    scenario : str
        See :func:`scm_drop`.
    speed_kmh, interval_s, carrier_hz : float
        By default the mobile moves a quarter of a wavelength between samples.
    spacing : float
        Of both arrays, in wavelengths.

    Examples
    --------
    >>> scm(24, 32, "urban-macro", samples=10, seed=1).shape
    (10, 24, 32)
    """
    count = 1 if samples is None else checks.integer(samples, "samples", most=10**6)
    metres = checks.non_negative(speed_kmh, "speed_kmh", "km/h") / 3.6
    metres *= checks.positive(interval_s, "interval_s", "seconds")
    step = metres * checks.positive(carrier_hz, "carrier_hz", "hertz") / LIGHT_SPEED
    stack = scm_drop(scenario, seed=seed).channels(n_rx, n_tx, step * np.arange(count), spacing)
    return noted(stack[0] if samples is None else stack, seed)
