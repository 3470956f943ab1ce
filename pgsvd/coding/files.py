"""Saved codes. book/files.md#codes describes the format. Nothing here unpickles."""

import json
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from .._support import checks
from .._support.arrays import Array
from .._support.threads import own_threads
from .._version import __version__
from ..designs.result import Design
from ..io.packing import Packer, Unpacker, npz_path
from ..io.saved import Format, PathLike, load, replacing
from .assembly import CodeParts
from .demands import CodeRequest, checked_demands
from .framing import OVERHEAD, Framing
from .modem.pilots import Directions
from .modem.radio import Radio
from .modem.receiver import Receiver, pilot_count
from .modem.streams import EffectiveChannel, effective_channel
from .polar.blocks import LONGEST, PolarBlock
from .polar.levels import MultilevelCode
from .released import Format1Framing
from .secrecy.hashing import Hash
from .secrecy.random_bits import RandomBits
from .wiretap_code import WiretapCode

FORMAT_VERSION = 1
MAX_BYTES = 2**31  # the largest frame takes a quarter of this, and samples of Eve may take the rest
# Another processor may round the bound otherwise, and release 0.2.0 set no bit aside for a frame
# that is sent again. So a file's leakage is checked with so many more random bits.
SPARE_BITS = 8
FRAMINGS = {framing.header_bytes: framing for framing in (Framing, Format1Framing)}


def _description(code: WiretapCode) -> dict[str, Any]:
    """Return all but the code's long arrays."""
    receiver = code._proven.receiver
    demands = code._demands
    channel = receiver.ideal if receiver else effective_channel(code.link, code.design)
    return {
        "link": code.link,
        "design": code.design,
        "arguments": {
            "uses": code.uses,
            "leakage": demands.secrecy.leakage,
            "seed": demands.seed,
            "outage": code.outage,
            "frame_loss": code.frame_loss,
        },
        "radio": astuple(demands.secrecy.radio),
        "leakage": code.leakage,
        "warnings": code._caveats,
        "fingerprint": code.fingerprint,
        "message_bytes": code.message_bytes,
        "header_bytes": code._proven.framing.header_bytes,
        "groups": channel.groups,
        "splits": [bool(split) for split in channel.splits],
        "directions": [span.stop - span.start for span in receiver.spans] if receiver else None,
        "mixers": receiver.mixers if receiver else None,
        "pilots": receiver.pilots if receiver else None,
        "blocks": [
            [[len(block.places), block.check_bits] for block in level]
            for level in code.channel_code.blocks
        ],
    }


def save_code(code: WiretapCode, path: PathLike) -> None:
    """Save a finished code as ``.npz``, to hand it to Bob, or to keep it with a recording.

    The file holds the link, the design, the frozen bits, the hash, the pilots and the leakage. All
    of that is public: Eve may read it. If writing fails, an older file stays as it was.

    Examples
    --------
    >>> import tempfile, pgsvd
    >>> link = pgsvd.Wiretap(1, 0.5)
    >>> code = pgsvd.WiretapCode(link, pgsvd.design(link, "qpsk", snr_db=3))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_code(code, f"{folder}/code.npz")
    ...     load_code(f"{folder}/code.npz").decode(code.encode(b"hello"))
    b'hello'
    """
    if not isinstance(code, WiretapCode):
        raise ValueError(f"code is a {type(code).__name__}. Call save_code(code, path).")
    code._require_room()
    target = npz_path(path, "codes")
    packer = Packer(strict=True)
    contents = json.dumps(packer.pack(_description(code))).encode()
    blocks = [block for level in code.channel_code.blocks for block in level]
    arrays: dict[str, Any] = {
        "contents": np.frombuffer(contents, np.uint8),
        "arrays": np.frombuffer(packer.data, np.uint8),
        "places": np.concatenate([block.places for block in blocks]).astype("<u4"),
        "free": np.packbits(np.concatenate([block.free for block in blocks])),
        "hash": np.packbits(code.hash.diagonals),
    }
    if sum(array.nbytes for array in arrays.values()) > MAX_BYTES - 1024:
        raise ValueError(
            f"The code is above the limit of {MAX_BYTES:,} bytes. Build it on fewer samples of Eve."
        )
    with replacing(target) as file:
        np.savez(file, code_format_version=FORMAT_VERSION, pgsvd_version=__version__, **arrays)


def _require(condition: object, fault: str) -> None:
    """The compiled decoder trusts its indices, so all of them are checked here."""
    if not condition:
        raise ValueError(fault)


def _blocks(
    levels: list[list[list[int]]], places: Array, packed_free: Array
) -> list[list[PolarBlock]]:
    lengths = [length for level in levels for length, _ in level]
    _require(places.dtype == np.uint32 and places.shape == (sum(lengths),), "its blocks do not fit")
    _require(packed_free.shape == (-(-len(places) // 8),), "its frozen bits do not fit its blocks")
    free = np.unpackbits(packed_free, count=len(places))
    start = 0
    blocks: list[list[PolarBlock]] = []
    for level in levels:
        blocks.append([])
        for length, check_bits in level:
            _require(length > 0 and not length & (length - 1), "a block is no power of two long")
            _require(length <= LONGEST or not check_bits, "a block is too long for its list")
            part = slice(start, start + length)
            _require(0 <= check_bits <= min(free[part].sum(), 32), "a check does not fit its block")
            blocks[-1].append(
                PolarBlock(places[part].astype(np.int64), free[part], int(check_bits))
            )
            start += length
    return blocks


def _receiver(
    saved: dict[str, Any], demands: CodeRequest, channel: EffectiveChannel
) -> Receiver | None:
    if saved["mixers"] is None:
        return None
    mixing, pilots = (np.array(saved[name], complex) for name in ("mixers", "pilots"))
    counts = [checks.integer(count, "directions") for count in saved["directions"]]
    _require(np.isfinite(mixing).all() and np.isfinite(pilots).all(), "it holds NaN or infinity")
    _require(len(counts) == len(channel.groups), "its directions do not match its groups")
    _require(sum(counts) == len(mixing) == len(pilots), "its pilots do not match its directions")
    directions = Directions(channel, mixing, counts)
    receiver = Receiver(demands.link, demands.design, demands.secrecy.radio, directions)
    receiver.pilots = pilots
    return receiver


def _leakage_follows(demands: CodeRequest, parts: CodeParts) -> bool:
    """Say whether the bound for the file's own link and design gives the leakage that it states."""
    stated = replace(demands.secrecy, leakage=parts.leakage)
    sent = demands.design, demands.uses, pilot_count(parts.receiver)
    random = RandomBits(demands.sizing_link, *sent, stated)
    return not random.fall_short(parts.hash.random_bits + SPARE_BITS)


def _assemble(fields: dict[str, Any]) -> WiretapCode:
    saved = Unpacker(fields["arrays"]).unpack(json.loads(fields["contents"].tobytes()))
    _require(isinstance(saved["design"], Design), "it holds no design")
    radio = Radio(*(checks.non_negative(error, "radio") for error in saved["radio"]))
    demands = checked_demands(saved["link"], saved["design"], radio, **saved["arguments"])
    channel = effective_channel(demands.link, demands.design)
    symbols = [symbol for group in saved["groups"] for symbol in group]
    _require(len(set(symbols) & set(range(channel.heard.shape[1]))) == len(symbols), "bad groups")
    channel = replace(channel, groups=saved["groups"], splits=saved["splits"])
    receiver = _receiver(saved, demands, channel)

    streams = receiver.expected_streams() if receiver else channel.streams()[0]
    blocks = _blocks(saved["blocks"], fields["places"], fields["free"])
    code = MultilevelCode.from_blocks(streams, demands.shape(receiver), demands.seed, blocks)
    size = checks.integer(saved["message_bytes"], "message_bytes")
    diagonals = len(code.places) - 1
    _require(fields["hash"].shape == (-(-diagonals // 8),), "its hash does not fit its frozen bits")
    _require(8 * (size + OVERHEAD) <= diagonals, "its message does not fit its frame")
    hashed = Hash(np.unpackbits(fields["hash"], count=diagonals), 8 * (size + OVERHEAD))
    _require(0 < checks.real(saved["leakage"], "leakage") <= 1, "its leakage is no probability")

    _require(saved["header_bytes"] in FRAMINGS, "its frames have a header of no known length")
    framing = FRAMINGS[saved["header_bytes"]](size)
    parts = CodeParts(receiver, code, hashed, framing, float(saved["leakage"]))
    loaded = WiretapCode._from_parts(demands, parts, tuple(map(str, saved["warnings"])))
    _require(loaded.fingerprint == saved["fingerprint"], "it does not match its fingerprint")
    _require(_leakage_follows(demands, parts), "its leakage does not follow from its own link")
    return loaded


@own_threads()
def load_code(path: PathLike) -> WiretapCode:
    """Load a code that :func:`save_code` wrote. It encodes and decodes as the saved one did.

    Nothing is constructed anew, so the result does not depend on the processor or the release.
    A file whose leakage does not follow from its own link is refused. But whoever can edit it can
    weaken its model of Eve too, so load only a file that you trust if you send with it.
    """
    wanted = Format("code", FORMAT_VERSION, MAX_BYTES, MAX_BYTES)
    return load(npz_path(path, "codes"), wanted, _assemble)
