# Questions about the web shop of the kpi report that sampling can hardly help.
# The same SQL runs on DuckDB and on PostgreSQL.
name: hard
warehouse: bench
error: 5%
confidence: 95%

params:
  this_year: 2025-01-01

sinks:
  - {type: csv, path: "out/{query}.csv"}
  - {type: html, path: out/report.html}

queries:
  # Long tails: most groups have few rows.
  - name: revenue_by_product
    sql: |
      SELECT product_id, COUNT(*) AS orders, SUM(amount) AS revenue
      FROM events
      WHERE kind = 'purchase'
      GROUP BY product_id ORDER BY product_id

  - name: order_value_by_market
    sql: |
      SELECT country, device, AVG(amount) AS order_value
      FROM events
      WHERE kind = 'purchase' AND ts >= {{this_year}}
      GROUP BY country, device ORDER BY country, device

  - name: slow_requests_by_channel
    sql: |
      SELECT channel, COUNT(*) AS requests, SUM(latency_ms - 2000) AS ms_over_budget
      FROM events
      WHERE latency_ms > 2000
      GROUP BY channel ORDER BY channel

  # Close cuts: many groups lie near the last one that is kept.
  - name: top_customers
    sql: |
      SELECT user_id, SUM(amount) AS revenue
      FROM events
      WHERE kind = 'purchase' AND ts >= {{this_year}}
      GROUP BY user_id ORDER BY revenue DESC, user_id LIMIT 100

  - name: slowest_countries
    sql: |
      SELECT country, AVG(latency_ms) AS mean_ms
      FROM events
      GROUP BY country ORDER BY mean_ms DESC, country LIMIT 10

  - name: categories_below_target
    sql: |
      SELECT p.category, AVG(e.amount) AS order_value
      FROM events e JOIN products p ON p.product_id = e.product_id
      WHERE e.kind = 'purchase'
      GROUP BY p.category HAVING AVG(e.amount) < 55 ORDER BY p.category

  # Means near zero: a small difference cannot be known to within 5% of itself.
  - name: order_value_against_plan
    sql: |
      SELECT channel, AVG(amount - 55) AS above_plan
      FROM events
      WHERE kind = 'purchase'
      GROUP BY channel ORDER BY channel

  - name: experiment_lift
    sql: |
      SELECT device,
             AVG(CASE WHEN kind = 'purchase' THEN 100.0 ELSE 0 END) FILTER (WHERE user_id % 2 = 1)
               - AVG(CASE WHEN kind = 'purchase' THEN 100.0 ELSE 0 END) FILTER (WHERE user_id % 2 = 0) AS lift_points
      FROM events
      WHERE ts >= {{this_year}}
      GROUP BY device ORDER BY device

  - name: latency_change_by_month
    sql: |
      WITH monthly AS (
        SELECT date_trunc('month', ts) AS month, AVG(latency_ms) AS mean_ms FROM events WHERE ts >= {{this_year}} GROUP BY 1
      )
      SELECT month, mean_ms - LAG(mean_ms) OVER (ORDER BY month) AS change_ms
      FROM monthly
      ORDER BY month

  # Long runs: the rows of a group lie together, so a block says little about the others.
  - name: traffic_by_weekday_and_hour
    sql: |
      SELECT CAST(EXTRACT(isodow FROM ts) AS INTEGER) AS weekday, CAST(EXTRACT(hour FROM ts) AS INTEGER) AS hour, COUNT(*) AS events
      FROM events
      GROUP BY 1, 2 ORDER BY 1, 2

  - name: busiest_days
    sql: |
      SELECT CAST(ts AS DATE) AS day, COUNT(*) AS events
      FROM events
      GROUP BY 1 ORDER BY events DESC, day LIMIT 5

  - name: payday_revenue
    sql: |
      SELECT channel, SUM(amount) AS revenue
      FROM events
      WHERE kind = 'purchase' AND EXTRACT(day FROM ts) IN (1, 15)
      GROUP BY channel ORDER BY channel
