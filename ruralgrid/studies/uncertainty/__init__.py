"""How sure a plan is, and what a safe one would cost.

Both methods keep the plan's places and wires, and search only sizes and strategy.

Sampled years (`sampling`) draw log-normal errors about the project's values. With three years or more on record, sun,
wind and flow come from the record's own years, with half of their spread added. Drawn sun and flow have an assumed
correlation of -0.5. Records are paired year by year only if they have the same number of years. A sample's cost is the
whole project's, and its unserved share the hardest year's. The robust design must hold on its sizing years in one
standard error more than was asked, and its reported probability comes from other years. In the comparison with no
hydro, neither plan is resized, and each pays for its unserved energy at the cost of a kWh without hydro.

The method of Mohseni, Brent, Burmester, Browne and Kelly has these steps:

1. Each hour gets a beta distribution of irradiance, a Weibull of wind, a gamma of flow, and normal ones of temperature,
   load and price. They are fitted to that hour in every year, on the days within `window_days` (`fits`).
2. Each is cut into seven bins of equal width between its 0.1% tails.
3. The hour's combinations are reduced to seven scenarios (`reduction`). `marginal_error` is the share of an input's
   probability that is then in the wrong bin.
4. Every hour's k-th likeliest scenario is chained into a year, and each year is sized. Such a chain is no real year:
   it has no spells, and its rarer scenarios hold an input at one extreme all year.
5. A normal distribution fitted to the seven results gives the percentiles.

The paper's sources share one inverter on a DC bus, so the example `ohakune` adds that inverter's price to the PV's.
Its 3.95 million does not follow from its own prices, which give 3.5 to 3.6.
"""
