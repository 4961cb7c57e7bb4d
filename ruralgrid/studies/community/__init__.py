"""What grid-tied households save by riding out outages together (Mina-Casaran et al. 2021).

1. Groups are drawn at random, or as nearest neighbours, and spread over the range of use. `demand.seed` makes the
   households, and `search.seed` the groups and outages. A pool of at most twice `draws` has every household designed
   alone.
2. Each group is designed for no outage, for one known outage of each length, for Ward's scenarios together (the
   stochastic design, whose means are the headline), and for the worst of those alone. Each is done for the full and
   the critical load, over 8,760 hours that end as they began.
3. Price tiers are applied in three ways: not at all, after sizing (as the paper does), and inside the optimisation.
   The saving at flat prices is called diversity, and the rest scale. With tiers inside, PV at the top tier may pay for
   itself in sales, so that groups fill the roof: they invest more and pay less.
4. Each design then meets an outage from every start hour, with no warning (`replay`).

The paper is read as follows. Eqs. 13 to 17 limit power by the inverter that is bought, and Eq. 19 is `charger_rule`.
Efficiencies and the ramp limit are not printed, and are assumed. Its hourly load and sun are not published, and ours
give less PV. Tests check the sizing against its integer programme on 36 hours, and reproduce its Table 6.
"""
