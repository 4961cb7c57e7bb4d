"""Broken rules, put into words."""

from collections.abc import Sequence
from typing import Any

from ruralgrid.model.result import Violation
from ruralgrid.outputs.wording import in_a_row, sentence
from ruralgrid.runtime.messages import diagnostic


def violation_sentence(violation: Violation) -> str:
    is_trace = violation.rule.endswith("unserved_share") and (violation.value or 0) < 5e-5
    figures: dict[str, Any] = {"value": violation.value, "limit": violation.limit}
    words = sentence(diagnostic("breaks_by_a_trace" if is_trace else f"breaks_{violation.rule}", **figures))
    if violation.restring_price is None:
        return words
    return in_a_row([words, sentence(diagnostic("price_of_restringing", price=violation.restring_price))])


def violation_summary(violations: Sequence[Violation]) -> list[str]:
    """A warning for each rule that is broken, with its worst case."""
    by_rule: dict[str, list[Violation]] = {}
    for violation in violations:
        by_rule.setdefault(violation.rule, []).append(violation)
    sentences = []
    for rule, broken in by_rule.items():
        worst = max(broken, key=lambda one: abs((one.value or 0) - (one.limit or 0)))
        others = [one.id for one in broken if one is not worst]
        parts = [diagnostic("rule_broken", rule=rule, place=worst.id, how=violation_sentence(worst))]
        if others:
            parts.append(diagnostic("rule_broken_elsewhere", others))
        if others and (price := sum(one.restring_price or 0 for one in broken)):
            parts.append(diagnostic("price_of_restringing_all", price=price))
        sentences.append(in_a_row(map(sentence, parts)))
    return sentences
