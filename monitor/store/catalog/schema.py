"""The catalog's tables."""

STORE = "catalog"
MIGRATIONS = [
    [
        """CREATE TABLE tracks (
            id TEXT PRIMARY KEY,
            serial BIGINT NOT NULL UNIQUE,
            asked_id TEXT NOT NULL,
            kind TEXT NOT NULL,
            title TEXT NOT NULL,
            artist TEXT NOT NULL,
            album TEXT NOT NULL,
            isrc TEXT NOT NULL,
            label TEXT NOT NULL,
            composer TEXT NOT NULL,
            extra TEXT NOT NULL,
            duration_s DOUBLE PRECISION NOT NULL,
            digest TEXT NOT NULL,
            added_ms BIGINT NOT NULL
        )""",
        "CREATE INDEX tracks_by_digest ON tracks (digest)",
        "CREATE TABLE peaks (track TEXT PRIMARY KEY, data BLOB NOT NULL)",
        """CREATE TABLE sources (
            path BLOB PRIMARY KEY,
            size_bytes BIGINT NOT NULL,
            modified_ns BIGINT NOT NULL,
            track TEXT NOT NULL
        )""",
        "CREATE INDEX sources_by_track ON sources (track)",
        "CREATE TABLE origins (track TEXT PRIMARY KEY, stem TEXT NOT NULL, stated TEXT NOT NULL)",
        "CREATE TABLE former_ids (former TEXT PRIMARY KEY, track TEXT NOT NULL)",
        "CREATE TABLE revision (token TEXT NOT NULL)",
        "INSERT INTO revision VALUES ('')",
    ],
    [
        "ALTER TABLE revision ADD COLUMN added_ms BIGINT NOT NULL DEFAULT 0",
        "UPDATE revision SET token = token || '+', "
        "added_ms = (SELECT COALESCE(MAX(added_ms), 0) FROM tracks)",
    ],
    ["ALTER TABLE tracks ADD COLUMN unfindable_reason TEXT"],
    ["CREATE TABLE lookups (track TEXT PRIMARY KEY, lookup TEXT NOT NULL)"],
    [
        """CREATE TABLE features (
            track TEXT PRIMARY KEY,
            tempo_bpm DOUBLE PRECISION,
            is_tempo_sure INTEGER NOT NULL,
            musical_key TEXT NOT NULL,
            is_key_sure INTEGER NOT NULL,
            loudness_lufs DOUBLE PRECISION
        )""",
        """CREATE TABLE learned (
            track TEXT PRIMARY KEY,
            state TEXT NOT NULL,
            evidence TEXT NOT NULL,
            source_airings INTEGER NOT NULL,
            backfilled TEXT NOT NULL DEFAULT '',
            compared_ms BIGINT NOT NULL
        )""",
        """CREATE TABLE removed_learned (
            id TEXT PRIMARY KEY,
            state TEXT NOT NULL,
            duration_s DOUBLE PRECISION NOT NULL,
            peaks BLOB NOT NULL
        )""",
        """CREATE TABLE replaced_learned (
            id TEXT PRIMARY KEY,
            origin_s DOUBLE PRECISION NOT NULL,
            tempo DOUBLE PRECISION NOT NULL,
            pitch DOUBLE PRECISION NOT NULL
        )""",
    ],
]
