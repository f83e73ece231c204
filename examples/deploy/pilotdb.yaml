# Settings for the three deployments in this folder. SALES_DSN holds the warehouse's URL.
version: 1
warehouses:
  sales:
    type: postgres
    dsn: ${SALES_DSN}
    max_concurrent: 4
scheduler:
  grace: 5m
