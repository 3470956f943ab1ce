"""Call a user's own method, and check what it returns."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from .._support import checks
from .._support.arrays import Array, energy
from ..links.wiretap import Wiretap, checked_noise
from ..rating.rates import checked_precoder

OwnMethod = Callable[[Wiretap, Array, float], Any]
ROUNDING = 1e-6  # the share by which single precision may pass the power, and is scaled back


@dataclass(frozen=True, eq=False)
class Returned:
    """What a method returned. It is itself a method, which returns the same again."""

    name: str
    precoder: Array
    noise_covariance: Array | None

    def __call__(self, link: Wiretap, points: Array, power: float) -> Any:
        if self.noise_covariance is None:
            return self.precoder
        return self.precoder, self.noise_covariance


def name_of(method: object) -> str:
    """Return the name of a method, also of a `functools.partial` or a callable object."""
    if isinstance(method, str | Returned):
        return getattr(method, "name", str(method))
    function = getattr(method, "func", method)
    return str(getattr(function, "__name__", type(function).__name__))


def _checked(name: str, result: Any, link: Wiretap, power: float) -> Returned:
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
        checked_noise(link, covariance)
        covariance = checks.matrix(covariance, "noise_covariance")
        used += float(covariance.trace().real)
    if used > (1 + ROUNDING) * power:
        raise ValueError(
            f"Signal and noise have the power {used:.7g}, and {power:.7g} is allowed. Scale them "
            "so that tr(G G^H) + tr(Q) is at most that."
        )
    return Returned(name, precoder, covariance)


def called(method: OwnMethod, link: Wiretap, points: Array, power: float) -> Returned:
    """Run a method on copies, so that it can change nothing for any other."""
    name = name_of(method)
    try:
        result = method(deepcopy(link), points.copy(), power)
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"The method {name!r} raised {type(error).__name__}: {error} "
            "(it was called with link, points and power)"
        ) from error
    try:
        return _checked(name, result, link, power)
    except ValueError as error:
        raise ValueError(f"The method {name!r} returned what cannot be sent. {error}") from None
