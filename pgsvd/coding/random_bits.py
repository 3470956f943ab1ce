"""How many secret random bits a frame needs, for each kind of Eve."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

from .. import _checks
from .._arrays import Array, energy
from ..designs.result import Design
from ..links.eavesdroppers import Eve
from ..links.signals import Sent
from ..links.wiretap import Wiretap, at_eves_noise, checked_noise
from .public import PublicGenerator
from .radio import Radio
from .secrecy import LeakageBound, Rounding

# The chance that the draws of a fading Eve understate her outage. For all the designs that
# `design_code` tries together, it stays under 0.001.
DOUBT = 5e-5
DRAWS_PER_OUTAGE = 20  # so many draws fall in the outage, on average
LEAST_OUTAGE = 1e-6
AT_ONCE = 256  # channels; each takes a table of exponents


@dataclass(frozen=True)
class Secrecy:
    """What a code must withstand."""

    leakage: float
    outage: float | None = None
    radio: Radio = Radio()
    told_bits: int = 1  # Eve sees whether a frame is sent again


def checked_outage(link: Wiretap, outage: float | None) -> float | None:
    """Require an outage for a fading Eve. The bound for any other holds without fail."""
    if outage is None and link.eve.fades:
        raise ValueError(
            "A fading Eve may be lucky for a whole frame. Pass outage=, the chance of that which "
            "you accept, such as 1e-3. Or design for a BoundedEve or an AnyEve, which need none."
        )
    if outage is not None and not LEAST_OUTAGE <= _checks.real(outage, "outage") < 1:
        raise ValueError(
            f"outage is {outage}. Pass a probability from {LEAST_OUTAGE:g} to below 1."
        )
    return _checks.real(outage, "outage") if link.eve.fades else None


def fewest_samples(outage: float) -> int:
    """Count the samples whose largest need covers all but `outage` of the channels."""
    return int(np.log(DOUBT) / np.log1p(-outage)) + 1


def unseen_link(link: Wiretap, design: Design, outage: float | None) -> Wiretap | None:
    """Return the link less the samples of Eve that the design saw. None if too few are left.

    A design steers around the samples that it sees, so they understate what a fresh Eve hears.
    """
    if outage is None or not len(link.eve.sample_digests):
        return link
    if design._seen_samples is None:
        return None
    unseen = link.eve.without(design._seen_samples)
    if unseen is link.eve:
        return link
    if unseen is None or len(unseen.sample_digests) < fewest_samples(outage):
        return None
    return link.against(unseen)


def _checked_norms(eve: Eve, count: int) -> list[float]:
    norms = list(eve.largest_norms)
    if len(norms) != count or not all(norm >= 0 for norm in norms):
        raise ValueError(
            f"{type(eve).__name__} has {count} worst channels, and the largest_norms {norms}. "
            "Give one norm of 0 or more for each channel of heard_at_most."
        )
    return norms


def _covering(needs: list[int], outage: float) -> int:
    """Return the order statistic that, but for DOUBT, at most `outage` of all channels exceed."""
    allowed = int(
        (binom.cdf(np.arange(int(len(needs) * outage) + 1), len(needs), outage) <= DOUBT).sum()
    )
    if not allowed:
        raise ValueError(
            f"{len(needs):,} samples of Eve cannot show an outage of {outage:g}. Pass at least "
            f"{int(-np.log(DOUBT) / outage) + 1:,} independent samples, or a larger outage."
        )
    return sorted(needs)[-allowed]


class RandomBits:
    """The `count` of random bits that meets a `Secrecy`, in a frame of so many uses."""

    def __init__(
        self, link: Wiretap, design: Design, uses: int, pilots: int, wanted: Secrecy
    ) -> None:
        sent = at_eves_noise(
            link, Sent(design.precoder, checked_noise(link, design.noise_covariance))
        )
        power, radio = float(energy(sent.everything)), wanted.radio
        analog = radio.transmitter_noise * power / link.shape[0]

        def bound(heard: Array, norm: Array | float) -> LeakageBound:
            stretch = uses / (uses - pilots)  # the error may tell of the data during the pilots too
            antennas = stretch * min(link.shape[0], link.shape[2])
            rounding = Rounding(stretch * radio.distortion * power, analog, norm**2, antennas)
            own = rounding if radio.distortion else None
            return LeakageBound(heard, design.constellation, uses - pilots, own, wanted.told_bits)

        self.leakage, self._bounds = wanted.leakage, []
        if wanted.outage is None:
            heard = link.eve.worst_cases(sent, real_symbols=not design.constellation.imag.any())
            norms = _checked_norms(link.eve, len(heard))
            self._bounds = [bound(*case) for case in zip(heard, norms, strict=True)]
            self.count = max(own.random_bits(wanted.leakage) for own in self._bounds)
            return
        needs = []
        for chunk in link.eve.chunks(int(DRAWS_PER_OUTAGE / wanted.outage), PublicGenerator("eve")):
            for part in np.array_split(chunk, -(-len(chunk) // AT_ONCE)):
                largest = np.linalg.norm(part, 2, axis=(1, 2)) if radio.distortion else 0.0
                needs += bound(sent.heard(part), largest).random_bits(wanted.leakage)
        self.count = _covering(needs, wanted.outage)

    def advantage(self, count: int) -> float:
        """Return the bound for `count` bits. For a fading Eve, only the target is shown to hold."""
        return max((own.advantage(count) for own in self._bounds), default=self.leakage)
