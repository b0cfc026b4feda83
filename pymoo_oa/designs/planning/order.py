"""Putting the runs of a plan in a random order, block by block."""

import numpy as np
import pandas as pd

BLOCK = "block"


def run_sheet(
    settings: pd.DataFrame,
    blocks: np.ndarray,
    centres: pd.DataFrame,
    replicates: int,
    n_blocks: int,
    seed: int,
) -> pd.DataFrame:
    """Return a numbered row for each run, with its block if there are several.

    `blocks` splits the `settings` of one replicate. Further blocks are made by dealing out the
    replicates, and each block gets the rows of `centres`.
    """
    n_within = blocks.max() + 1
    rounds = np.arange(replicates) % (n_blocks // n_within)
    block_of = np.r_[
        (n_within * rounds[:, None] + blocks).ravel(), np.repeat(range(n_blocks), len(centres))
    ]
    runs = pd.concat([settings] * replicates + [centres] * n_blocks * bool(len(centres)))
    order = np.random.default_rng(seed).permutation(len(runs))
    order = order[np.argsort(block_of[order], kind="stable")]
    sheet = runs.iloc[order].reset_index(drop=True)
    if n_blocks > 1:
        sheet.insert(0, BLOCK, block_of[order] + 1)
    sheet.insert(0, "run", sheet.index + 1)
    return sheet
