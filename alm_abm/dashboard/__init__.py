"""The browser page. Only `page` and `sidebar` import the `viz` extra."""
