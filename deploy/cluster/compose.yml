# Three nodes and their database, to try a cluster on one machine. Untested: it has never been
# started. Set MONITOR_TOKEN and POSTGRES_PASSWORD (letters and digits), and edit stations.csv.
# Then: docker compose -f deploy/cluster/compose.yml up -d
x-node: &node
  build: { context: ../.., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  stop_grace_period: 45s # to hand its stations over
  init: true
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  depends_on: { database: { condition: service_healthy } }
  environment:
    MONITOR_TOKEN: ${MONITOR_TOKEN:?set MONITOR_TOKEN}
    MONITOR_DATABASE: postgresql://monitor:${POSTGRES_PASSWORD}@database/monitor

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: monitor
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    healthcheck: { test: pg_isready --host 127.0.0.1, interval: 5s }
    volumes: [database:/var/lib/postgresql/data]

  a:
    <<: *node
    hostname: a
    volumes: [.:/config:ro, a:/data]
    ports: [127.0.0.1:9471:9470]

  b:
    <<: *node
    hostname: b
    volumes: [.:/config:ro, b:/data]
    ports: [127.0.0.1:9472:9470]

  c:
    <<: *node
    hostname: c
    volumes: [.:/config:ro, c:/data]
    ports: [127.0.0.1:9473:9470]

volumes:
  database:
  a:
  b:
  c:
