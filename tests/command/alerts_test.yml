# The cases for `promtool test rules`. Each alert is quiet for "well", and fires for "ill".
rule_files:
  - ../../examples/gateway/alerts.yml
tests:
  - interval: 1m
    input_series:
      - { series: 'opengemini_sink_points_rejected_total{database="well"}', values: 7x40 }
      - { series: 'opengemini_sink_points_rejected_total{database="ill"}', values: 0+1x40 }
      - { series: 'opengemini_sink_points_held{database="well"}', values: 9000-100x40 }
      - { series: 'opengemini_sink_points_held{database="ill"}', values: 0+100x40 }
      - { series: 'opengemini_sink_points_written_total{database="well"}', values: 0+100x40 }
      - { series: 'opengemini_sink_points_written_total{database="ill"}', values: 500x40 }
      - { series: 'opengemini_sink_requests_turned_away_total{cause="route"}', values: 0+1x40 }
      - { series: 'opengemini_sink_requests_turned_away_total{cause="database"}', values: 0+1x40 }
    promql_expr_test:
      - expr: count by (alertname, database, cause) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - { labels: '{alertname="RecordsRefused", database="ill"}', value: 1 }
          - { labels: '{alertname="BacklogGrowing", database="ill"}', value: 1 }
          - { labels: '{alertname="NothingWritten", database="ill"}', value: 1 }
          - { labels: '{alertname="RequestsTurnedAway", cause="database"}', value: 1 }
