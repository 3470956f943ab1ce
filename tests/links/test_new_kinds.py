"""A kind of Eve is one class. Two are defined here, and go through the whole package."""

import ast
from pathlib import Path

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh
from pgsvd.links.eavesdroppers import KINDS, Eve, FadingEve, WorstCaseEve


class NearerEve(WorstCaseEve):
    """Her channel is known up to a gain of at most `most`."""

    def __init__(self, channel, most):
        self.channel, self.most = channel, most
        self.antennas, self.mean_factor = len(channel), most * channel

    @property
    def arguments(self):
        return {"channel": self.channel, "most": self.most}

    def draws(self, count, rng):
        return self.mean_factor[None]

    def heard_at_most(self, sent):
        return [sent.heard(self.mean_factor)]

    @property
    def largest_norms(self):
        return [np.linalg.norm(self.mean_factor, 2)]


class WhiteEve(FadingEve):
    """Rayleigh fading, with one antenna."""

    antennas = 1

    def __init__(self, size):
        self.mean_factor = np.eye(size, dtype=complex)

    @property
    def arguments(self):
        return {"size": len(self.mean_factor)}

    def draws(self, count, rng):
        return rayleigh(1, len(self.mean_factor), samples=count, seed=rng)


BOB, CHANNEL = rayleigh(3, 4, seed=1), rayleigh(2, 4, seed=2)
PAIRS = {  # each new kind, and a built-in one that means the same
    "worst case": (NearerEve(CHANNEL, 2), 2 * CHANNEL),
    "law": (WhiteEve(4), pgsvd.KroneckerEve(np.eye(4), 1)),
}


@pytest.fixture(params=PAIRS)
def links(request):
    return [pgsvd.Wiretap(BOB, eve, 0.5, 2) for eve in PAIRS[request.param]]


@pytest.mark.parametrize("options", [{}, {"artificial_noise": "joint"}, {"method": "pg-gsvd"}])
def test_she_is_designed_for_and_rated_as_her_built_in_twin_is(links, options):
    ours, twins = (pgsvd.design(link, "bpsk", 0, **options) for link in links)
    assert ours.rate > 1
    assert ours.rate == pytest.approx(twins.rate, rel=0.02, abs=4 * ours.rate_error)
    rate, twin = (pgsvd.secrecy_rate(link, ours) for link in links)
    assert rate == pytest.approx(twin, abs=4 * np.hypot(rate.error, twin.error))
    outage, twin = (pgsvd.secrecy_outage(link, ours, rate=0.8 * rate, draws=200) for link in links)
    assert outage == pytest.approx(twin)


def test_she_gets_a_code_that_saves_and_loads(links, tmp_path):
    options = {"uses": 512, "outage": 0.1, "distortion": 1e-6}
    code = pgsvd.design_code(links[0], "qpsk", 10, method="stacked", **options)
    twin = pgsvd.WiretapCode(links[1], code.design, **options)
    # The default limits on her singular values are looser than the twin's, and never tighter.
    assert 0.95 * twin.rate < code.rate <= twin.rate
    pgsvd.save_code(code, tmp_path / "code.npz")
    loaded = pgsvd.load_code(tmp_path / "code.npz")
    assert type(loaded.link.eve) is type(links[0].eve)
    assert loaded.decode(BOB @ code.encode(b"new kind")) == b"new kind"


def test_she_is_swept_cached_saved_and_loaded(links, tmp_path):
    options = {"method": "stacked", "cache": tmp_path / "cache", "progress": False}
    result = pgsvd.sweep(links[0], "qpsk", [0, 10], **options)
    assert len(list(options["cache"].iterdir())) == 2
    pgsvd.save_sweep(result, tmp_path / "sweep.npz")
    link = pgsvd.load_sweep(tmp_path / "sweep.npz").fixed["link"]
    assert type(link.eve) is type(links[0].eve)
    assert pgsvd.design(link, "qpsk", 10, method="stacked").rate == result.rates[1]


def test_a_file_names_the_kind_that_is_missing(tmp_path, monkeypatch):
    result = pgsvd.sweep(pgsvd.Wiretap(BOB, WhiteEve(4)), "bpsk", 0, progress=False, method="gsvd")
    pgsvd.save_sweep(result, tmp_path / "sweep.npz")
    monkeypatch.delitem(KINDS, "WhiteEve")
    with pytest.raises(ValueError, match="'WhiteEve'.*import her class"):
        pgsvd.load_sweep(tmp_path / "sweep.npz")


def test_a_namesake_is_never_saved_as_the_built_in_kind(tmp_path):
    namesake = type("KroneckerEve", (WhiteEve,), {"__module__": __name__})
    result = pgsvd.sweep(pgsvd.Wiretap(BOB, namesake(4)), "bpsk", 0, method="gsvd", progress=False)
    with pytest.raises(ValueError, match="Rename"):
        pgsvd.save_sweep(result, tmp_path / "sweep.npz")
    assert KINDS["KroneckerEve"] is pgsvd.KroneckerEve


@pytest.mark.parametrize(
    ("parent", "missing"),
    [
        (WorstCaseEve, {"arguments", "draws", "heard_at_most", "largest_norms"}),
        (FadingEve, {"arguments", "draws"}),
    ],
)
def test_a_kind_that_lacks_a_method_cannot_be_made(parent, missing):
    assert parent.__abstractmethods__ == missing


def test_a_kind_must_be_a_worst_case_or_a_law():
    neither = type("Neither", (Eve,), dict.fromkeys(Eve.__abstractmethods__))
    with pytest.raises(ValueError, match="WorstCaseEve or FadingEve"):
        pgsvd.Wiretap(BOB, neither())


def test_only_their_folder_knows_the_kinds():
    """The exceptions export them, make one from a matrix, draw from one, and read old signals."""
    package = Path(pgsvd.__file__).parent
    kinds = {name for name, kind in KINDS.items() if not kind.__abstractmethods__}
    knowing = set()
    for path in package.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        names = {getattr(node, field, None) for node in nodes for field in ("id", "attr", "name")}
        if names & {*kinds, "noiseless"} and path.parent.name != "eavesdroppers":
            knowing.add(path.relative_to(package).as_posix())
    assert knowing == {
        "__init__.py",
        "links/wiretap.py",
        "channels/fading.py",
        "coding/released.py",
    }
