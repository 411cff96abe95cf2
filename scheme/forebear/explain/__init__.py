"""Show how a scheme labels a small tree. The gate's page borrows the markup, theme and drawing."""
