"""The operation counts of the paper's Tables I and II."""

from numpy.typing import ArrayLike

from .._support import checks
from ..kernel.constellations import constellation_points


def operation_count(method: str, n_tx: int, constellation: ArrayLike, group_size: int = 2) -> int:
    """Count the additions in one evaluation of the rate, as the paper does.

    The count is N_t · M for ``"gsvd"``, Σ_s M^(2 N_s) for ``"pg-gsvd"`` and M^(2 N_t) for
    ``"full"``. The average over the noise is not counted.

    See book/pg-gsvd.ipynb#the-cost.

    Examples
    --------
    >>> [operation_count(method, 4, "qpsk") for method in ("gsvd", "pg-gsvd", "full")]
    [16, 512, 65536]
    """
    method = checks.choice(method, "method", ("gsvd", "pg-gsvd", "full"))
    n_tx = checks.integer(n_tx, "n_tx")
    order = len(constellation_points(constellation))
    if method == "gsvd":
        return n_tx * order
    size = n_tx if method == "full" else checks.integer(group_size, "group_size")
    return sum(order ** (2 * min(size, n_tx - start)) for start in range(0, n_tx, size))
