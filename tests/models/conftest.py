import json
from pathlib import Path

import numpy as np
import pytest
from known import log_returns


@pytest.fixture(scope="session")
def optima():
    return json.loads((Path(__file__).parents[1] / "reference" / "models.json").read_text())


@pytest.fixture(scope="session")
def returns(shared_data):
    """Of AXP and of the S&P 500 on its dates, in percent."""
    axp, index = (
        np.loadtxt(shared_data / f"{name}.csv", str, delimiter=",", skiprows=1, usecols=(0, 1))
        for name in ("axp_mrk_adjclose_2000_2004", "sp500_close")
    )
    index = index[np.isin(index[:, 0], axp[:, 0])]
    return [100 * log_returns(prices[:, 1].astype(float)) for prices in (axp, index)]
