"""Where microgrids cut a radial feeder's outage hours most cheaply (Postigo Marcos et al. 2020).

1. A plant is at most one PV array, one diesel unit and one battery from the catalogue. A microgrid is a connected
   group of zones, a plant, and the zone where it stands. From a plan, the catalogue takes the plan's prices and lives,
   in sizes from an eighth of its peak up to the peak.
2. A fault starts in each hour of the year. With `bounds`, an outage loses the larger of its shortfalls in power and in
   energy, and an islanded part of a group gets all the energy that the whole group would. That can only understate the
   loss. With `hourly`, the part is run hour by hour on its own load. Beyond 200 different island loads, the unserved
   shares are interpolated, except in `hourly_saidi_h`.
3. The zone-interaction matrix gives the share that each zone loses during a fault in each other. An island that lacks
   a share of its energy counts as that share of its customers being off for the whole repair, so SAIFI is SAIDI over
   the repair time.
4. Cost and customer-hours add over groups, so dynamic programming up the tree gives the exact front (`search`). It is
   not exact beyond 2,000,000 groups (100,000 in the sweep), where only the smaller ones are tried, or 3 billion sums.
5. The knee is the point farthest below the straight line from today's feeder to the first solution with 99% of the
   front's gain. The spread is the standard deviation of the zones' SAIDI over the customers, as a share of the whole.
6. In each islanded state's load flow, the plant is the slack at its zone's first bus. The island draws its peak, or
   the plant's rating if that is less.
7. One more switch is tried on every line. With only a table of zones, it is taken to halve a zone.

The paper's Table 3 omits the partition {z1}, {z2, z3, z4}, and its sums run over 7 hours for a repair of 6. It prints
no discount rate: 5.58% is inferred from its batteries' annual costs. Its Table A3 does not give its diesel units'
annual costs at that rate, so their default prices are worked back from those costs.
"""
