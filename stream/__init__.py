"""Everything that touches the world: Kafka, files, the command line and the web page."""
