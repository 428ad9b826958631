"""Read what dygraph saved. The writers describe the formats; tests/data has each version."""

from dygraph.io.stored.document import hashable, stored_document
from dygraph.io.stored.read_result import FORMAT, read_result
from dygraph.io.stored.versions import FORMAT_VERSION

__all__ = ["FORMAT", "FORMAT_VERSION", "hashable", "read_result", "stored_document"]
