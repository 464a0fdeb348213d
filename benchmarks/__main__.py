"""Run every benchmark, each in a process of its own. Leave the machine to it."""

import subprocess
import sys

# The build comes first: it leaves the generated country for the solvers.
MODULES = (
    "building",
    "proofs",
    "minimax",
    "reaggregation",
    "median",
    "models",
    "cover",
    "terrain",
    "questions",
    "pages",
)

if __name__ == "__main__":
    runs = [subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]) for name in MODULES]
    sys.exit(any(run.returncode for run in runs))
