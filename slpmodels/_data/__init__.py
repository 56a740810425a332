"""Any frame to a key: every row of the data gets an entity and a period."""
