"""Commitment-cost mitigation, after the ISO's presentation of December 2017 (docs/commitment.md)."""
