apiVersion: 1
providers:
  - name: BinlogBus
    type: file
    options: {path: /etc/grafana/provisioning/dashboards}
