"""Codes of every kind, and a Bob who decodes them in a process of his own.

Run as a module, it reads a folder that Alice has filled, and prints the codes that fail.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import pgsvd
from pgsvd.channels import rayleigh

NAMES = "qpsk", "16qam", "bpsk", "8psk", "4pam", "64qam", "qpsk"
RADIOS = [
    {"bob_error": 1e-3},
    {"bob_error": 1e-3, "distortion": 1e-5, "transmitter_noise": 1e-4},
    {"distortion": 1e-4, "transmitter_noise": 1e-4},
    {"bob_error": 1e-4},
    {},
]


def arguments(seed):
    """Return a link, its design, and the other arguments of a code."""
    bob, near = rayleigh(4, 6, seed=seed), rayleigh(2, 6, seed=seed + 100)
    if seed % 4 == 3:  # all singular values are equal
        bob = np.fft.fft(np.eye(6))[:5] / np.sqrt(6)
        near = 2 * bob[:2]
    eve = [
        pgsvd.KroneckerEve(np.eye(6), np.eye(1)),
        near,
        pgsvd.BoundedEve(near, 0.1),
        pgsvd.SeveralEves([near[:1], near[1:]]),
        pgsvd.AnyEve(1),
        pgsvd.SampledEve(rayleigh(1, 6, samples=200, seed=seed)),
    ][seed % 6]
    link, noise = pgsvd.Wiretap(bob, eve), [True, "joint", False][seed // 6 % 3]
    seen = link.against(pgsvd.KroneckerEve(np.eye(6), 1)) if seed % 6 == 5 else link
    method = "regularized" if seed % 8 in (1, 3) else "stacked"
    options = {"method": method, "artificial_noise": noise, "eve_bound": "log-det"}
    found = pgsvd.design(seen, NAMES[seed % len(NAMES)], 18, **options)
    return link, found, {"uses": 512, "outage": 0.1, "seed": seed} | RADIOS[seed % len(RADIOS)]


def planned(code):
    """Return the Gram matrices of the streams from which the frozen bits are chosen.

    A small change in them seldom moves a bit, so they show a fault far sooner than the bits do.
    """
    streams = code.channel_code.streams
    return np.concatenate([(own.channel.T @ own.channel).ravel() for own in streams])


def alike(gram, other):
    return abs(gram - other).max() < 1e-8 * gram.max()


def send(folder, seed):
    """Leave the code's file, its arguments, and one frame as Bob receives it."""
    link, found, options = arguments(seed)
    code = pgsvd.WiretapCode(link, found, **options)
    message = np.random.default_rng(seed).bytes(code.message_bytes)
    noise = 0.5 * rayleigh(len(link.h_bob), code.uses, seed=seed)
    y = link.h_bob @ code.encode(message, insecure_seed=seed) + noise
    pgsvd.save_code(code, folder / f"{seed}.npz")
    sent = link, found, options, y, message, code.fingerprint, planned(code)
    (folder / f"{seed}.pickle").write_bytes(pickle.dumps(sent))


def scramble(set_attribute=setattr):
    """Let every SVD, QR and eigendecomposition return other, equally valid, vectors.

    They get other signs and phases, and those of equal values are mixed.
    """
    rng, svd, qr, eigh = np.random.default_rng(0), np.linalg.svd, np.linalg.qr, np.linalg.eigh

    def unitary(like, values):
        """Return a random unitary matrix that mixes only where the sorted values tie."""
        apart = abs(values[..., None] - values[..., None, :])
        tied = apart <= 1e-13 * abs(values).max(axis=-1, initial=0)[..., None, None]
        real, imaginary = tied * rng.standard_normal((2, *tied.shape))
        q, r = qr(real + 1j * imaginary if np.iscomplexobj(like) else real)
        return q * np.sign(r.diagonal(axis1=-2, axis2=-1).real)[..., None, :]

    def other_svd(a, *args, **options):
        found = svd(a, *args, **options)
        if isinstance(found, tuple):
            count, turn = found.S.shape[-1], unitary(found.U, found.S)
            found.U[..., :count] = found.U[..., :count] @ turn
            found.Vh[..., :count, :] = turn.conj().mT @ found.Vh[..., :count, :]
        return found

    def other_qr(a, mode="reduced"):
        q, r = qr(a)
        turn = unitary(r, np.broadcast_to(np.arange(r.shape[-2]), r.shape[:-1]))
        q, r = q @ turn, turn.conj().mT @ r
        return r if mode == "r" else (q, r)

    def other_eigh(a):
        values, axes = eigh(a)
        return values, axes @ unitary(axes, values)

    for name, other in {"svd": other_svd, "qr": other_qr, "eigh": other_eigh}.items():
        set_attribute(np.linalg, name, other)


def failures(folder):
    for path in sorted(folder.glob("*.pickle")):
        link, found, options, y, message, fingerprint, plan = pickle.loads(path.read_bytes())
        codes = {
            "file": pgsvd.load_code(path.with_suffix(".npz")),
            "arguments": pgsvd.WiretapCode(link, found, **options),
        }
        if not alike(plan, planned(codes["arguments"])):
            yield f"{path.stem} is planned for another channel"
        for source, code in codes.items():
            try:
                if code.fingerprint != fingerprint or code.decode(y) != message:
                    yield f"{path.stem} from the {source} is another code"
            except pgsvd.DecodingError:
                yield f"{path.stem} from the {source} does not decode"


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    if "scrambled" in sys.argv:
        scramble()
    print(json.dumps(list(failures(Path(sys.argv[1])))))
