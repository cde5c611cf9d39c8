"""What all the plots have in common."""

from collections.abc import Iterable

from matplotlib.axes import Axes

from simopt_rs.core.labels.shortening import distinct

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#7b8594"
PALETTE = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", GREY)


def prepared(ax: Axes | None, rows: int = 12) -> Axes:
    """The given axes, or new ones that are high enough for so many labelled rows."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.4, max(3, 1.4 + 0.2 * rows)), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label_rows(ax: Axes, labels: Iterable[str], width: int = 26) -> None:
    """Name rows 0, 1, 2 … from the top. A label's dollar signs are not mathematics."""
    names = distinct(list(labels), width)
    if len(names) > 12:
        size = "small"
    else:
        size = "medium"
    ax.set_yticks(range(len(names)), names, parse_math=False, usetex=False, fontsize=size)
    ax.set_ylim(len(names) - 0.5, -0.5)
