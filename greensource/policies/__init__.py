"""What to do: rules, the Policy protocol, predictions and promises."""
