"""The ways in which a real radio differs from the link that was designed for."""

from dataclasses import dataclass

import numpy as np

from ..._support import checks
from ...links.wiretap import Wiretap


@dataclass(frozen=True)
class Radio:
    """See :class:`WiretapCode` for the three numbers."""

    bob_error: float = 0.0
    distortion: float = 0.0
    transmitter_noise: float = 0.0


def checked_radio(
    link: Wiretap, bob_error: float, distortion: float, transmitter_noise: float | None
) -> Radio:
    """Refuse absurd errors, and a DAC whose quantization error nothing hides."""
    distortion = checks.non_negative(distortion, "distortion")
    exposed = distortion > 0 and np.isinf(link.eve.power_gain(link.shape[0]))
    if transmitter_noise is None and exposed:
        checks.warn(
            "An AnyEve with no noise at all could read a DAC's exact output. The leakage "
            "therefore assumes that your transmitter adds white noise after the DAC, as strong as "
            "the distortion. Pass transmitter_noise= to state how much it really adds."
        )
        transmitter_noise = distortion
    analog = 0.0
    if transmitter_noise is not None:
        analog = checks.non_negative(transmitter_noise, "transmitter_noise")
    if exposed and not analog:
        raise ValueError(
            "Nothing is secret from an AnyEve if the transmitter distorts and adds no noise. Pass "
            "a transmitter_noise above 0, or say more of Eve's channel."
        )
    if max(distortion, analog) >= 1:
        raise ValueError(
            f"distortion is {distortion:g} and transmitter_noise is {analog:g}. Pass shares of the "
            "signal's energy below 1, such as 1e-4 for -40 dB."
        )
    error = checks.non_negative(bob_error, "bob_error")
    if error > (gain := float(np.mean(abs(link.h_bob) ** 2))):
        raise ValueError(
            f"bob_error is {error:g}, which drowns a channel whose entries have the mean square "
            f"{gain:.3g}. It is a variance in the units of h_bob, and not a share. For an error "
            f"of -20 dB, pass {gain / 100:.3g}."
        )
    return Radio(error, distortion, analog)
