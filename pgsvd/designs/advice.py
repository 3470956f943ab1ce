"""Tell the user when an argument is what holds a design back."""

import numpy as np

from ..kernel.alphabets import largest_group, summed_order
from ..links.wiretap import Wiretap
from ..search.loading import load, load_subchannels
from ..search.objective import Problem
from .paper import gsvd_subchannels
from .request import Request

WORTH_SAYING = 0.02  # the share of the rate that larger groups must add


def advice(request: Request, problem: Problem | None, objective: float, rate: float) -> str:
    """Return what to pass for a higher rate than the search's `objective` gave, or nothing."""
    on_size = _on_size(request, problem, objective, rate) if problem else ""
    path_loss = on_path_loss(request.link) if request.from_snr else ""
    return f"{path_loss} {on_size}".strip()


def on_path_loss(link: Wiretap) -> str:
    """Return what to tell a user who gave `snr_db` for channels in physical units."""
    gain = float(np.mean(abs(link.h_bob) ** 2))
    if not 0 < gain < 1e-3:
        return ""
    return (
        f"snr_db leaves out the path loss, which is {-10 * np.log10(gain):.0f} dB to Bob. For "
        "channels in physical units, pass power= instead."
    )


def _stacked_rate(request: Request, problem: Problem, size: int) -> float:
    """Return what stacks of `size` reach on the method's basis. Groups of that size reach more."""
    if request.method != "pg-gsvd":
        loading = load(problem, size)
        return loading.rate() if loading else 0.0
    groups = -(-problem.bob.shape[1] // size)
    return load_subchannels(problem, gsvd_subchannels(problem, groups).first(groups), size).rate()


def _on_size(request: Request, problem: Problem, objective: float, rate: float) -> str:
    size = request.settings.group_size
    fits = min(largest_group(summed_order(problem.points, problem.real)), request.link.shape[0])
    if size is None or size >= fits or rate <= 0 or request.method in ("gsvd", "full"):
        return ""
    gain = (_stacked_rate(request, problem, size + 1) - objective) / rate
    if gain < WORTH_SAYING:
        return ""
    also = ", or None" if request.method != "pg-gsvd" else ""
    return (
        f"Groups of {size} hold the rate back. For about {np.floor(100 * gain):.0f}% more, "
        f"pass group_size={size + 1}{also}."
    )
