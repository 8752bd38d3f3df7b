"""Results as plain descriptions, and what turns those into text, HTML, tables and figures."""
