import heapq

import simopt_rs as rs

#: Arrivals per hour, from midnight on.
ARRIVALS = [3, 3, 2, 2, 2, 2, 3, 5, 7, 9, 10, 10, 9, 9, 8, 8, 8, 9, 9, 8, 7, 6, 5, 4]


def day(doctors, scenario):
    """One day of a walk-in clinic, which starts empty. Times are in minutes."""
    busy = scenario.rng("demand").gamma(50, 1 / 50)
    free_at = [0.0] * doctors
    waits = []
    for hour, rate in enumerate(ARRIVALS):
        patients = scenario.rng("patients").poisson(busy * rate)
        for arrival in sorted(60 * (hour + scenario.rng("arrivals").random(patients))):
            start = max(arrival, heapq.heappop(free_at))
            heapq.heappush(free_at, start + scenario.rng("treatment").gamma(3, 10))
            waits.append(start - arrival)
    # Return every patient's wait, and not the day's own percentile.
    return {"doctors": doctors, "wait": waits}


simulator = rs.FunctionSimulator(day, [4, 5, 6, 7, 8])
# The fewest doctors with whom 95 % of all patients are seen within 30 minutes.
procedure = rs.Procedure(
    objective="doctors",
    exact=["doctors"],
    constraints=[rs.AtMost("p95(wait)", 30, tolerance="5%")],
    delta=0.5,
)

if __name__ == "__main__":
    result = procedure.run(simulator, seed=1)
    print(result)
    result.report("clinic.html")
