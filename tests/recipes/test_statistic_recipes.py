"""The docs' recipes for percentiles and cases, against answers found by brute force."""

import runpy

import numpy as np

import simopt_rs as rs
from tests.helpers import ROOT


def recipe(name):
    return runpy.run_path(ROOT / "docs" / "recipes" / f"{name}.py")


def percentiles(simulator, output, level, count):
    """Each design's percentile by NumPy, on scenarios that the run does not see."""
    found = []
    for design in range(len(simulator.alternatives)):
        runs = [simulator.replay(design, rs.Scenario(99, k))[output] for k in range(count)]
        found.append(np.percentile(np.hstack(runs), level))
    return np.array(found)


def test_the_hospital_gets_the_fewest_doctors_that_meet_the_service_level():
    clinic = recipe("hospital_service_level")
    result = clinic["procedure"].run(clinic["simulator"], seed=1)
    true = percentiles(clinic["simulator"], "wait", 95, count=1000)
    assert (result.indices, result.converged) == (((true <= 30).argmax(),), True)


def test_the_project_gets_the_plan_with_the_earliest_p80():
    project = recipe("project_p80")
    result = project["procedure"].run(project["simulator"], seed=1)
    true = percentiles(project["simulator"], "days", 80, count=400)
    assert (result.indices, result.converged) == ((true.argmin(),), True)


def test_the_best_classifier_is_found_on_a_part_of_the_test_set():
    digits = recipe("labelled_cases")
    result = digits["procedure"].run(digits["simulator"], cases=digits["cases"], seed=1)
    scores = [each.score(digits["X_test"], digits["y_test"]) for each in result.alternatives]
    assert (result.indices, result.converged) == ((np.argmax(scores),), True)
    assert result.counts.max() < len(digits["cases"]) / 2
