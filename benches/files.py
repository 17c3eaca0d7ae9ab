"""The command line on a million rows, against `pandas.read_csv` and the same fit.

    python benches/files.py [LAYOUT ...]

Each side is a new process. The time is its whole life, and the memory its peak resident size.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import duration, table

ROUNDS = 3
TIME_TARGET, MEMORY_TARGET = 1.5, 200  # times the peer's; MB

# In a process of its own, as a child's peak memory starts from its parent's.
WRITE = """
import sys, numpy as np, pandas as pd, alphastable
n = 1_000_000
close = 100 * np.exp(np.cumsum(alphastable.Stable(1.7, 0.2, scale=1e-5).rvs(n, rng=0)))
date = pd.date_range("2020-01-01", periods=n, freq="min")
{frame}.to_csv(sys.argv[1], index=False)
"""
PEER = """
import sys, numpy as np, pandas as pd, alphastable
prices = pd.read_csv(sys.argv[1])["close"].to_numpy()[::{step}]
print(alphastable.fit(np.diff(np.log(prices))).params["alpha"])
"""
BARS = "**dict.fromkeys(['open', 'high', 'low'], close.round(4)), 'close': close.round(8)"
# The table that is written, and the step that puts its rows oldest first.
LAYOUTS = {
    "one column": ("pd.DataFrame({'close': close})", 1),
    "ISO times": ("pd.DataFrame({'date': date, 'close': close})", 1),
    "epoch, newest first": (
        "pd.DataFrame({'ts': date.as_unit('ms').astype(int), 'close': close})[::-1]",
        -1,
    ),
    "US times": ("pd.DataFrame({'date': date.strftime('%m/%d/%Y %H:%M'), 'close': close})", 1),
    "six columns": (f"pd.DataFrame({{'date': date, {BARS}, 'volume': np.arange(n) % 977}})", 1),
}


def python(*arguments: object) -> tuple[float, float, str]:
    """The seconds and megabytes that a new process takes, and what it prints."""
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        printed = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6, printed


def rows(names: list[str], path: Path) -> Iterator[tuple[object, ...]]:
    for name in names:
        frame, step = LAYOUTS[name]
        python("-c", WRITE.format(frame=frame), path)
        ours = "-m", "alphastable", "fit", path, "--column", "close", "--returns", "log"
        runs = [(python(*ours), python("-c", PEER.format(step=step), path)) for _ in range(ROUNDS)]
        (_, memory, summary), (_, peer_memory, alpha) = runs[0]
        assert f"{float(alpha):.4f}" in next(x for x in summary.splitlines() if x[:5] == "alpha")
        mine, peer = (statistics.median(run[side][0] for run in runs) for side in (0, 1))
        met = mine / peer <= TIME_TARGET and memory <= MEMORY_TARGET
        sizes = (f"{size:.0f} MB" for size in (path.stat().st_size / 1e6, memory, peer_memory))
        yield (
            name,
            duration(mine),
            duration(peer),
            f"{mine / peer:.2f}",
            *sizes,
            "yes" if met else "NO",
        )


if __name__ == "__main__":
    header = "layout", "ours", "peer", "ratio", "file", "our memory", "peer's memory", "on target"
    with tempfile.TemporaryDirectory() as folder:
        table(header, rows(sys.argv[1:] or list(LAYOUTS), Path(folder) / "prices.csv"))
