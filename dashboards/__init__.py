"""Internal. Pages, HTTP routes and the report. They read the store and touch no estimator."""
