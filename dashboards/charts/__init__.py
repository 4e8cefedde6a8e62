"""The Bokeh figures that the pages and the report share. Each is built once and then shown new data."""
