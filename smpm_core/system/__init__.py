"""System market power mitigation, after the ISO's technical description of December 2020 (docs/rules.md)."""
