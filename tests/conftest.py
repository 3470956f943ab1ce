from pathlib import Path

# A slow first scan of the fonts writes to stderr, which nbval may compare. So it is done here.
import matplotlib.font_manager  # noqa: F401
import numpy as np
import pytest
from hypothesis import settings

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link

from .cases import ALL_LINKS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """Without PGSVD_ALL_LINKS=1, a test that is marked `wide` runs only its first case."""
    seen, kept, left = set(), [], []
    for item in items:
        test = item.nodeid.partition("[")[0]
        is_left = not ALL_LINKS and item.get_closest_marker("wide") and test in seen
        (left if is_left else kept).append(item)
        seen.add(test)
    config.hook.pytest_deselected(items=left)
    items[:] = kept


@pytest.fixture(scope="session")
def designed(tmp_path_factory, worker_id):
    """Return `design` behind a cache that all workers share, so that no link is designed twice."""
    folder = tmp_path_factory.getbasetemp()
    cache = (folder if worker_id == "master" else folder.parent) / "designs"

    def design(*arguments, **options):
        return pgsvd.sweep(*arguments, **options, cache=cache, progress=False).points.item()

    return design


@pytest.fixture(scope="session")
def small():
    return rayleigh_link(4, 3, 2, seed=131)


@pytest.fixture(scope="session")
def large():
    return rayleigh_link(64, 48, 48, seed=1)


@pytest.fixture(scope="session")
def outside_data():
    """Other people's measurements, which are not part of this project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data files are not available here")
    return folder


@pytest.fixture(scope="session")
def correlated():
    transmit = 0.9 ** abs(np.subtract.outer(np.arange(32), np.arange(32)))
    return pgsvd.Wiretap(rayleigh(32, 32, seed=2), pgsvd.KroneckerEve(transmit, np.eye(32)))
