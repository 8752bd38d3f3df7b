"""Results as reports, tables and figures."""
