"""A closer frame, for bounds that are far wider than the answer or that span many decades."""

from dataclasses import replace

import numpy as np

from pymoo_oa.algorithms.igea.frame import Frame

DECADES = 1e4  # tuned: bounds of one sign with this ratio may matter by their logarithm
WIDE = 1e4  # tuned: a range this large may be a guess on the safe side
TINY = 1e-6  # tuned: in any range, a value below this share of it is no accident
SMALL = 1e-3  # tuned: the same, in a range that is wide or spans decades
RESIDUE = 1e-14  # derived from the precision: a smaller share of a window is a rounded 0
MARGIN, EDGE = 8.0, 0.95  # tuned: a window is so many times the value, and moves when it is met


def spans_decades(box: Frame) -> np.ndarray:
    near, far = np.sort(np.abs([box.lower, box.upper]), axis=0)
    return (np.sign(box.lower) == np.sign(box.upper)) & (far >= DECADES * near) & (box.step == 0)


def is_wide(box: Frame) -> np.ndarray:
    """The ranges that are large and reach down to small values."""
    span = box.upper - box.lower
    return (span >= WIDE) & (np.maximum(box.lower, -box.upper) < SMALL * span)


def may_need_zoom(box: Frame) -> np.ndarray:
    return spans_decades(box) | is_wide(box)


def frame_around(box: Frame, x: np.ndarray, current: Frame | None) -> Frame | None:
    """The frame in which to search around the point `x`: `current`, as long as that will do."""
    frame, size = current or box, np.abs(x[box.variables])
    by_log, reach = spans_decades(box), np.maximum(-frame.lower, frame.upper)
    span, wide = frame.upper - frame.lower, is_wide(frame)
    if current is not None:
        size = np.where(~frame.is_log & (size < RESIDUE * span), 0, size)
    is_small = size < SMALL * span
    is_dwarfed = np.where(wide, is_small, (size > 0) & (size < TINY * span) & (box.step == 0))
    is_dwarfed = np.where(by_log, is_small & ~frame.is_log, is_dwarfed)
    is_cramped = (size > EDGE * reach) & (reach < np.maximum(-box.lower, box.upper))
    if not (is_dwarfed | is_cramped).any():
        return current
    # One value may be small by chance, so all shrink by the same factor. Zero has no size.
    zoomed = is_dwarfed & ~by_log
    share = (size / span)[zoomed].max(initial=0)
    sizes = np.where(share > 0, share * span, np.minimum(1, SMALL * span / MARGIN))
    reach = np.where(zoomed, MARGIN * sizes, np.where(is_cramped, MARGIN * size, reach))
    steps = np.where(box.step > 0, box.step, 1)
    reach = np.where(box.step > 0, np.maximum(np.ceil(reach / steps), MARGIN) * steps, reach)
    lower, upper = np.maximum(box.lower, -reach), np.minimum(box.upper, reach)
    return replace(box, lower=lower, upper=upper, is_log=by_log)
