"""The exports of simulation tools, read as their owners would ask."""

import json
import shlex

import numpy as np
import pandas as pd
import polars as pl
import pytest
from typer.testing import CliRunner

import simopt_rs as rs
from simopt_rs.cli import app
from tests.helpers import FIXTURES
from tests.reading.experiments import as_text, of_records

FILES = FIXTURES / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text(encoding="utf-8"))
#: Their estimates allow for the scenarios that some designs missed.
ADJUSTED = ("unequal-counts.csv", "scenario-is-input.csv")


def typed(command):
    return CliRunner().invoke(app, shlex.split(command)[1:])


def offered(refusal):
    return [line.strip() for line in refusal.stderr.splitlines() if "  simopt-rs " in line]


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_its_answer(monkeypatch, name):
    monkeypatch.chdir(FILES)
    expected = EXPECTED[name]
    commands = list(filter(None, map(expected.get, ("bare_command", "command"))))
    if "refused_command" in expected:
        refusal = typed(expected["refused_command"])
        assert refusal.exit_code == 2
        [command] = (each for each in offered(refusal) if expected["offered"] in each)
        commands.insert(0, command)
    for command in commands:
        answer = json.loads(typed(f"{command} --json").stdout)
        rows = answer["alternatives"]
        assert {row["label"]: row["count"] for row in rows} == expected["counts"]
        if name not in ADJUSTED:
            assert {row["label"]: row["mean"] for row in rows} == pytest.approx(expected["means"])
    assert answer["selected"] == [expected["best"]]


def test_a_refusal_shows_the_columns_and_a_command_that_works(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my runs.csv").write_bytes((FILES / "failed-runs.csv").read_bytes())
    refused = typed("simopt-rs analyze 'my runs.csv' --delta 1 --minimize --constraint 'jams<=9'")
    assert refused.exit_code == 2
    lines = [" ".join(line.split()) for line in refused.stderr.splitlines()]
    assert "strategy a factor zoned, pooled, nearest" in lines
    first = offered(refused)[0]
    assert "--delta 1.0 --minimize --objective picks --constraint 'jams<=9'" in first
    assert "skipped" in typed(first).stdout


@pytest.mark.parametrize("load", [str, pd.read_csv, pl.read_csv])
def test_mesa_with_agents(load):
    frame = pd.read_csv(path := FILES / "mesa-agents.csv")
    per_step = frame.groupby(["n", "give", "RunId", "Step"]).Broke.first()
    for steps in ("last", "mean"):
        found = rs.analyze(load(path), objective="Broke", steps=steps)
        expected = per_step.groupby(["n", "give", "RunId"]).agg(steps)
        for factors, row in zip(found.factors, found.samples, strict=True):
            assert row == pytest.approx(expected[factors["n"], factors["give"]].to_numpy())
        assert (len(found.labels), found.procedure.independent) == (4, True)
    with pytest.raises(rs.InputError, match="AgentID"):
        rs.analyze(load(path), objective="Wealth")


def test_seeds_pair_the_runs_of_mesa():
    found = rs.analyze(pd.read_csv(FILES / "mesa-seeds.csv").to_dict("records"), objective="Broke")
    assert (found.counts.tolist(), found.procedure.independent) == ([3] * 4, False)


@pytest.mark.parametrize("objective", [None, "mean_test_score", "score"])
def test_a_grid_search_has_the_winner_of_scikit_learn(objective):
    frame = pd.read_csv(FILES / "grid-search.csv")
    as_returned = frame.to_dict("list") | {"params": [{"k": k} for k in range(len(frame))]}
    for data in (FILES / "grid-search.csv", frame, as_returned):
        found = rs.analyze(data, objective=objective)
        assert found.means == pytest.approx(frame.mean_test_score)
        assert frame.rank_test_score[found.indices[0]] == 1
        assert found.factors[0] == {"param_C": 0.01, "param_kernel": "linear"}
        assert "not independent" in found.warnings[0]


PREAMBLE = '"BehaviorSpace results (NetLogo 7.0.3)","{} version 2.0"\n"a.nlogox"\n"e"\n"d"\n\n'


@pytest.mark.parametrize(
    "rest",
    [
        '"[run number]",1,1,2,2,3,3,4,4\nq,0,,0,,1,,1,\n[steps],9,9,9,9,9,9,9,9\n\n'
        "[initial & final values],y,z,y,z,y,z,y,z\n,0,0,0,0,0,0,0,0\n,1,7,2,7,3,7,5,7\n",
        '"[run number]",1,1,2,2,3,3,4,4\nq,0,,0,,1,,1,\n[total steps],9,9,9,9,9,9,9,9\n\n'
        "[final value],[step],y,[step],y,[step],y,[step],y\n,9,1,9,2,9,3,9,5\n",
        "[run number],q,[step],y,ticks\n4,1,8,5,8\n1,0,3,1,3\n3,1,4,3,4\n2,0,9,2,9\n",
    ],
)
def test_behaviorspace_with_final_values_only(read, rest):
    found = read(PREAMBLE.format("Spreadsheet") + rest, objective="y")
    assert (found.samples["0"].tolist(), found.samples["1"].tolist()) == ([1, 2], [3, 5])


def test_the_steps_that_a_run_took_can_be_the_objective(read):
    rows = [[run, run // 3, step, 1.5] for run in (1, 2, 3, 4) for step in range(run + 2)]
    found = read(as_text([["[run number]", "q", "[step]", "y"], *rows]), objective="[step]")
    assert found.samples == rs.Samples([[2, 3], [4, 5]])


def test_a_seed_among_the_variables_pairs_the_runs_and_an_amount_of_seeds_is_a_factor(read):
    header = ["[run number]", "initial-seeds", "random-seed", "[step]", "y"]
    rows = [[k, 5 * (k // 3), 11 * (k % 3), 9, k * k] for k in range(6)]
    found = read(as_text([header, *rows]))
    assert (found.labels, found.procedure.independent) == (("0", "5"), False)


def test_a_variable_that_differs_between_files_is_a_factor(read):
    table = "[run number],q,[step],y\n1,{q},9,{q}.5\n2,{q},9,{q}.7\n"
    found = read({"a.csv": table.format(q=1), "b.csv": table.format(q=2)})
    assert (found.factors, found.procedure.independent) == (({"q": 1}, {"q": 2}), True)


@pytest.mark.parametrize(
    "content",
    [
        PREAMBLE.format("Stats") + '"q","[step]","(mean) y","(std) y"\n1,0,5,1\n2,0,6,1\n',
        PREAMBLE.format("Table") + "[run number],q,[step],y\n1,1,9,5.5\n2,2,9,6.5\n3,3,9,7.5\n",
        "Scenario\t[Queue].AverageQueueTime\t\t[Exit].NumberAdded\t\n1\t5.5\t.2\t9\t1\n2\t4\t1\t8\t1",
        "ARENA Simulation Results\nOutput Summary for 3 Replications\nOUTPUTS\nDone   4  1",
    ],
)
def test_exports_of_means_say_so(read, content):
    with pytest.raises(rs.InputError, match="only means"):
        read(content)


def test_jaamsim_with_parameters_units_and_a_failed_run(read):
    content = (
        "Scenario\tReplication\t[S].Capacity\t[Q].Wait\t\t[S].Utilisation\t\n"
        "1\t1\t2\t1.5[h]\t\t0.5\t\n1\t2\t2\tError: no entity\t\t\t\n1\t3\t2\t2.5[h]\t\t0.6\t\n"
        "1\t\t2\t2.0\t6.3\t0.55\t0.6\n"
        "2\t1\t3\t1.0[h]\t\t0.3\t\n2\t2\t3\t1.2[h]\t\t0.2\t\n2\t3\t3\t1.4[h]\t\t0.4\t\n"
        "2\t\t3\t1.2\t0.5\t0.3\t0.2\n"
    )
    with pytest.raises(rs.InputError, match=r"row 3, .*--skip-missing"):
        read(content, objective="[Q].Wait")
    found = read(content, objective="[Q].Wait", skip_missing=True)
    assert found.samples == rs.Samples([[1.5, 2.5], [1.0, 1.4, 1.2]], ["1", "2"])


def test_jaamsim_with_a_model_file_for_each_design(read):
    def dat(first, second):
        # An expression that cannot be evaluated is printed in place of its value.
        return (
            "Scenario\tReplication\t[X].A\t\t[Exit].NumberProcessed\t\n"
            f"1\t1\t[X].A\t\t{first}\t\n1\t2\t[X].A\t\t{second}\t\n1\t\t0.0\t\t5.0\t9.9\n"
        )

    files = {"today.dat": dat(4.0, 6.0), "extra.dat": dat(7.0, 3.0)}
    found = read(files, objective="[Exit].NumberProcessed")
    assert found.samples == rs.Samples([[4, 6], [7, 3]], ["today", "extra"])
    assert read(files, objective="[Exit].NumberProcessed", pool=True).counts.tolist() == [4]


def scavetool(seedset):
    rows = [["run", "type", "module", "name", "attrname", "attrvalue", "value", "mean", "vecvalue"]]
    for number in range(4):
        attributes = {"iterationvars": f'$n={number // 2}, $mac="a, b"', "runnumber": number}
        attributes |= {"repetition": number % 2, "seedset": seedset(number)}
        records = [["runattr", "", "", *each] for each in attributes.items()]
        records += [["param", "", "", "**.x", "uniform(0m, 9m)"]]
        records += [["scalar", f"N.host[{k}]", "sent:count", "", "", number + k] for k in (0, 1)]
        records += [["histogram", "N.sink", "delay:histogram", "", "", "", number / 2]]
        records += [["vector", "N.q", "len:vector", "", "", "", "", f"{number} 1 " * 40_000 + "9"]]
        rows += [[f"G-{number}", *each] for each in records]
    return as_text(rows)


def test_scavetool_records(read):
    content = scavetool(lambda number: number)
    found = read(content, objective="host[1].sent")
    assert (found.samples, found.procedure.independent) == (rs.Samples([[1, 2], [3, 4]]), True)
    assert read(content, objective="delay").samples["1"].tolist() == [1, 1.5]
    assert read(content, objective="len:vector", steps="mean").means[1] == pytest.approx(1.75, 1e-3)
    with pytest.raises(rs.InputError, match=r"host\[0\].sent:count' or 'N.host\[1\]"):
        read(content, objective="sent:count")
    assert not read(scavetool(lambda number: number % 2), objective="delay").procedure.independent


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (["Module", "Name", ""], [["N.a", "wait", 0], ["N.a", "drops", 7], ["N.b", "wait", 9]]),
        (["Module", "wait", "drops"], [["N.a", 0, 7], ["N.b", 9, None]]),
        (["Name", "N.a", "N.b"], [["wait", 0, 9], ["drops", 7, None]]),
    ],
)
def test_scavetool_spreadsheets(read, header, cells):
    def row(number, cells):
        shifted = [x + number if isinstance(x, int) else x or "" for x in cells]
        return [f"Net-{number}-20200613-20:47:49-537", 10 + number // 2, number % 2, *shifted]

    rows = [row(number, each) for number in (2, 0, 1, 3) for each in cells]
    found = read(as_text([["run", "time", "repetition", *header], *rows]), objective="a.wait")
    assert found.samples == rs.Samples([[2, 3], [0, 1]], ["11", "10"])
    assert found.outputs["N.b.wait"]["10"].tolist() == [9, 10]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["module", "name"], [["N.a", "wait"], ["N.a", "drops"]]),
        (
            ["Object Type", "Object Name", "Category", "Data Item", "Statistic Type"],
            [["Sink", "S1", "Flow", "wait", "Average"], ["Server", "S2", "Load", "Units", "Total"]],
        ),
        (["key", "unit"], [["wait", "min"], ["cost", "EUR"]]),
    ],
)
def test_outputs_that_are_stacked(read, header, names):
    rows = [
        [tills, k, *name, tills + k / 2 + 100 * other]
        for tills in (2, 3)
        for k in (1, 2)
        for other, name in enumerate(names)
    ]
    found = read(as_text([["tills", "repetition", *header, "value"], *rows]), objective="wait")
    assert found.samples == rs.Samples([[2.5, 3], [3.5, 4]], ["2", "3"])


@pytest.mark.parametrize(
    ("header", "hints"),
    [
        ("Design,Run 1,Run 2,Run 3,Average", {}),
        ("rule,seed_1,seed_2,seed_3,mean cost", {}),
        ("design,1,2,3,mean", {}),
        ("rule,Mon,Tue,Wed,mean", {"layout": "rows"}),
    ],
)
def test_a_row_per_design(read, header, hints):
    found = read(f"{header}\nbase,1,2,6,3\nfast,2,3,4,3\n", **hints)
    assert found.samples == rs.Samples([[1, 2, 6], [2, 3, 4]], ["base", "fast"])


def arena(waits):
    lines = []
    for number, wait in enumerate(waits, 1):
        lines += ["", "   ARENA Simulation Results", f"  Summary for Replication {number} of 3"]
        lines += ["Replication ended at time      : 480.0 Minutes", "      TALLY VARIABLES"]
        lines += ["Identifier          Average   Half Width  Minimum    Maximum   Observations"]
        lines += [f"Desk 1.Queue.WaitingTime     {wait}     (Insuf)    .00000     33.058    81"]
        lines += ["Unused.WaitTime              --         --         --         --         0"]
        lines += ["      OUTPUTS", "Identifier       Value", f"System.NumberOut     8{number}.000"]
    lines += ["   Output Summary for 3 Replications", "  OUTPUTS", "System.NumberOut   82.000  2.4"]
    return "\n".join(lines)


def test_arena_has_a_report_for_each_design(read):
    reports = {"one.out": arena([".50000", "1.2E+01", "3.0"]), "two.out": arena([1, 2, 3])}
    found = read(reports, objective="Desk 1.Queue.WaitingTime")
    assert found.samples == rs.Samples([[0.5, 12, 3], [1, 2, 3]], ["one", "two"])
    assert found.outputs["System.NumberOut"]["two"].tolist() == [81, 82, 83]


def test_the_arrivals_of_simmer_are_no_alternatives(read):
    rng = np.random.default_rng(0)
    records = [
        {"name": f"patient{k}", "start_time": k + rng.random(), "end_time": k + 9 * rng.random()}
        | {"activity_time": rng.random(), "finished": rng.random() < 0.9}
        | {"replication": replication, "doctors": doctors}
        for doctors in (2, 3)
        for replication in (1, 2, 3)
        for k in rng.permutation(rng.integers(15, 25))
    ]
    with pytest.raises(rs.InputError, match="--steps mean"):
        read(of_records(records), objective="activity_time")
    found = read(of_records(records), objective="activity_time", steps="mean")
    expected = pd.DataFrame(records).groupby(["doctors", "replication"]).activity_time.mean()
    assert np.concatenate(list(found.samples)) == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize("name", ["mesa-agents.csv", "mesa-index.csv", "per-step.csv"])
def test_batches_that_each_number_their_runs_from_the_start(name):
    first = pd.read_csv(FILES / name, index_col=0)
    objective = "Broke" if "Broke" in first else first.columns[-1]
    alone = rs.analyze(first, objective=objective)
    second = first.assign(**{objective: first[objective] + 100})
    found = rs.analyze(pd.concat([first.assign(m=1), second.assign(m=2)]), objective=objective)
    assert found.means == pytest.approx([*alone.means, *(alone.means + 100)])
    with pytest.raises(rs.InputError, match="--pool"):
        rs.analyze(pd.concat([first, second]), objective=objective)
    both = rs.analyze(pd.concat([first, second]), objective=objective, pool=True)
    assert both.means == pytest.approx(alone.means + 50)


def test_a_run_that_was_cut_short_is_pointed_out():
    frame = pd.read_csv(FILES / "per-step.csv")
    assert "ended before step 12" in rs.analyze(frame[:-3]).warnings[0]


def test_rows_of_outputs_are_not_rows_of_designs(read):
    report = ",Run 1,Run 2,Run 3\nQueuing time,{},2,3\nUtilisation,0.7,0.8,0.6\n"
    with pytest.raises(rs.InputError, match="names the alternative"):
        read(report.format(1))
    found = read({"a.csv": report.format(1), "b.csv": report.format(4)}, objective="queuing time")
    assert found.samples == rs.Samples([[1, 2, 3], [4, 2, 3]], ["a", "b"])
