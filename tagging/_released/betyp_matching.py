"""The comparisons of tag types, as the released notebook asks for them."""

from tagging.methods.attrition.data import Returns
from tagging.methods.attrition.matching import Matched, Shortfall


def shortfalls(returns: Returns) -> dict[str, dict[str, Shortfall]]:
    reference, *others = returns.tag_types
    return {other: Matched(returns.fish, reference, other).shortfalls for other in others}
