"""The tables that nodes coordinate through. Their times are by the database's own clock."""

STORE = "cluster"
NOW_MS = "(EXTRACT(EPOCH FROM statement_timestamp()) * 1000)::BIGINT"
NO_NODE = ""
"""The node id in a lease that is free."""
# The table `hearsay` holds unleased plays, and `errands` holds remote jobs.
MIGRATIONS = [
    [
        """CREATE TABLE nodes (
            id TEXT PRIMARY KEY,
            run TEXT NOT NULL,
            name TEXT NOT NULL,
            capacity DOUBLE PRECISION NOT NULL,
            alive_until_ms BIGINT NOT NULL
        )""",
        "CREATE TABLE leases (station TEXT PRIMARY KEY, node TEXT NOT NULL)",
        "CREATE INDEX leases_by_node ON leases (node)",
        "CREATE TABLE statuses (station TEXT PRIMARY KEY, node TEXT NOT NULL, data TEXT NOT NULL)",
        """CREATE TABLE hearsay (
            play TEXT PRIMARY KEY,
            station TEXT NOT NULL,
            node TEXT NOT NULL,
            at_ms BIGINT NOT NULL,
            data TEXT NOT NULL
        )""",
        """CREATE TABLE errands (
            number INTEGER PRIMARY KEY,
            node TEXT NOT NULL,
            kind TEXT NOT NULL,
            request TEXT NOT NULL,
            wanted_until_ms BIGINT NOT NULL,
            done BIGINT NOT NULL DEFAULT 0,
            total BIGINT NOT NULL DEFAULT 0,
            answer BLOB,
            failure TEXT
        )""",
    ],
    # Older nodes insert by position, which leaves a last column at its default.
    ["ALTER TABLE hearsay ADD COLUMN later_fields TEXT NOT NULL DEFAULT '{}'"],
    [
        """CREATE TABLE shard_leases (
            node TEXT PRIMARY KEY,
            shards TEXT NOT NULL,
            newest_ms BIGINT NOT NULL
        )"""
    ],
]
