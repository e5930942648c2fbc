"""The database: tables, transactions, the schema's version, and the hash-chained event log."""
