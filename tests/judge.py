"""Judge a design of any size by simulation. Of pgsvd, this uses only the classes of Eve."""

from itertools import product

import numpy as np
from scipy.linalg import eigh
from scipy.special import logsumexp

import pgsvd

from .reference import gaussian, jammed

TRIALS = 600


def real_form(h):
    return np.block([[h.real, -h.imag], [h.imag, h.real]])


def streams(found):
    """List the real inputs of each group or rail that is sent, and all their values."""
    size, points = found.precoder.shape[1], found.constellation
    for group in found.groups:
        sent = np.array([i for i in group if found.precoder[:, i].any()], int)
        if not len(sent):
            continue
        if found.mixing == "real":
            levels = np.array(list(product(np.unique(points.real.round(13)), repeat=len(sent))))
            yield from [(sent, levels), (sent + size, levels)]
        else:
            vectors = np.array(list(product(points, repeat=len(sent))))
            yield np.r_[sent, sent + size], np.hstack([vectors.real, vectors.imag])


def simulated_bits(heard, found, rng, others_known):
    """Add up what a receiver learns of each stream, for one channel or for one in each trial.

    If she knows the other streams, that bounds her information from above. If she ignores them,
    it bounds it from below.
    """
    channel = real_form(np.broadcast_to(heard, (TRIALS, *heard.shape[-2:])))
    parts = [(inputs, v, rng.integers(len(v), size=TRIALS)) for inputs, v in streams(found)]
    images = [np.einsum("tdi,ti->td", channel[:, :, inputs], v[k]) for inputs, v, k in parts]
    noise, bits = rng.standard_normal(channel.shape[:2]) / np.sqrt(2), np.zeros(TRIALS)
    for (inputs, vectors, sent), image in zip(parts, images, strict=True):
        y, own = noise + (image if others_known else sum(images)), channel[:, :, inputs]
        squares = np.einsum("ki,kj->kij", vectors, vectors).reshape(len(vectors), -1)
        scores = 2 * np.einsum("td,tdi->ti", y, own) @ vectors.T
        scores -= (own.swapaxes(1, 2) @ own).reshape(TRIALS, -1) @ squares.T
        logs = scores[np.arange(TRIALS), sent] - logsumexp(scores, axis=1)
        bits += np.log2(len(vectors)) + logs / np.log(2)
    return bits.mean(), bits.std() / np.sqrt(TRIALS)


def gaussian_bits(heard):
    return np.log2(1 + np.linalg.svdvals(heard) ** 2).sum(axis=-1)


def worst_in_ball(ball, found, noise_eve, rng):
    """Walk over the edge of the ball toward the Eve whom Gaussian symbols would tell most."""
    signal = found.precoder @ found.precoder.conj().T
    slope, channels = gaussian(rng, *ball.estimate.shape), [ball.estimate]
    for _ in range(30):
        left, _, right = np.linalg.svd(slope, full_matrices=False)
        channels.append(h := ball.estimate + ball.radius * left @ right)
        both, alone = (
            np.linalg.solve(noise_eve * np.eye(len(h)) + h @ sent @ h.conj().T, h @ sent)
            for sent in (signal + found.noise_covariance, found.noise_covariance)
        )
        slope = left @ right + (both - alone) / (np.linalg.norm(both - alone, 2) or 1)
    heard = jammed(np.array(channels), noise_eve, found.noise_covariance) @ found.precoder
    return channels[gaussian_bits(heard).argmax()]


def true_channels(link, found, rng):
    """List the Eves to try. A fading one is a stack of channels, with one for each trial."""
    eve, (transmit, _, antennas) = link.h_eve, link.shape
    if isinstance(eve, pgsvd.KroneckerEve):
        left, right = (
            np.linalg.cholesky(r + 1e-12 * r.trace() * np.eye(len(r)))
            for r in (eve.receive, eve.transmit)
        )
        mean = 0 if eve.mean is None else eve.mean
        return [mean + left @ gaussian(rng, TRIALS, antennas, transmit) @ right.conj().T]
    if isinstance(eve, pgsvd.SampledEve):
        return [eve.samples[rng.integers(len(eve.samples), size=TRIALS)]]
    if isinstance(eve, pgsvd.SeveralEves):
        return eve.channels
    if isinstance(eve, pgsvd.BoundedEve):
        return [worst_in_ball(eve, found, link.noise_eve, rng)]
    if isinstance(eve, pgsvd.AnyEve):  # she listens where the signal stands highest, and loudly
        noise = found.noise_covariance  # singular if a direction is left unused
        noise = noise + (1e-12 * noise.trace().real or 1) * np.eye(transmit)
        beams = eigh(found.precoder @ found.precoder.conj().T, noise)[1]
        return [1e4 * np.sqrt(link.noise_eve) * beams[:, -antennas:].conj().T]
    return [eve]


def overstatement(link, found, seed=0):
    """Return by how many standard errors a design's rate exceeds what the simulation confirms."""
    if not found.rate:
        return 0.0
    rng, worst = np.random.default_rng(seed), -np.inf
    at_bob = jammed(link.h_bob, link.noise_bob, found.noise_covariance) @ found.precoder
    bob, bob_error = simulated_bits(at_bob, found, rng, others_known=False)
    for channel in true_channels(link, found, rng):
        heard = jammed(channel, link.noise_eve, found.noise_covariance) @ found.precoder
        each = gaussian_bits(heard)
        eve, eve_error = each.mean(), each.std() / np.sqrt(TRIALS)
        if eve > found.eve_rate + 2 * eve_error + 1e-6:  # then her symbols must saturate
            eve, eve_error = min((eve, eve_error), simulated_bits(heard, found, rng, True))
        error = np.linalg.norm([bob_error, eve_error, found.rate_error, 2 / TRIALS])
        worst = max(worst, (found.rate - bob + eve) / error)
    return worst
