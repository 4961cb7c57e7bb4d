"""A district's shared medium-voltage lines: from the national grid or, where there is none, from a neighbour's plant.

Which grids to connect, and by which lines, is a prize-collecting Steiner tree with conductors, losses and limits.
A grid's prize is what its own plant would cost, less what it would cost to take a supply instead.

1. `national` reads the lines that stand, and `ground` prices a metre of new line in each cell of a lattice.
2. `routes` finds the candidate lines. They join each grid to its neighbours and to the national grid, directly or
   through junctions. There are a few for each grid, so no table of all pairs is ever made.
3. `prices` gives each grid its prize and each line its cost, from the project's catalogues and cost model.
4. `choice` builds several trees, has `annealing` improve the best, and repeats that at other prices of imports.
5. `network` runs the load flow on the chosen tree, and shares the cost of each line among the grids beyond it.
"""
