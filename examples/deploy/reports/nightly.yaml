version: 1
schedule: "30 2 * * *"
timezone: Europe/Berlin
catch_up: all
warehouse: sales
error: 5%
timeout: 30m
spot_check: 5%
sinks:
  - type: parquet
    path: /var/lib/pilotdb/out/{query}/dt={date}/data.parquet
queries:
  - name: revenue_by_country
    sql: |
      SELECT country, SUM(amount) AS revenue, COUNT(*) AS orders
      FROM orders
      WHERE ordered_on < {{date}}
      GROUP BY country
