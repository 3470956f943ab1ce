"""A code reaches Bob whole: as a file, or as its arguments on another processor."""

import io
import json
import os
import pickle
import subprocess
import sys
import zipfile
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh

from ..cases import seeds
from .two_ends import alike, arguments, planned, scramble, send

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    folder = tmp_path_factory.mktemp("codes")
    for seed in seeds(60):
        send(folder, seed)
    return folder


@pytest.mark.wide
@pytest.mark.parametrize("bob", ["Nehalem", "scrambled"])
def test_bob_decodes_with_other_linear_algebra(sent, bob):
    kernel = {"OPENBLAS_CORETYPE": bob} if bob != "scrambled" else {}
    command = [sys.executable, "-m", "tests.coding.two_ends", str(sent), bob]
    printed = subprocess.check_output(command, cwd=ROOT, env=os.environ | kernel)
    assert json.loads(printed) == []


@pytest.mark.wide
@pytest.mark.parametrize("noise", [False, "joint"])
@pytest.mark.parametrize("gains", [[1, 1, 1, 1], [2, 1, 1, 0.5], [1, 1, 0, 0]])
def test_a_code_is_planned_alike_whichever_singular_vectors_bob_finds(gains, noise, monkeypatch):
    bob = np.diag(gains) @ np.fft.fft(np.eye(6), norm="ortho")[:4]
    link = pgsvd.Wiretap(bob, pgsvd.BoundedEve(0.3 * rayleigh(1, 6), 0.05))
    found = pgsvd.design(link, "qpsk", 22, method="stacked", artificial_noise=noise)
    at_alice = planned(pgsvd.WiretapCode(link, found, 1024, bob_error=0.01))
    scramble(monkeypatch.setattr)
    assert alike(at_alice, planned(pgsvd.WiretapCode(link, found, 1024, bob_error=0.01)))


@pytest.fixture(scope="module")
def code():
    link, found, options = arguments(1)
    return pgsvd.WiretapCode(link, found, **options)


@pytest.fixture
def path(code, tmp_path):
    pgsvd.save_code(code, tmp_path / "code.npz")
    return tmp_path / "code.npz"


def test_a_loaded_code_is_the_saved_one_and_constructs_nothing(code, path, monkeypatch):
    for step in (
        "polar.construction.bit_errors",
        "assembly.RandomBits",
        "assembly.planned_streams",
    ):
        monkeypatch.setattr(f"pgsvd.coding.{step}", None)
    loaded = pgsvd.load_code(path)
    assert repr(loaded) == repr(code)
    assert (loaded.leakage, loaded.pilots, loaded.outage) == (code.leakage, code.pilots, None)
    assert np.array_equal(loaded.link.h_eve, code.link.h_eve)
    assert np.array_equal(*(own.encode(b"same", insecure_seed=1) for own in (loaded, code)))
    assert not np.allclose(loaded.encode(b""), pgsvd.load_code(path).encode(b""))
    pgsvd.save_code(pickle.loads(pickle.dumps(loaded)), path)
    assert pgsvd.load_code(path).fingerprint == code.fingerprint


def test_warnings_travel_with_the_file(tmp_path):
    link = pgsvd.Wiretap(np.eye(3), pgsvd.AnyEve(1))
    trusting = pgsvd.WiretapCode(link, pgsvd.design(link, "qpsk", 20, method="stacked"), 512)
    pgsvd.save_code(trusting, tmp_path / "c.npz")
    with pytest.warns(UserWarning, match="never rounds"):
        assert "never rounds" in repr(pgsvd.load_code(tmp_path / "c.npz"))


@pytest.mark.parametrize(("release", "prefix"), [("0.2.0", ""), ("0.3.0", ""), ("0.3.0", "radio ")])
def test_a_pickled_code_of_an_earlier_release_can_be_saved(release, prefix, tmp_path):
    old = pickle.loads((DATA / f"objects-{release}.pickle").read_bytes())
    pgsvd.save_code(old[f"{prefix}code"], tmp_path / "c.npz")
    loaded = pgsvd.load_code(tmp_path / "c.npz")
    assert loaded.decode(loaded.link.h_bob @ old[f"{prefix}signal"]) == b"pickled"


@pytest.mark.parametrize("seed", range(6))
def test_saved_codes_of_format_1_read_their_signals_of_format_3(seed):
    loaded = pgsvd.load_code(DATA / "codes-format-1" / f"{seed}.npz")
    saved = np.load(DATA / "codes-format-1" / f"{seed}-signal.npz")
    assert loaded.decode(saved["y"]) == saved["message"].tobytes()


def test_the_fingerprint_covers_what_decoding_depends_on(code):
    options = arguments(1)[2]
    changes = [{"seed": 2}, {"bob_error": 1.0001e-3}, {"distortion": 1.0001e-5}, {"uses": 513}]
    others = [pgsvd.WiretapCode(code.link, code.design, **options | change) for change in changes]
    turned, thawed = (pickle.loads(pickle.dumps(code)) for _ in range(2))
    turned._proven.receiver.pilots[0] *= -1
    block = thawed.channel_code.blocks[0][0]
    block.free[:] = np.roll(block.free, 1)
    assert len({own.fingerprint for own in [code, turned, thawed, *others]}) == 7


def test_a_failed_write_keeps_the_old_file(code, path, monkeypatch):
    before = path.read_bytes()

    def full(file, **arrays):
        file.write(b"half")
        raise OSError("disk full")

    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(OSError, match="disk full"):
        pgsvd.save_code(code, path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_damage_is_refused_or_harmless(code, path):
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for place in rng.integers(len(whole), size=60):
        flipped = whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]
        for damaged in (whole[:place], flipped):
            path.write_bytes(damaged)
            try:
                assert repr(pgsvd.load_code(path)) == repr(code)
            except ValueError as error:
                assert "not a whole saved code" in str(error)


def edited(contents, **changes):
    saved = json.loads(contents.tobytes())
    saved["dict"] |= changes
    return np.frombuffer(json.dumps(saved).encode(), np.uint8)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("code_format_version", lambda old: 2, "Upgrade pgsvd"),
        ("places", lambda old: old + 1, "blocks"),
        ("places", lambda old: 0 * old, "blocks"),
        ("places", lambda old: old[:-1], "blocks"),
        ("places", lambda old: old.astype(float), "blocks"),
        ("free", lambda old: old[1:], "frozen bits"),
        ("free", lambda old: old[::-1], "saved code"),
        ("hash", lambda old: 0 * old, "fingerprint"),
        ("hash", lambda old: np.array([print], object), "saved code"),
        ("contents", lambda old: edited(old, leakage=0), "no probability"),
        ("contents", lambda old: edited(old, leakage=float("nan")), "leakage"),
        ("contents", lambda old: edited(old, message_bytes=10**6), "does not fit"),
        ("contents", lambda old: edited(old, groups=[[0, 99]]), "groups"),
        ("contents", lambda old: edited(old, blocks=[]), "blocks"),
        ("contents", lambda old: edited(old, header_bytes=99), "header of no known length"),
    ],
)
def test_an_edited_file_is_refused(path, name, change, message):
    fields = dict(np.load(path))
    np.savez(path, **fields | {name: change(fields[name])})
    with pytest.raises(ValueError, match=message):
        pgsvd.load_code(path)


@pytest.mark.parametrize(
    ("eve", "old", "new"),
    [
        (0.3 * rayleigh(1, 4, seed=2), None, None),
        (pgsvd.BoundedEve(0.3 * rayleigh(1, 4, seed=2), 0.1), None, None),
        (pgsvd.KroneckerEve(0.1 * np.eye(4), 1), None, None),
        (pgsvd.AnyEve(1), None, None),
        (pgsvd.AnyEve(1), b'"antennas": 1', b'"antennas": 2'),
        (pgsvd.KroneckerEve(0.1 * np.eye(4), 1), b'"outage": 0.1', b'"outage": 0.001'),
    ],
)
def test_a_leakage_that_does_not_follow_from_the_link_is_refused(eve, old, new, path):
    link = pgsvd.Wiretap(rayleigh(4, 4, seed=1), eve)
    found = pgsvd.design(link, "qpsk", 20, method="stacked")
    saved = pgsvd.WiretapCode(link, found, 256, outage=0.1)
    pgsvd.save_code(saved, path)
    assert pgsvd.load_code(path).leakage == saved.leakage
    fields = dict(np.load(path))
    contents = edited(fields["contents"], leakage=1e-200)
    if old:
        contents = np.frombuffer(fields["contents"].tobytes().replace(old, new), np.uint8)
    np.savez(path, **fields | {"contents": contents})
    with pytest.raises(ValueError, match="leakage does not follow from its own link"):
        pgsvd.load_code(path)


def test_an_error_inside_a_file_gives_one_cause_and_one_remedy(path):
    fields = dict(np.load(path))
    text = fields["contents"].tobytes().replace(b'"uses": 512', b'"uses": 1000000000')
    np.savez(path, **fields | {"contents": np.frombuffer(text, np.uint8)})
    with pytest.raises(ValueError, match=r"above the limit\. Copy or save it again\.$"):
        pgsvd.load_code(path)


@pytest.mark.parametrize(("held", "asked"), list(permutations(["design", "sweep", "code"], 2)))
def test_each_loader_names_the_one_that_fits(code, path, held, asked):
    sweep = pgsvd.sweep(code.link, "bpsk", [0], method="gsvd")
    getattr(pgsvd, f"save_{held}")(
        {"design": code.design, "sweep": sweep, "code": code}[held], path
    )
    with pytest.raises(ValueError, match=f"holds a {held}.*Use load_{held}"):
        getattr(pgsvd, f"load_{asked}")(path)


def test_other_files_and_arguments_are_named(code, path):
    pgsvd.save_design(code.design, path)
    header = io.BytesIO()
    huge = {"descr": "<u4", "fortran_order": False, "shape": (2**31,)}
    np.lib.format.write_array_header_1_0(header, huge)
    with zipfile.ZipFile(bomb := path.with_name("huge.npz"), "w") as archive:
        archive.writestr("places.npy", header.getvalue())
    for call, message in [
        (lambda: pgsvd.load_code(path), "load_design"),
        (lambda: pgsvd.load_code(bomb), "above the limit"),
        (lambda: pgsvd.save_code(code.design, path), r"save_code\(code, path\)"),
        (lambda: pgsvd.save_code(code, path.with_suffix(".mat")), r"\.npz"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_code_with_no_room_today_still_reads_the_signal_of_release_0_3_0():
    saved = np.load(DATA / "noisy-estimate-0.3.0.npz")
    link = pgsvd.Wiretap(saved["h_bob"], saved["h_eve"])
    found = pgsvd.load_design(DATA / "noisy-estimate-0.3.0-design.npz")
    with pytest.warns(UserWarning, match="only decodes what release 0.3.0 wrote"):
        reader = pgsvd.WiretapCode(link, found, 512, bob_error=saved["bob_error"].item())
    y = link.h_bob @ saved["signal"] + 0.5 * rayleigh(len(link.h_bob), 512)
    assert (reader.decode(y), reader.rate) == (b"recorded", 0)
    with pytest.raises(ValueError, match="Nothing is left.*design_code"):
        reader.encode(b"")
