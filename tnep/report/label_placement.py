"""Places the labels of a diagram so that none overlap. All sizes are in inches."""

import textwrap
import warnings

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from tnep.model.arrays import Floats

FONT_POINTS, LINE_LETTERS, MARGIN = 8, 18, 0.11
SPOTS = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8)  # the points along a line at which its label is tried


def wrapped(name: str) -> str:
    return textwrap.fill(name, LINE_LETTERS, break_on_hyphens=False)


def box_size(text: str) -> Floats:
    font, lines = FontProperties(size=FONT_POINTS, weight="bold"), text.split("\n")
    with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
        width = max(text_to_path.get_text_width_height_descent(s, font, False)[0] for s in lines)
    height = 1.25 * FONT_POINTS * len(lines)
    return np.array([max(width, FONT_POINTS), max(height, width * (len(text) < 4))]) / 72 + MARGIN


def spread(points: Floats, sizes: Floats) -> Floats:
    """Return the points, moved just far enough apart that no two boxes overlap."""
    points = points + np.random.default_rng(0).normal(0, 1e-3, points.shape)
    needed = (sizes[:, None] + sizes) / 2
    for step in range(1, 10_000):
        offset = points[:, None] - points
        depth = (needed - np.abs(offset)).clip(min=0)
        depth *= depth.all(axis=2, keepdims=True) & offset.any(axis=2, keepdims=True)
        if not depth.any():
            break
        is_shortest_way = (depth == depth.min(axis=2, keepdims=True)) & (depth > 0)
        points = points + (np.sign(offset) * (0.5 * depth + 0.005) * is_shortest_way).sum(axis=1)
        points *= 1.03 if step % 20 == 0 else 1
    return points


def free_spot(ends: Floats, size: Floats, taken: Floats, taken_sizes: Floats) -> Floats:
    """Return a free point on the line, or else the free point that is nearest to its middle."""
    spots = [ends[0] + share * (ends[1] - ends[0]) for share in SPOTS]
    turns = np.arange(1, 600)
    spots += list(spots[0] + 0.05 * np.sqrt(turns)[:, None] * np.c_[np.cos(turns), np.sin(turns)])
    needed = (taken_sizes + size - MARGIN) / 2
    return next((s for s in spots if (np.abs(taken - s) >= needed).any(axis=1).all()), spots[0])
