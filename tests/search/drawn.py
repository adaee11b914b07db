"""Generated pictures whose shapes are known: rows of x, y, two semi-axes and an angle."""

import numpy as np
import skimage
from PIL import Image
from scipy.ndimage import binary_fill_holes, gaussian_filter, label, zoom


def paint(image, inside, grey, box=(slice(None), slice(None))):
    """Paint where the signed distance ``inside`` is positive, with an edge one pixel wide."""
    image[box] += np.clip(0.5 + inside, 0, 1) * (grey - image[box])


def around(image, x, y, reach):
    """Return a box of the picture, and its pixels as complex offsets from x, y."""
    rows, columns = (
        slice(int(np.clip(at - reach - 2, 0, side)), int(np.clip(at + reach + 3, 0, side)))
        for at, side in zip((y, x), image.shape, strict=True)
    )
    down, right = np.ogrid[rows, columns]
    return (rows, columns), (right - x) + 1j * (down - y)


def ellipse(image, x, y, a, b=None, angle=0, grey=200, stroke=None):
    b = b or a
    box, z = around(image, x, y, a + (stroke or 0))
    z = z * np.exp(-1j * angle) + 1e-9
    size = np.hypot(z.real / a, z.imag / b)
    inside = (1 - size) * size / np.hypot(z.real / a**2, z.imag / b**2)
    paint(image, inside if stroke is None else stroke / 2 - np.abs(inside), grey, box)
    return image


def polygon(image, x, y, radius, sides, angle=0, grey=200):
    box, z = around(image, x, y, radius)
    normals = np.exp(1j * (angle + 2 * np.pi * np.arange(sides) / sides))
    inside = radius * np.cos(np.pi / sides) - (z[..., None] / normals).real.max(-1)
    paint(image, inside, grey, box)
    return image


def stroke(image, x, y, length, angle, width, grey):
    box, z = around(image, x, y, length / 2 + width)
    z = z * np.exp(-1j * angle)
    paint(image, np.minimum(width / 2 - np.abs(z.imag), length / 2 - np.abs(z.real)), grey, box)
    return image


def photographed(image, blur=0.8, noise=2, seed=0):
    image = gaussian_filter(image, blur) + np.random.default_rng(seed).normal(0, noise, image.shape)
    return np.clip(image, 0, 255).round().astype(np.uint8)


def texture(rng, shape, grain):
    small = gaussian_filter(rng.normal(size=[int(side / grain) + 2 for side in shape]), 1)
    return zoom(small / small.std(), grain, order=1)[: shape[0], : shape[1]]


KINDS = ("plain", "texture", "shading", "strokes", "overlap", "all")


def scene(seed, kind="all", scale=1.0, round_=False):
    """Return a picture of 640 by 480 pixels times ``scale``, and its ellipses.

    Each also has polygons, and a blur and a noise of its own. No ellipse is over half hidden.
    """
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    width, height = round(640 * scale), round(480 * scale)
    has = {kind} if kind != "all" else set(KINDS)
    image, places, shapes = np.full((height, width), rng.uniform(100, 150)), [], []
    grain = np.random.default_rng(seed)
    if "texture" in has:
        image += rng.uniform(5, 12) * texture(grain, image.shape, scale * rng.uniform(1, 4))
    base = image.mean()
    while len(places) < 14:
        a = np.exp(rng.uniform(np.log(8), np.log(70)))
        margin = a / 2 if "overlap" in has else a + 5
        x, y = rng.uniform(margin, [640 - margin, 480 - margin])
        gaps = [(np.hypot(x - u, y - v), max(a, r), min(a, r)) for u, v, r in places]
        apart = [d > (big + 0.4 * r if "overlap" in has else big + r + 6) for d, big, r in gaps]
        touching = sum(d < big + r for d, big, r in gaps)
        lonely = "overlap" in has and len(places) % 2 and not touching
        if not all(apart) or touching > 1 or lonely:
            continue
        places.append((x, y, a))
        grey, angle = base + rng.choice([-1, 1]) * rng.uniform(35, 95), rng.uniform(0, np.pi)
        x, y, a = scale * x, scale * y, scale * a
        if len(places) <= 3:
            polygon(image, x, y, a, rng.integers(3, 7), angle, grey)
        else:
            shapes.append(
                (x, y, a, a if round_ or len(places) % 2 else a * rng.uniform(0.5, 1), angle)
            )
            ellipse(image, *shapes[-1], grey)
    for _ in range(40 * ("strokes" in has)):
        x, y, length, thickness = scale * rng.uniform([0, 0, 40, 1], [640, 480, 200, 3])
        stroke(image, x, y, length, rng.uniform(0, np.pi), thickness, rng.uniform(0, 255))
    if "shading" in has:
        z = around(image, *rng.uniform(0, [width, height]), 2 * width)[1]
        image *= 0.25 + 0.85 * np.exp(-(np.abs(z / (0.6 * width)) ** 2))
    blur, noise = scale * rng.uniform(0.5, 2), rng.uniform(1, 6)
    return photographed(image, blur, noise, seed), np.array(shapes)


def ellipses_of(found):
    """Return the circles and ellipses among some fits, as rows."""
    shapes = [fit.shape for fit in found if fit.shape.kind in ("circle", "ellipse")]
    sizes = [
        [s.radius, s.radius, 0] if s.kind == "circle" else [*s.semi_axes, s.angle] for s in shapes
    ]
    return np.reshape([[*s.center, *size] for s, size in zip(shapes, sizes, strict=True)], (-1, 5))


def score(found, truth, pixels=2):
    """Return the errors of the mean radius of the true ellipses that were found, each once.

    One counts if its centre and semi-axes are within so many pixels, or 10 % of its size.
    """
    if not len(found):
        return np.zeros(0)
    misses = np.abs(found[:, None, :4] - truth[:, :4]).max(2)
    right = misses.min(0) < np.maximum(pixels, truth[:, 2] / 10)
    return (found[misses.argmin(0), 2:4].mean(1) - truth[:, 2:4].mean(1))[right]


def coins(times):
    """Return scikit-image's 24 coins. An enlargement has noise of 3 grey levels."""
    image = Image.fromarray(skimage.data.coins())
    image = image.resize((image.width * times, image.height * times), Image.Resampling.BICUBIC)
    return photographed(np.asarray(image, float), 0, 3 * (times > 1))


def coin_places():
    """Return the coins as discs, from a watershed that owes nothing to the search."""
    image = skimage.data.coins()
    markers = np.select([image < 30, image > 150], [1, 2])
    mask = binary_fill_holes(
        skimage.segmentation.watershed(skimage.filters.sobel(image), markers) == 2
    )
    regions = [each for each in skimage.measure.regionprops(label(mask)[0]) if each.area > 500]
    return np.array(
        [[*each.centroid[::-1], *[each.equivalent_diameter_area / 2] * 2] for each in regions]
    )


def labelled(image):
    """Return the ellipses that come with a dot pattern. Its labels count pixels from 1."""
    labels = np.loadtxt(image.with_suffix(".txt"), delimiter=",")
    return np.c_[labels[:, :2] - 1, np.sort(labels[:, 2:4])[:, ::-1]]
