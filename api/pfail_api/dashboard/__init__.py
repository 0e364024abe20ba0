"""The web dashboard: pages rendered here, with small scripts that call the REST API."""
