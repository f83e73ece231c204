# This report keeps exact totals of old sales. Each night checks that those have not changed, and reads only the rest.
name: demo-nightly
warehouse:
  type: duckdb
  dsn: sales.duckdb

incremental:
  sales: {time: sold_on}

sinks:
  - type: html
    path: out/nightly.html

queries:
  - name: customers_by_month
    sql: |
      SELECT date_trunc('month', sold_on)::DATE AS month, COUNT(DISTINCT customer_id) AS customers, median(amount) AS median_sale
      FROM sales
      WHERE sold_on < {{date}}
      GROUP BY month
      ORDER BY month DESC
      LIMIT 4

  - name: top_products_last_90_days
    sql: |
      SELECT product_id, SUM(amount) AS revenue, MAX(amount) AS largest_sale
      FROM sales
      WHERE sold_on >= {{date}} - 90 AND sold_on < {{date}}
      GROUP BY product_id
      ORDER BY revenue DESC
      LIMIT 3
