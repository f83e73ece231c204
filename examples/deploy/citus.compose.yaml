# A Citus coordinator and two workers, for tests. See docs/testing.md.
# The nodes trust every connection, so the coordinator's port is open to this machine only.
name: pilotdb-citus

x-node: &node
  image: citusdata/citus:13.2.0
  environment:
    POSTGRES_HOST_AUTH_METHOD: trust
  healthcheck:
    test: [CMD, pg_isready, -h, 127.0.0.1, -U, postgres]
    interval: 2s
    retries: 60

services:
  worker1: *node
  worker2: *node
  coordinator:
    <<: *node
    ports:
      - 127.0.0.1:5432:5432
    depends_on:
      worker1: {condition: service_healthy}
      worker2: {condition: service_healthy}
    # The coordinator is healthy once it knows its workers. Adding a node twice does nothing.
    healthcheck:
      test:
        - CMD
        - psql
        - --host=127.0.0.1
        - --username=postgres
        - --command=SELECT citus_set_coordinator_host('coordinator', 5432), citus_add_node('worker1', 5432), citus_add_node('worker2', 5432)
      interval: 30s
      start_interval: 2s
      start_period: 2m
