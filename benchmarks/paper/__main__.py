"""Run the paper's experiments: python -m benchmarks.paper [d1] [d2] [properties] [d3] [d5]

Tables go to the terminal and plots to out/paper/. All runs are seeded. d3 and d5 need the labelled data.
"""

import sys

from benchmarks.paper import cross, pets, properties, stairs, surfaces

EXPERIMENTS = {"d1": cross, "d2": surfaces, "properties": properties, "d3": pets, "d5": stairs}


def main(names):
    if set(names) - EXPERIMENTS.keys():
        raise SystemExit(__doc__)
    for name in names or EXPERIMENTS:
        print(f"\n## {EXPERIMENTS[name].__doc__.splitlines()[0]}")
        EXPERIMENTS[name].main()


if __name__ == "__main__":
    main(sys.argv[1:])
