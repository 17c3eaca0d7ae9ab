"""The long form of tests/laws/test_identities.py: many laws of each kind, at many levels.

python benches/law_identities.py --laws 20 --levels 200 --only mixture one-sided
"""

import argparse
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "laws"))

from identities import IDENTITIES, LAWS, case, check


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--laws", type=int, default=20, help="of each kind")
    parser.add_argument("--levels", type=int, default=200, help="spread evenly over (0, 1)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", nargs="+", choices=LAWS, default=LAWS, metavar="KIND")
    options, failures = parser.parse_args(), 0
    for name in options.only:
        start = time.process_time()
        for seed in range(options.first, options.first + options.laws):
            law, q = case(name, seed, options.levels)
            for identity in IDENTITIES:
                try:
                    check(identity, law, q)
                except (AssertionError, ValueError) as error:
                    failures += 1
                    print(f"FAILED {name} {seed}: {identity.__name__}\n  {law}\n  {error}")
        print(f"{name}: {options.laws} laws in {time.process_time() - start:.1f} s", flush=True)
    print(f"{failures} failures")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main())
