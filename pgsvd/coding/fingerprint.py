"""A short digest of all that decoding depends on, for Alice and Bob to compare."""

import hashlib
from dataclasses import astuple

import numpy as np

from .._support.arrays import Array
from .assembly import CodeParts
from .demands import CodeRequest
from .modem.receiver import Receiver, pilot_count
from .public import PublicGenerator


def _pilot_digits(receiver: Receiver | None) -> Array:
    """Sum the pilots up in a few numbers, so coarse that no processor's rounding shows in them."""
    if receiver is None or not receiver.pilots.size:
        return np.zeros(0)
    symbols = receiver.pilot_symbols.ravel()
    weights = PublicGenerator("fingerprint").standard_normal((4, len(symbols)))
    return np.round(weights @ symbols / np.linalg.norm(symbols), 2)


def fingerprint(demands: CodeRequest, parts: CodeParts) -> str:
    """Return eight hexadecimal digits. Saved codes record them, so the order here is fixed."""
    link = demands.link
    design = demands.design
    code = parts.channel_code
    framing = parts.framing
    given = [link.h_bob, *link.eve.arrays, [link.noise_bob, link.noise_eve]]
    given += [design.precoder, design.noise_covariance, design.constellation]
    given += [astuple(demands.secrecy.radio), _pilot_digits(parts.receiver)]
    blocks = [block for level in code.blocks for block in level]
    counts = [demands.uses, pilot_count(parts.receiver), framing.size, framing.header_bytes]
    counts += [number for block in blocks for number in (len(block.free), block.check_bits)]
    counts += [row for stream in code.streams for row in (-1, *stream.rows)]

    digest = hashlib.blake2b(str(code.seed).encode(), digest_size=4)
    for values in given:
        digest.update((np.asarray(values, "<c16") + 0).tobytes())  # adding 0 turns -0 into 0
    for integers in (counts, *(block.places for block in blocks)):
        digest.update(np.asarray(integers, "<i4").tobytes())
    for bits in (parts.hash.diagonals, *(block.free for block in blocks)):
        digest.update(np.packbits(bits).tobytes())
    return digest.hexdigest()
