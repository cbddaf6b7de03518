"""The play log's tables. Times are milliseconds since the epoch, in UTC."""

STORE = "plays"
MIGRATIONS = [
    [
        """CREATE TABLE plays (
            start_ms BIGINT NOT NULL,
            end_ms BIGINT NOT NULL,
            station TEXT NOT NULL,
            track TEXT NOT NULL,
            status TEXT NOT NULL,
            kind TEXT NOT NULL,
            duration_s DOUBLE PRECISION NOT NULL,
            id TEXT PRIMARY KEY,
            title TEXT NOT NULL,
            artist TEXT NOT NULL,
            label TEXT NOT NULL,
            isrc TEXT NOT NULL,
            album TEXT NOT NULL,
            composer TEXT NOT NULL,
            track_start_s DOUBLE PRECISION NOT NULL,
            track_end_s DOUBLE PRECISION NOT NULL,
            track_duration_s DOUBLE PRECISION NOT NULL,
            coverage DOUBLE PRECISION NOT NULL,
            tempo DOUBLE PRECISION NOT NULL,
            pitch DOUBLE PRECISION NOT NULL,
            confidence DOUBLE PRECISION NOT NULL,
            source TEXT NOT NULL,
            alternatives TEXT NOT NULL,
            on_connect INTEGER NOT NULL
        )""",
        "CREATE INDEX plays_by_start ON plays (start_ms)",
        "CREATE INDEX plays_by_station ON plays (station, start_ms)",
        "CREATE INDEX plays_by_track ON plays (track, start_ms)",
        "CREATE INDEX plays_open ON plays (station) WHERE status = 'playing'",
        """CREATE TABLE changes (
            number INTEGER PRIMARY KEY,
            play TEXT NOT NULL,
            at_ms BIGINT NOT NULL,
            author TEXT NOT NULL,
            reason TEXT NOT NULL,
            old TEXT NOT NULL,
            new TEXT NOT NULL
        )""",
        "CREATE INDEX changes_by_play ON changes (play)",
        "CREATE INDEX changes_by_time ON changes (at_ms)",
        """CREATE TABLE stations (
            id TEXT PRIMARY KEY,
            name TEXT NOT NULL,
            timezone TEXT NOT NULL,
            delay_s DOUBLE PRECISION NOT NULL,
            is_watched INTEGER NOT NULL
        )""",
        """CREATE TABLE spans (
            id TEXT PRIMARY KEY,
            station TEXT NOT NULL,
            state TEXT NOT NULL,
            cause TEXT NOT NULL,
            start_ms BIGINT NOT NULL,
            end_ms BIGINT NOT NULL,
            open_at_ms BIGINT
        )""",
        "CREATE INDEX spans_by_station ON spans (station, end_ms)",
        """CREATE TABLE events (
            number INTEGER PRIMARY KEY,
            id TEXT NOT NULL,
            type TEXT NOT NULL,
            at_ms BIGINT NOT NULL,
            data TEXT NOT NULL
        )""",
        "CREATE TABLE subscriptions (receiver TEXT NOT NULL, type TEXT NOT NULL)",
        """CREATE TABLE deliveries (
            receiver TEXT NOT NULL,
            event BIGINT NOT NULL,
            attempts INTEGER NOT NULL,
            due_ms BIGINT NOT NULL,
            PRIMARY KEY (receiver, event)
        )""",
    ],
    [
        """CREATE TABLE sounds (
            station TEXT NOT NULL,
            start_ms BIGINT NOT NULL,
            end_ms BIGINT NOT NULL,
            sound TEXT NOT NULL,
            title TEXT NOT NULL,
            PRIMARY KEY (station, start_ms)
        )""",
        """CREATE TABLE discoveries (
            id TEXT PRIMARY KEY,
            type TEXT NOT NULL,
            duration_s DOUBLE PRECISION NOT NULL,
            hint TEXT NOT NULL,
            found_ms BIGINT NOT NULL,
            is_latest INTEGER NOT NULL,
            airings TEXT NOT NULL,
            peaks BLOB NOT NULL
        )""",
    ],
    ["ALTER TABLE spans ADD COLUMN node TEXT NOT NULL DEFAULT ''"],
    [
        """CREATE TABLE searches (
            station TEXT NOT NULL,
            track TEXT NOT NULL,
            catalog_ms BIGINT NOT NULL,
            start_ms BIGINT NOT NULL,
            end_ms BIGINT NOT NULL,
            PRIMARY KEY (station, track, catalog_ms, start_ms)
        )"""
    ],
    [
        "ALTER TABLE plays ADD COLUMN altered_at TEXT NOT NULL DEFAULT '[]'",
        "CREATE INDEX plays_of_shows ON plays (station, start_ms) WHERE kind = 'show'",
        "ALTER TABLE changes ADD COLUMN old_later_fields TEXT NOT NULL DEFAULT '{}'",
        "ALTER TABLE changes ADD COLUMN new_later_fields TEXT NOT NULL DEFAULT '{}'",
    ],
    [
        "CREATE INDEX manual_plays ON plays (start_ms) WHERE source = 'manual'",
        """CREATE TABLE campaigns (
            id TEXT PRIMARY KEY,
            client TEXT NOT NULL,
            first_day TEXT NOT NULL,
            last_day TEXT NOT NULL,
            added_ms BIGINT NOT NULL,
            checked_ms BIGINT NOT NULL
        )""",
        "CREATE TABLE plans (campaign TEXT PRIMARY KEY, plan TEXT NOT NULL)",
    ],
    [
        """CREATE TABLE saved_stations (
            id TEXT PRIMARY KEY,
            settings TEXT NOT NULL,
            is_trusted INTEGER NOT NULL
        )""",
        """CREATE TABLE users (
            name TEXT PRIMARY KEY,
            role TEXT NOT NULL,
            labels TEXT NOT NULL,
            campaigns TEXT NOT NULL,
            password_hash TEXT NOT NULL DEFAULT ''
        )""",
        """CREATE TABLE tokens (
            id TEXT PRIMARY KEY,
            owner TEXT NOT NULL,
            note TEXT NOT NULL,
            created_ms BIGINT NOT NULL,
            expires_ms BIGINT,
            token_hash TEXT NOT NULL UNIQUE
        )""",
        """CREATE TABLE actions (
            number INTEGER PRIMARY KEY,
            at_ms BIGINT NOT NULL,
            actor TEXT NOT NULL,
            action TEXT NOT NULL,
            subject TEXT NOT NULL
        )""",
        "CREATE TABLE receivers (id TEXT PRIMARY KEY, state TEXT NOT NULL)",
        """CREATE TABLE messages (
            number INTEGER PRIMARY KEY,
            receiver TEXT NOT NULL,
            created_ms BIGINT NOT NULL,
            title TEXT NOT NULL,
            body TEXT NOT NULL,
            file_name TEXT NOT NULL,
            file BLOB NOT NULL
        )""",
        "ALTER TABLE changes ADD COLUMN actor TEXT NOT NULL DEFAULT ''",
    ],
    [
        "CREATE INDEX undecided_plays ON plays (start_ms) WHERE alternatives != '[]'",
        "CREATE INDEX manual_plays_by_track ON plays (track, start_ms) WHERE source = 'manual'",
        "CREATE INDEX manual_plays_of_station ON plays (station, start_ms) WHERE source = 'manual'",
        "CREATE INDEX altered_plays ON plays (station, start_ms) WHERE altered_at != '[]'",
        """CREATE TABLE logged_tracks (
            track TEXT NOT NULL,
            title TEXT NOT NULL,
            artist TEXT NOT NULL,
            album TEXT NOT NULL,
            isrc TEXT NOT NULL,
            label TEXT NOT NULL,
            composer TEXT NOT NULL
        )""",
        """INSERT INTO logged_tracks
            SELECT DISTINCT track, title, artist, album, isrc, label, composer FROM plays""",
        "CREATE INDEX logged_tracks_by_track ON logged_tracks (track)",
        "ALTER TABLE campaigns ADD COLUMN summary TEXT NOT NULL DEFAULT ''",
    ],
    [
        "ALTER TABLE plays ADD COLUMN loudness_lufs DOUBLE PRECISION",
        """CREATE TABLE loudness (
            station TEXT NOT NULL,
            start_ms BIGINT NOT NULL,
            levels BLOB NOT NULL,
            PRIMARY KEY (station, start_ms)
        )""",
        "CREATE INDEX loudness_by_start ON loudness (start_ms)",
        """CREATE TABLE titles (
            station TEXT NOT NULL,
            start_ms BIGINT NOT NULL,
            end_ms BIGINT NOT NULL,
            text TEXT NOT NULL,
            song_key TEXT NOT NULL,
            is_examined INTEGER NOT NULL,
            PRIMARY KEY (station, start_ms)
        )""",
        "CREATE INDEX titles_by_song ON titles (song_key, start_ms)",
        "CREATE INDEX titles_by_end ON titles (station, end_ms)",
        "CREATE INDEX unexamined_titles ON titles (start_ms) WHERE is_examined = 0",
    ],
    [
        """CREATE TABLE unsearched (
            station TEXT NOT NULL,
            start_ms BIGINT NOT NULL,
            end_ms BIGINT NOT NULL,
            node TEXT NOT NULL,
            is_pending INTEGER NOT NULL
        )""",
        "CREATE INDEX unsearched_by_station ON unsearched (station, end_ms)",
        "CREATE INDEX pending_unsearched ON unsearched (node, start_ms) WHERE is_pending = 1",
        """CREATE TABLE play_clocks (
            station TEXT NOT NULL,
            play TEXT NOT NULL,
            boot TEXT NOT NULL,
            booted_ms BIGINT NOT NULL,
            uptime_ms BIGINT NOT NULL,
            PRIMARY KEY (station, play)
        )""",
    ],
]
