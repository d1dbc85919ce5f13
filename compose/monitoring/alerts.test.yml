# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
tests:
  - name: a healthy installation raises nothing
    interval: 1m
    input_series:
      - {series: 'binlogbus_problems{task="shop"}', values: 0 1 0+0x10}
      - {series: 'binlogbus_flowing_lag_seconds{task="shop", source="a"}', values: 90+0x3 0+0x10}
      - {series: 'binlogbus_shard_lock_age_seconds{task="shop"}', values: 0+60x10}
      - {series: 'binlogbus_members{role="sink"}', values: 2+0x10}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[10m])
        eval_time: 10m

  - name: each fault raises one alert, however many coordinators report it
    interval: 1m
    input_series:
      - {series: 'binlogbus_problems{task="shop", instance="one"}', values: 1+0x10}
      - {series: 'binlogbus_problems{task="shop", instance="two"}', values: 1+0x10}
      - {series: 'binlogbus_flowing_lag_seconds{task="shop", source="a"}', values: 90+0x10}
      - {series: 'binlogbus_shard_lock_age_seconds{task="shop"}', values: 3600+60x10}
      - {series: 'binlogbus_members{role="sink"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="BinlogBusProblem"}', value: 1}
          - {labels: '{alertname="BinlogBusLagging"}', value: 1}
          - {labels: '{alertname="BinlogBusLockIsOld"}', value: 1}
          - {labels: '{alertname="BinlogBusRoleIsEmpty"}', value: 1}

  - name: silence is an alert
    interval: 1m
    input_series:
      - {series: 'binlogbus_members{role="sink"}', values: 1 1 stale}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="BinlogBusIsUnreachable"}', value: 1}
