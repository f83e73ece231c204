# A report on PostgreSQL. sql/postgres-setup.sql makes a table to try it on:
#
#   export SALES_DSN=postgres://localhost/sales
#   psql "$SALES_DSN" -f examples/sql/postgres-setup.sql
#   pilotdb run examples/postgres.yaml
warehouse:
  type: postgres
  dsn: ${SALES_DSN}

error: 5%

sinks:
  - type: parquet
    path: out/{report}/{query}/dt={date}/data.parquet
    compression: zstd

queries:
  - name: revenue_by_channel
    sql: |
      SELECT channel, SUM(amount) AS revenue, COUNT(*) AS orders
      FROM example_orders
      WHERE ordered_on < {{date}}
      GROUP BY channel
      ORDER BY channel
