"""Bob's receiver on a real radio: it learns his channel from pilots, and separates the groups.

The groups leave Alice in K directions. Bob needs only the K columns of his channel along those.
See book/real-channels.ipynb#outdated-csi. Where a shape starts with "...", a
stack of frames may be passed.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from ..._support.arrays import Array, adjoint, energy, inverse_root
from ...designs.result import Design
from ...links.covariances import hermitian_root
from ...links.wiretap import Wiretap
from .pilots import Directions
from .radio import Radio
from .streams import Stream

LEAST_SNR = 1e-9  # of a direction that does not reach Bob at all, so that nothing is divided by 0


def shrunk_covariance(residuals: Array, freedom: int) -> Array:
    """Estimate a covariance, shrunk towards the expected identity as far as the data allow.

    Chance alone would put the sample covariance at the squared distance rows² / freedom from it.
    """
    rows = residuals.shape[-2]
    sample = residuals @ adjoint(residuals) / freedom
    distance = energy(sample - np.eye(rows), axis=(-2, -1)) + 1e-300
    most = freedom / (freedom + rows)  # with few pilots the sample is singular
    weight = np.clip(1 - rows**2 / freedom / distance, 0, most)[..., None, None]
    return weight * sample + (1 - weight) * np.eye(rows)


class Receiver:
    """What Bob expects of a frame, and what he makes of its pilots."""

    pilots: Array  # (K, T), to be set by the code

    def __init__(self, link: Wiretap, design: Design, radio: Radio, directions: Directions) -> None:
        self.ideal, self.mixers, counts = directions
        ends = np.cumsum(counts).tolist()
        self.spans = [slice(end - count, end) for count, end in zip(counts, ends, strict=True)]
        self.beams = design.precoder @ adjoint(self.mixers)  # (N_t, K)
        self.h_bob = link.h_bob
        self.noise_bob = link.noise_bob
        self.error = radio.bob_error

        antennas, rows, _ = link.shape
        stray = design.precoder - self.beams @ self.mixers
        power = design.signal_power + design.noise_power
        white = (radio.distortion + radio.transmitter_noise) * power / antennas * np.eye(antennas)
        unwanted = design.noise_covariance + stray @ adjoint(stray) + white
        self.unwanted = hermitian_root(unwanted, "noise_covariance")  # a factor, at the antennas

        # Work at the noise that Bob expects, which includes what reaches him through the error.
        self.floor = link.noise_bob + self.error * float(energy(self.unwanted))
        at_bob = link.h_bob @ self.unwanted
        self.whitener = inverse_root(self.floor * np.eye(rows) + at_bob @ adjoint(at_bob))
        self.expected = self.whitener @ link.h_bob @ self.beams  # (N_r, K)

    @property
    def snrs(self) -> Array:
        """The (K,) SNRs that Bob expects."""
        return energy(self.expected, axis=0)

    @property
    def prior_pilots(self) -> Array:
        """How many pilots would tell Bob as much of each direction as Alice's estimate does."""
        return self.floor / (self.error * energy(self.beams, axis=0))

    @property
    def pilot_symbols(self) -> Array:
        """The (symbols, T) inputs of the precoder that send the pilots."""
        return adjoint(self.mixers) @ self.pilots

    def common_gain(self, y: Array) -> Array:
        """Return the complex gain that best fits the expected pilots to (..., N_r, T) samples."""
        if not self.pilots.size:
            return np.ones((*y.shape[:-2], 1, 1))
        expected = self.expected @ self.pilots
        fit = (self.whitener @ y * expected.conj()).sum(axis=(-2, -1), keepdims=True)
        return np.where(fit == 0, 1, fit / energy(expected))

    def estimates(self, y: Array) -> tuple[Array, Array]:
        """Estimate the K whitened columns by linear MMSE, and the covariance of all else.

        The pilots y, (..., N_r, T), have been divided by their common gain.

        The prior whitens by `floor` alone, so it overstates the channel's error where Bob receives
        artificial noise.
        """
        size, count = self.pilots.shape
        if not count:
            return self.expected, np.eye(len(self.expected))
        white = self.whitener @ y
        measured = white @ adjoint(self.pilots) / count
        prior = self.error / self.floor * adjoint(self.beams) @ self.beams
        # The error's prior covariance against the variance 1 / T of the measurement:
        weight = np.linalg.solve(prior + np.eye(size) / count, prior)
        columns = self.expected + (measured - self.expected) @ weight
        noise = shrunk_covariance(white - measured @ self.pilots, count - size)
        return columns, noise * (1 + weight.trace().real / count)

    def equalizer(self, y: Array) -> tuple[Array, list[Array]]:
        """Return the (..., K, N_r) equalizer, and each group's covariance of the error.

        It is the unbiased linear MMSE receiver: each group takes the others as Gaussian noise.
        For whitened columns C, the block E of (I + CᴴC)⁻¹ leaves a group the error (I − E)⁻¹ E.
        """
        gain = self.common_gain(y)
        columns, noise = self.estimates(y / gain)
        whitener = inverse_root(noise)
        columns = whitener @ columns
        gram = adjoint(columns) @ columns + LEAST_SNR * np.eye(len(self.mixers))
        mmse = np.linalg.inv(np.eye(len(self.mixers)) + gram)
        biased = mmse @ adjoint(columns) @ whitener @ self.whitener / gain
        bias = mmse @ gram
        rows = [np.linalg.solve(bias[..., span, span], biased[..., span, :]) for span in self.spans]
        errors = [np.linalg.solve(bias[..., i, i], mmse[..., i, i]) for i in self.spans]
        return np.concatenate(rows, axis=-2), errors

    def streams(self, equalizer: Array, errors: list[Array]) -> list[Stream]:
        """Each group whitens its own errors, and ignores their correlation with those of others."""
        pairs = zip(errors, self.ideal.splits, strict=True)
        whitener = block_diag(*(inverse_root(e.real if split else e) for e, split in pairs))
        separated = replace(self.ideal, whitener=whitener @ equalizer, heard=whitener @ self.mixers)
        return separated.streams()[0]

    def measured_streams(self, y: Array) -> list[Stream]:
        """Return the streams of a frame whose pilots arrived as y."""
        return self.streams(*self.equalizer(y))

    def expected_streams(self) -> list[Stream]:
        """Return the streams of a frame whose pilots arrived just as expected."""
        return self.measured_streams(self.h_bob @ self.beams @ self.pilots)


def pilot_count(receiver: Receiver | None) -> int:
    """Return T. An ideal radio has no receiver of this kind, and no pilots."""
    return receiver.pilots.shape[1] if receiver else 0
