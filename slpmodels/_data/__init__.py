"""Any frame to a panel index: every row of the data gets an entity and a period."""
