import numpy as np
import pytest

import pgsvd


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, np.nan]], [[1, 1]]), r"h_bob is NaN or infinite at index \(0, 1\)"),
        ((np.ones((3, 4)), np.ones((4, 5))), "h_eve has 5 columns but h_bob has 4.*transposing"),
        (([[1, 2], [3]], 1), "equal length"),
        ((np.ones((0, 2)), np.ones((1, 2))), "empty"),
        ((np.ma.masked_equal([[1, 2]], 2), [[1, 1]]), "masked"),
        ((1, 1, 0), "noise_bob"),
        ((1, 1, 1, -3), "noise_eve.*not dB"),
        ((1, 1, 1j), "real number"),
    ],
)
def test_bad_links(arguments, message):
    with pytest.raises(ValueError, match=message):
        pgsvd.Wiretap(*arguments)


def test_a_link_cannot_drift_from_its_decomposition():
    bob = np.eye(2, dtype=complex)
    link = pgsvd.Wiretap(bob, [[1, 0]])
    bob[:] = 0
    assert link.decomposition.r == 1
    with pytest.raises(AttributeError, match="new Wiretap"):
        link.noise_bob = 2


def test_saturating_group_size(small, large):
    links = small, large, pgsvd.Wiretap(1, 1)
    assert [link.saturating_group_size for link in links] == [2, 4, None]


@pytest.mark.parametrize(
    "bobs",
    [[np.eye(2)] * 3, [np.eye(2), np.ones((1, 2))], np.ones((3, 1, 2)), np.ones((3, 4, 1, 2))],
)
def test_several_bobs_are_sent_to_the_sweep_and_the_recipes(bobs):
    with pytest.raises(ValueError, match="h_bob holds several.*pgsvd.sweep.*recipes"):
        pgsvd.Wiretap(bobs, np.eye(2))


@pytest.mark.parametrize(
    "eve", [pgsvd.AnyEve(1), pgsvd.KroneckerEve(1, 1), pgsvd.SampledEve([[[1]]])]
)
def test_an_eve_in_bobs_place(eve):
    with pytest.raises(ValueError, match="must be known.*swapped.*pgsvd.sweep"):
        pgsvd.Wiretap(eve, 1)


def test_two_real_parts_do_not_pass_silently_for_two_eves():
    channel = pgsvd.channels.rayleigh(2, 4)
    with pytest.warns(UserWarning, match="tuple of two real arrays"):
        pgsvd.SeveralEves((channel.real, channel.imag))
