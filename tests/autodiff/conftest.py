"""Each module here skips where its framework is absent. `make test-adapters` installs them."""

import os

import numpy as np
import pytest

# For chains side by side. JAX reads this once, when it first computes.
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "2")


@pytest.fixture(scope="session")
def returns(shared_data):
    """The last 2,000 daily returns of the S&P 500, in percent."""
    closes = np.loadtxt(shared_data / "sp500_close.csv", delimiter=",", skiprows=1, usecols=1)
    return 100 * np.diff(np.log(closes))[-2000:]
