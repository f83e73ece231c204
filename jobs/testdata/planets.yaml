warehouse: {type: duckdb, dsn: ":memory:"}
queries:
  - name: moons
    sql: SELECT * FROM (VALUES ('Earth', 1), ('Mars', 2)) AS planets(name, moons)
