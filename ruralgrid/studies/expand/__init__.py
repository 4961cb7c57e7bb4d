"""What to add to a microgrid that exists, and at which bus (Energies 15, 3725, 2022).

The objective is a weighted sum of the annual cost, the squared voltage's departure from `voltage_band`, and the line
losses. Fuel, losses and limits on apparent power are convex pieces with no binaries. A line carries at most about five
times the system's peak. Each step below is taken only while the gap, (objective - bound) / objective, is open.

1. A case starts from the best earlier design that it allows, or from buying nothing if that serves the loads. So a
   case that widens another never has a higher objective.
2. The year's mean day gives a first design and a lower bound (`outline`). A unit that costs over 5% of the objective
   is set aside where that day shows that it cannot pay. With offers at more than 12 buses, units are placed only at the
   four that the day favours. The bound still covers whatever is set aside.
3. Benders' decomposition by days gives a better design and bound (`relaxation`).
4. Each day of that design is decomposed by hours, with whole units running (`hull`). A design with over 2,048
   commitments in an hour is rounded hour by hour instead, and keeps the weaker bound.
5. Branch and bound on the purchases rules out the rival designs (`tree`).
6. HiGHS gets the whole programme, if `time_limit_s` leaves a second for every 200 variables.

`time_limit_s` is for each case. A step gets a share of the time left, so that what it finds can still be committed,
and a case with no design yet looks for one for at least 5 s. Explaining an infeasible case may take as long again.

Clustered days keep the day of the peak, the poorest day of each renewable source and the peaks of heating and cooling,
up to half of `days`. The rest are grouped by Ward's method.

A plan's network is reduced to its sources, the buses that a table names, the forks between them, and then whichever
pole's voltage is described worst, down to 0.2%. Load along a line is split between its ends so that their drops stay
exact. Each bus's lower limit is raised by the further drop to the worst dwelling that it stands for.

Investment is annualised by the project's cost model, with installation and contingency. The first source at a bus also
pays `economics.compound_price`, and the default gensets pay for their wear by the running hour. Restringing buys only
the wire, for the spans that it improves.

The model departs from the paper in four ways. Losses enter the power balance, half at each end of a line, so their
fuel is paid for. Any bus with units can spill power. Burners, heat pumps and chillers have ratings and can be bought.
Lines can be restrung.
"""
