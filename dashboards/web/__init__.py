"""The pages' process: its HTTP server, who may use it, and the routes that are not pages."""
