"""Finding the best combination of levels of sparsely linked variables, by variable elimination."""

import numpy as np

Tables = dict[tuple[int, ...], np.ndarray]  # an axis for each variable, in rising order


def elimination_order(
    n_var: int, pairs: np.ndarray, max_width: int
) -> tuple[list[int], int] | None:
    """Return an order in which to eliminate variables, the least linked first, and its width.

    The width is the most links that a variable has left at its turn. None means that it is over
    `max_width`.
    """
    links: dict[int, set[int]] = {variable: set() for variable in range(n_var)}
    for i, j in pairs.tolist():
        links[i].add(j)
        links[j].add(i)
    order, width = [], 0
    while links:
        variable = min(links, key=lambda v: len(links[v]))
        neighbours = links.pop(variable)
        if len(neighbours) > max_width:
            return None
        for neighbour in neighbours:
            links[neighbour] = (links[neighbour] | neighbours) - {neighbour, variable}
        order.append(variable)
        width = max(width, len(neighbours))
    return order, width


def lowest_combination(tables: Tables, order: list[int]) -> np.ndarray:
    """Return the level of each variable that minimises the sum of the tables."""
    waiting, choices = list(tables.items()), []
    for variable in order:
        involved = [entry for entry in waiting if variable in entry[0]]
        waiting = [entry for entry in waiting if variable not in entry[0]]
        others = sorted({v for scope, _ in involved for v in scope} - {variable})
        axes, total = [*others, variable], np.zeros(())
        for scope, table in sorted(involved, key=lambda entry: entry[1].size):
            padded = table.reshape(table.shape + (1,) * (len(axes) - len(scope)))
            total = total + np.moveaxis(padded, range(len(scope)), [axes.index(v) for v in scope])
        choice = total.argmin(axis=-1)
        choices.append((variable, others, choice))
        waiting.append((tuple(others), np.take_along_axis(total, choice[..., None], -1)[..., 0]))
    best = np.zeros(len(order), dtype=int)
    for variable, others, choice in reversed(choices):
        best[variable] = choice[tuple(best[others])]
    return best
