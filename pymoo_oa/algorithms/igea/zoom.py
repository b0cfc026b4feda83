"""Zooming in on the best point, where the bounds are far wider than it or span many decades.

A zoomed frame puts a narrower window round 0 in place of wide bounds, and measures a variable that
spans decades by its logarithm.
"""

from dataclasses import replace

import numpy as np

from pymoo_oa.algorithms.igea.frame import Frame

LOG_RATIO = 1e4  # tuned: bounds of one sign with this ratio may matter by their logarithm
WIDE_RANGE = 1e4  # tuned: a range this large may be a guess on the safe side
TINY_SHARE = 1e-6  # tuned: in any range, a value below this share of it is no accident
SMALL_SHARE = 1e-3  # tuned: the same, in a range that is wide or spans decades
ZERO_SHARE = 1e-14  # derived from the precision: a smaller share of a window is a rounded 0
WINDOW_REACH = 8.0  # tuned: a window reaches from 0 to so many times the best point's value
WINDOW_EDGE = 0.95  # tuned: it grows when the best point passes this share of its reach


def spans_decades(box: Frame) -> np.ndarray:
    near, far = np.sort(np.abs([box.lower, box.upper]), axis=0)
    return (np.sign(box.lower) == np.sign(box.upper)) & (far >= LOG_RATIO * near) & (box.step == 0)


def is_wide(box: Frame) -> np.ndarray:
    """Return which variables have a large range that reaches down to small values."""
    span = box.upper - box.lower
    return (span >= WIDE_RANGE) & (np.maximum(box.lower, -box.upper) < SMALL_SHARE * span)


def may_need_zoom(box: Frame) -> np.ndarray:
    return spans_decades(box) | is_wide(box)


def frame_around(box: Frame, x: np.ndarray, current: Frame | None) -> Frame | None:
    """Return a zoomed frame for the search around the point `x`, or None if the box will do.

    It is the `current` one for as long as that is neither too wide nor too narrow.
    """
    frame, size = current or box, np.abs(x[box.variables])
    by_log, reach = spans_decades(box), np.maximum(-frame.lower, frame.upper)
    span, wide = frame.upper - frame.lower, is_wide(frame)
    if current is not None:
        size = np.where(~frame.is_log & (size < ZERO_SHARE * span), 0, size)
    is_small = size < SMALL_SHARE * span
    needs_zoom = np.where(wide, is_small, (size > 0) & (size < TINY_SHARE * span) & (box.step == 0))
    needs_zoom = np.where(by_log, is_small & ~frame.is_log, needs_zoom)
    is_at_edge = (size > WINDOW_EDGE * reach) & (reach < np.maximum(-box.lower, box.upper))
    if not (needs_zoom | is_at_edge).any():
        return current
    # One value may be small by chance, so all shrink by the same factor. Zero has no size.
    zoomed = needs_zoom & ~by_log
    share = (size / span)[zoomed].max(initial=0)
    sizes = np.where(share > 0, share * span, np.minimum(1, SMALL_SHARE * span / WINDOW_REACH))
    reach = np.where(zoomed, WINDOW_REACH * sizes, np.where(is_at_edge, WINDOW_REACH * size, reach))
    steps = np.where(box.step > 0, box.step, 1)
    reach = np.where(box.step > 0, np.maximum(np.ceil(reach / steps), WINDOW_REACH) * steps, reach)
    lower, upper = np.maximum(box.lower, -reach), np.minimum(box.upper, reach)
    return replace(box, lower=lower, upper=upper, is_log=by_log)
