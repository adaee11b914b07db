"""The two kinds of trait that the panel's state is made of."""

from typing import Any

import traitlets

from alsnb.widgets.state.selection import Slab


class Whole(traitlets.Any):
    """A trait that may hold an array, and so is changed by any other object."""

    def set(self, obj: Any, value: Any) -> None:
        old, new = obj._trait_values.get(self.name), self._validate(obj, value)
        obj._trait_values[self.name] = new
        simple = isinstance(new, str | int | float | Slab) and type(old) is type(new)
        if not (old is new or (simple and old == new)):
            obj._notify_trait(self.name, old, new)


class Awaited(traitlets.Any):
    """A result. Reading it waits for the work that is under way, so it is never stale."""

    def __init__(self, default: Any = None) -> None:
        super().__init__(default, read_only=True)

    def get(self, obj: Any, cls: Any = None) -> Any:
        obj.wait()
        return super().get(obj, cls)
