"""Solution files: JSON or JSON Lines, plain or gzipped, as people save them."""

from stream.files.documents import Document, read_documents
from stream.files.ordering import in_solved_order
from stream.files.sources import expand

__all__ = ["Document", "expand", "in_solved_order", "read_documents"]
