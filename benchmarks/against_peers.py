"""The closed loop against FLR's and openMSE's. Run: python -m benchmarks.against_peers

The matched job is the peers' own: 30 years of a TAC that follows a noisy biomass index, last two years over
the three before, with Baranov catches. They run 200 replicates, and each further procedure is the same job again.
At that size our time is mostly Python's fixed cost, which procedures share when they run side by side. So the ratio
is given for one procedure and for several, and for more replicates.
"""

import msefish
from benchmarks import peers
from benchmarks.measure import seconds, show
from benchmarks.stocks import seasonal_scenario
from msefish.core.text import counted

SIZES = ((200, 1), (200, 4), (200, 10), (1000, 1), (10_000, 1))


def our_rate(ages, replicates, procedures):
    scenario = seasonal_scenario(replicates, ages=ages, seasons=1, procedures=procedures, harvest="baranov")
    scenario = scenario.changed(
        {
            "surveys.spawners.measures": "biomass",
            "surveys.spawners.past": dict.fromkeys(range(2019, 2025), 3000),
            **{f"procedures.{name}.rule": {"type": "two_over_three"} for name in scenario.procedures},
        }
    )
    msefish.run(scenario)
    return 30 * replicates * procedures / seconds(lambda: msefish.run(scenario, workers=1), 100)


def main():
    for peer, label, ages in (
        (peers.FLR, "FLasher_loop_5yhist", 10),
        (peers.OPENMSE, "MSEtool_Project_Iratio", 12),
    ):
        theirs, name = peers.rate(peer, label)
        show(f"{name}: replicate-years per CPU second", theirs)
        # As the peer's is, each rate is the best of three, taken some seconds apart.
        rounds = [[our_rate(ages, *size) for size in SIZES] for _ in range(3)]
        for (replicates, procedures), *rates in zip(SIZES, *rounds, strict=True):
            show(
                f"  times as fast, at {replicates:,} replicates and {counted(procedures, 'procedure')}",
                max(rates) / theirs,
                at_least=3000,
            )


if __name__ == "__main__":
    main()
