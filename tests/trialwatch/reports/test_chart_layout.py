import io
import re

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from trialwatch.reports import canvas, layout

DAYS = np.array(["2023-02-01", "2023-11-20"], dtype="datetime64[D]")


def dated(axes):
    axes.plot(DAYS, [0, 340])
    canvas.calendar_axes(axes, "Events")


def ranked(axes):
    axes.plot([0.3, 4], [0, 2])
    axes.set(xscale="log", ylim=(2.5, -0.5), xlabel="Hazard ratio")
    axes.set_xticks([0.5, 1, 2], ["0.5", "1", "2"])
    axes.set_yticks([0, 1, 2], ["First", "Second", "All"])
    axes.minorticks_off()


def offset(axes):
    axes.plot([1e7, 1e7 + 3], [-2e-9, 5e-9])


def texts(svg):
    """Each with its place."""
    found = re.findall(r"<text[^>]*\(\S*? ?([\d.]+) ([\d.]+)\)[^>]*>([^<]*)<", svg.decode())
    return sorted((words, float(x), float(y)) for x, y, words in found)


@pytest.mark.parametrize("draw", [dated, ranked, offset])
def test_the_axes_read_as_matplotlib_would_draw_them(draw):
    ours, theirs = (Figure(figsize=(8, 3), dpi=layout.POINTS) for _ in range(2))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        draw(ours.subplots())
        draw(theirs.subplots())
        layout.fit(ours)
        theirs.axes[0].set_position(ours.axes[0].get_position())
        theirs.savefig(plain := io.BytesIO(), format="svg")
        found, expected = texts(layout.saved(ours, "svg")), texts(plain.getvalue())

    assert len(expected) >= 7 and [each[0] for each in found] == [each[0] for each in expected]
    for (words, *place), (_, *right) in zip(found, expected, strict=True):
        assert place == pytest.approx(right, abs=3.1 if words == "2023" or "1e" in words else 0.01)


@pytest.mark.parametrize("length", [4, 15, 36])
def test_long_names_are_not_cut_off(length):
    figure = Figure(figsize=(8, 2), dpi=layout.POINTS)
    ranked(axes := figure.subplots())
    axes.set_yticks([0, 1], ["W" * length, "All"])
    layout.fit(figure)
    figure.draw_without_rendering()
    left, bottom, right, top = figure.get_tightbbox().extents
    assert 0 <= left < right <= 8 and 0 <= bottom < top <= 2
