"""The simulator for a network of suppliers, assembly centres and customer zones."""
