"""PostgreSQL and MySQL: their URLs, tables and SQL. Importing this loads no driver and no Arrow."""
