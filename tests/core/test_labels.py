import dataclasses
import functools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import simopt_rs as rs
from simopt_rs.core.labels.labels import describe, identified, labelled, numbered


class Opaque:
    pass


def test_labels_are_distinct_and_free_of_addresses():
    given = [
        {"s": 1, "S": np.int64(2)},
        Opaque(),
        Opaque(),
        len,
        np.array([1, 2]),
        "a",
        "a",
        "a #2",
    ]
    assert labelled(given)[0] == (
        *("s=1, S=2", "Opaque", "Opaque #2", "len", "[1, 2]"),
        *("a", "a #2", "a #2 #2"),
    )


def test_a_mapping_selects_its_objects():
    result = rs.select(lambda x, _: x[0], {"dear": [2], "cheap": [1]}, delta=0.1)
    assert (result.selected, result.labels) == (([1],), ("dear", "cheap"))


@pytest.mark.parametrize(
    ("given", "message"), [([], "empty"), ("abc", "sequence"), ({1, 2}, "fixed order"), (3, "seq")]
)
def test_bad_alternatives(given, message):
    with pytest.raises(rs.InputError, match=message):
        rs.select(lambda *_: 0, given, delta=1)


def test_a_huge_grid_is_refused_before_it_is_built():
    with pytest.raises(rs.InputError, match="optimize"):
        rs.grid(**{name: range(1000) for name in "abcdef"})


class Experiment:
    def __init__(self, nurses, doctors=2):
        self.nurses, self.doctors, self.rng = nurses, doctors, np.random.default_rng()
        self.seeds = self.rng.integers(10**9, size=20)


LONG = {f"parameter_{k}": k for k in range(9)}


@pytest.mark.parametrize(
    ("given", "labels"),
    [
        ([0.1 + 0.2, 1 / 3, 12345678.1 + 0.2], ("0.3", "0.333333", "12345678.3")),
        (rs.grid(x=np.arange(0.2, 0.35, 0.1), n=[1]), ("x=0.2, n=1", "x=0.3, n=1")),
        ([0.3, 0.1 + 0.2], ("0.3", "0.30000000000000004")),
        ([1 + 1 / 3e7, 1 + 2 / 3e7], ("1.00000003333", "1.00000006667")),
        (["v0.30000000000000004", "0.30000000000000004"],) * 2,
        ([Experiment(1), Experiment(3)], ("Experiment(nurses=1)", "Experiment(nurses=3)")),
        ([functools.partial(max, default=k) for k in (1, 2)], None),
        ([lambda x, k=k: x for k in (1, 2)], ("<lambda>(k=1)", "<lambda>(k=2)")),
        ([LONG | {"beds": 1}, LONG | {"beds": 2}], ("beds=1", "beds=2")),
        ({0.1 + 0.2: "a"}, ("0.3",)),
    ],
)
def test_labels_show_what_differs_and_keys_stay_as_released(given, labels):
    named = identified(given)
    assert named.labels == tuple(labels or named.keys)
    assert named.keys == numbered(map(str if isinstance(given, dict) else describe, given))


def test_independent_seeds_follow_the_keys():
    procedure = rs.Procedure(delta=1, independent=True)
    request = procedure.start([0.1 + 0.2], seed=1).ask()[0]
    released = procedure.start({"0.30000000000000004": 0}, seed=1).ask()[0]
    assert (request.label, request.scenario) == ("0.3", released.scenario)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_has_a_design_in_each_row(frame):
    designs = frame({"beds": [3, 1], "rate": [0.5, 1.5]})
    result = rs.select(lambda design, _: len(range(design["beds"])), designs, delta=0.1)
    assert result.selected == ({"beds": 1, "rate": 1.5},)
    assert result.labels == ("beds=3, rate=0.5", "beds=1, rate=1.5")


def test_a_frames_index_gives_the_labels():
    designs = pd.DataFrame({"beds": [3, 1]}, index=["today", "small"])
    assert identified(designs).labels == ("today", "small")
    assert identified(designs.reset_index(drop=True)[1:]).labels == ("beds=1",)


@dataclasses.dataclass(frozen=True)
class Depot:
    share: float
    notes: str = ""


STEPS = np.arange(0.1, 0.5, 0.1).tolist()


@pytest.mark.parametrize(
    "designs",
    [STEPS, [Depot(x) for x in STEPS], [Depot(x, "long " * 20) for x in STEPS]],
    ids=["floats", "data classes", "long data classes"],
)
def test_a_shortened_label_is_found_by_its_full_name_too(designs, tmp_path):
    def model(design, scenario):
        return getattr(design, "share", design) * scenario.rng().gamma(9)

    run = rs.select(model, designs, delta=0.5, seed=1, checkpoint=tmp_path / "c")
    full, first = str(designs[2]), str(designs[0])
    analyses = rs.analyze(run, delta=0.5), rs.analyze(tmp_path / "c")
    for result in (run, pickle.loads(pickle.dumps(run)), *analyses):
        short = result.labels[2]
        assert len(short) < len(full)
        assert result.samples[full].tolist() == result.samples[short].tolist()
        assert result.difference(full, first) == result.difference(2, 0)
        assert result.labels.index(full) == 2
    with pytest.raises(KeyError):
        run.samples[full + "0"]
