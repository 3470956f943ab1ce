"""Where a code rests on something that is probably untrue, and the user must be told."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from .._support import checks
from ..designs.result import Design
from ..links.wiretap import Wiretap
from .modem.planning import doubtful_share
from .modem.receiver import Receiver

SINGLE_PRECISION = 2.0**-48  # the most energy that a cast to complex64 adds, over the signal's
DOUBTFUL_SHARE = 0.05  # of Bob's mutual information in doubtful directions; is worth a warning

_on_trial = ContextVar("on_trial", default=False)


@contextmanager
def on_trial() -> Iterator[None]:
    """Let codes keep their caveats to themselves, while most of them will be thrown away."""
    token = _on_trial.set(True)
    try:
        yield
    finally:
        _on_trial.reset(token)


def is_on_trial() -> bool:
    return _on_trial.get()


def announce(caveats: tuple[str, ...]) -> None:
    """Warn of each caveat."""
    if not is_on_trial():
        for caveat in caveats:
            checks.warn(caveat)


def on_quantization(link: Wiretap, design: Design, uses: int) -> str:
    """For a code with no `distortion`: say if even quantizing to complex64 could leak a nat."""
    error_energy = SINGLE_PRECISION * uses * (design.signal_power + design.noise_power)
    gain = link.eve.power_gain(link.shape[0]) / link.noise_eve
    if np.isfinite(gain) and gain * error_energy < 1:
        return ""
    return (
        "The leakage holds only for a transmitter that never rounds. This Eve can read any "
        "rounding, even that of a cast to complex64. For a real radio, pass distortion= and "
        "transmitter_noise=."
    )


def on_noisy_estimate(receiver: Receiver | None, frame_loss: float) -> str:
    """For a design that relies on directions which an estimate's noise alone could have made."""
    share = doubtful_share(receiver, frame_loss) if receiver and receiver.error else 0
    if share < DOUBTFUL_SHARE:
        return ""
    return (
        f"About {share:.0%} of what this design gives Bob lies in directions that are no stronger "
        "than the noise of his channel's estimate, so the code cannot rely on them. Use "
        "design_code with the same bob_error, which designs without them."
    )


def on_seen_samples(design: Design) -> str:
    """For a code that had to be sized on samples which its design saw, or may have seen."""
    unknown = design._seen_samples is None
    cause = "does not record whether it saw" if unknown else "saw"
    return (
        f"The design {cause} these samples of Eve. A design learns to avoid the samples that it "
        "sees, so the leakage may not hold for a fresh Eve. Give the code samples that were held "
        "back, or use design_code, which holds some back itself."
    )
