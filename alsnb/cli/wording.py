"""The library's messages in the terminal's words, which name flags and commands."""

from typing import Any

from alsnb.notes import CODE, Option, Wording

_COMMANDS = {"find_shapes": "alsnb find", "plot_residuals()": "the page that --html writes"}
_OF_READERS = ("columns", "tag")  # The fault is in the file, which Python would refuse too.


class TerminalWording(Wording):
    """
    >>> FLAGS.remedy({"model": "ellipse", "robust": True, "sigma": None})
    'Use --model ellipse --robust, without --sigma'
    """

    def setting(self, option: Option) -> str:
        name, value, _, entry = option
        if name in _OF_READERS and value is None:
            return f"{_flag(name)} (in Python, {name}=)"
        return f"{_flag(name)} {entry or _typed(value)}".rstrip()

    def remedy(self, options: dict[str, Any]) -> str:
        dropped = [name for name, value in options.items() if value is None or value is False]
        used = " ".join(
            self.setting(Option(*each)) for each in options.items() if each[0] not in dropped
        )
        without = " and ".join(map(_flag, dropped))
        if not used:
            return f"Leave out {without}"
        return f"Use {used}, without {without}" if dropped else f"Use {used}"

    def function(self, name: str) -> str:
        return _COMMANDS.get(name, name)

    def offers(self, option: str) -> bool:
        return option != CODE


FLAGS = TerminalWording()


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _typed(value: Any) -> str:
    """Return a value as it follows its flag."""
    match value:
        case None | True:
            return ""
        case dict():
            return " ".join(f"{name}={_numbers(each)}" for name, each in value.items())
        case [str(), *_]:
            return " ".join(f'"{name}"' for name in value)
    return _numbers(value)


def _numbers(value: Any) -> str:
    match value:
        case [list(), *_]:
            return f'"{";".join(map(_numbers, value))}"'
        case list() | tuple():
            return ",".join(map(_numbers, value))
    return "_" if value is None else str(value)
