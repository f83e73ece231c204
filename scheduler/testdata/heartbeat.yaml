schedule: "@every 1s"
warehouse: {type: duckdb, dsn: sales.duckdb}
queries:
  - name: orders
    sql: SELECT COUNT(*) FROM orders
