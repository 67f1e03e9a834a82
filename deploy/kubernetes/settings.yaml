apiVersion: v1
kind: ConfigMap
metadata:
  name: smpm
data:
  smpm.toml: |
    [kafka]
    broker = "kafka:9093"
    partitions = 4
    security_protocol = "SASL_SSL"

    [rules]
