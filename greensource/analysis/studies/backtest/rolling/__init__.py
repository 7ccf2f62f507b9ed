"""One unbroken history, forecast and planned again every period."""
