"""The plot that the README and the guide show."""

from models import inventory
from simopt_rs import plots
from tests.benchmarks.common import RESULTS


def main():
    result = inventory.procedure.run(inventory.simulator, seed=1)
    plots.differences(result).figure.savefig(RESULTS / "differences.png", dpi=90)
