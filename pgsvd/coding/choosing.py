"""Choose the design that delivers most bytes, which is seldom the one with the highest rate."""

import inspect
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.progress import stage, watched
from .._support.threads import own_threads
from ..designs.advice import on_path_loss
from ..designs.precoding import design
from ..designs.request import LOADING_METHODS
from ..designs.result import Design
from ..links.decomposition import RANK_TOLERANCE
from ..links.eavesdroppers import FadingEve
from ..links.wiretap import Wiretap, require_link
from .assembly import NothingLeft
from .carrying_over import evaluated, realigned
from .caveats import announce, on_trial
from .modem.planning import denoised
from .modem.radio import Radio, checked_radio
from .secrecy.random_bits import checked_outage, fewest_samples
from .wiretap_code import WiretapCode

MOST_TRIALS = 18  # codes are built besides the defaults, each in a second or so on a large link
LEAST_NOISE_GAIN = 1.02  # artificial noise must multiply the rate by this to be tried
MARGIN_STEP_DB = 1.5  # about the gap between a polar code and its channel's limit
POWER_STEPS_DB = (9, 3)  # a distorting radio may do best far under its limit


@dataclass(frozen=True)
class _Choice:
    """One way to ask for a design."""

    stacked: bool = False  # superposition has fewer levels than pairs, and each loses a little
    group_size: int | None = None
    margin_db: float = 0.0  # design for a Bob who is this much noisier
    denoised: bool = True  # design for Bob's estimate less what its noise may have added
    backoff_db: float = 0.0  # under the power that the default design uses


class _Trials:
    """The codes that were built so far, and the best of them."""

    def __init__(
        self, link: Wiretap, for_design: dict[str, Any], for_code: dict[str, Any], radio: Radio
    ) -> None:
        self.link = link
        self.for_design = for_design
        self.for_code = for_code
        self.seen, self.unseen = _held_back(link, checked_outage(link, for_code.get("outage")))
        self.path_loss = on_path_loss(link) if for_design["snr_db"] is not None else ""
        self.default = design(self.seen, **for_design)
        self.best = _Choice()
        self.tried = set[_Choice]()
        self.spent = 0  # trials that went to another kind of artificial noise
        self.bob_error = radio.bob_error
        self.radio_noise = _radio_noise(link, self.default, radio)
        first = self.default if self.seen is link else evaluated(self.unseen, self.default)
        self.result = self._code(first)
        self.largest = self.default.group_size

    def _code(self, tried: Design) -> WiretapCode | NothingLeft:
        try:
            return WiretapCode(self.link, tried, **self.for_code)
        except NothingLeft as error:
            return error

    def _design(self, choice: _Choice) -> Design | None:
        """Design for a choice, and evaluate on the true Bob and on unseen samples of Eve."""
        link = self.seen
        default = self.default
        used = (default.signal_power + default.noise_power) / 10 ** (choice.backoff_db / 10)
        power = used if choice.backoff_db else default.power
        options: dict[str, Any] = self.for_design | {"snr_db": None, "power": power}
        noisier = (link.noise_bob + self.radio_noise * used) * 10 ** (choice.margin_db / 10)
        if choice.group_size:
            options["group_size"] = choice.group_size
        if "method" not in self.for_design:  # the proof takes the symbols as Gaussian
            options |= {"method": "stacked" if choice.stacked else "regularized"}
            options.setdefault("eve_bound", "log-det")
        if not default.own_points and options["constellation"].lower() == "auto":  # settle it once
            options["constellation"] = f"{len(default.constellation)}qam"
        h_bob = denoised(link, self.bob_error) if choice.denoised and self.bob_error else link.h_bob
        if link.eve.can_match(int(np.linalg.matrix_rank(h_bob, rtol=RANK_TOLERANCE))):
            return None
        assumed = Wiretap(h_bob, link.h_eve, noisier, link.noise_eve)
        moved = realigned(design(assumed, **options), assumed, link)
        return evaluated(self.unseen, replace(moved, power=default.power, advice=self.path_loss))

    def improves(self, **changes: Any) -> bool:
        """Try the best choice with some changes, and say whether that delivers more."""
        choice = replace(self.best, **changes)
        if "method" in self.for_design:
            choice = replace(choice, stacked=False)
        if choice in self.tried or self.spent + len(self.tried) >= MOST_TRIALS:
            return False
        self.tried.add(choice)
        stage("trying designs", (self.spent + len(self.tried)) / MOST_TRIALS)
        tried = self._design(choice)
        if tried is None or not tried.rate:
            return False
        result = self._code(tried)
        if _bits_left(result) <= _bits_left(self.result):
            return False
        self.best = choice
        self.result = result
        self.largest = tried.group_size
        return True

    def search(self) -> None:
        """Change one thing at a time, for as long as that pays."""
        self.improves()
        if self.bob_error:
            self.improves(denoised=False)
        self.improves(stacked=True)
        for step in POWER_STEPS_DB if self.radio_noise else POWER_STEPS_DB[-1:]:
            while self.improves(backoff_db=self.best.backoff_db + step):
                pass
            if self.best.backoff_db > step:
                self.improves(backoff_db=self.best.backoff_db - step)
        while self.improves(margin_db=self.best.margin_db + MARGIN_STEP_DB):
            pass
        while self.largest > 1 and self.improves(group_size=self.largest - 1):
            pass
        self.improves(stacked=not self.best.stacked)


def _best_trials(
    link: Wiretap, for_design: dict[str, Any], for_code: dict[str, Any], radio: Radio
) -> _Trials:
    """Search with the artificial noise that was asked for, or else with "joint" and with none."""
    rivals = [_Trials(link, for_design, for_code, radio)]
    may_choose = (
        "artificial_noise" not in for_design and rivals[0].default.method in LOADING_METHODS
    )
    if may_choose and not link.eve_is_known and not link.eve.needs_covering_noise:
        with_noise = _Trials(link, for_design | {"artificial_noise": "joint"}, for_code, radio)
        if with_noise.default.rate >= LEAST_NOISE_GAIN * rivals[0].default.rate:
            rivals.insert(0, with_noise)
    rivals = [rival for rival in rivals if rival.default.rate] or rivals[:1]

    best = rivals[0]
    spent = 0
    for rival in rivals:
        delivered = 0.0 if isinstance(best.result, NothingLeft) else best.result.rate
        # A precoder that was given, and so has an interval, leaves nothing to search.
        if rival.default.rate > delivered and rival.default.rate_gap is None:
            rival.spent = spent
            rival.search()
            spent += len(rival.tried)
        if _bits_left(rival.result) > _bits_left(best.result):
            best = rival
    return best


def _held_back(link: Wiretap, outage: float | None) -> tuple[Wiretap, Wiretap]:
    """Return the link to design for, and one on other samples of Eve, which sizes the code."""
    eve = link.eve
    if outage is None or not isinstance(eve, FadingEve) or eve.sample_count is None:
        return link, link
    needed = fewest_samples(outage)
    seen, unseen = eve.split(needed)
    left = (unseen and unseen.sample_count) or 0
    if unseen is None or left < needed:
        raise ValueError(
            f"An outage of {outage:g} needs {needed:,} samples of Eve that the design has not "
            f"seen, and {left:,} of the {eve.sample_count:,} are left for that. Pass about "
            f"{2 * needed:,} different samples, or a larger outage."
        )
    return link.against(seen), link.against(unseen)


def _radio_noise(link: Wiretap, default: Design, radio: Radio) -> float:
    """Estimate the noise that the radio adds at Bob, for each unit of power that is sent."""
    an_share = 0 if link.eve.needs_covering_noise else default.noise_power / (default.power or 1)
    white = (radio.distortion + radio.transmitter_noise) * float(np.mean(abs(link.h_bob) ** 2))
    return radio.bob_error * an_share + white


def _bits_left(result: WiretapCode | NothingLeft) -> int:
    return -result.missing if isinstance(result, NothingLeft) else 8 * result.message_bytes


@own_threads()
def design_code(
    link: Wiretap,
    constellation: ArrayLike,
    snr_db: float | None = None,
    *,
    progress: bool = True,
    **options: Any,
) -> WiretapCode:
    """Try a few designs, and return the :class:`WiretapCode` that delivers most.

    The design with the highest rate assumes endless frames and an ideal radio. A real code may do
    better with fewer symbols on a subchannel, or with less power. The default design is among those
    tried, so the result never delivers less. Bob needs the choice, which is ``code.design``.
    Without Eve's instantaneous CSI, ``artificial_noise="joint"`` is tried too, unless you set it.

    Of a :class:`SampledEve`, the designs see at most the first half of the samples. The others
    size the code, and give ``code.design`` its rate.

    Parameters
    ----------
    link : Wiretap
    constellation : str or (M,) array
    snr_db : float, optional
    progress : bool
    **options
        Any other arguments of :func:`design` and of :class:`WiretapCode`. ``seed`` goes to both.
        For a real message draw it at random, since the leakage is for an Eve who cannot foresee it.

    Examples
    --------
    >>> code = design_code(Wiretap(1, 0.5), "qpsk", snr_db=3)
    >>> 0.45 < code.rate < code.design.rate
    True
    """
    of_design = set(inspect.signature(design).parameters)
    of_code = set(inspect.signature(WiretapCode).parameters)
    for name in options:
        checks.choice(name, "option", sorted((of_design | of_code) - {"link", "design"}))
    for_design = {name: options[name] for name in of_design & set(options)}
    for_design |= {"constellation": constellation, "snr_db": snr_db, "progress": False}
    for_code = {name: options[name] for name in of_code & set(options)}
    require_link(link)
    errors = options.get("bob_error", 0), options.get("distortion", 0)
    radio = checked_radio(link, *errors, options.get("transmitter_noise"))
    for_code["transmitter_noise"] = radio.transmitter_noise  # so that its warning comes only once
    with watched(wanted=progress), on_trial():
        trials = _best_trials(link, for_design, for_code, radio)
    if isinstance(trials.result, NothingLeft):
        raise ValueError(
            "Nothing is left for a message with any design: the best lacks "
            f"{trials.result.missing:,} bits in a frame. Pass more uses or a larger leakage, or "
            f"allow more power or less error. {trials.default.advice}".strip()
        )
    announce(trials.result._caveats)
    return trials.result
