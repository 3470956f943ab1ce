"""Whatever form an array comes in, it keeps its values or gets a clear error."""

import copy
import io
import pickle
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import pgsvd

from .reference import gaussian

INPUTS = Path(__file__).parent / "data" / "inputs"


class Protocol:
    """Like an HDF5 dataset of records, it gives zeros when it is asked for another type."""

    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array if dtype is None else np.zeros(self.array.shape, dtype)


class Interface:
    def __init__(self, array):
        self.array, self.__array_interface__ = array, array.__array_interface__


class Tensor:
    """Like a tensor with a gradient, it refuses NumPy."""

    def __init__(self, array):
        self.tolist, self.shape = array.tolist, array.shape

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")


def dataset(array):
    file = h5py.File(io.BytesIO(), "w")
    return file.create_dataset("h", data=array)


def records(array, names="real,imag"):
    return np.rec.fromarrays([array.real, array.imag], names=names)


def masked(array):
    return np.ma.masked_array(array, np.arange(array.size).reshape(array.shape) == 0)


KEPT = [
    np.asfortranarray,
    np.ndarray.tolist,
    np.ma.masked_array,
    list,
    pd.DataFrame,
    dataset,
    Protocol,
    Interface,
    Tensor,
    lambda h: [Tensor(row) for row in h],
    lambda h: [Protocol(row) for row in h],
    lambda h: h.astype(h.dtype.newbyteorder()),
    lambda h: h.astype(object),
]
REFUSED = [
    records,
    masked,
    scipy.sparse.csr_array,
    lambda h: dataset(records(h)),
    lambda h: dataset(records(h, "re,im")),
    lambda h: Protocol(records(h)),
    lambda h: np.rec.fromarrays([h], names="only"),
    lambda h: list(masked(h)),
    lambda h: [list(row) for row in masked(h)],
    lambda h: Protocol(masked(h)),
    lambda h: np.ones(h.shape, "m8[s]"),
    lambda h: pd.DataFrame(h).astype(object).mask(masked(h).mask, pd.NA),
]


@settings(max_examples=25)
@given(st.integers(1, 4), st.integers(1, 4), st.booleans(), st.integers(0, 10**6))
def test_every_form_gives_the_same_link_or_a_clear_error(rows, columns, real, seed):
    h = gaussian(np.random.default_rng(seed), rows, columns)
    h = h.real.copy() if real else h
    for form in KEPT:
        link = pgsvd.Wiretap(form(h.copy()), form(2 * h))
        assert np.array_equal(link.h_bob, h) and np.array_equal(link.h_eve, 2 * h)
    for form in REFUSED:
        with pytest.raises(ValueError, match="h_eve (holds records|has masked|is not an array)"):
            pgsvd.Wiretap(h, form(h.copy()))


LINK = pgsvd.Wiretap(np.diag([2, 3]), [[1, 0]])
CALLS = {
    "samples": lambda x: pgsvd.SampledEve([x]).samples,
    "transmit": lambda x: pgsvd.KroneckerEve(x, 1).transmit,
    "mean": lambda x: pgsvd.KroneckerEve(np.eye(2), np.eye(2), x).mean,
    "estimate": lambda x: pgsvd.BoundedEve(x, 1).estimate,
    "precoder": lambda x: pgsvd.secrecy_rate(LINK, x, "bpsk"),
    "noise": lambda x: pgsvd.secrecy_rate(LINK, np.eye(2), "bpsk", noise_covariance=x),
    "information": lambda x: pgsvd.mutual_information(x, "bpsk"),
    "gsvd": lambda x: pgsvd.gsvd(x, [[1, 2]]).b,
    "bits": lambda x: pgsvd.modulate(pgsvd.design(LINK, "bpsk", 0, method="gsvd"), x),
    "travelled": lambda x: pgsvd.channels.scm_drop().channels(1, 1, x),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_argument_reads_arrays_alike(name):
    for form in (Protocol, Tensor, pd.DataFrame):
        assert np.array_equal(CALLS[name](form(np.eye(2))), CALLS[name](np.eye(2)))
    for form in (records, lambda h: list(masked(h))):
        with pytest.raises(ValueError, match="records|masked"):
            CALLS[name](form(np.eye(2)))


def test_no_part_of_a_number_is_dropped():
    with pytest.raises(ValueError, match="masked"):
        pgsvd.design(LINK, "bpsk", np.ma.masked)
    with pytest.raises(ValueError, match="complex"):
        pgsvd.channels.scm_drop().channels(1, 1, [1j])


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, np.transpose, pd.DataFrame, Tensor, Protocol, lambda x: x + 0j]
)
def test_a_row_of_snrs_is_an_axis(form, tmp_path):
    levels = form(np.array([[0, 5, 10]]))
    result = pgsvd.sweep(LINK, Tensor(np.array([1, -1])), levels, method="gsvd", cache=tmp_path)
    assert result.axes == {"snr_db": [0, 5, 10]}
    assert result.rates[1] == pgsvd.design(LINK, "bpsk", 5, method="gsvd").rate


def test_an_open_matlab_dataset_points_to_the_reader():
    with (
        h5py.File(INPUTS / "complex_records.h5") as file,
        pytest.raises(ValueError, match="load_channel"),
    ):
        pgsvd.Wiretap(np.eye(2), file["He"])
    eve = pgsvd.load_channel(INPUTS / "complex_records.h5", "He")
    assert pgsvd.design(pgsvd.Wiretap(np.eye(2), eve), "qpsk", 20).rate == 0
    reversed_axes = dataset(np.eye(2))
    reversed_axes.attrs["MATLAB_class"] = "double"
    with pytest.warns(UserWarning, match="axes reversed"):
        pgsvd.Wiretap(np.eye(2), reversed_axes)


@pytest.mark.parametrize(
    "eves", [[np.eye(2)] * 3, [np.eye(2), np.ones((1, 2))], np.ones((3, 1, 2))]
)
def test_several_eves_are_told_from_draws_of_one(eves):
    with pytest.raises(ValueError, match="non-colluding.*realisations of one Eve.*averaged"):
        pgsvd.Wiretap(np.eye(2), eves)


@pytest.mark.parametrize(
    "again", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize(
    "made", [LINK, pgsvd.KroneckerEve(1, 1), pgsvd.SampledEve([[[1]]]), pgsvd.BoundedEve(1, 1)]
)
def test_nothing_that_defines_a_link_can_change(made, again):
    own = again(made)
    for name, value in own.arguments.items():
        for change in (
            lambda name=name: setattr(own, name, 1),
            lambda name=name: delattr(own, name),
        ):
            with pytest.raises(AttributeError, match="cannot be changed"):
                change()
        assert not (isinstance(value, np.ndarray) and value.flags.writeable)


B, E = np.array([1, 1j]), np.array([0.5j, 0.25])
TAKES_TWO_ROWS = {
    "h_bob": lambda x: pgsvd.Wiretap(x, E),
    "h_eve": lambda x: pgsvd.Wiretap(B, x),
    "estimate": lambda x: pgsvd.BoundedEve(x, 1),
    "mean": lambda x: pgsvd.KroneckerEve(np.eye(2), np.eye(2), x),
    "precoder": lambda x: pgsvd.secrecy_rate(LINK, x, "bpsk"),
    "h": lambda x: pgsvd.mutual_information(x, "bpsk"),
    "a": lambda x: pgsvd.gsvd(x, E),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", TAKES_TWO_ROWS)
def test_a_tuple_of_two_real_arrays_is_questioned(name):
    call = TAKES_TWO_ROWS[name]
    for form in (np.asarray, Tensor, Protocol):
        with pytest.warns(UserWarning, match=rf"^{name} is a tuple.*real \+ 1j \* imag") as caught:
            call((form(B.real), form(B.imag)))
        assert [warning.filename for warning in caught] == [__file__]
    for rows in ([B.real, B.imag], ((1, 0), (0, 1)), ([1, 0], [0, 1]), (B, E)):
        call(rows)


@pytest.mark.parametrize("name", TAKES_TWO_ROWS)
def test_a_tuple_of_two_real_matrices_gets_the_hint_in_its_error(name):
    with pytest.raises(ValueError, match=r"real \+ 1j \* imag"):
        TAKES_TWO_ROWS[name]((np.eye(2), np.ones((2, 2))))


def test_parts_are_questioned_where_two_of_a_kind_are_allowed():
    with pytest.warns(UserWarning, match="samples is a tuple"):
        pgsvd.SampledEve((np.eye(2), np.ones((2, 2))))
    points = np.array([1 + 1j, -1 - 1j])
    with pytest.warns(UserWarning, match="constellation is a tuple"):
        pgsvd.sweep(LINK, (points.real, points.imag), 0, method="gsvd", progress=False)
