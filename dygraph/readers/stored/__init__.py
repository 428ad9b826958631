"""Read what dygraph saved. docs/saved.md describes a result; tests/data has each version."""

from dygraph.readers.stored.document import hashable, stored_document
from dygraph.readers.stored.result import FORMAT, read_record
from dygraph.readers.stored.versions import FORMAT_VERSION

__all__ = ["FORMAT", "FORMAT_VERSION", "hashable", "read_record", "stored_document"]
