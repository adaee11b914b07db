"""How the errors of many quadratic forms carry over to their shapes, to first order."""

from collections.abc import Mapping

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.geometry import shapes
from alsnb.geometry.measures import Measure, evaluate
from alsnb.numeric import Array, norms

_STEP = 1e-3  # In standard errors: short enough to be linear, and long enough to beat rounding.


def shape_errors(
    kind: type[shapes.Shape],
    found: dict[str, Array],
    measures: Mapping[str, Measure],
    form: Array,
    changes: Array,
    frame: Frame,
) -> dict[str, Array]:
    """Return the errors of the parameters ``found`` from a batch of forms, and of the measures.

    ``changes[:, k]`` are independent changes of the forms, of one standard deviation each.
    """
    if kind is shapes.Hyperplane:
        moves = _hyperplane_moves(found["normal"], form, changes, frame)
    elif issubclass(kind, shapes.Sphere):
        axes = np.eye(frame.center.shape[-1])
        moves = _ellipsoid_moves(
            found["center"], found["radius"][:, None], axes, form, changes, frame
        )
        moves["radius"] = moves["semi_axes"][..., 0]
    else:
        lengths, axes = found["semi_axes"], found["axes"]
        moves = _ellipsoid_moves(found["center"], lengths, axes, form, changes, frame)
    errors = {name: norms(moves[name], axis=1) for name in found}
    after, before = (
        evaluate(
            measures,
            {name: found[name][:, None] + step * moves[name] for name in found if name != "axes"},
        )
        for step in (_STEP, -_STEP)
    )
    return errors | {name: norms(after[name] - before[name], 1) / (2 * _STEP) for name in measures}


def _hyperplane_moves(normal: Array, form: Array, changes: Array, frame: Frame) -> dict[str, Array]:
    length = np.vecdot(2 * form[:, -1, :-1] / frame.scale, normal)[:, None]
    tilt = 2 * changes[..., -1, :-1] / (frame.scale * length)[:, None]
    growth = np.vecdot(tilt, normal[:, None])
    turn = tilt - growth[..., None] * normal[:, None]
    lift = (form[:, None, -1, -1] * growth - changes[..., -1, -1]) / length
    return {"normal": turn, "offset": np.vecdot(turn, frame.center[:, None]) + lift}


def _ellipsoid_moves(
    center: Array, lengths: Array, axes: Array, form: Array, changes: Array, frame: Frame
) -> dict[str, Array]:
    """Perturb to first order, in the coordinates z in which the shape is ``|z|^2 = 1``."""
    q, spans = center.shape[-1], axes * lengths[:, None]
    to_frame = np.zeros_like(form)
    to_frame[:, :q, :q], to_frame[:, q, q] = spans / frame.scale[..., None], 1
    to_frame[:, :q, q] = frame.enter(center)
    level = -(to_frame.mT @ form @ to_frame)[:, q, q]
    change = changes
    for factor in (to_frame, to_frame / level[:, None, None]):  # One product a set, on each side.
        change = (change.reshape(len(form), -1, q + 1) @ factor).reshape(changes.shape).mT

    stretch = -(change.diagonal(0, -2, -1)[..., :q] + change[..., q:, q]) / 2
    moves = {"center": -change[..., q, :q] @ spans.mT, "semi_axes": stretch * lengths[:, None]}
    if lengths.shape[-1] > 1:
        ratios = lengths[:, :, None] / lengths[:, None]
        gaps = np.maximum(np.abs(ratios - ratios.mT), 1e-16) * np.sign(np.tri(q).T - np.tri(q))
        turns = change[..., :q, :q] / np.where(np.eye(q), np.inf, gaps)[:, None]
        moves |= {"axes": axes[:, None] @ turns, "angle": turns[..., 1, 0]}
    return moves
