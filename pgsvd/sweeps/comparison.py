"""A sweep with a common evaluation of all methods. See book/comparing.ipynb#a-common-evaluation."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from .._support import checks
from .._support.threads import own_threads
from ..designs.advice import HELD_BACK, SCALED_DOWN
from ..designs.baselines import BASELINES
from ..designs.request import METHODS
from ..io.saved import PathLike
from ..links.eavesdroppers import Eve, FadingEve
from ..links.wiretap import Wiretap
from .cache import DEFAULTS
from .grid import run
from .inputs import Inputs, checked_options, named_inputs
from .result import Sweep
from .tasks import Evaluation, Index, Task

SMALL_GROUPS = (
    "Its group size holds {label!r} back {where}. Give it a larger group_size, or pass one "
    "group_size for all methods."
)
OVER_THE_LIMIT = (
    "The precoder of {label!r} was scaled down {where}, to fit antenna_power. A method is told "
    "only the total power, so let yours keep to each antenna's limit itself."
)
SEED_STEP = 2**32  # from one link to the next, so that no usual seed gives another's samples


def _held_back(eve: Eve, true_eve: Eve) -> tuple[Eve, Eve]:
    """Hold half of Eve's samples back from the methods, which would overfit them."""
    if not isinstance(eve, FadingEve) or not isinstance(true_eve, FadingEve):
        return eve, true_eve
    if not np.isin(true_eve.sample_digests, eve.sample_digests).any():
        return eve, true_eve
    seen = eve.split(held_back=1)[0]
    if (unseen := true_eve.without(seen.sample_digests)) is None:
        raise ValueError(
            f"{true_eve} leaves no sample that the methods have not seen. Pass more different "
            "samples, or one known channel as a matrix."
        )
    return seen, unseen


class _ComparedInputs(Inputs):
    """The same grid, with the link and the seed of the evaluation at each point."""

    settings = {"judge": "secrecy_rate", "seed_for_each_link": True}

    def __init__(self, named: dict[str, Any], truth: Any) -> None:
        super().__init__(named)
        self._held_back = cache(_held_back)  # links that share an Eve then share her halves too
        self._split = cache(self._split_anew)
        if truth is None:
            return
        true = Inputs(named | {"link": truth})
        labels = [
            [grid.axes[name].labels for name in ("case", "link") if name in grid.axes]
            for grid in (self, true)
        ]
        if labels[0] != labels[1]:
            raise ValueError(
                "truth does not match the links. Pass one true link for each, in a list of the "
                "same length or a dict with the same keys."
            )
        for link, true_link in zip(self.links.flat, true.links.flat, strict=True):
            if link.shape[0] != true_link.shape[0]:
                raise ValueError(f"{link} has the truth {true_link}. Give both the same N_t.")
        self.truth = true.links

    def _split_anew(self, link: Wiretap, true_link: Wiretap) -> tuple[Wiretap, Wiretap]:
        """Return the link that the methods see, and the link on which they are evaluated."""
        seen, unseen = self._held_back(link.eve, true_link.eve)
        if seen is link.eve:
            return link, true_link
        return link.against(seen), true_link.against(unseen)

    def task_at(self, index: Index) -> Task:
        """Each link has its own seed, so that the errors of the evaluation average out too."""
        values = super().task_at(index).arguments
        link = values["link"]
        seen, unseen = self._split(link, link if self.truth is None else self.truth[index])
        places = dict(zip(self.axes, index, strict=True))
        seed = self.axes["seed"].values[places["seed"]] if "seed" in places else self.given["seed"]
        own_seed = checks.integer(seed, "seed", least=0) + SEED_STEP * places.get("link", 0)
        if callable(values["method"]) or values["method"] in BASELINES:
            values["seed"] = own_seed  # `design` then gives the common rate, and none is repeated
        return Task(values | {"link": seen}, Evaluation(unseen, own_seed))


def _checked_methods(methods: Any) -> Any:
    """Refuse a misspelt method or option before any work is done."""
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    if not isinstance(methods, Mapping):
        methods = list(methods)
        if repeated := [x for x in methods if isinstance(x, str) and methods.count(x) > 1]:
            raise ValueError(f"methods has {repeated[0]!r} twice. Pass a dict, whose keys differ.")
    for method in methods.values() if isinstance(methods, Mapping) else methods:
        options = checked_options(method) if isinstance(method, Mapping) else {"method": method}
        if not callable(name := options.get("method", DEFAULTS["method"])):
            checks.choice(name, "method", (*METHODS, *BASELINES))
    return methods


def _warn_of_advice(result: Sweep, words: str, message: str) -> None:
    """Warn of each method whose designs have some `words` in their advice."""
    for label in result.axes["method"]:
        points = result.select(method=label).points
        if count := sum(words in getattr(point, "advice", "") for point in points.flat):
            checks.warn(message.format(label=label, where=f"at {count} of {points.size} points"))


@own_threads()
def compare(
    links: Any,
    constellation: Any,
    snr_db: Any = None,
    *,
    methods: Any,
    truth: Any = None,
    power: Any = None,
    n_jobs: int | None = None,
    cache: PathLike | None = None,
    progress: bool = True,
    seed: int = 0,
    **options: Any,
) -> Sweep:
    """Run several methods on the same links, and evaluate all their precoders alike.

    Each design reports a rate from its own bound on Eve's mutual information, and some bounds are
    tighter than others. Here every rate is that of :func:`secrecy_rate`. On one link, all methods
    are evaluated on the same realisations of the noise and of Eve's channel, none of which an
    optimisation saw. Of a :class:`SampledEve`, the methods get the first half of the samples, and
    the evaluation takes the rest. So a method that was trained beforehand must have seen only that
    first half, or its rate is overstated. Where only an interval can be given, ``rate`` is its
    lower end and ``rate_upper`` its upper one.

    Parameters
    ----------
    links : Wiretap, a list of realisations, or a dict of either
    constellation : a name or an array of points, or several
    snr_db, power : float, or several
        Pass one of them.
    methods : dict
        For each label a method of :func:`design`, a function ``method(link, points, power)``, or
        a dict of options of :func:`design`. A list of names and functions labels itself.
    truth : as `links`, optional
        The true links, of which `links` are Alice's estimates. Methods see only the estimates, and
        are evaluated on the truth. That assumes a Bob who knows his true channel and detects all
        symbols jointly. One who detects group by group may get far less.
    n_jobs, cache, progress
        As in :func:`sweep`.
    seed : int
        Of the optimisations and of the evaluation. Link i is evaluated with ``seed + 2**32 * i``.
    **options
        Options of :func:`design` for all methods. A method's own take precedence. Unless all get
        one `group_size`, a warning names any method that larger groups would help.

    Examples
    --------
    >>> from pgsvd.channels import rayleigh_link
    >>> def one_beam(link, points, power):
    ...     beam = link.h_bob[0].conj()
    ...     return beam * (power / abs(beam @ beam.conj())) ** 0.5
    >>> links = [rayleigh_link(4, 3, 2, seed=seed) for seed in range(3)]
    >>> methods = {"mine": one_beam, "paper": {"method": "pg-gsvd", "group_size": 2}}
    >>> result = compare(links, "bpsk", 40, methods=methods, progress=False)
    >>> [(row["method"], round(row["mean"], 2)) for row in result.summary()]
    [('mine', 0.0), ('paper', 4.0)]
    """
    if "method" in options:
        raise ValueError("compare takes methods=, a dict of labels and methods, and no method=.")
    options = {"method": _checked_methods(methods), **options, "seed": seed}
    inputs = _ComparedInputs(named_inputs(links, constellation, snr_db, power, options), truth)
    result = run(inputs, n_jobs, cache, progress=progress)
    _warn_of_advice(result, SCALED_DOWN, OVER_THE_LIMIT)
    if options.get("group_size") is None:
        _warn_of_advice(result, HELD_BACK, SMALL_GROUPS)
    return result
