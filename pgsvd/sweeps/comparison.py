"""A sweep in which every method has the same judge. See book/comparing.ipynb#one-judge."""

from collections.abc import Iterable, Mapping
from typing import Any

from .._support import checks
from .._support.threads import own_threads
from ..designs.advice import HELD_BACK
from ..designs.baselines import BASELINES
from ..designs.given import with_rate
from ..designs.precoding import design
from ..designs.request import METHODS
from ..designs.result import Design
from ..io.saved import PathLike
from ..links.eavesdroppers import FadingEve
from ..links.wiretap import Wiretap
from ..rating.rates import secrecy_rate
from .cache import DEFAULTS
from .grid import run
from .inputs import Inputs, checked_options, named_inputs
from .result import Sweep


def _judged(link: Wiretap, judged_on: Wiretap, judge_seed: int, **options: Any) -> Design:
    """Design for one link, and rate the matrices on the other."""
    made = design(link, **options)
    is_judged = made.rate_gap is not None and options.get("eve_bound") is None
    if is_judged and judged_on.eve is link.eve and made.seed == judge_seed:
        return made
    return with_rate(made, secrecy_rate(judged_on, made, seed=judge_seed, progress=False))


class _JudgedInputs(Inputs):
    """The same grid, with the link and the seed of the judge at each point."""

    judge = "secrecy_rate"

    def __init__(self, named: dict[str, Any]) -> None:
        super().__init__(named)
        self._halves: dict[Wiretap, tuple[Wiretap, Wiretap]] = {}

    def _split(self, link: Wiretap) -> tuple[Wiretap, Wiretap]:
        """Keep half of a list of samples from the methods, which would learn to avoid them."""
        if not isinstance(link.eve, FadingEve) or link.eve.sample_count is None:
            return link, link
        seen, unseen = link.eve.split(held_back=1)
        if unseen is None:
            raise ValueError(
                f"{link.eve} leaves the judge no sample that the methods have not seen. Pass more "
                "different samples, or one known channel as a matrix."
            )
        return link.against(seen), link.against(unseen)

    def values_at(self, index: tuple[int, ...]) -> dict[str, Any]:
        values = super().values_at(index)
        if (link := values["link"]) not in self._halves:
            self._halves[link] = self._split(link)
        seen, unseen = self._halves[link]
        seed = self.given["seed"]
        if "seed" in self.axes:
            seed = self.axes["seed"].values[index[list(self.axes).index("seed")]]
        return values | {"work": _judged, "link": seen, "judged_on": unseen, "judge_seed": seed}


def _checked_methods(methods: Any) -> Any:
    """Refuse a misspelt method or option before any work is done."""
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    if not isinstance(methods, Mapping):
        methods = list(methods)
    for method in methods.values() if isinstance(methods, Mapping) else methods:
        options = checked_options(method) if isinstance(method, Mapping) else {"method": method}
        if not callable(name := options.get("method", DEFAULTS["method"])):
            checks.choice(name, "method", (*METHODS, *BASELINES))
    return methods


def _question_group_sizes(result: Sweep) -> None:
    """Warn of each method that would gain by larger groups: a lead over it may be only that."""
    for label in result.axes["method"]:
        points = result.select(method=label).points
        if count := sum(HELD_BACK in getattr(point, "advice", "") for point in points.flat):
            checks.warn(
                f"Its group size holds {label!r} back at {count} of {points.size} points. Give it "
                "a larger group_size, or pass one group_size for all methods."
            )


@own_threads()
def compare(
    links: Any,
    constellation: Any,
    snr_db: Any = None,
    *,
    methods: Any,
    power: Any = None,
    n_jobs: int | None = None,
    cache: PathLike | None = None,
    progress: bool = True,
    seed: int = 0,
    **options: Any,
) -> Sweep:
    """Run several methods on the same links, and rate all their precoders by one judge.

    A design's own rate rests on its own bound on Eve, and some bounds are tighter than others. Here
    each rate is that of :func:`secrecy_rate`, with the same noise nodes and the same channels of
    Eve, none of which a search saw. Of a :class:`SampledEve`, the methods get the first half of
    the samples, and the judge the rest. Where the judge can give only an interval, ``rate`` is its
    lower end and ``rate_upper`` its upper one.

    Parameters
    ----------
    links : Wiretap, a list of draws, or a dict of either
    constellation : a name or an array of points, or several
    snr_db, power : float, or several
        Pass one of them.
    methods : dict
        For each label a method of :func:`design`, a function ``method(link, points, power)``, or
        a dict of options of :func:`design`. A list of names and functions labels itself.
    n_jobs, cache, progress
        As in :func:`sweep`.
    seed : int
        Of the judge, and of the searches.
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
    inputs = _JudgedInputs(named_inputs(links, constellation, snr_db, power, options))
    result = run(inputs, n_jobs, cache, progress=progress)
    if options.get("group_size") is None:
        _question_group_sizes(result)
    return result
