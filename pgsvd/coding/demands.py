"""The arguments of a `WiretapCode`, checked before any work is done."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support import checks
from .._support.arrays import Array, read_only
from ..designs.result import Design
from ..kernel.alphabets import has_repeats
from ..links.wiretap import Wiretap
from .modem.radio import Radio
from .modem.receiver import Receiver, pilot_count
from .modem.streams import CROSSTALK, bits_per_symbol, effective_channel
from .secrecy.random_bits import Secrecy, checked_outage, unseen_link

MAX_FRAME_BITS = 2**26


@dataclass(frozen=True)
class CodeRequest:
    """The checked arguments of a `WiretapCode`."""

    link: Wiretap
    design: Design
    uses: int
    seed: int
    frame_loss: float
    secrecy: Secrecy

    @property
    def sizing_link(self) -> Wiretap:
        """The link on which the random bits are counted."""
        return unseen_link(self.link, self.design, self.secrecy.outage) or self.link

    def shape(self, receiver: Receiver | None) -> tuple[int, int]:
        """Return the shape of a frame's matrix of bits, with a column per channel use of data."""
        pilots = pilot_count(receiver)
        if pilots >= self.uses:
            raise ValueError(f"The pilots alone take {pilots:,} uses. Pass more uses.")
        return self.design.precoder.shape[1] * bits_per_symbol(self.design), self.uses - pilots


def read_only_copy(design: Design) -> Design:
    """The leakage is proven for these arrays, whatever happens to the caller's."""
    copies: dict[str, Any] = {
        name: read_only(checks.numbers(getattr(design, name), name))
        for name in ("precoder", "noise_covariance", "constellation")
    }
    return replace(design, **copies)


def _require_codable(points: Array) -> None:
    """Refuse points that Bob cannot tell apart, or whose energy the bound would get wrong."""
    if has_repeats(points):
        raise ValueError(
            "The constellation has repeated points, whose labels Bob could never tell apart. "
            "Design with distinct points to build a code."
        )
    if abs(points.mean()) > 1e-6 or abs(np.mean(abs(points) ** 2) - 1) > 1e-6:
        raise ValueError(
            "design.constellation does not have zero mean and unit energy, as the leakage assumes. "
            "Take the points from pgsvd.constellation_points, and scale the precoder instead."
        )


def checked_demands(
    link: Wiretap,
    design: Design,
    radio: Radio,
    *,
    uses: int,
    leakage: float,
    seed: int,
    outage: float | None,
    frame_loss: float,
) -> CodeRequest:
    """Refuse arguments for which there can be no code."""
    ideal = effective_channel(link, design)
    _require_codable(checks.numbers(design.constellation, "design.constellation"))
    outage = checked_outage(link, outage)
    if ideal.streams()[1] > CROSSTALK:
        raise ValueError(
            "Bob's groups disturb each other on this link. Design for this link. If it is "
            "Bob's true channel, pass Alice's estimate of it instead, with bob_error=."
        )
    rows = design.precoder.shape[1] * bits_per_symbol(design)
    uses = checks.integer(uses, "uses", most=MAX_FRAME_BITS // rows)
    if not 1e-300 <= checks.real(leakage, "leakage") < 1:
        raise ValueError(f"leakage is {leakage}. Pass a small probability, such as 2**-40.")
    if not 1e-9 <= checks.real(frame_loss, "frame_loss") <= 0.5:
        raise ValueError(f"frame_loss is {frame_loss}. Pass a probability from 1e-9 to 0.5.")
    return CodeRequest(
        link,
        read_only_copy(design),
        uses,
        seed=checks.integer(seed, "seed", least=0),
        frame_loss=checks.real(frame_loss, "frame_loss"),
        secrecy=Secrecy(checks.real(leakage, "leakage"), outage, radio),
    )
