"""The plots that the README and the guide show."""

from matplotlib import pyplot

from models import inventory, repair_shop
from simopt_rs import plots
from tests.benchmarks.common import RESULTS


def main():
    result = inventory.procedure.run(inventory.simulator, seed=1)
    plots.differences(result).figure.savefig(RESULTS / "differences.png", dpi=90)

    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    result = repair_shop.procedure.run(repair_shop.simulator, seed=1)
    plots.tradeoff(result, left)
    plots.exchange_rate(result, right)
    figure.savefig(RESULTS / "tradeoff.png", dpi=90)
