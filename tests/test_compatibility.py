"""Programs, pickles and signals of earlier releases, which wrote the files read here."""

import importlib
import inspect
import json
import pickle
from itertools import product
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import pgsvd
from pgsvd.coding import released

DATA = Path(__file__).parent / "data"
RELEASES = ("0.1.0", "0.2.0", "0.3.0", "0.4.0", "0.5.0")
SIGNALS = ("known", "ball", "noise", "frames", "points", "relabelled")
RADIO_SIGNALS = [
    (release, path.name.removesuffix("-design.npz"))
    for release in ("0.3.0", "0.5.0")
    for path in sorted((DATA / f"signals-{release}").glob("*-design.npz"))
]


def listed(kind):
    tables = (json.loads(path.read_text("utf-8")) for path in sorted(DATA.glob(f"{kind}-*.json")))
    return [item for table in tables for item in table.items()]


def unpickled(release):
    return pickle.loads((DATA / f"objects-{release}.pickle").read_bytes())


@pytest.fixture(scope="module", params=RELEASES)
def pickled(request):
    return unpickled(request.param)


def keeps(function, arguments):
    return [own for own in inspect.signature(function).parameters if own in arguments] == arguments


@pytest.mark.parametrize(("path", "arguments"), listed("names"))
def test_released_names_import_from_their_old_modules_and_keep_their_arguments(path, arguments):
    module, name = path.rsplit(".", 1)
    found = getattr(importlib.import_module(module), name)
    assert attrgetter(path.removeprefix("pgsvd."))(pgsvd) is found
    assert getattr(pgsvd, name, found) is found
    assert not arguments or keeps(found, arguments)


@pytest.fixture(scope="module")
def instances(small):
    """One object of each public class: as the releases pickled it, and as it is made today."""
    old = [own for release in RELEASES[1:] for own in unpickled(release).values()]
    found = pgsvd.design(small, "qpsk", 10)
    with pytest.warns(UserWarning, match="failed"):
        sweep = pgsvd.sweep(small, "qpsk", 0, group_size=[0], progress=False)
    eves = pgsvd.KroneckerEve(1, 1), pgsvd.SampledEve([[[1]]]), pgsvd.BoundedEve(1, 1)
    new = [small, small.decomposition, found, sweep, *sweep.failures, *eves]
    new += [pgsvd.SeveralEves([[[1]]]), pgsvd.AnyEve(1)]
    new += [pgsvd.WiretapCode(small, found, 128), pgsvd.SweepInterrupted(sweep, True)]
    new += [pgsvd.secrecy_rate(small, np.eye(4), "bpsk"), pgsvd.secrecy_capacity(small, 1)]
    new += [pgsvd.information_bounds(1, "bpsk", trials=8), pgsvd.channels.scm_drop()]
    parts = [getattr(own, name, None) for own in old + new for name in ("hash", "channel_code")]
    pickled_eves = [own.eve for own in old if isinstance(own, pgsvd.Wiretap)]
    # A link with an AnyEve has no channel of hers to decompose, and says so when asked.
    old = [own for own in old if not isinstance(getattr(own, "eve", None), pgsvd.AnyEve)]
    return old + new + parts + pickled_eves


@pytest.mark.parametrize(("kind", "members"), listed("members"))
def test_released_classes_keep_their_public_members(instances, kind, members):
    objects = [own for own in instances if type(own).__name__ == kind]
    assert objects
    for own in objects:
        for name, arguments in members.items():
            assert hasattr(own, name), name
            assert arguments is None or keeps(getattr(own, name), arguments), name


def test_an_eve_lists_the_arrays_that_define_her():
    with pytest.warns(UserWarning, match="not a count"):
        assert [own.tolist() for own in pgsvd.KroneckerEve(2, 3).arrays] == [[[2]], [[3]]]
    assert [own.tolist() for own in pgsvd.SampledEve([[[4]]]).arrays] == [[[[4]]]]


@pytest.mark.parametrize("name", SIGNALS)
def test_released_signals_decode_with_the_same_arguments(name):
    saved = np.load(DATA / "signals-0.2.0" / f"{name}.npz")
    eve = pgsvd.BoundedEve(saved["h_eve"], saved["radius"]) if "radius" in saved else saved["h_eve"]
    link = pgsvd.Wiretap(saved["h_bob"], eve, *saved["noises"])
    found = pgsvd.load_design(DATA / "signals-0.2.0" / f"{name}-design.npz")
    code = pgsvd.WiretapCode(link, found, **json.loads(saved["arguments"].item()))
    noise = pgsvd.channels.rayleigh(link.shape[1], saved["signal"].shape[1])
    y = link.h_bob @ saved["signal"] + 0.9 * np.sqrt(link.noise_bob) * noise
    assert code.decode(y) == saved["message"].tobytes()


def turn_as_the_recording_processor(name, monkeypatch):
    """Give singular vectors the phases that they had where format 2 sent its pilots along them.

    A processor may choose any. The file holds the right singular vectors of each group's block.
    """
    recorded, svd = np.load(DATA / "singular-vectors-0.3.0.npz"), np.linalg.svd
    known = [recorded[key] for key in recorded if key.startswith(f"{name} ")]

    def turned(matrix, *arguments, **options):
        result = svd(matrix, *arguments, **options)
        for rows in (rows for rows in known if rows.shape == np.shape(result[-1])):
            phases = np.vecdot(result.Vh, rows)
            if np.isclose(abs(phases[0]), 1, atol=1e-9):
                phases = np.where(np.isclose(abs(phases), 1), phases, 1)
                return result._replace(U=result.U * phases.conj(), Vh=phases[:, None] * result.Vh)
        return result

    directions = released.strong_directions

    def as_recorded(ideal):
        with monkeypatch.context() as patch:
            patch.setattr(np.linalg, "svd", turned)
            return directions(ideal)

    monkeypatch.setattr(released, "strong_directions", as_recorded)


def saved_eve(saved):
    kind = saved["kind"].item()
    given = {key.removeprefix("eve_"): saved[key] for key in saved if key.startswith("eve_")}
    if kind == "KnownEve":
        return given["channel"]
    if kind == "SeveralEves":
        return pgsvd.SeveralEves([given[key] for key in sorted(given)])
    if kind == "AnyEve":
        return pgsvd.AnyEve(given["antennas"].item())
    return getattr(pgsvd, kind)(**given)


@pytest.mark.filterwarnings("ignore::UserWarning")  # some of these codes are no longer advised
@pytest.mark.parametrize(("release", "name"), RADIO_SIGNALS)
def test_signals_with_pilots_distortion_and_each_kind_of_eve_decode(release, name, monkeypatch):
    saved = np.load(DATA / f"signals-{release}" / f"{name}.npz")
    link = pgsvd.Wiretap(saved["h_bob"], saved_eve(saved), *saved["noises"])
    found = pgsvd.load_design(DATA / f"signals-{release}" / f"{name}-design.npz")
    code = pgsvd.WiretapCode(link, found, **json.loads(saved["arguments"].item()))
    turn_as_the_recording_processor(name, monkeypatch)
    noise = pgsvd.channels.rayleigh(link.shape[1], saved["signal"].shape[1])
    y = link.h_bob @ saved["signal"] + 0.7 * np.sqrt(link.noise_bob) * noise
    assert code.decode(y) == saved["message"].tobytes()


@pytest.mark.parametrize("release", ["0.3.0", "0.5.0"])
def test_every_kind_of_eve_has_a_recorded_signal(release):
    names = (name for recorded, name in RADIO_SIGNALS if recorded == release)
    saved = (np.load(DATA / f"signals-{release}" / f"{name}.npz") for name in names)
    assert len({own["kind"].item() for own in saved}) == 6


@pytest.mark.parametrize("release", RELEASES[2:])
@pytest.mark.parametrize("name", ["ball", "several", "any"])
def test_pickled_worst_cases_can_be_designed_for(release, name):
    assert pgsvd.design(unpickled(release)[name], "qpsk", 15, method="stacked").rate > 0


@pytest.mark.parametrize(
    ("release", "prefix"), [("0.2.0", ""), *product(RELEASES[2:], ["", "radio "])]
)
def test_a_pickled_code_reads_its_signal_and_writes_new_ones(release, prefix):
    old = unpickled(release)
    code = old[f"{prefix}code"]
    bob = code.link.h_bob
    assert code.decode(bob @ old[f"{prefix}signal"]) == b"pickled"
    assert code.decode(bob @ code.encode(b"anew")) == b"anew"
    assert f"{code.message_bytes} bytes" in repr(code)


@pytest.mark.parametrize("name", ["link", "kronecker", "sampled"])
def test_pickled_links_can_be_designed_for(pickled, name):
    link = pickled[name]
    found = pgsvd.design(link, "bpsk", 10, artificial_noise="leftover")
    rate = pgsvd.secrecy_rate(link, found.precoder, "bpsk", noise_covariance=found.noise_covariance)
    assert 0 < found.rate <= rate + 4 * np.hypot(rate.error, found.rate_error)


def test_pickled_results_come_back_whole(pickled, tmp_path):
    found, rate, sweep = pickled["design"], pickled["rate"], pickled["sweep"]
    assert isinstance(rate, pgsvd.Rate)
    assert "exact" in repr(rate)
    again = pgsvd.secrecy_rate(pickled["link"], found.precoder, found.constellation)
    assert again == pytest.approx(rate, abs=4 * np.hypot(rate.error, again.error))
    assert "Design (regularized)" in repr(found)
    pgsvd.save_design(found, tmp_path / "d.npz")
    assert pgsvd.load_design(tmp_path / "d.npz").rate == found.rate < pickled["capacity"].upper
    assert sweep.rates.mask.tolist() == [[False, False], [True, True]]
    assert len(sweep.failures) == len(sweep.select(group_size=2).records()) == 2


def test_a_pickled_comparison_gives_its_summary_and_is_saved_again(tmp_path):
    comparison = unpickled("0.5.0")["comparison"]
    rows = comparison.summary()
    assert [row["mean"] for row in rows] == pytest.approx(comparison.rates.mean(axis=0).ravel())
    pgsvd.save_sweep(comparison, tmp_path / "again.npz")
    assert pgsvd.load_sweep(tmp_path / "again.npz").summary() == rows
