global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: broadcast-monitor
    authorization: { credentials_file: /run/secrets/monitor_token }
    static_configs:
      - targets: ["monitor:9470"]
