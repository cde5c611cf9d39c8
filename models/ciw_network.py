"""How should a clinic split seven staff between reception and doctors? A Ciw network."""

import ciw

import simopt_rs as rs

WARM_UP, PATIENTS = 100, 400
ARRIVAL_GAP, RECEPTION, CONSULTATION = 4.0, 5.0, 12.0  # Mean minutes.


class PerPatient(ciw.dists.Distribution):  # type: ignore[misc]
    """Each patient's own service time, whoever is served first."""

    def __init__(self, times: list[float]) -> None:
        self.times = times

    def sample(self, t: float | None = None, ind: ciw.Individual = None) -> float:
        return self.times[int(ind.id_number - 1) % len(self.times)]


class InTurn(PerPatient):
    """One time after another. Ciw's own Sequential does not work on Python 3.14."""

    taken = 0

    def sample(self, t: float | None = None, ind: ciw.Individual = None) -> float:
        self.taken += 1
        return self.times[(self.taken - 1) % len(self.times)]


def mean_wait(staff: tuple[int, int], scenario: rs.Scenario) -> float:
    def times(stream: str, mean: float) -> list[float]:
        # With room for those who arrive before the last counted patient leaves.
        return list(scenario.rng(stream).exponential(mean, 2 * (WARM_UP + PATIENTS)))

    network = ciw.create_network(
        arrival_distributions=[InTurn(times("arrivals", ARRIVAL_GAP)), None],
        service_distributions=[
            PerPatient(times("reception", RECEPTION)),
            PerPatient(times("doctors", CONSULTATION)),
        ],
        routing=[[0.0, 1.0], [0.0, 0.0]],
        number_of_servers=list(staff),
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(WARM_UP + PATIENTS, method="Finish")
    records = simulation.get_all_records()
    counted = [each for each in records if WARM_UP < each.id_number <= WARM_UP + PATIENTS]
    return float(sum(each.waiting_time for each in counted) / PATIENTS)


# Ciw routes and breaks ties with the global `random`, which seed_globals makes common too.
simulator = rs.FunctionSimulator(mean_wait, [(2, 5), (3, 4)], seed_globals=True)
procedure = rs.Procedure(delta=0.2)

if __name__ == "__main__":
    print(procedure.run(simulator, seed=1))
