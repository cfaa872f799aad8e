# For `promtool test rules`: each alert fires where it should, and nowhere else.
rule_files:
  - ../../tools/packaging/alerts.yml

tests:
  - interval: 1m
    input_series:
      # Port 1 is healthy, with a long poll open and a steady p99.
      - {series: 'latcast_connections_refused_total{port="1"}', values: 5x120}
      - {series: 'latcast_forecast_seconds{port="1"}', values: 0.01x120}
      - {series: 'latcast_shed_threshold_seconds{port="1"}', values: 0.05x120}
      - {series: 'latcast_gate_closed{port="1"}', values: 0x120}
      - {series: 'latcast_in_flight{port="1"}', values: 9x120}
      - {series: 'latcast_lost_events_total{port="1"}', values: 0+1x120}
      - {series: 'latcast_request_duration_seconds_count{port="1"}', values: 0+6000x120}
      - {series: 'latcast_request_duration_seconds_bucket{port="1",le="0.1"}', values: 0+6000x120}
      - {series: 'latcast_request_duration_seconds_bucket{port="1",le="+Inf"}', values: 0+6000x120}
      # Port 2 is overloaded, and has been slow since minute 100.
      - {series: 'latcast_connections_refused_total{port="2"}', values: 0+60x120}
      - {series: 'latcast_forecast_seconds{port="2"}', values: 0.09x120}
      - {series: 'latcast_shed_threshold_seconds{port="2"}', values: 0.05x120}
      - {series: 'latcast_lost_events_total{port="2"}', values: 0+60x120}
      - {series: 'latcast_request_duration_seconds_count{port="2"}', values: 0+600x120}
      - series: 'latcast_request_duration_seconds_bucket{port="2",le="0.01"}'
        values: 0+600x100 60000x20
      - {series: 'latcast_request_duration_seconds_bucket{port="2",le="0.1"}', values: 0+600x120}
      - {series: 'latcast_request_duration_seconds_bucket{port="2",le="+Inf"}', values: 0+600x120}
      # Port 3 is closed by hand, port 4 hangs, and port 5 is a dry run.
      - {series: 'latcast_connections_refused_total{port="3"}', values: 0+60x120}
      - {series: 'latcast_gate_closed{port="3"}', values: 1x120}
      - {series: 'latcast_in_flight{port="4"}', values: 50x120}
      - {series: 'latcast_request_duration_seconds_count{port="4"}', values: 7x120}
      - {series: 'latcast_connections_refused_total{instance="b",port="5"}', values: 0+60x120}
      - {series: 'latcast_dry_run{instance="b"}', values: 1x120}
      - {series: 'latcast_ports_over_limit{instance="b"}', values: 3x120}
      # Port 7 sheds requests, and no connections.
      - {series: 'latcast_connections_refused_total{port="7"}', values: 0x120}
      - {series: 'latcast_requests_shed_total{port="7"}', values: 0+60x120}
      # Port 1 will be full in half an hour, port 6 in five minutes, and port 2 is.
      - {series: 'latcast_saturates_in_seconds{port="1"}', values: 1800x120}
      - {series: 'latcast_saturates_in_seconds{port="2"}', values: 0x120}
      - {series: 'latcast_saturates_in_seconds{port="6"}', values: 7500-60x120}
      # Port 1 timed out for one scrape. Port 8 times out, 9 fails, 10 is down, and 11 is hung.
      - {series: 'latcast_status{port="1",status="ok"}', values: 1x117 stale 1 1}
      - {series: 'latcast_status{port="1",status="timing out"}', values: _x118 1 stale}
      - {series: 'latcast_status{port="8",status="timing out"}', values: 1x120}
      - {series: 'latcast_status{port="9",status="failing"}', values: 1x118 stale 1}
      - {series: 'latcast_status{port="10",status="down"}', values: 1x120}
      - {series: 'latcast_status{port="11",status="hung"}', values: 1x120}
      # Port 12 is an idle broker, whose consumers' last messages need no reply.
      - {series: 'latcast_server_pushes{port="12"}', values: 1x120}
      - {series: 'latcast_in_flight{port="12"}', values: 40x120}
      - {series: 'latcast_request_duration_seconds_count{port="12"}', values: 7x120}
      - {series: 'up{job="latcast",instance="b"}', values: 1x120}
      - {series: 'up{job="latcast",instance="c"}', values: 0x120}
    promql_expr_test:
      - expr: count by (alertname, instance, port) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples:
          - {labels: '{alertname="LatcastShedding",port="2"}', value: 1}
          - {labels: '{alertname="LatcastShedding",port="7"}', value: 1}
          - {labels: '{alertname="LatcastSaturationComing",port="6"}', value: 1}
          - {labels: '{alertname="LatcastSaturated",port="2"}', value: 1}
          - {labels: '{alertname="LatcastForecastAboveThreshold",port="2"}', value: 1}
          - {labels: '{alertname="LatcastLatencyTripled",port="2"}', value: 1}
          - {labels: '{alertname="LatcastLosingEvents",port="2"}', value: 1}
          - {labels: '{alertname="LatcastGateHeldClosed",port="3"}', value: 1}
          - {labels: '{alertname="LatcastServerStalled",port="4"}', value: 1}
          - {labels: '{alertname="LatcastPortsUnwatched",instance="b"}', value: 1}
          - {labels: '{alertname="LatcastDown",instance="c"}', value: 1}
          - {labels: '{alertname="LatcastTimingOut",port="8"}', value: 1}
          - {labels: '{alertname="LatcastFailing",port="9"}', value: 1}
          - {labels: '{alertname="LatcastNotListening",port="10"}', value: 1}
          - {labels: '{alertname="LatcastServerStalled",port="11"}', value: 1}
