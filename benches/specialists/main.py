"""lcp against the methods that specialists write for themselves. Each group prints a table."""

import argparse

from bodies import piles, pyramids
from control import control
from friction import large_block, load_steps, partial_slip
from lubrication import cavitation
from membranes import membranes, porous
from options import jumps, puts
from programs import programs
from surfaces import surfaces

GROUPS = {
    group.__name__: group
    for group in (membranes, porous, surfaces, jumps, puts, cavitation, piles, pyramids, control, programs)
    + (load_steps, large_block, partial_slip)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"all by default: {', '.join(GROUPS)}")
    parser.add_argument("--size", type=int, action="append", default=[], help="in place of each group's own sizes")
    arguments = parser.parse_args()
    for name in arguments.groups or GROUPS:
        if name not in GROUPS:
            parser.error(f"there is no group {name}")
        print(f"\n### {name}: {GROUPS[name].__doc__}\n")
        GROUPS[name](arguments.size)
