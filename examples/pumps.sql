CREATE TABLE pumps (
  pump_id STRING, hall STRING, flow DOUBLE, starts INT, ts BIGINT,
  WATERMARK FOR ts AS ts - INTERVAL '5' SECOND
) WITH (
  'connector' = 'opengemini', 'host' = 'localhost', 'database' = 'plant', 'measurement' = 'pumps',
  'tag-fields' = 'pump_id,hall', 'timestamp-field' = 'ts', 'flush-interval' = '1s'
);
