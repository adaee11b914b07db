"""What a reader refuses by its size: too much to load, or fewer points than were declared."""

from alsnb.errors import InputError

MAX_LOADED_BYTES = 2 * 10**9


def check_size(unpacked_bytes: float) -> None:
    """Refuse, before it is unpacked, what is too large to load."""
    if unpacked_bytes > MAX_LOADED_BYTES:
        raise InputError(
            f"It holds over the {MAX_LOADED_BYTES // 10**9} GB that are read into memory. Export "
            "fewer points. Text, LAS and E57 files over 20 MB can also be fitted in one pass, "
            'without robust or "geometric".'
        )


def check_whole(count: int, declared: int) -> None:
    if count != declared:
        raise InputError(f"It declares {declared:,} points but holds {count:,}. Copy it again.")
