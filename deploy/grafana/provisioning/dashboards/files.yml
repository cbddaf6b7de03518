apiVersion: 1
providers:
  - { name: broadcast-monitor, type: file, options: { path: /dashboards } }
