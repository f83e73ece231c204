-- Two million made-up orders, for ../postgres.yaml and ../nightly-table.yaml.
CREATE TABLE example_orders AS
SELECT n AS order_id,
       DATE '2023-01-01' + n / 2000 AS ordered_on,
       (ARRAY['app', 'store', 'web'])[1 + floor(3 * random())] AS channel,
       (5 - 40 * ln(1 - random()))::numeric(10, 2) AS amount
FROM generate_series(1, 2000000) AS n;

ANALYZE example_orders;
