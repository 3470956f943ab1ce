"""PG-GSVD in one file: secure MIMO precoding with finite-alphabet inputs.

The method is that of Y. Wu, J.-B. Wang, J. Wang, R. Schober and C. Xiao,
"Secure Transmission with Large Numbers of Antennas and Finite Alphabet Inputs",
IEEE Transactions on Communications, 2017. This code is not theirs. It is part
of the pgsvd book (MIT licence), whose pages the docstrings cite.

Alice sends G x, where x holds N_t independent symbols. Bob receives H_b G x and
Eve H_e G x, each in AWGN of variance 1. Otherwise, divide the channel by the
noise's standard deviation. The paper's SNR is then power / N_r.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import product

import numpy as np
from numpy import ndarray as Array
from numpy.linalg import norm, qr, svd
from scipy import linalg, optimize, special, stats

# From a group's channel F: mutual information in nats, and its gradient in FᴴF.
Receiver = Callable[[Array], tuple[float, Array]]

SEARCH_SAMPLES, REPORT_SAMPLES = 2**11, 2**16  # Monte Carlo samples of a group
MOST_VECTORS = 256  # in a group; arrays hold samples × vectors numbers
STEPS = 2.0 ** -np.arange(7)  # step sizes of the backtracking line search
TOLERANCE = 1e-4  # the paper's ε, relative to the rate


def gsvd(h_bob: Array, h_eve: Array) -> tuple[Array, Array, Array]:
    """Return the GSVD basis B, and its columns' power gains at Bob and Eve.

    B is the paper's U_a A, of shape (N_t, N_t), with columns of norm 1 or 0.
    It diagonalises both Gram matrices: see gsvd.html#proposition-gsvd.
    """
    bob, eve = (h / (norm(h) or 1) for h in (h_bob, h_eve))
    left, values, right = svd(np.vstack([bob, eve]))
    k = np.count_nonzero(values > 1e-10)
    rotation = svd(left[len(bob) :, :k])[2].conj().T
    basis = right[:k].conj().T / values[:k] @ rotation
    # In Eve's null space the GSVD is not unique. Take Bob's singular vectors.
    is_private = norm(eve @ basis, axis=0) < 1e-7
    private = qr(basis[:, is_private])[0]
    basis[:, is_private] = private @ svd(bob @ private)[2].conj().T
    basis = np.pad(basis / norm(basis, axis=0), [(0, 0), (0, len(basis) - k)])
    return basis, *(norm(h @ basis, axis=0) ** 2 for h in (h_bob, h_eve))


def mutual_information(
    channel: Array, vectors: Array, sent: Array, noise: Array
) -> tuple[float, Array]:
    """Return I(x; F x + n) in nats, and the MMSE matrix, by Monte Carlo.

    `vectors` lists all K values of x, (K, N_s). `sent` and `noise` are samples
    of x and n, (samples, N_s). See information.html#equation-formula.
    """
    received, candidates = sent @ channel.T + noise, vectors @ channel.T
    # log p(y | x) for each sample and candidate, less a term in y alone:
    scores = 2 * (received @ candidates.conj().T).real
    scores -= norm(candidates, axis=1) ** 2
    posterior = special.softmax(scores, axis=1)
    information = np.log(len(vectors)) - special.entr(posterior).sum(1).mean()
    errors = sent - posterior @ vectors
    return information, errors.T @ errors.conj() / len(sent)


def jensen_bound(channel: Array, vectors: Array) -> tuple[float, Array]:
    """Return Theorem 3's bound on Eve's rate in nats, and its gradient in FᴴF.

    Here FᴴF is her mean Gram matrix for one group. See bounds.html#theorem-3.
    """
    differences = vectors[:, None] - vectors  # (K, K, N_s)
    exponents = -(norm(differences @ channel.T, axis=2) ** 2)
    bound = np.log(len(vectors)) - special.logsumexp(exponents, axis=1).mean()
    weights = special.softmax(exponents, axis=1) / len(vectors)
    gradient = np.einsum("pq,pqi,pqj", weights, differences, differences.conj())
    return bound, gradient


def receivers(
    points: Array, size: int, samples: int, seed: int, *, statistical: bool
) -> tuple[Receiver, Receiver]:
    """Return Bob's and Eve's terms of a group's rate, on fixed samples."""
    vectors = np.array(list(product(points, repeat=size)))
    # Quasi-Monte Carlo: Sobol points cover x and n more evenly than random ones.
    uniform = stats.qmc.Sobol(1 + 2 * size, bits=52, rng=seed).random(samples)
    sent = vectors[(uniform[:, 0] * len(vectors)).astype(int)]
    real, imaginary = np.hsplit(special.ndtri(uniform[:, 1:]), 2)
    noise = (real + 1j * imaginary) / np.sqrt(2)
    exact = partial(mutual_information, vectors=vectors, sent=sent, noise=noise)
    bound = partial(jensen_bound, vectors=vectors)
    return exact, bound if statistical else exact


@dataclass(frozen=True)
class Group:
    """N_s symbols on N_s subchannels, which Alice sends as B_s P_s^½ V_s x_s."""

    basis: Array  # B_s, (N_t, N_s)
    gains: tuple[Array, Array]  # the diagonals of D_b and D_e
    receivers: tuple[Receiver, Receiver]  # Bob and Eve
    powers: Array  # the diagonal of P_s
    mixing: Array  # V_s, unitary

    @cached_property
    def terms(self) -> list[tuple[float, Array]]:
        """For Bob and Eve: the mutual information, and D V E Vᴴ.

        Both gradients follow from it: pg-gsvd.html#equation-group-gradients.
        """
        terms, v = [], self.mixing
        for gains, receiver in zip(self.gains, self.receivers, strict=True):
            nats, mmse = receiver(np.sqrt(gains * self.powers)[:, None] * v)
            terms.append((nats, gains[:, None] * v @ mmse @ v.conj().T))
        return terms


def total_rate(groups: list[Group]) -> float:
    """Return the secrecy rate in nats: pg-gsvd.html#proposition-decoupling."""
    return sum(group.terms[0][0] - group.terms[1][0] for group in groups)


def with_powers(groups: list[Group], power: float, step: float) -> list[Group]:
    """Steps 3 and 4: raise each power whose gradient exceeds a threshold ν.

    The gradient is Bob's derivative minus Eve's, so their ratio suits every SNR
    as a step. ν is the least Lagrange multiplier that meets the power limit.
    """
    powers = np.concatenate([group.powers for group in groups])
    derivatives = [[x.diagonal().real for _, x in g.terms] for g in groups]
    bob, eve = np.hstack(derivatives)

    def moved(log_nu: float) -> Array:
        ratios = bob / (eve + np.exp(log_nu))
        return powers * np.clip(ratios, 1 / 4, 4) ** step

    log_nu = -200.0
    if moved(log_nu).sum() > power:
        log_nu = optimize.bisect(lambda x: moved(x).sum() - power, -200, 200)
    ends = np.cumsum([len(group.powers) for group in groups])
    parts = zip(groups, np.split(moved(log_nu), ends[:-1]), strict=True)
    return [replace(group, powers=part) for group, part in parts]


def with_mixing(group: Group, step: float) -> Group:
    """Step 5: rotate V_s along its gradient, by `step` radians in all."""
    (_, bob), (_, eve) = group.terms
    gradient = group.powers[:, None] * (bob - eve)  # ∇_V R, times Vᴴ
    skew = gradient - gradient.conj().T  # its exponential is unitary
    rotation = linalg.expm(step * skew / (norm(skew) or 1))
    return replace(group, mixing=rotation @ group.mixing)


def ascend(groups: list[Group], power: float, iterations: int) -> list[Group]:
    """Alternate the two gradient steps, never decreasing the rate."""
    for _ in range(iterations):
        before = total_rate(groups)
        trials = (with_powers(groups, power, step) for step in STEPS)
        groups = next((x for x in trials if total_rate(x) > before), groups)
        for s, group in enumerate(groups):
            rate = total_rate([group])
            trials = (with_mixing(group, step) for step in STEPS)
            groups[s] = next(
                (x for x in trials if total_rate([x]) > rate), group
            )
        if total_rate(groups) - before <= TOLERANCE * abs(before):
            break
    return groups


def design(
    h_bob: Array,
    h_eve: Array,
    points: Array,
    power: float,
    group_size: int = 2,
    seed: int = 0,
    *,
    starts: int = 4,
    iterations: int = 50,
    statistical: bool = False,
) -> tuple[Array, float]:
    """Algorithm 1: return G, (N_t, N_t), and its secrecy rate in bit/s/Hz.

    The channels are (N_r, N_t) and (N_e, N_t), the `points` have zero mean and
    unit mean energy, and tr(G Gᴴ) is at most `power`. The best of `starts`
    random initial points is kept, and evaluated on independent samples.
    """
    h_bob, h_eve = (np.atleast_2d(h).astype(complex) for h in (h_bob, h_eve))
    if h_bob.shape[1:] != h_eve.shape[1:]:
        raise ValueError("Pass two channels with N_t columns each.")
    if not np.isfinite(norm(h_bob) + norm(h_eve) + power) or power < 0:
        raise ValueError("Pass finite channels, and a finite power ≥ 0.")
    if not np.allclose([np.mean(points), np.var(points)], [0, 1], atol=1e-6):
        raise ValueError("Scale the points to zero mean and unit mean energy.")
    if not 1 < len(points) ** group_size <= MOST_VECTORS:
        raise ValueError(
            f"Choose a group_size with 1 < M^N_s ≤ {MOST_VECTORS}."
        )
    basis, bob, eve = gsvd(h_bob, h_eve)
    count = -(-len(basis) // group_size)  # S, rounded up
    # As in Appendix B, but for any link, pair the S best subchannels with the
    # rest in reverse order: pg-gsvd.html#subchannel-pairing.
    order = np.argsort((count + power * eve) / (count + power * bob))
    pairing = [[order[s], *order[count:][::-1][s::count]] for s in range(count)]
    # The gradient vanishes where both receivers saturate, so initialise lower.
    powers = power / len(basis) / (1 + power / len(basis) * np.sqrt(bob * eve))
    powers[bob <= eve] = 0  # no group gains from these

    rng = np.random.default_rng(seed)
    sampled = cache(partial(receivers, tuple(points), statistical=statistical))

    def at_random(own: list[int]) -> Group:
        mixing = stats.unitary_group.rvs(len(own), random_state=rng)
        pair = sampled(len(own), SEARCH_SAMPLES, 2 * seed)
        gains = bob[own], eve[own]
        return Group(basis[:, own], gains, pair, powers[own], mixing)

    runs = (list(map(at_random, pairing)) for _ in range(starts))
    best = max((ascend(x, power, iterations) for x in runs), key=total_rate)
    fresh = [
        replace(
            x, receivers=sampled(len(x.powers), REPORT_SAMPLES, 2 * seed + 1)
        )
        for x in best
    ]
    precoder = np.hstack([x.basis * np.sqrt(x.powers) @ x.mixing for x in best])
    return precoder, max(float(total_rate(fresh) / np.log(2)), 0.0)


def design_statistical(
    h_bob: Array,
    r_transmit: Array,
    r_receive: Array,
    points: Array,
    power: float,
    group_size: int = 2,
    seed: int = 0,
    **effort: int,
) -> tuple[Array, float]:
    """Algorithm 2: return G, and Theorem 3's lower bound on the ergodic rate.

    Eve's channel is R_e^½ Z R_t^½, where Z has i.i.d. CN(0, 1) entries. It is
    replaced by T, with TᴴT = tr(R_e) R_t: statistical.html#algorithm-2.
    """
    mean_gram = np.trace(r_receive).real * np.asarray(r_transmit)
    values, vectors = np.linalg.eigh(mean_gram)
    if values[0] < -1e-9 * values[-1] or not linalg.ishermitian(
        mean_gram, rtol=1e-9
    ):
        raise ValueError("Pass Hermitian positive semidefinite correlations.")
    factor = (vectors * np.sqrt(np.maximum(values, 0))).conj().T
    task = h_bob, factor, points, power, group_size, seed
    return design(*task, statistical=True, **effort)


def artificial_noise(h_bob: Array, precoder: Array, power: float) -> Array:
    """Return the covariance of the paper's artificial noise, (N_t, N_t).

    The unused power is spread isotropically over Bob's null space. It degrades
    only Eve, so a design's rate stays achievable: see artificial-noise.html.
    """
    space = linalg.null_space(np.atleast_2d(h_bob))
    left_over = max(power - norm(precoder) ** 2, 0)
    return left_over / max(space.shape[1], 1) * space @ space.conj().T
