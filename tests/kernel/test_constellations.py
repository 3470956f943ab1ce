import numpy as np
import pytest

import pgsvd

from ..reference import POINTS, qam


@pytest.mark.parametrize("name", POINTS)
def test_named_points(name):
    spelled = name.upper().replace("QAM", "-QAM").replace("8PSK", "8-Psk")
    assert np.allclose(pgsvd.constellation_points(spelled), POINTS[name])


@pytest.mark.parametrize(
    ("spellings", "expected"),
    [
        (["QAM16", "16 QAM", "qam_16"], qam(4)),
        (["4qam", "4-PSK", "Q-PSK"], qam(2)),
        (["256qam"], qam(16)),
        (["QAM-1024"], qam(32)),
        (["2psk"], [1, -1]),
        (["PSK 3"], np.exp(2j * np.pi * np.arange(3) / 3)),
        (["4pam", "PAM-4"], np.array([-3, -1, 1, 3]) / 5**0.5),
    ],
)
def test_names_as_people_write_them(spellings, expected):
    for name in spellings:
        assert np.allclose(pgsvd.constellation_points(name), expected)


@pytest.mark.parametrize(("order", "mean_energy"), [(32, 20), (128, 82)])
def test_crosses_have_the_textbook_energy_on_the_odd_integers(order, mean_energy):
    points = pgsvd.constellation_points(f"{order}qam") * mean_energy**0.5
    assert len(set(points.round(6))) == order
    assert np.allclose(points.view(float) % 2, 1)


def test_an_unknown_name_mentions_arrays():
    with pytest.raises(ValueError, match="array of points works too"):
        pgsvd.constellation_points("apsk")


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_own_points_are_centred_and_scaled(scale):
    with pytest.warns(UserWarning, match="mean.*removed"):
        assert np.allclose(pgsvd.constellation_points([0, scale]), [-1, 1])


@pytest.mark.parametrize(
    "bad", ["48qam", "1psk", "qam", "16qam16", [1], [1, 1, 1], [1, np.nan], np.eye(2), [], None, 4]
)
def test_bad_constellations(bad):
    with pytest.raises(ValueError, match="constellation"):
        pgsvd.constellation_points(bad)
