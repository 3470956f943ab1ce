"""The compiled sum over all symbol vectors, for a few sent vectors of each channel.

The mutual information is log K less the mean entropy of the posterior. A mean over many channels
needs only a few samples of that for each, where `pair_sums.py` would take every sent vector.
"""

import numpy as np

from .._support.arrays import Array
from .compiler import exp_in_place, reordered


@reordered
def posterior_entropies(images: Array, sent: Array, noise: Array, nats: Array, stop: Array) -> None:
    """Fill in the (L,) `nats`: each channel's mean entropy of the posterior over its S samples.

    `images` is (L, d, symbols, M): where each point of each symbol arrives, in d real dimensions.
    `sent` is (L, S), the numbers of the sent vectors, and `noise` is (L, S, d), of variance ½.
    """
    count, dimensions, symbols, order = images.shape
    vectors = order**symbols
    cloud = np.empty((dimensions, vectors))
    distances = np.empty(vectors)
    weights = np.empty(vectors)
    for channel in range(count):
        if stop[0]:
            return
        for d in range(dimensions):
            cloud[d, 0] = 0.0
            filled = 1
            for symbol in range(symbols):
                for point in range(order - 1, -1, -1):  # the first copy is the source of the others
                    source = cloud[d, :filled]
                    copy = cloud[d, point * filled : (point + 1) * filled]
                    shift = images[channel, d, symbol, point]
                    for q in range(filled):
                        copy[q] = source[q] + shift
                filled *= order

        nats[channel] = 0.0
        for sample in range(sent.shape[1]):
            distances[:] = 0.0
            for d in range(dimensions):
                line = cloud[d]
                received = line[sent[channel, sample]] + noise[channel, sample, d]
                for q in range(vectors):
                    distances[q] += (line[q] - received) ** 2
            # The sent vector's own distance keeps the exponents in range, and needs no search.
            reference = distances[sent[channel, sample]]
            for q in range(vectors):
                weights[q] = max(reference - distances[q], -700.0)
            exp_in_place(weights)
            total = 0.0
            moment = 0.0
            for q in range(vectors):
                total += weights[q]
                moment += weights[q] * (distances[q] - reference)
            nats[channel] += (np.log(total) + moment / total) / sent.shape[1]
