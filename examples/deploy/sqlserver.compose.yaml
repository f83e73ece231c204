# A SQL Server for the tests in internal/testing/conformance. See docs/testing.md.
# It is the Developer edition, and ACCEPT_EULA=Y accepts Microsoft's licence for it.
name: pilotdb-sqlserver
services:
  sqlserver:
    image: ${MSSQL_IMAGE:?set it to Microsoft's container image of SQL Server 2022}
    platform: linux/amd64
    environment:
      ACCEPT_EULA: ${ACCEPT_EULA:?set it to Y to accept Microsoft's licence}
      MSSQL_PID: Developer
      MSSQL_SA_PASSWORD: ${SA_PASSWORD:?set it to 8 or more characters with upper case, lower case and digits}
    ports:
      - 127.0.0.1:1433:1433
    healthcheck:
      test:
        - CMD-SHELL
        - SQLCMDPASSWORD="$$MSSQL_SA_PASSWORD" /opt/mssql-tools18/bin/sqlcmd -C -b -S localhost -U sa -Q "SELECT 1"
      interval: 5s
      timeout: 10s
      retries: 30
