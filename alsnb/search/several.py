"""The earlier name of the search of a cloud."""

from alsnb.search.cloud import solve_several

__all__ = ["solve_several"]
