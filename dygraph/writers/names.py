"""The name under which cli/models.py knows `abbreviated`."""

from dygraph.data.names.short import abbreviated as short_names

__all__ = ["short_names"]
