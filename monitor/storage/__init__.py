"""What the catalog and the play log share: a database, locks and safe file writes."""
