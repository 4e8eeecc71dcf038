# Prometheus alert rules for the /metrics of `opengemini-sink serve`.
groups:
  - name: opengemini-sink
    rules:
      - alert: RecordsRefused
        expr: increase(opengemini_sink_points_rejected_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: Records are being refused. The status page has the reasons.
      - alert: BacklogGrowing
        expr: opengemini_sink_points_held > opengemini_sink_points_held offset 5m
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The backlog has grown for ten minutes. The database is down, or too slow.
      - alert: NothingWritten
        expr: increase(opengemini_sink_points_written_total[15m]) == 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: No record has been written for a while. Check the clients and the database.
      - alert: RequestsTurnedAway
        expr: increase(opengemini_sink_requests_turned_away_total{cause!="route"}[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Requests keep being turned away. The status page has the reasons.
