"""What the browser has painted after a figure is drawn again, which its traces do not tell."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

pytestmark = pytest.mark.browser

# Enough edge points for WebGL, on a picture that has no colour of its own.
DISCS = """
rows, columns = np.mgrid[:300, :420]
discs = sum(np.clip(55 - np.hypot(columns - x, rows - y), 0, 1)
            for x in (70, 210, 350) for y in (75, 225))
edges = alsnb.edge_points(discs)
"""
BALLS = """
ball = alsnb.datasets.ellipsoid(300, 0.01, semi_axes=(1, 1, 1)).points
balls = np.vstack([ball, 0.8 * ball + [0, 3, 0]])
"""


def screen(tab):
    """Return the page's pixels, once two looks at them agree."""
    looks = [None]
    tab.until(lambda: looks.append(tab.page.screenshot()) or looks[-1] == looks[-2])
    return np.asarray(Image.open(io.BytesIO(looks[-1])).convert("RGB"), int)


def shares_outlined(tab, *circles):
    """Return the share of each circle, in the data's coordinates, that has colour on it."""
    rims = []
    for x, y, radius in circles:
        center, edge = complex(*tab.pixel(x, y)), complex(*tab.pixel(x + radius, y))
        rims.append(center + (edge - center) * np.exp(2j * np.pi * np.arange(36) / 36))
    near_colour = ndimage.binary_dilation(np.ptp(screen(tab), axis=-1) > 40, iterations=3)
    return [near_colour[rim.imag.astype(int), rim.real.astype(int)].mean() for rim in rims]


def test_outlines_and_the_ruler_stay_on_a_picture_that_is_drawn_again(tab_in_lab):
    tab = tab_in_lab
    tab.show(DISCS + 'alsnb.fit_widget(edges, "circle", task="find")')
    tab.shows("Found 6 shapes")
    tab.number(0)
    tab.page.mouse.click(*tab.pixel(70, 75))
    tab.until(lambda: tab.trace("selected"))
    assert shares_outlined(tab, (350, 225, 54.5), (350, 225, 35)) == [1, 0]

    tab.press("Scale")
    tab.drag(tab.pixel(140, 40), tab.pixel(140, 260))
    tab.until(lambda: len(tab.trace("ruler") or ()) == 2)
    assert shares_outlined(tab, (140, 150, 0), (350, 225, 54.5)) == [1, 1]


def area_of_green_surface(tab):
    """Count only solid colour, which the second shape's surface has and its dots have not."""
    red, green, blue = screen(tab).T
    return ndimage.binary_erosion((green > red + 40) & (green > blue), iterations=8).sum()


def test_a_surface_stays_in_a_scene_that_is_drawn_again(tab_in_lab):
    tab = tab_in_lab
    tab.show(BALLS + 'alsnb.fit_widget(balls, "sphere", task="find")')
    tab.shows("Found 2 shapes")
    place = tab.number(0)
    before = area_of_green_surface(tab)
    assert before > 2000
    tab.page.mouse.click(*place)
    tab.until(lambda: tab.trace("selected"))
    assert area_of_green_surface(tab) == pytest.approx(before, rel=0.05)
