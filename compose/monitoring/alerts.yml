groups:
  - name: binlogbus
    rules:
      - alert: BinlogBusProblem
        expr: max by (task) (binlogbus_problems) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Task {{ $labels.task }} has a problem. 'binlogbus query-status' gives the remedy."

      # Tables that wait behind a lock have the next alert.
      - alert: BinlogBusLagging
        expr: max by (task, source) (binlogbus_flowing_lag_seconds) > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Task {{ $labels.task }} is more than a minute behind {{ $labels.source }}."

      - alert: BinlogBusLockIsOld
        expr: max by (task) (binlogbus_shard_lock_age_seconds) > 3600
        labels: {severity: warning}
        annotations:
          summary: "A lock of task {{ $labels.task }} has been open for an hour. 'binlogbus shard-ddl-lock' shows who is missing."

      - alert: BinlogBusRoleIsEmpty
        expr: max by (role) (binlogbus_members) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No {{ $labels.role }} is running."

      # Every other alert reads a coordinator's metrics.
      - alert: BinlogBusIsUnreachable
        expr: absent(binlogbus_members)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No coordinator answers Prometheus.
