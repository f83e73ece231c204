# A PilotDB report. Its name is this file's, and relative paths start from this file's folder.
#
#   pilotdb validate FILE   checks it without connecting
#   pilotdb explain FILE    shows what would be sampled, or why not
#   pilotdb verify FILE     compares sampled answers with exact ones; --errors 2%,5%,10% times each
#   pilotdb run FILE        runs it; --json prints the outcome for a script

# ${VAR} in a DSN reads the environment, which keeps passwords out of this file.
warehouse: WAREHOUSE

# With 95% probability, every aggregate of every group is within 5% of the truth.
# A query that no sample can answer that well runs exactly.
error: 5%
confidence: 95%

# Look for outliers even where that takes a scan of the table:
# all_outliers: true
# Let a group with under 1% of the rows have wider bounds, so that a long tail can be sampled:
# small_groups: 1%
# Let a LIMIT keep either of two rows that are within the error of each other:
# near_ties: true

# For pilotdb schedule:
# schedule: "0 2 * * *"
# timezone: Europe/Berlin

# {{name}} in SQL becomes a typed, quoted value. {{date}} is the run's date, and {{yesterday}} the day before.
# params:
#   region: EMEA

# Paths take {report}, {query}, {date}, {yesterday}, {time} and {run_id}.
sinks:
  - type: parquet
    path: out/{report}/{query}/dt={date}/data.parquet
  - type: csv
    path: out/{report}/{query}.csv
  - type: html
    path: out/{report}/index.html
  # A table for a dashboard, through a connection of its own:
  # - type: table
  #   warehouse: {type: postgres, dsn: "${DASHBOARDS_DSN}"}
  #   table: kpi.{query}
  #   replace: date

queries:
  # This one lists the tables that you can query. Replace it with your own.
  - name: tables
    exact: true
    sql: |
      SELECT table_schema, table_name
      FROM information_schema.tables
      WHERE table_schema NOT IN ('information_schema', 'pg_catalog')
      ORDER BY table_schema, table_name

  # SUM, COUNT and AVG over a large table are what a sample answers well.
  # - name: revenue_by_country
  #   sql: |
  #     SELECT country, SUM(amount) AS revenue, COUNT(*) AS orders
  #     FROM orders
  #     WHERE ordered_on < {{date}}
  #     GROUP BY country
  #   # A column may have its own error, relative or in its units:
  #   columns:
  #     revenue: {error: 1%}
  #     orders: {within: 500}

  # Each SQL file of a folder, such as dbt's compiled models, is a query with the file's name.
  # - files: models/*.sql
