"""What a subsymbol's fleximaps charge for each place where it lies.

No token holds a subsymbol's pose. Each fleximap estimates it, and the penalty is how far they differ.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from _ngrc.kernels.kernel import Table
from _ngrc.plan.plan import Plan
from _ngrc.plan.subsymbols import Form
from _ngrc.selection.constraints import whole_of_links


def paired(plan: Plan, tokens: Table, links: Table, pieces: list[Table]) -> tuple[Table, list[Table]]:
    """The whole of each of a form's subsymbols in a parse, and each piece's rows of links in that order."""
    places, means = [], tokens["mean"]
    for found in pieces:
        firsts = links[found[:, 0]]
        wholes = whole_of_links(plan, tokens["whole"], firsts)
        # Any pairing of separate pieces is definite. The natural one is by distance from the whole.
        order = np.lexsort((np.hypot(*(means[firsts[:, 1], 4:] - means[wholes, 4:]).T), wholes))
        places.append(found[order])
    return wholes[order], places


def penalties(plan: Plan, form: Form, tokens: Table, links: Table, places: Mapping[int, Table]) -> Table:
    """`places` holds rows of links for some of the form's pieces, by number, and as many for each."""
    firsts = links[next(iter(places.values()))[:, 0]]
    estimates, precisions = [], []
    for stay in form.stays:
        if stay.piece is None:
            own, matrix = tokens[whole_of_links(plan, tokens["whole"], firsts)], stay.relation["forward"]
            carry = _axes(own["mean"] @ matrix.T)
        elif stay.piece in places:
            own, matrix = tokens[links[places[stay.piece][:, stay.step], stay.end]], stay.relation["backward"]
            carry = matrix @ _axes(own["mean"])
        else:
            continue
        spread = carry @ stay.relation["spread"] @ carry.swapaxes(1, 2)
        estimates.append(own["mean"] @ matrix.T)
        precisions.append(np.linalg.inv(spread + matrix @ own["covariance"] @ matrix.T))
    if len(estimates) < 2:
        return np.zeros(len(firsts))
    means, weights = np.array(estimates)[..., None], np.array(precisions)
    residuals = means - np.linalg.solve(weights.sum(axis=0), (weights @ means).sum(axis=0))
    return np.asarray((residuals * (weights @ residuals)).sum(axis=(0, 2, 3)) / 2)


def penalty_of(plan: Plan, tokens: Table, links: Table, matches: list[list[Table]]) -> float:
    """Of all the subsymbols of a parse."""
    return sum(
        float(
            penalties(
                plan, form, tokens, links, dict(enumerate(paired(plan, tokens, links, pieces)[1]))
            ).sum()
        )
        for form, pieces in zip(plan.subsymbols.forms, matches, strict=False)
        if form.stays
    )


def _axes(means: Table) -> Table:
    """The matrices that carry a deviation from each pose's own frame into the image."""
    return np.kron(np.eye(3), means[:, :4].reshape(-1, 2, 2).swapaxes(1, 2))
