# Untested: it has never been started. Set MONITOR_TOKEN and GRAFANA_PASSWORD, and edit
# ../config/monitor.toml. Then: docker compose -f deploy/compose.yml up -d
services:
  monitor:
    build: { context: .., dockerfile: deploy/Dockerfile }
    restart: unless-stopped
    stop_grace_period: 45s
    init: true
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    environment:
      MONITOR_TOKEN: ${MONITOR_TOKEN:?set MONITOR_TOKEN}
    volumes: [../config:/config:ro, data:/data]
    ports: [127.0.0.1:9470:9470]

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    secrets: [monitor_token]
    volumes: [./prometheus:/etc/prometheus:ro, prometheus:/prometheus]
    ports: [127.0.0.1:9090:9090]

  grafana:
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/dashboards:ro
      - grafana:/var/lib/grafana
    ports: [127.0.0.1:3000:3000]

secrets:
  monitor_token: { environment: MONITOR_TOKEN }

volumes:
  data:
  prometheus:
  grafana:
