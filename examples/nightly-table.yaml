# A nightly report for a dashboard. Each query has a table in PostgreSQL with the latest
# result, and another with every night's. sql/postgres-setup.sql makes a table to try it on:
#
#   export SALES_DSN=postgres://localhost/sales
#   export DASHBOARDS_DSN=postgres://localhost/dashboards
#   psql "$SALES_DSN" -f examples/sql/postgres-setup.sql
#   pilotdb run examples/nightly-table.yaml
schedule: "30 2 * * *"
timezone: Europe/Berlin

warehouse:
  type: postgres
  dsn: ${SALES_DSN}

error: 5%

sinks:
  - type: table
    warehouse: &dashboards
      type: postgres
      dsn: ${DASHBOARDS_DSN}
    table: kpi.{query}
  - type: table
    warehouse: *dashboards
    table: kpi.{query}_history
    replace: date

queries:
  - name: revenue_by_channel
    sql: |
      SELECT channel, SUM(amount) AS revenue, COUNT(*) AS orders
      FROM example_orders
      WHERE ordered_on < {{date}}
      GROUP BY channel
    checks:
      - rows: {min: 1}

  - name: large_orders
    sql: |
      SELECT order_id, ordered_on, channel, amount
      FROM example_orders
      WHERE ordered_on < {{date}} AND amount >= 250
