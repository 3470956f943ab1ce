"""Draw what Bob and Eve receive."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._support.arrays import complex_normal, energy
from ..designs.result import Design
from ..links.covariances import hermitian_root
from ..links.wiretap import Wiretap
from .style import panels


def plot_received(
    link: Wiretap, design: Design, axes: Sequence[Axes] | None = None
) -> Sequence[Axes]:
    """Draw scatter plots of what Bob and Eve receive of a design's strongest group, on two axes.

    Each combines along the direction in which that group is strongest, in units of the AWGN.
    Crosses mark the noiseless points, and ten colours the strongest symbol. Eve's channel is one
    realisation under statistical CSI, the first of several eavesdroppers, or the estimate under a
    norm-bounded CSI error. Her title always gives the design's bound on her mutual information.
    """
    axes = panels("", "") if axes is None else axes
    rng = np.random.default_rng(0)
    points = design.constellation
    count = 1500
    gains = energy(link.bob_factor @ design.precoder, axis=0)
    group = list(max(design.groups, key=lambda members: gains[list(members)].sum()))
    labels = rng.integers(len(points), size=(len(gains), count))
    root = hermitian_root(design.noise_covariance, "noise_covariance")
    sent = design.precoder @ points[labels] + root @ complex_normal(rng, (len(root), count))
    colours = labels[group[gains[group].argmax()]] % 10
    receivers = {
        "Bob": (link.bob_factor, design.bob_rate),
        "Eve": (link.eve_draws(1)[0], design.eve_rate),
    }
    for ax, (name, (channel, bits)) in zip(axes, receivers.items(), strict=True):
        effective = channel @ design.precoder[:, group]
        combiner = np.linalg.svd(effective)[0][:, 0].conj()
        cloud = combiner @ channel @ sent + complex_normal(rng, (count,))
        clean = combiner @ effective @ points[labels[group]]
        ax.scatter(
            cloud.real,
            cloud.imag,
            4,
            colours,
            cmap="tab10",
            vmin=0,
            vmax=9,
            alpha=0.6,
            linewidths=0,
        )
        ax.plot(clean.real, clean.imag, "k+", markersize=4, markeredgewidth=0.7)
        reach = 1.05 * abs(cloud.view(float)).max()
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        ax.set(title=f"{name}: {bits:.2f} bits in all", xlabel="in-phase", ylabel="quadrature")
    return axes
