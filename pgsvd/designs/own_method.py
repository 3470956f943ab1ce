"""Call a user's own method, and check what it returns."""

import hashlib
import time
import traceback
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import checks
from .._support.arrays import Array, adjoint, energy
from ..links.wiretap import Wiretap, checked_noise
from ..rating.rates import checked_precoder

OwnMethod = Callable[[Wiretap, Array, float], Any]
# Of the power. A convex solver may pass it by so much, or leave so negative an eigenvalue.
SOLVER_TOLERANCE = 1e-2


@dataclass(frozen=True, eq=False)
class Returned:
    """What a method returned. It can stand in for the method, which is then not called again."""

    name: str
    precoder: Array
    noise_covariance: Array | None
    seconds: float

    def __call__(self, link: Wiretap, points: Array, power: float) -> Any:
        return self

    @property
    def digest(self) -> str:
        """A hash of the name and the matrices."""
        matrices = [x for x in (self.precoder, self.noise_covariance) if x is not None]
        text = repr([self.name, [(x.shape, x.dtype) for x in matrices]]).encode()
        return hashlib.sha256(text + b"".join(x.tobytes() for x in matrices)).hexdigest()


def name_of(method: object) -> str:
    """Return the name of a method, also of a `functools.partial` or a callable object."""
    if isinstance(method, str | Returned):
        return getattr(method, "name", str(method))
    function = getattr(method, "func", method)
    return str(getattr(function, "__name__", type(function).__name__))


def _nearest_covariance(matrix: Array, power: float) -> Array:
    """Return the nearest positive semidefinite matrix, if a solver's tolerance explains the gap."""
    if matrix.shape[0] != matrix.shape[1]:
        return matrix
    values, vectors = np.linalg.eigh((matrix + adjoint(matrix)) / 2)
    nearest = vectors * np.maximum(values, 0) @ adjoint(vectors)
    gap = np.linalg.norm(nearest - matrix, 2)
    is_rounding = gap <= 1e-12 * abs(values).max()  # then the matrix stays, to the last digit
    return nearest if gap <= SOLVER_TOLERANCE * power and not is_rounding else matrix


def _checked(result: Any, link: Wiretap, power: float) -> tuple[Array, Array | None]:
    has_noise = isinstance(result, tuple) and len(result) == 2
    precoder, covariance = result if has_noise else (result, None)
    if precoder is None or hasattr(precoder, "precoder"):
        raise ValueError(
            f"It is a {type(precoder).__name__}. Return the precoder, or (precoder, "
            "noise_covariance)."
        )
    precoder = checked_precoder(link, precoder)
    used = float(energy(precoder))
    if covariance is not None:
        covariance = _nearest_covariance(checks.matrix(covariance, "noise_covariance"), power)
        checked_noise(link, covariance)
        used += float(covariance.trace().real)
    if used > (1 + SOLVER_TOLERANCE) * power:
        raise ValueError(
            f"Signal and noise have the power {used:.7g}, and {power:.7g} is allowed. Scale them "
            "so that tr(G G^H) + tr(Q) is at most that."
        )
    return precoder, covariance


def called(method: OwnMethod, link: Wiretap, points: Array, power: float) -> Returned:
    """Run a method on copies, so that it can change nothing for any other."""
    if isinstance(method, Returned):
        return method
    name = name_of(method)
    copies = deepcopy(link), points.copy()
    started = time.perf_counter()
    try:
        result = method(*copies, power)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        where = f"in line {frames[0].lineno}" if frames else "called with link, points and power"
        raise ValueError(
            f"The method {name!r} raised {type(error).__name__}: {error} ({where})"
        ) from error
    seconds = time.perf_counter() - started
    try:
        return Returned(name, *_checked(result, link, power), seconds)
    except ValueError as error:
        raise ValueError(f"The method {name!r} returned what cannot be sent. {error}") from None
