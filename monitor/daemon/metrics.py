"""Exposes the daemon's state as Prometheus metrics. Labels are bounded by the config."""

from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import version

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.daemon.daemon import Daemon
from monitor.daemon.statuses import StationEntry
from monitor.daemon.webhooks import WebhookSender

PREFIX = "broadcast_monitor_"

_OF_STATION: dict[str, tuple[str, Callable[[StationEntry], float | None]]] = {
    "station_up": ("1 while audio is arriving.", lambda it: it.is_up),
    "station_silent": ("1 during dead air.", lambda it: it.status.state == "silent"),
    "station_looping": ("1 while it repeats one loop.", lambda it: it.status.state == "looping"),
    "station_on_backup": (
        "1 while a backup URL is in use.",
        lambda it: it.is_up and it.status.is_on_backup,
    ),
    "station_channel_inverted": (
        "1 while one of its channels is wired backwards.",
        lambda it: it.is_up and it.status.is_channel_inverted,
    ),
    "station_loudness_lufs": (
        "The integrated loudness of its last minute, if that is measured.",
        lambda it: it.status.loudness_lufs if it.is_up else None,
    ),
    "lag_seconds": ("How long its audio waits to be recognised.", lambda it: it.status.lag_s),
    "last_audio_timestamp_seconds": (
        "When audio last arrived, or 0.",
        lambda it: it.status.last_audio_ms / 1000,
    ),
    "last_play_timestamp_seconds": (
        "When a play was last announced, or 0.",
        lambda it: it.last_play_s,
    ),
    "plays_total": ("Plays announced.", lambda it: it.plays),
    "plays_voided_total": ("Announced plays that proved wrong.", lambda it: it.voided_plays),
    "audio_seconds_total": ("Audio listened to.", lambda it: it.audio_s),
    "dropped_audio_seconds_total": ("Audio dropped under overload.", lambda it: it.dropped_s),
    "reconnects_total": ("Connections that ended or failed.", lambda it: it.reconnects),
}
_OF_WEBHOOK: dict[str, tuple[str, Callable[[WebhookSender], float]]] = {
    "webhook_backlog": ("Events that wait to be delivered.", lambda it: it.backlog),
    "webhook_deliveries_total": ("Events delivered.", lambda it: it.deliveries),
    "webhook_failures_total": ("Attempts that failed.", lambda it: it.failures),
    "webhook_disabled": ("1 since it answered 410 Gone.", lambda it: it.is_disabled),
}
_OF_DAEMON: dict[str, tuple[str, Callable[[Daemon], float]]] = {
    "ready": ("1 while /readyz passes.", lambda it: it.not_ready_cause is None),
    "catalog_tracks": ("Tracks in the catalog.", lambda it: it.index.updater.track_count),
    "cold_tracks": (
        "Tracks that are searched on disk, and not in memory.",
        lambda it: it.index.updater.cold_track_count,
    ),
    "index_memory_bytes": (
        "The size of the index that is searched in memory.",
        lambda it: it.index.updater.memory_bytes,
    ),
    "index_over_memory_limit": (
        "1 while the tracks that are always in memory fill or pass the limit.",
        lambda it: it.index.updater.hot.warning is not None,
    ),
    "cold_searches_total": (
        "Searches of the index on disk.",
        lambda it: it.index.searcher.searches,
    ),
    "cold_reads_total": ("Their reads.", lambda it: it.index.searcher.read_count.reads),
    "cold_read_bytes_total": (
        "The bytes of those reads.",
        lambda it: it.index.searcher.read_count.size_bytes,
    ),
    "cold_budget_spent": (
        "1 while live searches on disk wait for their budget of reads.",
        lambda it: it.index.searcher.budget.is_spent,
    ),
    "cold_searches_skipped_total": (
        "Live searches on disk that had no answer in time.",
        lambda it: it.index.searcher.skipped,
    ),
    "cold_search_failures_total": (
        "Searches on disk that met an error, or whose process died or hung.",
        lambda it: it.index.searcher.failures,
    ),
    "cold_unsearched_seconds": (
        "Airtime that waits to be searched from the archive.",
        lambda it: it.index.deferred.pending_s,
    ),
    "index_shards_held": (
        "Shards of the index on this node, if a cluster shares it.",
        lambda it: len(it.index.shards.own) if it.index.shards else 0,
    ),
    "index_shards_unheld": ("Shards that no node holds.", lambda it: it.index.unheld_shard_count),
    "workers": ("Worker processes at work.", lambda it: sum(w.is_ready for w in it.pool.workers)),
    "workers_shedding": (
        "Workers that have shed the deep search.",
        lambda it: sum(worker.is_shedding for worker in it.pool.workers),
    ),
    "worker_restarts_total": (
        "Workers replaced after dying or getting stuck.",
        lambda it: sum(worker.restarts for worker in it.pool.workers),
    ),
    "write_failures_total": ("Failed writes to the play log.", lambda it: it.log_writer.failures),
    "unwritten_plays": (
        "Plays that wait to be written.",
        lambda it: it.log_writer.unwritten_count,
    ),
    "lost_plays_total": (
        "Plays that found the queue full.",
        lambda it: it.log_writer.backlog.lost_plays,
    ),
    "cluster_nodes": (
        "Living nodes, as this one last saw them. 0 without a cluster.",
        lambda it: sum(node.is_alive for node in it.membership.nodes) if it.membership else 0,
    ),
    "archive_bytes": ("Disk taken by archived peaks.", lambda it: it.retention.peak_bytes),
    "recording_bytes": ("Disk taken by recorded audio.", lambda it: it.retention.audio_bytes),
    "archive_write_failures_total": (
        "Blocks of peaks or audio that could not be kept.",
        lambda it: it.unwritten_blocks,
    ),
    "config_last_reload_successful": (
        "0 if the config file was refused at the last reload.",
        lambda it: it.is_config_current,
    ),
}


def registry_for(daemon: Daemon) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_DaemonCollector(daemon))
    ProcessCollector(registry=registry)
    return registry


class _DaemonCollector(Collector):
    """Reads every metric from the daemon at each scrape."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._version = version("broadcast-monitor")

    def collect(self) -> Iterator[Metric]:
        daemon = self._daemon
        for name, (meaning, of_station) in _OF_STATION.items():
            values = {
                key: of_station(entry) for key, entry in daemon.station_statuses.entries.items()
            }
            yield _family(name, meaning, "station", values)
        for name, (meaning, of_sender) in _OF_WEBHOOK.items():
            webhook_senders = enumerate(daemon.webhook_senders.values(), 1)
            yield _family(
                name, meaning, "webhook", {str(n): of_sender(it) for n, it in webhook_senders}
            )
        for name, (meaning, of_daemon) in _OF_DAEMON.items():
            yield _family(name, meaning, None, {"": of_daemon(daemon)})
        yield _family("build_info", "The running version.", "version", {self._version: 1})


def _family(
    name: str, meaning: str, label: str | None, values: Mapping[str, float | None]
) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(PREFIX + name, meaning, labels=[label] if label else [])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key] if label else [], float(value))
    return family
