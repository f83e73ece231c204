# A nightly report on the demo's warehouse. From the folder above this one:
#
#   pilotdb demo
#   pilotdb run examples/nightly-kpis.yaml
schedule: "0 2 * * *"
timezone: Europe/Berlin
warehouse:
  type: duckdb
  dsn: ../pilotdb-demo/sales.duckdb

error: 5%
confidence: 95%
timeout: 10m

params:
  region: EMEA

sinks:
  - type: parquet
    path: out/{report}/{query}/dt={date}/data.parquet
  - type: csv
    path: out/{report}/{query}.csv
  - type: html
    path: out/{report}/index.html

queries:
  - name: revenue_by_country
    sql: |
      SELECT country, SUM(amount) AS revenue, COUNT(*) AS orders
      FROM sales JOIN stores ON stores.store_id = sales.store_id
      WHERE region = {{region}} AND sold_on < {{date}}
      GROUP BY country
      ORDER BY country

  - name: basket
    file: sql/basket.sql
    error: 2%

  - name: discount
    sql: SELECT AVG(discount) AS discount FROM sales ERROR WITHIN 3% PROBABILITY 99%

  - name: refunds_owed
    exact: true
    sql: SELECT SUM(amount - discount) AS refunds FROM sales WHERE returned
