"""The integer programme that the layout is measured against, itself against brute force."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from benchmarks.yardsticks.exact_layout import Rules, cheapest_layout

RULES = Rules(span_m=35, drop_m=25, drops=2, pole_price=200)
BARRED = 1e7


def price_of(homes, poles):
    span_m, drop_m = cdist(poles, poles), cdist(homes, poles.repeat(RULES.drops, axis=0))
    line = minimum_spanning_tree(np.where(span_m <= RULES.span_m, RULES.line_price_m * span_m, BARRED)).sum()
    drops = np.where(drop_m <= RULES.drop_m, RULES.drop_price_m * drop_m, BARRED)
    return RULES.pole_price * len(poles) + line + drops[linear_sum_assignment(drops)].sum()


@pytest.mark.parametrize("seed", range(3))
def test_the_programme_finds_the_cheapest_of_every_set_of_poles(seed):
    random = np.random.default_rng(seed)
    places = 25 * np.column_stack(np.divmod(np.arange(9), 3)) + random.uniform(-4, 4, (9, 2))
    homes = random.uniform(-10, 60, (6, 2))
    least = min(price_of(homes, np.array(poles)) for count in range(3, 10) for poles in combinations(places, count))
    assert least < BARRED
    assert cheapest_layout(homes, places, RULES) == pytest.approx((least, least))
    assert cheapest_layout(homes, places, RULES, ceiling=least + 30) == pytest.approx((least, least))
    assert cheapest_layout(homes, places, RULES, ceiling=least - 30) == (least - 30, least - 30)
