"""How noisy a Bob the code must be built for, so that he is better in nearly every frame.

Alice's estimate may be outdated, as the true channel has changed since. Or it may be a noisy
estimate, whose noise then looks like gain. Both are simulated with Bob's very receiver, and each
direction gets the worse. See book/real-channels.ipynb#noisy-channel-estimates.
"""

import numpy as np
from scipy.special import ndtri

from ..._support.arrays import Array, adjoint, complex_normal, energy
from ...links.wiretap import Wiretap
from ..public import PublicGenerator
from .receiver import Receiver
from .streams import Stream

MOST_FRAMES = 1024  # are simulated; they find the spread of Bob's noise to about 2%
USUAL_FRAMES = 96  # for a large link, which varies less
FEWEST_FRAMES = 8  # for a very large one
SMALL_ENTRIES = 2**18  # of all frames' samples, up to which more frames are cheap
LARGE_ENTRIES = 2**21  # of all frames' channels, beyond which fewer must do
# A level of the code spans several directions, whose fluctuations partly cancel. Not every level
# spans all, so their joint spread is taken this many times.
CAUTION = 1.4
LEAST_GAIN = 1e-4  # of a direction that the equalizer has lost
# A false singular value passes the usual edge by (√(−log p) − this) √v with a chance of under p.
TAIL_OFFSET = 1.35
TIED = 1e-6  # singular values that differ by less than this share count as equal
DESIGN_MARGIN = 1.5  # times √v; a design keeps further off than the code, which then has room


def noise_edges(shape: tuple[int, ...], variance: float, margin: float) -> Array:
    """Return e_i = √v (√(N_r − i) + √(N_t − i) + margin), for i = 0, 1, ….

    If the true channel has rank i, the estimate's next singular value seldom exceeds e_i.

    See book/real-channels.ipynb#noisy-channel-estimates.
    """
    left = np.subtract.outer(shape, np.arange(min(shape)))
    return np.sqrt(variance) * (np.sqrt(left).sum(axis=0) + margin)


def _kept(gains: Array, edges: Array) -> Array:
    """Return the factors that take the falling singular values s to √max(s² − e², 0).

    Equal values all get the highest of their edges. Processors differ in the vectors that they
    choose for such values, and Alice and Bob must plan alike.
    """
    first_equal = np.searchsorted(-gains, -gains * (1 + TIED))
    edges = edges[first_equal]
    return np.sqrt(1 - (edges / np.maximum(gains, edges)) ** 2)


def denoised(link: Wiretap, variance: float) -> Array:
    """Return Bob's channel to design for: the estimate, less what its noise may have added."""
    left, gains, right = np.linalg.svd(link.h_bob, full_matrices=False)
    edges = noise_edges(link.h_bob.shape, variance, DESIGN_MARGIN)
    return left * (gains * _kept(gains, edges)) @ right


def _on_the_beams(receiver: Receiver, frame_loss: float) -> tuple[Array, Array, Array, Array]:
    """Return the SVD of Bob's channel on the beams' span, and the share that is kept of each s."""
    span = np.linalg.qr(receiver.beams)[0]
    left, gains, right = np.linalg.svd(receiver.h_bob @ span, full_matrices=False)
    margin = max(np.sqrt(-np.log(frame_loss)) - TAIL_OFFSET, 0)
    edges = noise_edges(receiver.h_bob.shape, receiver.error, margin)
    return left, gains, right @ adjoint(span), _kept(gains, edges)


def _weakened(receiver: Receiver, errors: Array, frame_loss: float) -> Array:
    """Return Bob's channels if all was noise that could be: (frames, N_r, N_t), like `errors`.

    The errors add no gain. They only let artificial noise in, and let the beams that were lost
    disturb those that are left.
    """
    left, gains, right, kept = _on_the_beams(receiver, frame_loss)
    on_span = errors @ adjoint(right)
    crosstalk = left * kept @ adjoint(left) @ on_span * np.sqrt(1 - kept**2)
    lowered = left * (gains * (kept - 1))
    return receiver.h_bob + errors + (lowered + crosstalk - on_span) @ right


def doubtful_share(receiver: Receiver, frame_loss: float) -> float:
    """Return the share of Bob's Gaussian mutual information that may be only estimation noise."""
    left, _, _, kept = _on_the_beams(receiver, frame_loss)
    certain = left * (kept > 0) @ adjoint(left) @ receiver.h_bob @ receiver.beams
    channels = receiver.whitener @ certain, receiver.expected
    part, whole = (np.log1p(np.linalg.svdvals(channel) ** 2).sum() for channel in channels)
    return float(1 - part / whole)


def _decorrelator(covariance: Array) -> Array:
    """Return the unit triangular matrix that takes from each error what the later ones predict."""
    backwards = covariance[..., ::-1, ::-1]
    variances = backwards.diagonal(axis1=-2, axis2=-1).real[..., None]
    root = np.linalg.cholesky(backwards + 1e-9 * variances * np.eye(backwards.shape[-1]))
    return (root.diagonal(axis1=-2, axis2=-1)[..., None] * np.linalg.inv(root))[..., ::-1, ::-1]


def _frame_errors(receiver: Receiver, channels: Array, white: Array) -> Array:
    """Return the (frames, K) variances of Bob's error in each direction, over its squared gain.

    Each frame has one of the true `channels`, and `white` holds its pilots' (N_r, T) unit noise.
    What the later directions of a group predict of an error is taken out. That transform has the
    determinant 1, so the plan may treat the rest as independent, at equal mutual information.
    """
    columns = channels @ receiver.beams
    unwanted = channels @ receiver.unwanted
    covariance = receiver.noise_bob * np.eye(len(receiver.h_bob)) + unwanted @ adjoint(unwanted)
    noise = np.linalg.cholesky(covariance + 1e-15 * abs(covariance).max() * np.eye(white.shape[1]))
    equalizer, believed = receiver.equalizer(columns @ receiver.pilots + noise @ white)
    mismatch = equalizer @ columns - np.eye(columns.shape[-1])
    errors = np.concatenate([mismatch, equalizer @ noise], axis=-1)  # a factor of their covariance
    for span, block, split in zip(receiver.spans, believed, receiver.ideal.splits, strict=True):
        errors[:, span] = _decorrelator(block.real if split else block) @ errors[:, span]
    # Where the signal arrives weaker than Bob believes, the same error hides more of it.
    gains = np.clip(1 + errors.diagonal(axis1=1, axis2=2).real, LEAST_GAIN, 1)
    return energy(errors, axis=-1) / gains**2


def _rarely_exceeded(errors: Array, frame_loss: float, uses: int) -> Array:
    """Return the (K,) variances to plan for: together, only `frame_loss` of the frames do worse.

    One direction alone may exceed its value far more often. An error's logarithm is nearly normal.
    The first term of Cornish and Fisher allows for its skew. The polar code keeps a margin of its
    own for the noise of so many `uses`. That noise is independent of these errors, so the two
    margins add up as squares.

    `errors` is (frames, K). The directions' fluctuations partly cancel, by the factor `joint`. The
    code's own margin is z / √(uses · K), and only the excess over it is added.
    """
    logs = np.log(errors)
    typical = logs.mean(axis=0)
    deviations = logs - typical
    spread = deviations.std(axis=0) + 1e-12
    skew = np.maximum((deviations**3).mean(axis=0) / spread**3, 0)
    weights = 1 / (1 + np.exp(typical))  # the nats that an e-fold of the error costs
    joint = min(CAUTION * (deviations @ weights).std() / (spread @ weights), 1)
    z = -ndtri(frame_loss)
    margin = joint * spread * (z + joint * skew * max(z**2 - 1, 0) / 6)
    code_margin = z / np.sqrt(uses * len(typical))
    return np.exp(np.minimum(typical + np.hypot(margin, code_margin) - code_margin, 50))


def planned_streams(receiver: Receiver, frame_loss: float, uses: int) -> list[Stream]:
    """Return streams that are noisier than Bob's in all but `frame_loss` of the frames."""
    if not receiver.error:
        return receiver.expected_streams()
    estimate = receiver.h_bob
    pilots = receiver.pilots.shape[1]
    fewest = np.clip(LARGE_ENTRIES // estimate.size, FEWEST_FRAMES, USUAL_FRAMES)
    frames = np.clip(SMALL_ENTRIES // (estimate.size + len(estimate) * pilots), fewest, MOST_FRAMES)
    rng = PublicGenerator("frames")
    error = np.sqrt(receiver.error) * complex_normal(rng, (frames, *estimate.shape))
    white = complex_normal(rng, (frames, len(estimate), pilots))

    moved = _frame_errors(receiver, estimate + error, white)
    weakened = _frame_errors(receiver, _weakened(receiver, error, frame_loss), white)
    planned = np.maximum(*(_rarely_exceeded(bob, frame_loss, uses) for bob in (moved, weakened)))

    equalizer = receiver.equalizer(estimate @ receiver.beams @ receiver.pilots)[0]
    return receiver.streams(equalizer, [np.diag(planned[span]) for span in receiver.spans])
