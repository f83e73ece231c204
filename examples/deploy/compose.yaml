# From this folder: mkdir data; SALES_DSN=postgres://... OWNER="$(id -u):$(id -g)" docker compose up -d
services:
  pilotdb:
    build: ../..
    command: [schedule, /etc/pilotdb/reports, --config, /etc/pilotdb/pilotdb.yaml, --state-dir, /var/lib/pilotdb/state, --listen, ":9464"]
    environment:
      SALES_DSN: ${SALES_DSN:?set it to the URL of the warehouse}
    user: ${OWNER:?set it to the uid:gid that owns ./data}
    volumes:
      - ./pilotdb.yaml:/etc/pilotdb/pilotdb.yaml:ro
      - ./reports:/etc/pilotdb/reports:ro
      - ./data:/var/lib/pilotdb
    ports:
      - 127.0.0.1:9464:9464
    restart: unless-stopped
    # Longer than scheduler.grace, so that cancelled runs are recorded.
    stop_grace_period: 5m30s
