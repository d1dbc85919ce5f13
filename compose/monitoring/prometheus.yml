global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: binlogbus
    authorization:
      credentials: binlogbus-sample-token
    # A service's name has an address for each of its replicas.
    dns_sd_configs:
      - names: [coordinator, capture, sink]
        type: A
        port: 8261
        refresh_interval: 10s
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
