"""How many secret random bits a frame needs, against the worst Eve or against most."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.stats import binom

from ..._support import checks
from ..._support.arrays import Array, energy
from ...designs.result import Design
from ...links.eavesdroppers import FadingEve, WorstCaseEve
from ...links.signals import Sent
from ...links.wiretap import Wiretap, at_eves_noise, checked_noise
from ..modem.radio import Radio
from ..public import PublicGenerator
from .bound import LeakageBound, Rounding

# The chance that the samples of Eve's channel understate her outage, for a design that was made
# without them. It is a twentieth of 0.001, since `design_code` chooses among twenty designs.
SIGNIFICANCE = 5e-5
SAMPLES_PER_OUTAGE = 20  # so many samples fall in the outage, on average
LEAST_OUTAGE = 1e-6
AT_ONCE = 256  # channels; each takes a table of exponents
CHECKING_SAMPLES = 1000  # of Eve's channel, to check a count of bits that was found elsewhere
REFUTED = 1e-9  # the chance that they speak against a count that is right


@dataclass(frozen=True)
class Secrecy:
    """What a code must withstand."""

    leakage: float
    outage: float | None = None
    radio: Radio = Radio()
    told_bits: int = 1  # Eve sees whether a frame is sent again


def required_outage(outage: float | None) -> float:
    """Return the outage that is accepted under statistical CSI, or refuse a missing one."""
    if outage is None:
        raise ValueError(
            "Eve's fading channel may be strong for a whole frame. Pass outage=, the chance of "
            "that which you accept, such as 1e-3. Or design for a BoundedEve or an AnyEve, which "
            "need none."
        )
    return checks.real(outage, "outage")


def checked_outage(link: Wiretap, outage: float | None) -> float | None:
    """Require an outage for statistical CSI. For any other Eve the bound holds without fail."""
    if outage is not None and not LEAST_OUTAGE <= checks.real(outage, "outage") < 1:
        raise ValueError(
            f"outage is {outage}. Pass a probability from {LEAST_OUTAGE:g} to below 1."
        )
    return required_outage(outage) if link.eve.fades else None


def fewest_samples(outage: float) -> int:
    """Count the samples whose largest need covers all but `outage` of the channels."""
    return int(np.log(SIGNIFICANCE) / np.log1p(-outage)) + 1


def unseen_link(link: Wiretap, design: Design, outage: float | None) -> Wiretap | None:
    """Return the link less the samples of Eve that the design saw. None if too few are left.

    A design overfits the samples that it sees, so they understate the leakage on new realisations.
    """
    if outage is None or not isinstance(link.eve, FadingEve) or link.eve.sample_count is None:
        return link
    if design._seen_samples is None:
        return None
    unseen = link.eve.without(design._seen_samples)
    if unseen is link.eve:
        return link
    if unseen is None or len(unseen.sample_digests) < fewest_samples(outage):
        return None
    return link.against(unseen)


def _covering(needs: list[int], outage: float) -> int:
    """Return the bits that at most `outage` of all channels exceed, from the samples' `needs`.

    That is the k-th largest need, for the largest k at which fewer than k samples fall in the
    outage with a chance of at most `SIGNIFICANCE`. See book/proof-leakage.md#other-csi-models.
    """
    in_outage = np.arange(int(len(needs) * outage) + 1)
    allowed = int((binom.cdf(in_outage, len(needs), outage) <= SIGNIFICANCE).sum())
    if not allowed:
        raise ValueError(
            f"{len(needs):,} samples of Eve cannot show an outage of {outage:g}. Pass at least "
            f"{int(-np.log(SIGNIFICANCE) / outage) + 1:,} independent samples, or a larger outage."
        )
    return sorted(needs)[-allowed]


class RandomBits:
    """The `count` of random bits that meets a `Secrecy`, in a frame of so many channel uses.

    See book/proof-leakage.md#other-csi-models.
    """

    def __init__(
        self, link: Wiretap, design: Design, uses: int, pilots: int, wanted: Secrecy
    ) -> None:
        noise = checked_noise(link, design.noise_covariance)
        sent = at_eves_noise(link, Sent(design.precoder, noise))
        self.points = design.constellation
        self.wanted = wanted
        self.data_uses = uses - pilots
        self.real = not self.points.imag.any()
        self.error_dimensions = min(link.shape[0], link.shape[2])
        power = float(energy(sent.everything))
        self._rounding = Rounding(
            energy=wanted.radio.distortion * power,
            analog_noise=wanted.radio.transmitter_noise * power / link.shape[0],
            gains=np.zeros(0),
            stretch=uses / self.data_uses,  # the error may tell of the data during the pilots too
        )
        # Each worst case of Eve's has one or two bounds, and the better of them holds.
        self._cases: list[list[LeakageBound]] = []
        self._eve = link.eve
        self._sent = sent
        if isinstance(link.eve, WorstCaseEve):
            self._cases = self._worst_cases(link.eve, sent)

    @cached_property
    def count(self) -> int:
        """The most bits that any worst case needs, or enough for all channels but the outage."""
        leakage = self.wanted.leakage
        if self._cases:
            return max(min(bound.random_bits(leakage) for bound in case) for case in self._cases)
        outage = required_outage(self.wanted.outage)
        return _covering(list(self._needs(int(SAMPLES_PER_OUTAGE / outage))), outage)

    def fall_short(self, count: int) -> bool:
        """Say if `count` bits miss the leakage. With statistical CSI, only clear misses show."""
        if self._cases:
            return self.advantage(count) > self.wanted.leakage
        needs = np.fromiter(islice(self._needs(CHECKING_SAMPLES), CHECKING_SAMPLES), int)
        exposed = (needs > count).sum()
        return bool(binom.sf(exposed - 1, len(needs), self.wanted.outage) < REFUTED)

    def _effective_channels(self, eve: WorstCaseEve, sent: Sent) -> list[Array]:
        """The bound uses only singular values: of Eve's channel, or of its real form."""
        return eve.worst_cases(sent, real_symbols=self.real, gaussian=not self.real)

    def _complex_channels(self, eve: WorstCaseEve, sent: Sent) -> list[Array]:
        return eve.worst_cases(sent, gaussian=True) if self.real else []

    def _error_gains(self, singular_values: Array) -> Array:
        return singular_values[..., : self.error_dimensions] ** 2

    def _bound(
        self, at_eve: Array, singular_values: Array, *, as_complex: bool = False
    ) -> LeakageBound:
        rounding = None
        if self.wanted.radio.distortion:
            rounding = self._rounding._replace(gains=self._error_gains(singular_values))
        frame = self.points, self.data_uses, rounding, self.wanted.told_bits
        return LeakageBound(at_eve, *frame, as_complex=as_complex)

    def _worst_cases(self, eve: WorstCaseEve, sent: Sent) -> list[list[LeakageBound]]:
        at_eve = self._effective_channels(eve, sent)
        values = eve.singular_value_limits(len(at_eve))
        cases = [[self._bound(*case)] for case in zip(at_eve, values, strict=True)]
        if as_complex := self._complex_channels(eve, sent):
            for bounds, *case in zip(cases, as_complex, values, strict=True):
                bounds.append(self._bound(*case, as_complex=True))
        return cases

    def _needs(self, samples: int) -> Iterator[int]:
        """Yield the bits that each of some realisations of Eve's channel needs."""
        for chunk in self._eve.chunks(samples, PublicGenerator("eve")):
            for part in np.array_split(chunk, -(-len(chunk) // AT_ONCE)):
                values = np.linalg.svdvals(part) if self.wanted.radio.distortion else np.zeros(0)
                bound = self._bound(self._sent.heard(part), values)
                yield from bound.random_bits(self.wanted.leakage)

    def advantage(self, count: int) -> float:
        """Return the bound for `count` bits. With statistical CSI only the target is proven."""
        each = (min(bound.advantage(count) for bound in case) for case in self._cases)
        return max(each, default=self.wanted.leakage)
