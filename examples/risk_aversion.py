"""Does risk aversion make the VPP and the aggregator gain more from joining?

Run it with the Python package installed. Arguments, if any, are the seeds and the days.
"""

import sys
from pathlib import Path

import gridbazaar

EXPERIMENT = Path(__file__).parents[1] / "configs" / "risk-aversion.toml"
MEASURES = {"surplus": "Expected gain in the objective", "realised_surplus": "Realised gain in profit"}


def main(seeds: int | None = None, days: int | None = None) -> None:
    effects = gridbazaar.sweep("rts24", config=EXPERIMENT, seeds=seeds, days=days).effects
    for measure, title in MEASURES.items():
        print(f"{title} over the run, with 95% intervals:")
        for row in effects[effects["measure"] == measure].to_dict("records"):
            line = (
                f"  beta {row['risk.beta']:<4}  {row['mean']:6.0f} ({row['lower']:.0f} to {row['upper']:.0f})"
            )
            if row["setting"] > 1:
                lower, upper = row["difference_lower"], row["difference_upper"]
                verdict = "more" if lower > 0 else "less" if upper < 0 else "no clear difference"
                line += f"; against beta 0, {row['difference']:+.0f} ({lower:.0f} to {upper:.0f}): {verdict}"
            print(line)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))
