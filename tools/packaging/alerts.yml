# Prometheus alert rules for latcast. They expect the scrape job to be named "latcast".
groups:
  - name: latcast-services
    rules:
      # The status is absent from idle intervals, so these look back over a few scrapes.
      - alert: LatcastTimingOut
        expr: max without (status) (last_over_time(latcast_status{status="timing out"}[1m]))
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Clients of port {{ $labels.port }} of {{ $labels.instance }} get no reply."

      - alert: LatcastFailing
        expr: max without (status) (last_over_time(latcast_status{status="failing"}[1m]))
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} answers with errors."

      - alert: LatcastNotListening
        expr: max without (status) (latcast_status{status="down"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Nothing listens on port {{ $labels.port }} of {{ $labels.instance }}."

      - alert: LatcastShedding
        expr: |
          (rate(latcast_connections_refused_total[2m]) > 0 or rate(latcast_requests_shed_total[2m]) > 0)
            unless latcast_gate_closed == 1
            unless on (job, instance) latcast_dry_run == 1
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} is shedding load."

      - alert: LatcastSaturationComing
        expr: latcast_saturates_in_seconds > 0 < 600
        for: 30s
        labels:
          severity: warning
        annotations:
          summary: >-
            Port {{ $labels.port }} of {{ $labels.instance }} will be full in about
            {{ $value | humanizeDuration }}.

      - alert: LatcastSaturated
        expr: latcast_saturates_in_seconds == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} gets more than it can answer."

      - alert: LatcastForecastAboveThreshold
        expr: avg_over_time(latcast_forecast_seconds[2m]) > latcast_shed_threshold_seconds
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} stays above its threshold."

      - alert: LatcastGateHeldClosed
        expr: latcast_gate_closed == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} is still closed by hand."

      # Against the service's own past, since no one latency is slow for every service.
      - alert: LatcastLatencyTripled
        expr: |
          histogram_quantile(0.99, rate(latcast_request_duration_seconds_bucket[5m]))
            > 3 * histogram_quantile(
              0.99, rate(latcast_request_duration_seconds_bucket[1h] offset 30m))
            > 0.01
            and rate(latcast_request_duration_seconds_count[5m]) > 1
            unless latcast_server_pushes == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The p99 of port {{ $labels.port }} of {{ $labels.instance }} has tripled."

      # One or two waiting requests may be long polls.
      - alert: LatcastServerStalled
        expr: |
          max without (status) (latcast_status{status="hung"})
            or (latcast_in_flight >= 4 and rate(latcast_request_duration_seconds_count[2m]) == 0
              unless latcast_server_pushes == 1)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Port {{ $labels.port }} of {{ $labels.instance }} has stopped replying."

  - name: latcast-itself
    rules:
      - alert: LatcastDown
        expr: up{job="latcast"} == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "latcast on {{ $labels.instance }} does not answer."

      - alert: LatcastLosingEvents
        expr: |
          rate(latcast_lost_events_total[5m])
            > 0.001 * rate(latcast_request_duration_seconds_count[5m])
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The figures of port {{ $labels.port }} of {{ $labels.instance }} are incomplete."

      - alert: LatcastPortsUnwatched
        expr: latcast_ports_over_limit > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has more listening ports than --max-services."
