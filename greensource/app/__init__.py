"""The what-if page. It stands on the public API alone, as another program would."""
