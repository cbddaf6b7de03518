# Run with: promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: MonitorDown
    interval: 1m
    input_series:
      - { series: 'up{job="broadcast-monitor"}', values: 1x4 0x20 }
    alert_rule_test:
      - { alertname: MonitorDown, eval_time: 6m, exp_alerts: [] }
      - alertname: MonitorDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: "critical", job: "broadcast-monitor" }
            exp_annotations: { summary: "The daemon does not answer, so no station is heard." }

  - name: StationDown
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_station_up{station="one"}', values: 1 0 1 1 0x20 }
    alert_rule_test:
      - { alertname: StationDown, eval_time: 8m, exp_alerts: [] }
      - alertname: StationDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: "warning", station: "one" }
            exp_annotations: { summary: "one cannot be heard." }

  - name: DeadAir
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_station_silent{station="one"}', values: 0x4 1x20 }
    alert_rule_test:
      - { alertname: DeadAir, eval_time: 4m, exp_alerts: [] }
      - alertname: DeadAir
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: "warning", station: "one" }
            exp_annotations: { summary: "one is silent." }

  - name: StationLooping
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_station_looping{station="one"}', values: 0x4 1x20 }
    alert_rule_test:
      - { alertname: StationLooping, eval_time: 8m, exp_alerts: [] }
      - alertname: StationLooping
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: "warning", station: "one" }
            exp_annotations: { summary: "one only repeats one loop." }

  - name: ChannelInverted
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_station_channel_inverted{station="one"}', values: 0 1 0 0 1x20 }
    alert_rule_test:
      - { alertname: ChannelInverted, eval_time: 8m, exp_alerts: [] }
      - alertname: ChannelInverted
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: "warning", station: "one" }
            exp_annotations: { summary: "one has one channel inverted, and is faint or silent in mono." }

  - name: RecognitionLagging
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_lag_seconds{station="one"}', values: 0 15 2 2 15x20 }
    alert_rule_test:
      - { alertname: RecognitionLagging, eval_time: 5m, exp_alerts: [] }
      - alertname: RecognitionLagging
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: "warning" }
            exp_annotations: { summary: "The machine is overloaded, and may drop audio." }

  - name: AudioDropped
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_dropped_audio_seconds_total{station="one"}', values: 0x10 25x5 }
    alert_rule_test:
      - { alertname: AudioDropped, eval_time: 9m, exp_alerts: [] }
      - alertname: AudioDropped
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: "critical" }
            exp_annotations: { summary: "Audio was dropped under overload." }

  - name: NoPlays
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_plays_total{station="one"}', values: 0+1x60 60x400 }
      - { series: 'broadcast_monitor_station_up{station="one"}', values: 1x460 }
    alert_rule_test:
      - { alertname: NoPlays, eval_time: 6h30m, exp_alerts: [] }
      - alertname: NoPlays
        eval_time: 7h10m
        exp_alerts:
          - exp_labels: { severity: "warning", station: "one" }
            exp_annotations: { summary: "one is heard, but has had no play for 6 hours." }

  - name: WritesFailing
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_write_failures_total', values: 0x4 0+30x20 }
    alert_rule_test:
      - { alertname: WritesFailing, eval_time: 6m, exp_alerts: [] }
      - alertname: WritesFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: "critical" }
            exp_annotations: { summary: "The play log cannot be written. /readyz says why." }

  - name: ArchiveGaps
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_archive_write_failures_total', values: 0x4 0+30x20 }
    alert_rule_test:
      - { alertname: ArchiveGaps, eval_time: 12m, exp_alerts: [] }
      - alertname: ArchiveGaps
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: "warning" }
            exp_annotations: { summary: "Peaks or audio cannot be kept, as on a full disk." }

  - name: AirtimeUnsearched
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_cold_unsearched_seconds', values: 0+100x60 }
    alert_rule_test:
      - { alertname: AirtimeUnsearched, eval_time: 30m, exp_alerts: [] }
      - alertname: AirtimeUnsearched
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: "warning" }
            exp_annotations: { summary: "Searches of the index on disk are behind. Raise reads_per_s or memory_mb." }

  - name: ShardsUnheld
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_index_shards_unheld', values: 0 21x20 }
    alert_rule_test:
      - { alertname: ShardsUnheld, eval_time: 3m, exp_alerts: [] }
      - alertname: ShardsUnheld
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: "critical" }
            exp_annotations: { summary: "No node holds part of the index, so its songs are not recognised." }

  - name: WebhookBacklog
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_webhook_backlog{webhook="1"}', values: 0+1x40 }
      - { series: 'broadcast_monitor_webhook_failures_total{webhook="1"}', values: 0+3x40 }
    alert_rule_test:
      - { alertname: WebhookBacklog, eval_time: 10m, exp_alerts: [] }
      - alertname: WebhookBacklog
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: "warning", webhook: "1" }
            exp_annotations: { summary: "Events for webhook 1 are piling up." }

  - name: WebhookDisabled
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_webhook_disabled{webhook="1"}', values: 0 0 1 1 }
    alert_rule_test:
      - { alertname: WebhookDisabled, eval_time: 1m, exp_alerts: [] }
      - alertname: WebhookDisabled
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: "warning", webhook: "1" }
            exp_annotations: { summary: "Webhook 1 answered 410 Gone, and gets no events until a reload." }

  - name: ConfigRefused
    interval: 1m
    input_series:
      - { series: 'broadcast_monitor_config_last_reload_successful', values: 1 0x20 }
    alert_rule_test:
      - { alertname: ConfigRefused, eval_time: 3m, exp_alerts: [] }
      - alertname: ConfigRefused
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: "warning" }
            exp_annotations: { summary: "The config file was refused, and the old one still runs." }
