# Edit this report, then pass it to pilotdb run, explain or verify.
name: demo
warehouse:
  type: duckdb
  dsn: sales.duckdb

# With 95% probability, every figure of a query is within 5% of the truth.
error: 5%
confidence: 95%

sinks:
  - type: parquet
    path: out/{query}/dt={date}/data.parquet
  - type: csv
    path: out/{query}.csv
  - type: html
    path: out/report.html

queries:
  - name: sales_by_channel
    sql: |
      SELECT channel, SUM(amount - discount) AS revenue, COUNT(*) AS orders,
             100 * SUM(discount) / SUM(amount) AS discount_pct
      FROM sales
      GROUP BY channel
      ORDER BY channel

  # A join gains less from a sample on DuckDB. At this size PilotDB tries one only because of pilot_rate.
  - name: revenue_by_country
    pilot_rate: 6.5%
    sql: |
      SELECT country, SUM(amount - discount) AS revenue, COUNT(*) AS orders
      FROM sales JOIN stores ON stores.store_id = sales.store_id
      WHERE NOT returned
      GROUP BY country
      ORDER BY revenue DESC

  # One sale in June 2025 has a mistyped amount. A sample alone would almost surely miss it, so PilotDB
  # finds it and reads it exactly. A series needs a larger sample than a total does, and on a table of
  # this size gains little: without pilot_rate it would run exactly.
  - name: basket_by_quarter
    pilot_rate: 6%
    sql: |
      SELECT date_trunc('quarter', sold_on)::DATE AS quarter, AVG(amount) AS basket
      FROM sales
      GROUP BY quarter
      ORDER BY quarter

  # No sample this small can promise 0.05%, so PilotDB runs it exactly and says what is within reach.
  - name: audited_revenue
    error: 0.05%
    sql: SELECT SUM(amount - discount) AS net_revenue FROM sales WHERE NOT returned
