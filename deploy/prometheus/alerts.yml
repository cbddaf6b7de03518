groups:
  - name: broadcast-monitor
    rules:
      - alert: MonitorDown
        expr: up{job="broadcast-monitor"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The daemon does not answer, so no station is heard."

      - alert: StationDown
        expr: broadcast_monitor_station_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.station }} cannot be heard."

      - alert: DeadAir
        expr: broadcast_monitor_station_silent == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.station }} is silent."

      - alert: StationLooping
        expr: broadcast_monitor_station_looping == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.station }} only repeats one loop."

      - alert: ChannelInverted
        expr: broadcast_monitor_station_channel_inverted == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.station }} has one channel inverted, and is faint or silent in mono."

      - alert: RecognitionLagging
        expr: max without (station) (broadcast_monitor_lag_seconds) > 10
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The machine is overloaded, and may drop audio."

      - alert: AudioDropped
        expr: >-
          sum without (station) (increase(broadcast_monitor_dropped_audio_seconds_total[10m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "Audio was dropped under overload."

      - alert: NoPlays
        expr: >-
          increase(broadcast_monitor_plays_total[6h]) == 0
          and broadcast_monitor_plays_total offset 6h
          and broadcast_monitor_station_up == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.station }} is heard, but has had no play for 6 hours."

      - alert: WritesFailing
        expr: increase(broadcast_monitor_write_failures_total[2m]) > 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "The play log cannot be written. /readyz says why."

      - alert: ArchiveGaps
        expr: increase(broadcast_monitor_archive_write_failures_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Peaks or audio cannot be kept, as on a full disk."

      - alert: AirtimeUnsearched
        expr: broadcast_monitor_cold_unsearched_seconds > 600
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Searches of the index on disk are behind. Raise reads_per_s or memory_mb."

      - alert: ShardsUnheld
        expr: broadcast_monitor_index_shards_unheld > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No node holds part of the index, so its songs are not recognised."

      - alert: WebhookBacklog
        expr: >-
          broadcast_monitor_webhook_backlog > 0
          and increase(broadcast_monitor_webhook_failures_total[10m]) > 0
          or broadcast_monitor_webhook_backlog > 1000
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Events for webhook {{ $labels.webhook }} are piling up."

      - alert: WebhookDisabled
        expr: broadcast_monitor_webhook_disabled == 1
        labels: { severity: warning }
        annotations:
          summary: "Webhook {{ $labels.webhook }} answered 410 Gone, and gets no events until a reload."

      - alert: ConfigRefused
        expr: broadcast_monitor_config_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The config file was refused, and the old one still runs."
