"""The wiretap link: Bob's channel, Eve's channel, and their noise."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, energy, read_only
from .._support.threads import own_threads
from .._support.unseeded import is_unseeded
from .._support.values import as_array
from .covariances import hermitian_root
from .decomposition import GSVD, gsvd, truncated
from .eavesdroppers import Eve, FadingEve, KnownEve, WorstCaseEve
from .signals import Sent

STATISTICAL_TOLERANCE = 1e-6  # a square root turns a correlation's rounding of 1e-16 into 1e-8


class Wiretap(checks.Immutable):
    """The link y_b = H_b G x + n_b to Bob, of which Eve receives y_e = H_e G x + n_e.

    The link keeps its own copy of the channels, and cannot be changed afterwards.

    Parameters
    ----------
    h_bob : (N_r, N_t) array
    h_eve : (N_e, N_t) array, BoundedEve, KroneckerEve, SampledEve, SeveralEves or AnyEve
        Eve's channel, or what is known of it. With statistical CSI, rates are ergodic rates.
    noise_bob, noise_eve : float
        The noise variances σ_b² and σ_e² at each antenna. One that is left out is 1.

    Examples
    --------
    >>> link = Wiretap(np.eye(2), [[1.0, 0.0]])
    >>> link, link.decomposition.r, link.power(snr_db=10)
    (Wiretap(2×2×1), 1, 20.0)
    """

    def __init__(
        self,
        h_bob: ArrayLike,
        h_eve: ArrayLike | Eve,
        noise_bob: float | None = None,
        noise_eve: float | None = None,
    ) -> None:
        _require_one_known_bob(h_bob)
        self.h_bob = read_only(checks.matrix(h_bob, "h_bob"))
        checks.require_few_antennas(self.h_bob.shape, "h_bob")
        self.h_eve: Array | Eve
        self.eve: WorstCaseEve | FadingEve
        if isinstance(h_eve, WorstCaseEve | FadingEve):
            self.h_eve = self.eve = h_eve
            if (antennas := h_eve.transmit_antennas) not in (None, self.shape[0]):
                raise ValueError(
                    f"{h_eve} has {antennas} transmit antennas but h_bob has {self.shape[0]} "
                    "columns. Transmit antennas go on the last axis, or in transmit=."
                )
        else:
            _require_one_eve(h_eve)
            self.h_eve = channel = read_only(checks.matrix(h_eve, "h_eve"))
            checks.require_few_antennas(channel.shape, "h_eve")
            checks.require_same_columns(self.h_bob, channel, "h_bob", "h_eve")
            self.eve = KnownEve(channel)
        _question_default_seeds(self.h_bob, self.eve)
        self.noise_bob = 1.0 if noise_bob is None else checks.positive(noise_bob, "noise_bob")
        self.noise_eve = 1.0 if noise_eve is None else checks.positive(noise_eve, "noise_eve")
        one_is_default = noise_bob is None or noise_eve is None
        if one_is_default and not 0.1 <= self.noise_bob / self.noise_eve <= 10:
            missing = "noise_bob" if noise_bob is None else "noise_eve"
            checks.warn(
                f"{missing} was left at 1, while the other receiver's noise is "
                f"{self.noise_bob * self.noise_eve:g}. Pass {missing} too, in the same unit."
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not isinstance(state["h_eve"], Eve):  # earlier releases kept her as a SampledEve
            state = state | {"eve": KnownEve(read_only(state["h_eve"]))}
        super().__setstate__(state)

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments that make this link again."""
        return {name: getattr(self, name) for name in ("h_bob", "h_eve", "noise_bob", "noise_eve")}

    def against(self, h_eve: ArrayLike | Eve) -> "Wiretap":
        """Return the same link with another Eve."""
        return Wiretap(self.h_bob, h_eve, self.noise_bob, self.noise_eve)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The antenna counts (N_t, N_r, N_e)."""
        return self.h_bob.shape[1], len(self.h_bob), self.eve.antennas

    @property
    def eve_is_known(self) -> bool:
        """Whether `h_eve` is one plain matrix."""
        return not isinstance(self.h_eve, Eve)

    @property
    def bob_factor(self) -> Array:
        """A factor F of Bob's whitened Gram matrix, FᴴF = H_bᴴH_b / σ_b²."""
        return self.h_bob / np.sqrt(self.noise_bob)

    @property
    def eve_factor(self) -> Array:
        """A factor F of Eve's mean whitened Gram matrix, FᴴF = E[H_eᴴH_e] / σ_e².

        For a compound channel it is the sum over the eavesdroppers, and for a norm-bounded CSI
        error it is that of the estimate. An AnyEve has none.
        """
        return self.eve.mean_factor / np.sqrt(self.noise_eve)

    def eve_draws(self, count: int, seed: int = 0) -> Array:
        """Return equally likely realisations of H_e / σ_e: `count` new ones, or all given ones."""
        return self.eve.draws(count, np.random.default_rng(seed)) / np.sqrt(self.noise_eve)

    def eve_chunks(self, count: int, seed: int = 0) -> Iterator[Array]:
        """Yield such values a few at a time. A very large link gets fewer, as each tells more."""
        for chunk in self.eve.enough_chunks(count, np.random.default_rng(seed)):
            yield chunk / np.sqrt(self.noise_eve)

    @cached_property
    def decomposition(self) -> GSVD:
        """The GSVD of the two factors.

        With statistical CSI, eigenvalues of Eve's mean Gram matrix below 1e-12 of the largest
        count as 0. This only chooses directions: rates use the whole matrix.
        """
        return decompose(self.bob_factor, self.eve_factor, eve_is_known=self.eve_is_known)

    @property
    def saturating_group_size(self) -> int | None:
        """The smallest N_s with r · N_s ≥ N_t, as Theorem 2 asks; None if r = 0.

        See book/saturation.ipynb#theorem-2.
        """
        private = self.decomposition.r
        return -(-self.shape[0] // private) if private else None

    def power(self, snr_db: float) -> float:
        """Return the transmit power P at which P / (N_r σ_b²) is `snr_db`."""
        if abs(level := checks.real(snr_db, "snr_db")) > 1000:
            raise ValueError(f"snr_db is {level:g}. Pass decibels here, or a linear power=.")
        return 10 ** (level / 10) * self.shape[1] * self.noise_bob

    def __repr__(self) -> str:
        kind = "" if self.eve_is_known else f", {type(self.eve).__name__}"
        return checks.printable("Wiretap({}×{}×{}{})".format(*self.shape, kind))


def _question_default_seeds(h_bob: Array, eve: Eve) -> None:
    """Warn of receivers who were meant to be independent, but were drawn from the same numbers."""
    channels = [h_bob]
    for argument in eve.arguments.values():
        channels += argument if isinstance(argument, tuple) else [argument]
    if sum(isinstance(h, np.ndarray) and h.size > 0 and is_unseeded(h) for h in channels) > 1:
        checks.warn(
            "Two channels of this link were drawn with the default seed 0, so they share their "
            "random numbers and are not independent. Pass another seed= for each."
        )


def _holds_several_channels(value: Any, name: str) -> bool:
    if isinstance(value, list | tuple) and len(value) > 0:  # their shapes may differ
        return isinstance(value[0], Eve) or as_array(value[0], name).ndim >= 2
    return as_array(value, name).ndim >= 3


def _require_one_known_bob(h_bob: Any) -> None:
    if isinstance(h_bob, Eve):
        raise ValueError(
            f"h_bob is {h_bob}, but Bob's channel must be known: pass one matrix. The arguments "
            "may be swapped, as the order is Wiretap(h_bob, h_eve). If Bob's channel fades, make a "
            "link for each realisation, and pass the list to pgsvd.sweep."
        )
    if _holds_several_channels(h_bob, "h_bob"):
        raise ValueError(
            "h_bob holds several channels, but a link has one Bob, with one matrix."
            f"{checks.parts_hint(h_bob, 'h_bob')} For realisations or positions, make a link for "
            "each, and pass the list to pgsvd.sweep. For subcarriers or several users, see the "
            "book's recipes on OFDM and on two users."
        )


def _require_one_eve(h_eve: Any) -> None:
    if isinstance(h_eve, Eve):
        raise ValueError(
            f"{type(h_eve).__name__} does not say what a rate means for her. Derive her from "
            "WorstCaseEve or FadingEve, both in pgsvd.links.eavesdroppers."
        )
    if _holds_several_channels(h_eve, "h_eve"):
        raise ValueError(
            f"h_eve holds several channels.{checks.parts_hint(h_eve, 'h_eve')} For non-colluding "
            "eavesdroppers, pass pgsvd.SeveralEves(h_eve), or numpy.vstack(h_eve) if they "
            "cooperate. For realisations of one Eve's channel, whose rates are averaged, pass "
            "pgsvd.SampledEve(h_eve). For a link with each in turn, see pgsvd.sweep."
        )


@own_threads()
def decompose(bob: Array, eve: Array, *, eve_is_known: bool) -> GSVD:
    """Return the GSVD of two factors, such as a link's under artificial noise."""
    return gsvd(bob, eve if eve_is_known else truncated(eve, STATISTICAL_TOLERANCE))


def at_eves_noise(link: Wiretap, sent: Sent) -> Sent:
    """Scale what is sent so that Eve's noise counts as 1, which her own methods assume."""
    return sent.scaled(1 / np.sqrt(link.noise_eve))


def received_snr_db(link: Wiretap, precoder: Array) -> float | None:
    """Return the SNR at one of Bob's antennas, or None if no signal arrives."""
    snr = energy(link.bob_factor @ precoder) / link.shape[1]
    return float(10 * np.log10(snr)) if snr else None


def require_link(link: object) -> None:
    """Refuse anything but a link."""
    if not isinstance(link, Wiretap):
        raise ValueError(f"link is a {type(link).__name__}. Pass pgsvd.Wiretap(h_bob, h_eve).")


def require_one_level(snr_db: object, power: object) -> None:
    """Refuse both or neither of the two ways to give the power."""
    if (snr_db is None) == (power is None):
        raise ValueError("The power is missing or given twice. Pass either snr_db= or power=.")


def require_safe_gain(link: Wiretap, columns: Array) -> None:
    """Refuse transmit vectors that arrive too far above the noise of either receiver."""
    at_eve = link.eve.amplitude(columns) / np.sqrt(link.noise_eve)
    checks.require_safe_amplitude(max(abs(link.bob_factor @ columns).max(), at_eve))


def checked_noise(link: Wiretap, covariance: ArrayLike | None) -> Array | None:
    """Return a factor N of the artificial noise's covariance N Nᴴ, or None if there is none."""
    if covariance is None:
        return None
    matrix = checks.matrix(covariance, "noise_covariance")
    if len(matrix) != link.shape[0]:
        raise ValueError(
            f"noise_covariance has shape {matrix.shape}. Pass one row and one column for each of "
            f"the {link.shape[0]} transmit antennas."
        )
    if not matrix.any():
        return None
    root = hermitian_root(matrix, "noise_covariance")
    require_safe_gain(link, root)
    return root


def transmit_power(link: Wiretap, snr_db: float | None, power: float | None) -> float:
    """Return the power that exactly one of `snr_db` and `power` gives."""
    require_link(link)
    require_one_level(snr_db, power)
    total = checks.non_negative(power, "power") if snr_db is None else link.power(snr_db)
    require_safe_gain(link, np.sqrt(total) * np.eye(link.shape[0]))
    return total
