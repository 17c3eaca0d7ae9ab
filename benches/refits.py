"""A risk desk's history: a GARCH fit to every window of 1,000 days of each stock, on two threads.

python benches/refits.py dow30_close_1991_2000.csv
"""

import argparse
import time

import numpy as np
import pandas as pd
from alphastable import fit_garch, fit_rolling, set_num_threads

WINDOW = 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="dates, and then a column of prices for each stock")
    parser.add_argument("--step", type=int, default=1)
    options = parser.parse_args()
    returns = np.log(pd.read_csv(options.file, index_col=0, parse_dates=True)).diff().iloc[1:]
    set_num_threads(2)
    start = time.perf_counter()
    table = pd.concat(
        fit_rolling(y, WINDOW, options.step, progress=False, model=fit_garch).to_frame()
        for _, y in returns.items()
    )
    seconds = time.perf_counter() - start
    print(f"{len(table)} fits in {seconds:.1f} s, of which {table['converged'].sum()} converged")


if __name__ == "__main__":
    main()
