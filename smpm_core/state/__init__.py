"""What one run leaves for later ones (docs/state.md)."""

from smpm_core.state.store import TABLES, Change, MemoryState, State

__all__ = ["TABLES", "Change", "MemoryState", "State"]
