"""Say what Bob can see of why a frame failed. Each test asks for far more than chance gives."""

import numpy as np
from scipy.optimize import minimize_scalar

from ..._support.arrays import Array, adjoint, energy
from .receiver import Receiver
from .streams import EffectiveChannel

SIGNIFICANT = 25  # nats of likelihood; pure noise reaches that once in 10^10 tries
FAR_OFF_DB = 0.7  # a level or an SNR that is further off is named
HARMFUL_DRIFT = 0.1  # radians over a frame
OVERSAMPLING = 8  # of the search for a frequency offset
MISTIMED = 9  # nats for a timing error, as the pilots are few; chance gives them once in 40,000
PULSE_SLOPE = 0.9  # of a raised-cosine pulse with the roll-off 0.35, one sample from its peak

NO_SIGNAL = "Bob receives no signal, or only noise. Check that y holds the frames."
NOT_VISIBLE = (
    "If that fails too, check that y has no delay or frequency offset, not even by part of a "
    "sample, and that bob_error covers the error in Bob's channel."
)
OTHER_CODE = (
    "A Bob who built the code himself may have another one, which can look like any fault. So "
    "check that both ends print the same code.fingerprint, or hand it over with save_code."
)


def without_pilots(ideal: EffectiveChannel, frame: Array) -> str:
    """Compare the power of a frame, (N_r, uses), with the signal's and with the noise's alone."""
    level = float(energy(ideal.whitener @ frame)) / frame.size
    signal = float(energy(ideal.heard)) / len(frame)
    tolerance = np.sqrt(2 * SIGNIFICANT / frame.size)
    if level == 0 or (level < 1 + tolerance and _looks_white(frame) and signal > 2 * tolerance):
        return NO_SIGNAL
    off_db = 10 * np.log10(level / (1 + signal))
    if abs(off_db) < max(FAR_OFF_DB, 10 * np.log10(1 + np.sqrt(len(frame)) * tolerance)):
        return NOT_VISIBLE
    side = "above" if off_db > 0 else "below"
    return (
        f"The level of y is {abs(off_db):.1f} dB {side} that of the link. Scale y to the units of "
        "h_bob and noise_bob, or build the code with a bob_error, whose pilots find the gain."
    )


def _looks_white(frame: Array) -> bool:
    """Say whether samples could be Gaussian noise that is alike at all antennas."""
    rows, uses = frame.shape
    covariance = frame @ adjoint(frame) / energy(frame) * rows
    return bool(uses * energy(covariance - np.eye(rows)) < 2 * rows**2 + 4 * SIGNIFICANT)


def _evidence(fit: Array, expected: Array, power: Array | float) -> Array:
    """Return the nats by which a correlation with the expected pilots beats pure noise."""
    return abs(fit) ** 2 / np.maximum(energy(expected) * power, 1e-300)


def _best_delay(expected: Array, white: Array, start: int, uses: int) -> tuple[int, float]:
    """Return the delay, of under half a frame, at which the pilots fit best, and its evidence."""
    count = expected.shape[1]
    reach = uses // 2
    padded = np.pad(white, [(0, 0), (reach, reach + count)])[:, start : start + uses + count]
    spectra = np.fft.fft(padded) * np.fft.fft(expected, padded.shape[1]).conj()
    fits = np.fft.ifft(spectra.sum(axis=0))[:uses]
    along = np.linalg.svd(expected, full_matrices=False)
    # Data that arrives along the same columns correlates more than white noise of its power does.
    shares = along.S**2 / energy(along.S)
    power = shares @ energy(adjoint(along.U) @ white[:, start : start + uses], axis=1) / uses
    best = int(abs(fits).argmax())
    return best - reach, float(_evidence(fits[best], expected, power))


def _drift(receiver: Receiver, pilots: Array) -> tuple[float, float]:
    """Return the cycles per channel use by which whitened pilots rotate, and the nats for that."""
    size, count = receiver.pilots.shape
    products = (pilots * (receiver.expected @ receiver.pilots).conj()).sum(axis=0)
    spectrum = np.fft.fft(products, OVERSAMPLING * count)
    coarse = np.fft.fftfreq(len(spectrum))[abs(spectrum).argmax()]

    def unexplained(cycles: float) -> float:
        """What no channel can explain, once that drift is undone."""
        steady = pilots * np.exp(-2j * np.pi * cycles * np.arange(count))
        return float(energy(_unexplained(receiver, steady)))

    near = coarse - 0.25 / count, coarse + 0.25 / count
    best = minimize_scalar(unexplained, bounds=near, options={"xatol": 1e-8})
    freedom = len(pilots) * (count - size)
    floor = 1e-12 * float(energy(pilots))
    return float(best.x), freedom * float(np.log((unexplained(0) + floor) / (best.fun + floor)))


def _unexplained(receiver: Receiver, samples: Array) -> Array:
    """Return the part of (N_r, T) samples that no channel could have made of the pilots."""
    return samples - samples @ adjoint(receiver.pilots) @ receiver.pilots / samples.shape[1]


def _timing(receiver: Receiver, pilots: Array) -> tuple[float, float]:
    """Return the part of a sample by which whitened pilots are late, and the nats for that.

    Sampled off its peak, a pulse adds some of each symbol's two neighbours, with opposite signs.
    """
    size, count = receiver.pilots.shape
    arrived = np.pad(pilots - _unexplained(receiver, pilots), [(0, 0), (1, 1)])
    neighbours = _unexplained(receiver, arrived[:, :-2] - arrived[:, 2:])
    rest = _unexplained(receiver, pilots)
    share = np.vdot(neighbours, rest).real / max(float(energy(neighbours)), 1e-300)
    floor = 1e-12 * float(energy(pilots))
    gain = (energy(rest) + floor) / (energy(rest - share * neighbours) + floor)
    return float(share / PULSE_SLOPE), len(pilots) * (count - size) * float(np.log(gain))


def with_pilots(receiver: Receiver, y: Array, start: int, uses: int) -> str:
    """Look for the pilots of the frame that should begin at the column `start` of y."""
    count = receiver.pilots.shape[1]
    white = receiver.whitener @ y
    if not white[:, start : start + uses].any():
        return NO_SIGNAL
    expected = receiver.expected @ receiver.pilots
    pilots = white[:, start : start + count]
    delay, evidence = _best_delay(expected, white, start, uses)
    if delay and evidence > np.log(uses) + 6:  # once in 400 by chance, as pilots may be few
        side, remedy = ("late", "Drop") if delay > 0 else ("early", "Put back")
        unit = "use" if abs(delay) == 1 else "uses"
        return (
            f"The pilots come {abs(delay):,} {unit} {side}. {remedy} so many columns at the start "
            "of y, so that it begins with the first pilot."
        )
    cycles, explained = _drift(receiver, pilots) if pilots.any() else (0.0, 0.0)
    if explained > SIGNIFICANT and 2 * np.pi * abs(cycles) * uses > HARMFUL_DRIFT:
        return (
            f"The pilots drift in phase, by about {cycles:.2g} cycles in each use. Remove that "
            "frequency offset from y."
        )
    gain = receiver.common_gain(y[:, start : start + count])
    at_most = float(energy(pilots)) / pilots.size
    if _evidence(np.vdot(expected, pilots), expected, at_most) < 6:
        if _looks_white(y[:, start : start + uses]):
            return NO_SIGNAL
        return f"Bob receives a signal, but not this code's pilots. {NOT_VISIBLE}"
    late, explained = _timing(receiver, pilots)
    if explained > MISTIMED:
        return (
            f"The pilots come about {abs(late):.1g} of a sample {'late' if late > 0 else 'early'}, "
            "so neighbouring symbols mix. Resample y at the peaks of the pulses, as the book's "
            "recipe for a capture does."
        )
    return _on_noise(receiver, pilots / gain)


def _on_noise(receiver: Receiver, pilots: Array) -> str:
    """Compare what whitened pilots leave unexplained with the expected noise, which is 1."""
    size, count = receiver.pilots.shape
    freedom = len(pilots) * (count - size)
    level = float(energy(_unexplained(receiver, pilots))) / freedom
    if level < max(10 ** (FAR_OFF_DB / 10), 1 + 3.5 / np.sqrt(freedom)):
        return NOT_VISIBLE
    return (
        f"The pilots' level over the noise is {10 * np.log10(level):.1f} dB below that of the "
        "link. If Bob's channel fades as a whole, or the transmitter clips, build the code for a "
        "link with that much more noise_bob. Sampling off the peaks of the pulses can do the same."
    )
