"""Everything that touches Kafka. docs/architecture.md is the map."""
