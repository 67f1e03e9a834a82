"""Local market power mitigation, after the market monitor's paper of March 2011 (docs/local.md)."""
