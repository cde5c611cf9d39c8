import simopt_rs as rs

#: Each task's predecessors, and its shortest, likeliest and longest duration in days.
TASKS = {
    "design": ([], (15, 20, 35)),
    "permit": (["design"], (10, 20, 70)),
    "steel": (["design"], (20, 30, 50)),
    "build": (["permit", "steel"], (35, 45, 70)),
    "inspect": (["build"], (3, 5, 15)),
}
#: The durations that each plan changes.
PLANS = {
    "as planned": {},
    "permit agent": {"permit": (15, 22, 30)},
    "local steel": {"steel": (12, 18, 30)},
    "second crew": {"build": (28, 40, 75)},
}


def duration(changes, scenario):
    finish = {}
    for task, (predecessors, usual) in TASKS.items():
        start = max((finish[each] for each in predecessors), default=0)
        # With a stream for each task, a task is equally lucky under every plan.
        finish[task] = start + scenario.rng(task).triangular(*changes.get(task, usual))
    return {"days": finish["inspect"]}


simulator = rs.FunctionSimulator(duration, PLANS)
# The plan with the earliest date that is met four times in five, to within 1 %.
procedure = rs.Procedure(objective="p80(days)", delta="1%")

if __name__ == "__main__":
    print(procedure.run(simulator, seed=1))
